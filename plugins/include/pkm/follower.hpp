// The controller without ROS: it follows the references that pkm's controller node posts, and
// reports through shared memory. pkm_control/ros2_control/controller_memory.py is the other side.
#pragma once

#include <chrono>
#include <fstream>
#include <mutex>
#include <thread>

#include "pkm/mapping.hpp"
#include "pkm/projected_law.hpp"

namespace pkm {

// References are numbered. An order names the newest that it applies to, so orders cannot get lost
// or overtake each other, however long the loop stands still.
struct FollowerHeader {
  static constexpr std::int64_t kVersion = 0x706b6d4301;
  Word version, motors;
  Word posted, braked, halted;      // from pkm
  Word loaded, refused, active;     // to pkm
  Word sequence;                    // odd while the report below is being written
  double time, playing, start, brake_start;
  // Then, a row each: position, velocity, effort, setpoint and peak error.
};

struct Reading {
  explicit Reading(std::size_t motors) : position(motors), velocity(motors), effort(motors) {}
  double time = 0;
  Vector position, velocity, effort;
  bool has_velocity = true, has_effort = true;
};

class Follower {
public:
  Follower(const std::string & path, std::size_t motors)
  : file_(path + ".reference"), n_(motors),
    memory_(path, sizeof(FollowerHeader) + 5 * motors * sizeof(double)),
    shared_(*memory_.at<FollowerHeader>(0)), law_(motors), now_(motors), ahead_(motors),
    command_(motors), previous_(motors), velocity_(motors), error_(motors),
    velocity_error_(motors), peak_(motors) {
    shared_.motors = motors;
    shared_.version = FollowerHeader::kVersion;
    loader_ = std::thread([this] {
      for (; !closing_; std::this_thread::sleep_for(std::chrono::milliseconds(2))) load();
    });
  }
  ~Follower() {
    closing_ = true;
    loader_.join();
    unlink(file_.c_str());
  }

  // Holds the robot where the next reading finds it. Fails until pkm has said what it weighs.
  bool activate() {
    adopt();
    if (reference_.empty()) return false;
    hold();
    law_.effort = now_.weight;
    convert();
    time_ = -kNever;
    shared_.active = 1;
    return true;
  }

  void deactivate() { shared_.active = 0; }

  // One cycle. It does not allocate, wait or call the system.
  void update(const Reading & reading) {
    const double elapsed = reading.time - time_;
    measure_velocity(reading, elapsed);
    time_ = reading.time;
    adopt();
    obey();
    if (holding_) {
      if (sliding_) now_.position = reading.position;
    } else {
      now_.seek(reference_, time_ - start_);
      ahead_.seek(reference_, time_ - start_ + lookahead());
    }
    for (std::size_t i = 0; i < n_; ++i) {
      error_[i] = now_.position[i] - reading.position[i];
      velocity_error_[i] = now_.velocity[i] - velocity_[i];
      peak_[i] = std::max(peak_[i], std::abs(error_[i]));
    }
    const double period = elapsed > 0 ? std::min(elapsed, 2 * reference_.period()) : 0;
    const Vector & feed_forward = holding_ ? now_.weight : ahead_.effort;
    // Like a brake, a hold slips for as long as the motors cannot stop the robot.
    sliding_ &= !law_.update(reference_, now_.index, error_, velocity_error_, feed_forward, period);
    convert();
    report(reading);
  }

  // The efforts, in the hardware's units.
  const Vector & command() const { return command_; }

private:
  double lookahead() const { return reference_.delay() + reference_.period() / 2; }

  void load() {
    const std::int64_t posted = shared_.posted;
    if (posted <= std::max(shared_.loaded.load(), shared_.refused.load())) return;
    try {
      std::ifstream file(file_, std::ios::binary | std::ios::ate);
      Vector numbers(std::max<std::streamoff>(file.tellg(), 0) / sizeof(double));
      file.seekg(0).read(reinterpret_cast<char *>(numbers.data()), numbers.size() * sizeof(double));
      Reference next(std::move(numbers), n_);
      const std::int64_t serial = next.serial();
      {
        const std::lock_guard<std::mutex> lock(handover_);
        std::swap(next, spare_);
      }
      shared_.loaded = serial;
    } catch (const std::exception &) {
      shared_.refused = posted;
    }
  }

  // The old reference goes back to the loader, which frees it.
  void adopt() {
    const std::unique_lock<std::mutex> lock(handover_, std::try_to_lock);
    if (!lock || spare_.serial() <= reference_.serial()) return;
    std::swap(spare_, reference_);
    start_ = time_ + lookahead();
    brake_start_ = kNever;
    holding_ = false;
    now_.restart();
    ahead_.restart();
    now_.seek(reference_, -1);
    std::fill(peak_.begin(), peak_.end(), 0.0);
  }

  void obey() {
    if (holding_) return;
    if (shared_.halted >= reference_.serial()) return hold();
    if (shared_.braked >= reference_.serial() && brake_start_ == kNever) {
      brake_start_ = std::max(time_ - start_ + lookahead(), 0.0);
      now_.brake(reference_, brake_start_);
      ahead_.brake(reference_, brake_start_);
    }
  }

  void hold() {
    holding_ = sliding_ = true;
    std::fill(now_.velocity.begin(), now_.velocity.end(), 0.0);
    law_.reset();
  }

  void measure_velocity(const Reading & reading, double elapsed) {
    if (reading.has_velocity) {
      velocity_ = reading.velocity;
    } else if (elapsed > 0) {
      for (std::size_t i = 0; i < n_; ++i) {
        velocity_[i] = elapsed == kNever ? 0 : (reading.position[i] - previous_[i]) / elapsed;
      }
      previous_ = reading.position;
    }
  }

  void convert() {
    for (std::size_t i = 0; i < n_; ++i) command_[i] = law_.effort[i] * reference_.units()[i];
  }

  void report(const Reading & reading) {
    ++shared_.sequence;
    std::atomic_thread_fence(std::memory_order_release);
    shared_.time = time_;
    shared_.playing = static_cast<double>(reference_.serial());
    shared_.start = start_;
    shared_.brake_start = brake_start_;
    const Vector * rows[] = {
      &reading.position, &velocity_, reading.has_effort ? &reading.effort : &law_.effort,
      &now_.position, &peak_};
    double * out = memory_.at<double>(sizeof(FollowerHeader));
    for (const Vector * row : rows) out = std::copy(row->begin(), row->end(), out);
    ++shared_.sequence;
  }

  const std::string file_;
  const std::size_t n_;
  Mapping memory_;
  FollowerHeader & shared_;
  Reference reference_, spare_;
  ProjectedLaw law_;
  Playback now_, ahead_;
  Vector command_, previous_, velocity_, error_, velocity_error_, peak_;
  double time_ = -kNever, start_ = 0, brake_start_ = kNever;
  bool holding_ = true, sliding_ = true;
  std::mutex handover_;
  std::atomic<bool> closing_{false};
  std::thread loader_;
};

}  // namespace pkm
