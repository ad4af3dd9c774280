// Feed-forward plus PID whose feedback passes through the robot's inertia, J⁺ᵀ M J⁺. Such feedback
// has no internal effort, so redundant motors cannot fight. pkm_control/kernels.py has the same law.
#pragma once

#include "pkm/reference.hpp"

namespace pkm {

class ProjectedLaw {
public:
  explicit ProjectedLaw(std::size_t motors) : effort(motors), integral_(motors), wanted_(motors) {}

  void reset() { std::fill(integral_.begin(), integral_.end(), 0.0); }

  // Sets `effort`, and returns false if a motor saturates. A reading that is no number gives no
  // feedback, which leaves the feed-forward to carry the robot.
  bool update(
    const Reference & reference, std::size_t index, const Vector & error,
    const Vector & velocity_error, const Vector & feed_forward, double period) {
    const std::size_t n = effort.size();
    const auto sample = reference.sample(index);
    const double *gains = reference.gains(), *limits = reference.limits();
    bool valid = true, within = true;
    for (std::size_t i = 0; i < n; ++i) {
      wanted_[i] = gains[0] * error[i] + gains[1] * velocity_error[i] + gains[2] * integral_[i];
      valid &= std::isfinite(wanted_[i]);
    }
    for (std::size_t i = 0; i < n; ++i) {
      const double demanded = feed_forward[i] + (valid ? dot(sample.inertia + i * n, wanted_) : 0);
      effort[i] = std::clamp(demanded, -limits[i], limits[i]);
      within &= effort[i] == demanded;
    }
    for (std::size_t i = 0; valid && within && i < n; ++i) {
      integral_[i] += period * (error[i] - dot(sample.null_projector + i * n, error));
    }
    return valid && within;
  }

  Vector effort;

private:
  Vector integral_, wanted_;
};

}  // namespace pkm
