// Runs pkm's control law on effort interfaces, inside the controller manager.

#include <memory>

#include <controller_interface/controller_interface.hpp>
#include <pluginlib/class_list_macros.hpp>

#include "pkm/follower.hpp"

namespace pkm {

using controller_interface::CallbackReturn;
using controller_interface::InterfaceConfiguration;
using controller_interface::return_type;
using rclcpp_lifecycle::State;
using Names = std::vector<std::string>;

class ProjectedController : public controller_interface::ControllerInterface {
public:
  CallbackReturn on_init() override {
    auto_declare<Names>("joints", {});
    auto_declare<Names>("state_interfaces", {"position", "velocity", "effort"});
    auto_declare<std::string>("memory", "");
    // Time is this state interface, or else this step a cycle, or else the steady clock.
    auto_declare<std::string>("clock_interface", "");
    auto_declare<double>("fixed_step", 0.0);
    // For hardware that closes its brakes on zero. Otherwise the last effort stays.
    auto_declare<bool>("zero_when_stopped", false);
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_configure(const State &) override {
    const auto node = get_node();
    joints_ = node->get_parameter("joints").as_string_array();
    clock_ = node->get_parameter("clock_interface").as_string();
    step_ = node->get_parameter("fixed_step").as_double();
    zero_ = node->get_parameter("zero_when_stopped").as_bool();
    const auto states = node->get_parameter("state_interfaces").as_string_array();
    const auto has = [&](const char * kind) { return std::count(states.begin(), states.end(), kind); };
    try {
      if (joints_.empty() || !has("position")) {
        throw std::invalid_argument("`joints` and their position states are required");
      }
      reading_ = Reading(joints_.size());
      reading_.has_velocity = has("velocity");
      reading_.has_effort = has("effort");
      follower_.reset();
      follower_ = std::make_unique<Follower>(node->get_parameter("memory").as_string(), joints_.size());
    } catch (const std::exception & cause) {
      RCLCPP_ERROR(node->get_logger(), "%s", cause.what());
      return CallbackReturn::FAILURE;
    }
    return CallbackReturn::SUCCESS;
  }

  InterfaceConfiguration command_interface_configuration() const override {
    InterfaceConfiguration claimed{kIndividual, {}};
    add(claimed, "/effort");
    return claimed;
  }

  InterfaceConfiguration state_interface_configuration() const override {
    InterfaceConfiguration claimed{kIndividual, {}};
    add(claimed, "/position");
    if (reading_.has_velocity) add(claimed, "/velocity");
    if (reading_.has_effort) add(claimed, "/effort");
    if (!clock_.empty()) claimed.names.push_back(clock_);
    return claimed;
  }

  // The hardware is written before the first update, so the weight goes out now.
  CallbackReturn on_activate(const State &) override {
    if (!follower_->activate()) {
      RCLCPP_ERROR(get_node()->get_logger(), "only pkm's controller node can start this controller");
      return CallbackReturn::FAILURE;
    }
    send(1);
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_deactivate(const State &) override {
    follower_->deactivate();
    if (zero_) send(0);
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const State &) override {
    follower_.reset();
    return CallbackReturn::SUCCESS;
  }

  // In a simulator the arguments come from /clock, which arrives late and unevenly.
  return_type update(const rclcpp::Time &, const rclcpp::Duration &) override {
    auto state = state_interfaces_.begin();
    const auto take = [&](double & value) { value = (state++)->get_optional().value_or(value); };
    for (double & value : reading_.position) take(value);
    if (reading_.has_velocity) std::for_each(reading_.velocity.begin(), reading_.velocity.end(), take);
    if (reading_.has_effort) std::for_each(reading_.effort.begin(), reading_.effort.end(), take);
    if (!clock_.empty()) {
      take(reading_.time);
    } else if (step_ > 0) {
      reading_.time += step_;
    } else {
      const auto now = std::chrono::steady_clock::now().time_since_epoch();
      reading_.time = std::chrono::duration<double>(now).count();
    }
    follower_->update(reading_);
    send(1);
    return return_type::OK;
  }

private:
  static constexpr auto kIndividual = controller_interface::interface_configuration_type::INDIVIDUAL;

  void add(InterfaceConfiguration & claimed, const char * kind) const {
    for (const auto & joint : joints_) claimed.names.push_back(joint + kind);
  }

  // An interface that is locked keeps the effort of the cycle before.
  void send(double share) {
    for (std::size_t i = 0; i < joints_.size(); ++i) {
      std::ignore = command_interfaces_[i].set_value(share * follower_->command()[i]);
    }
  }

  Names joints_;
  std::string clock_;
  double step_ = 0;
  bool zero_ = false;
  Reading reading_{0};
  std::unique_ptr<Follower> follower_;
};

}  // namespace pkm

PLUGINLIB_EXPORT_CLASS(pkm::ProjectedController, controller_interface::ControllerInterface)
