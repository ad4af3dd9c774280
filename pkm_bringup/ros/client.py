"""The command line's connection to a running robot."""

import contextlib
import os
import re
import time
from collections.abc import Callable, Iterator

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from pkm_core.errors import InputError, NotReadyError
from pkm_core.ros.node import REQUESTS

_DISCOVERY_TIME, _STOP_TIME = 15.0, 2.0


class Client:
    """Every call blocks, and raises PkmError with the robot's own reason."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self._stop = node.create_client(Trigger, "stop", qos_profile=REQUESTS)
        self.discover(self._stop.service_is_ready)

    def discover(self, found: Callable[[], object]) -> None:
        """Wait for a part of the controller to be seen."""
        deadline = time.monotonic() + _DISCOVERY_TIME
        while not found():
            if time.monotonic() > deadline:
                raise NotReadyError(
                    f"no robot answers in the namespace {self.node.get_namespace()}; start one "
                    "with `pkm up`, in the same ROS domain"
                )
            rclpy.spin_once(self.node, timeout_sec=0.05)

    def wait(self, done: Callable[[], object]) -> None:
        """Wait for as long as the controller lives."""
        while not done():
            if not self._stop.service_is_ready():
                raise NotReadyError("the controller has gone")
            rclpy.spin_once(self.node, timeout_sec=0.1)

    def trigger(self, name: str) -> None:
        """Call one of the controller's services."""
        service = self.node.create_client(Trigger, name, qos_profile=REQUESTS)
        self.discover(service.service_is_ready)
        answer = service.call_async(Trigger.Request())
        self.wait(answer.done)
        if not answer.result().success:
            raise NotReadyError(answer.result().message)

    def stop(self) -> None:
        """Stop the robot, without waiting long for an answer."""
        answer = self._stop.call_async(Trigger.Request())
        rclpy.spin_until_future_complete(self.node, answer, timeout_sec=_STOP_TIME)


@contextlib.contextmanager
def connect(namespace: str) -> Iterator[Client]:
    """Find the controller of a namespace. Ctrl-C stops its robot."""
    absolute = "/" + namespace.strip("/")
    if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", absolute, re.ASCII):
        raise InputError(f"a namespace has letters, digits and underscores, got {namespace!r}")
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        client = Client(rclpy.create_node(f"pkm_{os.getpid()}", namespace=absolute))
        try:
            yield client
        except KeyboardInterrupt:
            client.stop()
            raise
    finally:
        rclpy.try_shutdown()
