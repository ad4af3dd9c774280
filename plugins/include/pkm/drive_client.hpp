// The hardware interface without ROS: one request and one reply a cycle, so the drive sets the
// pace. pkm_control/ros2_control/drive_server.py is the other side.
#pragma once

#include <semaphore.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "pkm/mapping.hpp"

namespace pkm {

// A run lasts from switching the motors on to switching them off. A fault ends it for good, so
// motors never come back on by themselves.
struct DriveHeader {
  static constexpr std::int64_t kVersion = 0x706b6d4401;
  Word version, process, takes_effort;
  Word request, run, wanted;           // to the drive; `wanted` is the run, or 0 for motors off
  Word reply, running, failed, busy;   // from it; `busy` while it switches the motors
  Word resting;                        // from pkm's controller node, between moves
  double period, delay, timeout, time, reserved;
  alignas(64) sem_t requested;
  alignas(64) sem_t replied;
  alignas(64) char fault[512];
  char motors[4096];                   // their names, each followed by a line break
  // Then, a row each: position, velocity and effort, and the commanded position and effort.
};
static_assert(sizeof(DriveHeader) == 256 + 512 + 4096, "Python has this layout");

class DriveClient {
  using Clock = std::chrono::steady_clock;

public:
  enum class Result { kOk, kFault, kTimeout };

  DriveClient(const std::string & path, const std::vector<std::string> & motors)
  : n_(motors.size()), memory_(path), shared_(*memory_.at<DriveHeader>(0)) {
    if (memory_.size() < sizeof(DriveHeader) || shared_.version != DriveHeader::kVersion) {
      throw std::runtime_error(path + " is not the memory of a drive of this pkm");
    }
    std::string names;
    for (const auto & motor : motors) names += motor + '\n';
    const std::string served(shared_.motors, strnlen(shared_.motors, sizeof shared_.motors));
    if (names != served || memory_.size() != sizeof(DriveHeader) + 5 * n_ * sizeof(double)) {
      throw std::runtime_error("the joints must be the drive's motors, in order:\n" + served);
    }
    shared_.wanted = 0;
    state.resize(3 * n_, std::nan(""));
  }
  ~DriveClient() {
    shared_.wanted = 0;
    post();
  }

  // Ends the cycle that `write` began, or else runs one. While the drive switches its motors the
  // last state stays.
  Result read() {
    if (!pending_) post();
    const auto patience = std::chrono::duration<double>(shared_.timeout);
    if (await(Clock::now() + std::chrono::duration_cast<Clock::duration>(patience))) {
      pending_ = false;
      time = shared_.time;
      std::copy_n(row(0), state.size(), state.begin());
    } else if (!switching()) {
      shared_.wanted = 0;
      return Result::kTimeout;
    }
    return shared_.wanted && shared_.failed == shared_.wanted ? Result::kFault : Result::kOk;
  }

  // The first command that is a number switches the motors on, and one that is not brakes them.
  void write(const std::vector<double> & position, const std::vector<double> & effort) {
    if (pending_) return;
    const auto & command = shared_.takes_effort ? effort : position;
    if (!std::all_of(command.begin(), command.end(), [](double x) { return std::isfinite(x); })) {
      shared_.wanted = 0;
    } else if (!shared_.wanted) {
      shared_.wanted = ++shared_.run;
    }
    std::copy_n(position.begin(), n_, row(3));
    std::copy_n(effort.begin(), n_, row(4));
    post();
  }

  // Has the drive brake in its next cycle.
  void release() { shared_.wanted = 0; }

  // Returns true once the drive has braked, and false if it does not answer.
  bool halt() {
    release();
    do {
      if (read() == Result::kTimeout) return false;
    } while (pending_ || shared_.running);
    return true;
  }

  std::string fault() const { return {shared_.fault, strnlen(shared_.fault, sizeof shared_.fault)}; }
  double timeout() const { return shared_.timeout; }

  double time = 0;
  std::vector<double> state;  // positions, then velocities, then efforts

private:
  double * row(std::size_t k) const { return memory_.at<double>(sizeof(DriveHeader)) + k * n_; }

  void post() {
    ++shared_.request;
    sem_post(&shared_.requested);
    pending_ = true;
    posted_ = Clock::now();
  }

  bool switching() const {
    const bool patient = Clock::now() < posted_ + std::chrono::seconds(30);
    return (shared_.busy && patient) || shared_.reply == shared_.request;
  }

  bool await(Clock::time_point deadline) {
    const auto ns = std::chrono::nanoseconds(deadline.time_since_epoch()).count();
    const timespec until{ns / 1'000'000'000, ns % 1'000'000'000};
    do {
      if (sem_clockwait(&shared_.replied, CLOCK_MONOTONIC, &until) && errno != EINTR) break;
    } while (shared_.reply != shared_.request);
    return shared_.reply == shared_.request;
  }

  const std::size_t n_;
  Mapping memory_;
  DriveHeader & shared_;
  bool pending_ = false;
  Clock::time_point posted_;
};

}  // namespace pkm
