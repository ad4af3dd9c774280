"""A client of ros2_control's controller manager, for the control loop's thread."""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any

from controller_manager_msgs.srv import (
    ConfigureController,
    ListControllers,
    LoadController,
    SetHardwareComponentState,
    SwitchController,
)
from lifecycle_msgs.msg import State
from rclpy.client import Client
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from ..drive import DriveError
from ..ros2_control.controllers import Controller

_TIMEOUT = 10.0


class Manager:
    """`node` is in the manager's namespace, and its callbacks run only inside these calls.

    A call raises DriveError if its answer does not come within its timeout, in seconds.
    """

    def __init__(self, namespace: str) -> None:
        node = self.node = Node(
            "supervisor",
            namespace=namespace,
            use_global_arguments=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._list = node.create_client(ListControllers, "controller_manager/list_controllers")
        self._switch = node.create_client(SwitchController, "controller_manager/switch_controller")
        self._component = node.create_client(
            SetHardwareComponentState, "controller_manager/set_hardware_component_state"
        )

    def spin_once(self, timeout: float = 0.0) -> None:
        """Run one callback, if one is due within the timeout."""
        self._executor.spin_once(timeout_sec=timeout)

    def spin_ready(self) -> None:
        """Run the callbacks that are due, without waiting for more."""
        for _ in range(1 + len(list(self.node.subscriptions))):
            self.spin_once()

    def spin_until(self, done: Callable[[], object], timeout: float, what: str) -> None:
        """Run callbacks until `done`. `what` names the thing awaited, for the error."""
        deadline = time.monotonic() + timeout
        while not done():
            if time.monotonic() > deadline:
                raise DriveError(f"ros2_control: no {what} within {timeout:g} s", "stale_state")
            self.spin_once(0.01)

    def call(self, client: Client, timeout: float = _TIMEOUT, **fields: object) -> Any:
        """Call a service, and return its response."""
        return self._ask(client, client.srv_type.Request(**fields), timeout)

    def _ask(self, client: Client, request: object, timeout: float) -> Any:
        self.spin_until(client.service_is_ready, timeout, client.srv_name)
        future = client.call_async(request)
        self.spin_until(future.done, timeout, f"answer from {client.srv_name}")
        return future.result()

    def controller_states(self) -> dict[str, str]:
        """Return the life-cycle state of each loaded controller."""
        return {each.name: each.state for each in self.call(self._list).controller}

    def load(self, controllers: Sequence[Controller], timeout: float) -> dict[str, str]:
        """Wait for the manager, bring up the controllers that it lacks, and return all states."""
        states: dict[str, str] = {}

        def answers() -> bool:
            # The first answer can be lost while DDS is still connecting the two.
            with contextlib.suppress(DriveError):
                states.update(self.controller_states())
                return True
            return False

        load = self.node.create_client(LoadController, "controller_manager/load_controller")
        configure = self.node.create_client(
            ConfigureController, "controller_manager/configure_controller"
        )
        self.spin_until(answers, timeout, "controller manager with working hardware")
        for each in controllers:
            state, name = states.get(each.name), each.name
            if not (
                (state or self.call(load, timeout, name=name).ok)
                and (state in ("inactive", "active") or self.call(configure, timeout, name=name).ok)
                and (state == "active" or not each.active or self.switch([name], timeout=timeout))
            ):
                raise DriveError(f"ros2_control could not start {name}; its log says why")
        return self.controller_states()

    def switch(
        self,
        activate: Sequence[str] = (),
        deactivate: Sequence[str] = (),
        timeout: float = _TIMEOUT,
    ) -> bool:
        """Start and stop controllers in one cycle, and tell whether that worked."""
        request = SwitchController.Request(
            activate_controllers=list(activate),
            deactivate_controllers=list(deactivate),
            activate_asap=True,  # within one cycle, so that none has no command
            timeout=Duration(seconds=max(timeout, 1.0)).to_msg(),
            strictness=SwitchController.Request.BEST_EFFORT,
        )
        return bool(self._ask(self._switch, request, timeout).ok)

    def set_hardware(self, name: str, active: bool, timeout: float = _TIMEOUT) -> bool:
        """Activate or deactivate a hardware component, and tell whether that worked."""
        state = State.PRIMARY_STATE_ACTIVE if active else State.PRIMARY_STATE_INACTIVE
        return bool(self.call(self._component, timeout, name=name, target_state=State(id=state)).ok)

    def close(self) -> None:
        self.node.destroy_node()
