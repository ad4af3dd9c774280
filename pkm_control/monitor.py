"""The checks that run on every back end, whenever the motors are on."""

import math
from dataclasses import dataclass

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError, PkmError
from pkm_dynamics.dynamics import excess
from pkm_kinematics import Robot
from pkm_kinematics.failures import require_in_range
from pkm_kinematics.singularity import ESCAPE_SHARE, SINGULAR_MARGIN

from .drive import Feedback

MIN_MARGIN = 0.02
# After these the robot still tracks, so it brakes along its path and holds. After any other fault
# feedback is not to be trusted, and the drives stop by their own means.
BRAKING_FAULTS = ("stop", "planner_lost", "speed_limit", "position_limit", "singularity")

_SATURATION_TIME = 0.1
_POSE_PERIOD = 0.02
# Feedback from a coarse encoder lets its motor lag by a few counts.
_STILL_COUNTS = 4
# Friction that a description lacks may take this share of a motor's effort to reverse.
_STICKING_SHARE = 0.1


@dataclass(frozen=True)
class Fault:
    """A name for programs, and the cause for people."""

    name: str
    message: str


class Monitor:
    """Limits on errors are in metres at the end of a motor's arm; zero takes the default.

    A robot that only turns may have them in radians of the tool instead, as its defaults are.

    A reading may be `jitter` seconds early or late, and the distance covered in that time is no
    error.
    """

    def __init__(
        self,
        robot: Robot,
        following_error: float = 0.0,
        disagreement: float = 0.0,
        jitter: float = 0.0,
        angular_following_error: float = 0.0,
        angular_disagreement: float = 0.0,
    ) -> None:
        self._robot, self._levers, self._jitter = robot, robot.solver.levers, jitter
        self._following_limit = _limit(
            robot, "following_error", following_error, angular_following_error, 0.03
        )
        self._disagreement_limit = _limit(
            robot, "disagreement", disagreement, angular_disagreement, 0.004
        )
        self._least_steps = np.full(len(robot.motors), np.inf)
        self._overtravel = 1e-3 * robot.solver.size / self._levers
        self._breakaway, self._patience = np.zeros(len(robot.motors)), 0.0
        self.speed = 1.0
        self.following_error = self.disagreement = self.internal_effort = 0.0
        self.margin = 1.0
        self.restart(robot.inverse_kinematics(robot.home))

    def allow_for(self, resolution: Array) -> None:
        """Widen the limits by what encoders with these steps cannot see."""
        count = float((resolution * self._levers).max())
        self._disagreement_limit += count
        self._following_limit += 2 * count
        self._overtravel = self._overtravel + 2 * resolution

    def allow_sticking(self, patience: float) -> None:
        """Let a motor stand still until it has been pushed past its friction for `patience` s."""
        robot, self._patience = self._robot, patience
        friction = np.array([robot.description.joints[name].friction for name in robot.motors])
        self._breakaway = _STICKING_SHARE * robot.effort_limits + 2 * friction

    def restart(self, position: Array) -> None:
        """Forget the past, at a new start from rest."""
        self._reading, self._desired_at_change = position.copy(), position.copy()
        self._demanded_at_change = np.zeros(len(position))
        self._pushed_since = math.inf
        self._saturated_since = self._pose_checked = -math.inf
        self._pose: Array | None = None
        self._recent: list[tuple[float, Array]] = []
        self.accept_present_state()

    def accept_present_state(self) -> None:
        """Accept the present singularity margin and motor positions, but nothing worse."""
        lower, upper = self._robot.position_limits.T
        self._lower = np.minimum(lower, self._reading) - self._overtravel
        self._upper = np.maximum(upper, self._reading) + self._overtravel
        self._least_margin, self._pose, self._pose_checked = SINGULAR_MARGIN, None, -math.inf

    def check(
        self, feedback: Feedback, desired: Array, demanded: Array, null_projector: Array, u: Array
    ) -> Fault | None:
        """Compare the measurement with the desired position and the effort demanded."""
        position = feedback.position
        if fault := self.check_finite(feedback):
            return fault
        error = desired - position
        lag = abs(error) * self._levers
        self.following_error = float(lag.max())
        self.disagreement = float((abs(null_projector @ error) * self._levers).max())
        self.internal_effort = float(abs(null_projector @ feedback.effort).max())

        slack = self._jitter and self._travel(feedback, desired)
        astray = self._check_errors(lag, slack)
        return (
            self._check_frozen(feedback, desired, demanded, slack, astray is not None)
            or astray
            or self._check_limits(feedback, demanded)
            or self._check_pose(feedback, u)
        )

    def _travel(self, feedback: Feedback, desired: Array) -> float:
        """Return how far the motors went, or were told to go, within the jitter."""
        self._recent = [(t, q) for t, q in self._recent if t >= feedback.time - self._jitter]
        self._recent.append((feedback.time, desired))
        travel = np.maximum(
            abs(desired - self._recent[0][1]), self._jitter * abs(feedback.velocity)
        )
        return float((travel * self._levers).max())

    def check_finite(self, feedback: Feedback) -> Fault | None:
        """Check that every motor reports numbers."""
        finite = np.isfinite(feedback.position + feedback.velocity + feedback.effort)
        if finite.all():
            return None
        return Fault(
            "invalid_state", f"{self._robot.motors[int(finite.argmin())]} reports NaN or infinity"
        )

    def _check_frozen(
        self, feedback: Feedback, desired: Array, demanded: Array, slack: float, astray: bool
    ) -> Fault | None:
        """Feedback drives a blind motor ever harder, so this must trip long before the others."""
        position = feedback.position
        steps, self._reading = abs(position - self._reading) * self._levers, position.copy()
        moved = steps != 0
        self._desired_at_change = np.where(moved, desired, self._desired_at_change)
        self._demanded_at_change = np.where(moved, demanded, self._demanded_at_change)
        # A sound encoder also stands still, between counts. Its count is at most the least step
        # that it has made, and until it makes one is taken to be like the others'.
        least = self._least_steps = np.minimum(self._least_steps, np.where(moved, steps, np.inf))
        counts = np.where(least < np.inf, least, least.max(initial=0, where=least < np.inf))
        allowed = np.maximum(self._disagreement_limit / 2, _STILL_COUNTS * counts) + slack
        stuck = abs(desired - self._desired_at_change) * self._levers > allowed
        if stuck.sum() != 1:
            self._pushed_since = math.inf
            return None
        if (abs(demanded - self._demanded_at_change) >= self._breakaway)[stuck].all():
            self._pushed_since = min(self._pushed_since, feedback.time)
        if not moved.any() or not (astray or feedback.time >= self._pushed_since + self._patience):
            return None
        return Fault(
            "frozen_encoder",
            f"{self._robot.motors[int(stuck.argmax())]} reads the same while the others move: "
            "its encoder is frozen, or it is jammed",
        )

    def _check_errors(self, lag: Array, slack: float) -> Fault | None:
        # The disagreement is a linear estimate, which a large following error inflates.
        allowance = self.following_error**2 / self._levers.min()
        if self.disagreement > self._disagreement_limit + allowance:
            return Fault(
                "encoder_disagreement",
                f"the encoders disagree by {self._shown(self.disagreement)}, "
                f"over the limit of {self._shown(self._disagreement_limit)}",
            )
        if self.following_error > self._following_limit + slack:
            return Fault(
                "following_error",
                f"{self._robot.motors[int(lag.argmax())]} is {self._shown(self.following_error)} "
                f"from its path, over the limit of {self._shown(self._following_limit)}: "
                "is the robot blocked?",
            )
        return None

    def _shown(self, error: float) -> str:
        radius = self._robot.solver.turning_radius
        return f"{error / radius:.2g} rad" if radius else f"{error:.2g} m"

    def _check_limits(self, feedback: Feedback, demanded: Array) -> Fault | None:
        robot, limits = self._robot, self._robot.effort_limits
        if (abs(feedback.effort) > 1.1 * limits).any():
            return Fault("effort_limit", excess(robot, feedback.effort, limits))
        if (abs(demanded) < 0.999 * limits).all():
            self._saturated_since = -math.inf
        elif self._saturated_since == -math.inf:
            self._saturated_since = feedback.time
        elif feedback.time - self._saturated_since > _SATURATION_TIME and not self._tracking():
            name = robot.motors[int((abs(demanded) / limits).argmax())]
            return Fault(
                "effort_limit",
                f"{name} has been at its effort limit for {_SATURATION_TIME:g} s: is the robot "
                "blocked?",
            )
        top = self.speed * robot.velocity_limits
        if (abs(feedback.velocity) > 1.25 * top).any():
            return Fault("speed_limit", excess(robot, feedback.velocity, top, ("m/s", "rad/s")))
        if ((feedback.position < self._lower) | (feedback.position > self._upper)).any():
            try:
                require_in_range(robot.solver, feedback.position, "the measured state")
            except PkmError as cause:
                return Fault("position_limit", str(cause))
        return None

    def _tracking(self) -> bool:
        """A time-optimal move keeps a motor at its limit on purpose."""
        return self.following_error < 0.01 * self._following_limit

    def _check_pose(self, feedback: Feedback, u: Array) -> Fault | None:
        robot = self._robot
        at_rest = self._pose is not None and abs(feedback.position - self._pose).max() < 1e-5
        if feedback.time < self._pose_checked + _POSE_PERIOD or at_rest:
            return None
        self._pose_checked, self._pose = feedback.time, feedback.position.copy()
        try:
            found = robot.singularity(
                measured_coordinates(robot, feedback.position, u), return_valid=True
            )[0]
        except PkmError as cause:
            return Fault("singularity", str(cause))
        self.margin = float(np.nan_to_num(found.margin, nan=self.margin))
        self._least_margin = min(MIN_MARGIN, max(self._least_margin, ESCAPE_SHARE * self.margin))
        if self.margin < self._least_margin:
            return Fault(
                "singularity",
                f"the margin to a {found.nearest} singularity is {self.margin:.2g}, under "
                f"{self._least_margin:.2g}",
            )
        return None


def _limit(robot: Robot, name: str, metres: float, radians: float, share: float) -> float:
    """Return a limit in metres. By default it is a share of a limb's length, or of a radian."""
    radius = robot.solver.turning_radius
    if radians and not radius:
        raise InputError(f"angular_{name} is for a robot that only turns; use {name}")
    if radians and metres:
        raise InputError(f"give {name} or angular_{name}, not both")
    return metres or (radians or share) * (radius or robot.solver.size)


def measured_coordinates(robot: Robot, position: Array, near: Array | None) -> Array:
    """Return the coordinates, pose and then rails, of measured motor positions."""
    pose = robot.forward_kinematics(position, None if near is None else near[: len(robot.axes)])
    return np.concatenate([pose, position[len(position) - len(robot.redundant_motors) :]])
