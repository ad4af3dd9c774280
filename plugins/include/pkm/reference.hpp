// A checked trajectory, and its playback. pkm_control/reference.py has the same mathematics.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <utility>
#include <vector>

namespace pkm {

using Vector = std::vector<double>;
constexpr double kNever = std::numeric_limits<double>::infinity();

// A view of the numbers that pkm_control/ros2_control/controller_memory.py writes.
class Reference {
public:
  struct Sample {
    double time;
    const double *position, *velocity, *effort, *weight, *inertia, *null_projector;
  };

  Reference() = default;
  Reference(Vector numbers, std::size_t motors) : numbers_(std::move(numbers)), motors_(motors) {
    const auto finite = [](double x) { return std::isfinite(x); };
    if (numbers_.size() < head() + 2 * stride() || (numbers_.size() - head()) % stride() ||
        !std::all_of(numbers_.begin(), numbers_.end(), finite)) {
      throw std::invalid_argument("the reference is not finite, or is for other motors");
    }
    for (std::size_t k = 1; k < size(); ++k) {
      if (sample(k).time <= sample(k - 1).time) throw std::invalid_argument("time must rise");
    }
  }

  bool empty() const { return numbers_.empty(); }
  std::size_t motors() const { return motors_; }
  std::int64_t serial() const { return empty() ? 0 : static_cast<std::int64_t>(numbers_[0]); }
  // Of the position error, the velocity error and the integral.
  const double * gains() const { return &numbers_[1]; }
  double period() const { return numbers_[4]; }
  double delay() const { return numbers_[5]; }
  const double * limits() const { return &numbers_[6]; }
  // What the hardware takes for one N m or N.
  const double * units() const { return limits() + motors_; }

  std::size_t size() const { return (numbers_.size() - head()) / stride(); }
  double duration() const { return sample(size() - 1).time; }
  Sample sample(std::size_t k) const {
    const std::size_t n = motors_;
    const double * row = &numbers_[head() + k * stride() + 1];
    return {row[-1], row, row + n, row + 2 * n, row + 3 * n, row + 4 * n, row + (4 + n) * n};
  }
  // The sample at or before a time.
  std::size_t index(double time) const {
    std::size_t low = 0, high = size();
    while (high - low > 1) {
      const std::size_t middle = (low + high) / 2;
      (sample(middle).time <= time ? low : high) = middle;
    }
    return low;
  }

private:
  std::size_t head() const { return 6 + 2 * motors_; }
  std::size_t stride() const { return 1 + (4 + 2 * motors_) * motors_; }

  Vector numbers_;
  std::size_t motors_ = 0;
};

inline double dot(const double * row, const Vector & vector) {
  double sum = 0;
  for (std::size_t i = 0; i < vector.size(); ++i) sum += row[i] * vector[i];
  return sum;
}

// Evaluates a reference at rising times, slowing to rest along its path once told to brake.
class Playback {
public:
  explicit Playback(std::size_t motors)
  : position(motors), velocity(motors), effort(motors), weight(motors) {}

  void restart() { braking_ = false; }

  void brake(const Reference & reference, double start) {
    if (start >= reference.duration()) return;
    braking_ = true;
    start_ = start;
    ramp_ = std::clamp(reference.duration() / 8, 0.004, 0.15);
    last_ = next_ = {start, start, 1, 0};
  }

  void seek(const Reference & reference, double time) {
    if (!braking_ || time < start_) return evaluate(reference, time);
    while (next_.time <= time && next_.rate > 0 && next_.along < reference.duration()) {
      advance(reference);
    }
    const bool ended = time >= next_.time;
    const double since = time - last_.time;
    const double change = ended ? 0 : (next_.rate - last_.rate) / (next_.time - last_.time);
    const double rate = ended ? 0 : last_.rate + change * since;
    evaluate(reference, ended ? next_.along : last_.along + since * (last_.rate + rate) / 2);
    const std::size_t n = reference.motors();
    for (std::size_t i = 0; i < n; ++i) {
      const double momentum = dot(reference.sample(index).inertia + i * n, velocity);
      effort[i] = weight[i] + rate * rate * (effort[i] - weight[i]) + change * momentum;
    }
    for (double & speed : velocity) speed *= rate;
  }

  Vector position, velocity, effort, weight;
  std::size_t index = 0;

private:
  // At `time` the path has been played to `along`, at a `rate` that has the derivative `change`.
  struct Knot {
    double time, along, rate, change;
  };

  void evaluate(const Reference & reference, double time) {
    index = reference.index(time);
    const bool moving = time >= 0 && time < reference.duration();
    const auto a = reference.sample(index), b = reference.sample(index + moving);
    const double span = b.time - a.time, x = time - a.time;
    for (std::size_t i = 0; i < reference.motors(); ++i) {
      position[i] = a.position[i];
      velocity[i] = 0;
      effort[i] = weight[i] = a.weight[i];
      if (!moving) continue;
      const double slope = (b.position[i] - a.position[i]) / span;
      const double square = (3 * slope - 2 * a.velocity[i] - b.velocity[i]) / span;
      const double cube = (a.velocity[i] + b.velocity[i] - 2 * slope) / (span * span);
      position[i] += ((cube * x + square) * x + a.velocity[i]) * x;
      velocity[i] = (3 * cube * x + 2 * square) * x + a.velocity[i];
      effort[i] = a.effort[i] + (b.effort[i] - a.effort[i]) * x / span;
      weight[i] += (b.weight[i] - a.weight[i]) * x / span;
    }
  }

  // One step of Reference.braked, which must come to rest at the same place.
  void advance(const Reference & reference) {
    const Knot at = last_ = next_;
    const double step = ramp_ / 40, jerk = 4 / (ramp_ * ramp_);
    evaluate(reference, at.along);
    const auto sample = reference.sample(index);
    const std::size_t n = reference.motors();
    double slowing = std::min({jerk * (at.time - start_), 1 / ramp_, std::sqrt(2 * jerk * at.rate)});
    for (std::size_t i = 0; i < n; ++i) {
      const double needed = sample.weight[i] + at.rate * at.rate * (effort[i] - sample.weight[i]);
      const double momentum = dot(sample.inertia + i * n, velocity);
      const double room = 0.95 * reference.limits()[i] + (momentum < 0 ? -needed : needed);
      if (momentum != 0) slowing = std::min(slowing, std::max(room, 0.0) / std::abs(momentum));
    }
    const double change = -slowing;
    const double mean = change < at.change ? 1.5 * change - 0.5 * at.change : change;
    const double slower = std::max(at.rate + step * mean, 0.0);
    next_ = {at.time + step, at.along + step * (at.rate + slower) / 2, slower, change};
  }

  bool braking_ = false;
  double start_ = 0, ramp_ = 0;
  Knot last_{}, next_{};
};

}  // namespace pkm
