// Presents a pkm Drive, served by another process, to the controller manager.

#include <limits>
#include <memory>

#include <hardware_interface/system_interface.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <rclcpp/logging.hpp>

#include "pkm/drive_client.hpp"

namespace pkm {

using hardware_interface::CallbackReturn;
using hardware_interface::return_type;
using rclcpp_lifecycle::State;

class SharedMemorySystem : public hardware_interface::SystemInterface {
public:
  CallbackReturn on_init(
    const hardware_interface::HardwareComponentInterfaceParams & params) override {
    if (SystemInterface::on_init(params) != CallbackReturn::SUCCESS) return CallbackReturn::ERROR;
    if (!info_.hardware_parameters.count("memory")) {
      RCLCPP_ERROR(get_logger(), "the parameter `memory` must name the drive's shared memory");
      return CallbackReturn::ERROR;
    }
    for (const auto & joint : info_.joints) motors_.push_back(joint.name);
    for (const char * kind : {"/position", "/velocity", "/effort"}) {
      for (const auto & motor : motors_) names_.push_back(motor + kind);
    }
    position_.resize(motors_.size());
    effort_.resize(motors_.size());
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_configure(const State &) override {
    try {
      drive_ = std::make_unique<DriveClient>(info_.hardware_parameters.at("memory"), motors_);
    } catch (const std::exception & cause) {
      RCLCPP_ERROR(get_logger(), "cannot reach the drive: %s", cause.what());
      return CallbackReturn::FAILURE;
    }
    return fetch() ? CallbackReturn::SUCCESS : CallbackReturn::FAILURE;
  }

  // The brakes stay on until a controller gives its first command.
  CallbackReturn on_activate(const State &) override {
    forget_commands();
    failed_ = false;
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_deactivate(const State &) override {
    return drive_->halt() ? CallbackReturn::SUCCESS : CallbackReturn::ERROR;
  }

  CallbackReturn on_cleanup(const State &) override { return disconnect(); }
  CallbackReturn on_shutdown(const State &) override { return disconnect(); }
  CallbackReturn on_error(const State &) override { return disconnect(); }

  // Whatever a stopped controller leaves in its interfaces, the brakes take over from it.
  return_type perform_command_mode_switch(
    const std::vector<std::string> & started, const std::vector<std::string> & stopped) override {
    if (drive_ && (ours(stopped) || ours(started))) {
      commanded_ = ours(started);
      forget_commands();
      drive_->release();
    }
    return return_type::OK;
  }

  return_type read(const rclcpp::Time &, const rclcpp::Duration &) override {
    return fetch() ? return_type::OK : return_type::ERROR;
  }

  return_type write(const rclcpp::Time &, const rclcpp::Duration &) override {
    if (failed_) return return_type::DEACTIVATE;
    if (!commanded_) return return_type::OK;
    const std::size_t n = motors_.size();
    for (std::size_t i = 0; i < n; ++i) {
      position_[i] = command(names_[i]);
      effort_[i] = command(names_[2 * n + i]);
    }
    drive_->write(position_, effort_);
    return return_type::OK;
  }

private:
  static constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

  bool fetch() {
    const auto result = drive_->read();
    if (result == DriveClient::Result::kTimeout) {
      RCLCPP_ERROR(get_logger(), "the drive has not answered for %g s", drive_->timeout());
      return false;
    }
    if (result == DriveClient::Result::kFault && !failed_) {
      RCLCPP_ERROR(get_logger(), "%s", drive_->fault().c_str());
      failed_ = true;
    }
    for (std::size_t i = 0; i < names_.size(); ++i) {
      if (has_state(names_[i])) set_state(names_[i], drive_->state[i]);
    }
    if (has_state(clock_)) set_state(clock_, drive_->time);
    return true;
  }

  double command(const std::string & name) const {
    return has_command(name) ? get_command<double>(name) : kNone;
  }

  void forget_commands() {
    for (const auto & name : names_) {
      if (has_command(name)) set_command(name, kNone);
    }
  }

  bool ours(const std::vector<std::string> & interfaces) const {
    const auto end = interfaces.end();
    return std::find_first_of(interfaces.begin(), end, names_.begin(), names_.end()) != end;
  }

  CallbackReturn disconnect() {
    drive_.reset();
    return CallbackReturn::SUCCESS;
  }

  const std::string clock_ = "drive/time";
  std::vector<std::string> motors_, names_;
  std::vector<double> position_, effort_;
  std::unique_ptr<DriveClient> drive_;
  bool failed_ = false, commanded_ = false;
};

}  // namespace pkm

PLUGINLIB_EXPORT_CLASS(pkm::SharedMemorySystem, hardware_interface::SystemInterface)
