"""The topics for jogging. Only the newest message counts, and a thread of its own acts on it."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from pkm_interfaces.msg import Jog, Status

from pkm_core.arrays import as_number, require_finite
from pkm_core.errors import InputError
from pkm_core.ros.frames import frame_of, seconds_of
from pkm_core.ros.node import NEWEST
from pkm_core.ros.status import status_of
from pkm_dynamics import Dynamics
from pkm_kinematics.poses import pose_of_frame, twist_matrix
from pkm_kinematics.ros.base import RobotNode

from ..jogging import JogCommand, Jogger, JogSettings
from ..splicing import Splicer
from .loop import ControlLoop
from .speed import SpeedParameter

_SETTINGS = {
    "speed": "The fastest jog at full speed, m/s",
    "acceleration": "A jog's greatest acceleration, m/s^2",
    "jerk": "A jog's greatest jerk, m/s^3",
    "timeout": "The silence after which a jog brakes, s",
}
_TWIST = [f"{part}.{axis}" for part in ("linear", "angular") for axis in "xyz"]


class Reading(NamedTuple):
    """A command, and what of its message the robot cannot do."""

    command: JogCommand
    remark: str = ""


class JogServer:
    """`dynamics` gives the model that the gate is to use."""

    def __init__(
        self,
        node: RobotNode,
        loop: ControlLoop,
        splicer: Splicer,
        speed: SpeedParameter,
        dynamics: Callable[[], Dynamics],
    ) -> None:
        self._node, self._servo, self._speed, self._dynamics = node, loop.servo, speed, dynamics
        settings = {
            name: as_number(node.setting(key := f"jog_{name}", 0.0, f"{about}; 0 chooses"), key)
            for name, about in _SETTINGS.items()
        }
        if settings["timeout"] > 1:
            raise InputError(f"jog_timeout must be 1 s at most, got {settings['timeout']:g}")
        self._jogger = Jogger(
            loop.servo,
            splicer,
            JogSettings(**settings),
            lambda checked: loop.wait_for(lambda: splicer.apply(checked)),
        )
        self._acting = False
        self._newest: list[tuple[Callable[[], Reading], int, float]] = []
        self._arrived = threading.Event()
        self._status = node.create_publisher(Status, "jog/status", 10)
        for kind, topic, read in (
            (Jog, "jog/command", _read_jog),
            (TwistStamped, "jog/twist", self._read_twist),
            (PoseStamped, "jog/pose", self._read_pose),
        ):
            node.create_subscription(kind, topic, partial(self._receive, read), NEWEST)
        threading.Thread(target=self._run, daemon=True).start()

    @property
    def checking(self) -> bool:
        """Whether a motion is on its way through the gate."""
        return bool(self._newest or self._acting)

    def _receive(self, read: Callable[[Any], Reading], message: object) -> None:
        self._newest[:] = [(partial(read, message), self._jogger.hear(), time.monotonic())]
        self._arrived.set()

    def _run(self) -> None:
        while self._arrived.wait():
            self._arrived.clear()
            if not self._newest:
                continue
            self._acting = True
            read, permit, came = self._newest.pop()
            with self._node.reporting(status := Status()):
                command, status.message = read()
                self._require_fresh(time.monotonic() - came)
                if cause := self._jogger.follow(
                    self._dynamics(), command, self._speed.value, permit
                ):
                    status = status_of(type(cause)(f"slowed or stopped: {cause}"))
            self._acting = False
            if self._node.context.ok():
                self._status.publish(status)

    def _require_fresh(self, age: float) -> None:
        if age > self._jogger.limits.timeout:
            raise InputError(f"the message is {age:.3g} s old, which is more than jog_timeout")

    def _check_header(self, message: TwistStamped | PoseStamped) -> None:
        self._node.require_frame(message.header.frame_id)
        if stamp := seconds_of(message.header.stamp):
            self._require_fresh(self._node.get_clock().now().nanoseconds / 1e9 - stamp)

    def _read_twist(self, message: TwistStamped) -> Reading:
        self._check_header(message)
        axes, parts = self._node.robot.axes, (message.twist.linear, message.twist.angular)
        twist = np.array([[part.x, part.y, part.z] for part in parts]).ravel()
        require_finite(twist, "the twist")
        matrix = twist_matrix(axes, self._servo.coordinates[: len(axes)])
        rates = np.linalg.lstsq(matrix, twist := twist.clip(-1e6, 1e6), rcond=1e-6)[0]
        missed = abs(matrix @ rates - twist) > 1e-3 * abs(twist).max()
        left_out = ", ".join(np.array(_TWIST)[missed])
        return Reading(JogCommand(rates), left_out and f"the robot cannot follow {left_out}")

    def _read_pose(self, message: PoseStamped) -> Reading:
        self._check_header(message)
        axes = self._node.robot.axes
        pose = pose_of_frame(axes, self._servo.coordinates[: len(axes)], frame_of(message.pose))
        return Reading(JogCommand(pose, is_position=True))


def _read_jog(message: Jog) -> Reading:
    fields = ("velocity", "target", "motor_velocity", "motor_position")
    given = [name for name in fields if len(getattr(message, name))]
    if len(given) > 1:
        raise InputError(f"give only one of {', '.join(given)}")
    if bool(message.motors) != any(name.startswith("motor") for name in given):
        raise InputError("motors go with a motor_velocity or a motor_position")
    values = np.array(getattr(message, given[0])) if given else None
    return Reading(JogCommand(values, given in (["target"], ["motor_position"]), message.motors))
