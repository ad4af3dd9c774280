"""A node of its own with a thread that spins it, for programs that are not ROS nodes."""

import os
import re
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import rclpy
from rclpy.client import Client
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.qos import HistoryPolicy, QoSProfile
from rclpy.task import Future
from unique_identifier_msgs.msg import UUID

from pkm_core.arrays import as_floats, as_number
from pkm_core.errors import InputError, NotReadyError, unknown
from pkm_core.ros.node import floats

Result = TypeVar("Result")

# On Fast DDS a client receives the answers to all clients, and must keep them all to find its own.
_KEEP_ALL = QoSProfile(history=HistoryPolicy.KEEP_ALL)
_RESEND_PERIOD = 1.0


class Connection:
    """Every call blocks. `timeout` is how long a server may take to appear, s."""

    def __init__(self, namespace: str, timeout: float) -> None:
        absolute = "/" + namespace.strip("/")
        if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", absolute, re.ASCII):
            raise InputError(f"a namespace has letters, digits and underscores, got {namespace!r}")
        self._timeout = as_number(timeout, "timeout", positive=True)
        os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node(
            f"pkm_client_{os.urandom(4).hex()}",
            namespace=absolute,
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._services: dict[str, Client] = {}
        self._news, self._open = threading.Condition(), True
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self) -> None:
        try:
            while self._open:
                self._executor.spin_once(timeout_sec=0.2)
                with self._news:
                    self._news.notify_all()
        except ExternalShutdownException:
            pass

    def close(self) -> None:
        if self._open:
            self._open = False
            self._executor.wake()
            self._thread.join()
            self._executor.shutdown()
            self.node.destroy_node()
            self._context.shutdown()

    def _wait(self, done: Callable[[], object], seconds: float) -> bool:
        if not self._open:
            raise NotReadyError("the client has been closed")
        with self._news:
            return bool(self._news.wait_for(done, seconds))

    def discover(self, found: Callable[[], Result | None], what: str) -> Result:
        """Wait for a part of the robot to be seen."""
        deadline = time.monotonic() + self._timeout
        while not (seen := found()):
            if time.monotonic() > deadline:
                raise NotReadyError(
                    f"no robot offers {what} in the namespace {self.node.get_namespace()}; "
                    "start one with `pkm up`, in the same ROS domain"
                )
            self._wait(found, 0.02)
        return seen

    def wait(self, done: Callable[[], object], alive: Callable[[], object], what: str) -> None:
        """Wait for as long as a server lives."""
        while not self._wait(done, 0.2):
            if not alive():
                raise NotReadyError(f"the server of {what} has gone")

    def service(self, kind: type, name: str) -> Client:
        if name not in self._services:
            self._services[name] = self.node.create_client(kind, name, qos_profile=_KEEP_ALL)
        self.discover(self._services[name].service_is_ready, name)
        return self._services[name]

    def call(self, kind: type[Any], name: str, repeatable: bool = False, **fields: object) -> Any:
        """A `repeatable` request is sent again, ever less often, in case DDS has dropped it."""
        service, request = self.service(kind, name), message(kind.Request, **fields)
        calls: list[Future] = []
        try:
            while not any(call.done() for call in calls):
                calls.append(service.call_async(request))
                due = time.monotonic() + (_RESEND_PERIOD * 3 ** len(calls) if repeatable else 1e9)

                def over(due: float = due) -> bool:
                    return any(call.done() for call in calls) or time.monotonic() > due

                self.wait(over, service.service_is_ready, name)
            return next(call for call in calls if call.done()).result()
        finally:
            for call in calls:
                if not call.done():
                    service.remove_pending_request(call)

    def run_action(
        self, kind: type[Any], name: str, goal: object, interrupted: Callable[[UUID], object]
    ) -> Any:
        """Send a goal and return its result. Ctrl-C first calls `interrupted` with its id."""
        # An action client would also read the status of every recent goal, three times a move.
        goal_id = UUID(uuid=[*uuid.uuid4().bytes])
        result = kind.Impl.GetResultService, f"{name}/_action/get_result"
        self.service(*result)
        try:
            send = f"{name}/_action/send_goal"
            self.call(kind.Impl.SendGoalService, send, goal_id=goal_id, goal=goal)
            return self.call(*result, goal_id=goal_id).result
        except KeyboardInterrupt:
            interrupted(goal_id)
            raise


def message(kind: type[Any], /, **fields: Any) -> Any:
    """Build a message from any numbers and sequences, or raise InputError."""
    types, values = kind.get_fields_and_field_types(), {}
    for name, value in fields.items():
        if name not in types:
            raise InputError(unknown("option", name, types))
        values[name] = _converted(name, value, types[name])
    return kind(**values)


def _converted(name: str, value: Any, kind: str) -> object:
    """rclpy aborts the process on a field of the wrong type."""
    if "double" in kind:
        numbers = as_floats(value, name)
        size = {"double": 1, "double[3]": 3}.get(kind, numbers.size)
        if numbers.size != size:
            raise InputError(f"{name} needs {size} value{'s' * (size > 1)}, got {numbers.size}")
        if kind == "double":
            return float(numbers.item())
        return floats(numbers) if kind.startswith("sequence") else numbers.ravel()
    plain: dict[str, tuple[type, ...]] = {"string": (str,), "boolean": (bool, np.bool_)}
    if kind in plain:
        if not isinstance(value, plain[kind]):
            raise InputError(f"{name} must be a {kind}, got {value!r:.40}")
        return plain[kind][0](value)
    if kind == "sequence<string>":
        if isinstance(value, str) or not isinstance(value, Sequence):
            raise InputError(f"{name} must be a list of names, got {value!r:.40}")
        return [_converted(name, each, "string") for each in value]
    return value
