"""What every node shares: settings, errors as status codes, and start-up and shutdown."""

import array
import contextlib
import gc
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
import rclpy
from numpy.typing import ArrayLike
from pkm_interfaces.msg import Status
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.exceptions import ParameterException
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from rclpy.timer import Timer

from .. import errors
from ..exclusive import claim, taken
from ..jit import COMPILED
from ..quantities import parse_quantity
from .status import status_of

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# For streams that Python may fall behind, where only the latest sample matters.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# For both ends of a service, so that requests queue rather than overwrite each other. A client's
# queue also receives the answers to every other client.
REQUESTS = QoSProfile(depth=1000)

_DISCOVERY_TIME = 2.0

Setting = TypeVar("Setting", str, int, float)


class Answer(Protocol):
    """A service's response, or an action's result."""

    status: Status


class BaseNode(Node):
    """A node that is alone in its namespace, and that no request can stop."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._claim = claim(f"a {self.get_name()} node", self.get_namespace())
        self._require_no_twin_elsewhere()
        if not COMPILED:
            self.get_logger().warning(
                "Numba is not available, so the kernels run uncompiled and slowly"
            )

    def _require_no_twin_elsewhere(self) -> None:
        """Other hosts can only be asked through DDS, which remembers a killed node for a while."""
        reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE")
        if reach in ("LOCALHOST", "OFF") and not os.environ.get("ROS_STATIC_PEERS"):
            return
        time.sleep(_DISCOVERY_TIME)
        name, namespace = self.get_name(), self.get_namespace()
        if self.get_node_names_and_namespaces().count((name, namespace)) > 1:
            raise taken(f"on another host, a {name} node", namespace)

    def create_timer(
        self, timer_period_sec: float, callback: Callable[[], object], **options: Any
    ) -> Timer:
        """Run timers on the steady clock, so that a node answers while a simulation is paused."""
        options.setdefault("clock", Clock(clock_type=ClockType.STEADY_TIME))
        return super().create_timer(timer_period_sec, callback, **options)

    def create_publisher(self, *arguments: Any, **options: Any) -> Publisher:
        """Watch for no QoS events. Each watcher slows every spin, and the other end warns too."""
        options.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **options)

    def create_subscription(self, *arguments: Any, **options: Any) -> Subscription:
        """Watch for no QoS events, as for a publisher."""
        unwatched = SubscriptionEventCallbacks(use_default_callbacks=False)
        return super().create_subscription(*arguments, **{"event_callbacks": unwatched} | options)

    def setting(self, name: str, default: Setting, description: str) -> Setting:
        """Declare a read-only parameter, and return its value in the type of its default."""
        about = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        text = str(self.declare_parameter(name, default, about).value)
        return text if isinstance(default, str) else type(default)(parse_quantity(text, name))

    @contextlib.contextmanager
    def reporting(self, status: Status) -> Iterator[None]:
        """Turn any error into a status, so that the node goes on serving."""
        try:
            yield
        except errors.PkmError as cause:
            status.code, status.message = status_of(cause).code, str(cause)
        except Exception as cause:
            status.code, status.message = Status.INTERNAL, f"{type(cause).__name__}: {cause}"
            self.get_logger().error(status.message)

    def serve(self, kind: type, name: str, handler: Callable[[Any, Any], None]) -> None:
        """Offer a service whose handler fills in the response or raises."""

        def callback(request: object, response: Answer) -> Answer:
            with self.reporting(response.status):
                handler(request, response)
            return response

        self.create_service(kind, name, callback, qos_profile=REQUESTS)

    def close(self) -> None:
        """Release whatever must not outlive the node."""


def floats(values: ArrayLike) -> "array.array[float]":
    """Convert for a float64[] field, in the form that rclpy takes without checking each entry."""
    return array.array("d", np.asarray(values, float).tobytes())


def given(values: Sequence[float]) -> Sequence[float] | None:
    """Read an empty array field as not given."""
    return values if len(values) else None


def run(kind: Callable[[], BaseNode]) -> None:
    """Spin a node until a signal comes. A failure at start-up is one line and a non-zero exit."""
    stopping = False

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True

    logging.basicConfig(format="%(message)s")
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    # What start-up makes lives on, and scanning it would slow the start and stall a control loop.
    gc.disable()
    try:
        node = kind()
    except (errors.PkmError, ParameterException) as cause:
        sys.exit(str(cause))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    gc.freeze()
    gc.enable()
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    node.get_logger().info("ready")
    try:
        while not stopping:
            executor.spin_once(timeout_sec=0.2)
    except ExternalShutdownException:
        pass
    except errors.PkmError as cause:
        sys.exit(str(cause))
    finally:
        node.close()
        node.destroy_node()
        rclpy.try_shutdown()
