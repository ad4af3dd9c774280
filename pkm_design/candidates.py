"""Build one candidate of a geometry search, and score it."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, show
from pkm_core.errors import (
    CollisionError,
    InputError,
    JointLimitError,
    LimitError,
    PkmError,
    SingularityError,
)
from pkm_description.read import Source
from pkm_description.scene import EMPTY_SCENE, Scene
from pkm_dynamics import Dynamics
from pkm_dynamics.thermal import checks_heat, continuous_efforts
from pkm_kinematics import Robot, load
from pkm_kinematics.robot import clearances
from pkm_planner import Path, Plan, plan_path
from pkm_planner.options import MoveOptions
from pkm_planner.profiles import Jet
from pkm_planner.tasks import read_task

from .demonstration import demonstration
from .indices import SAFE_MARGIN, signed_margin
from .rated_indices import peak_load, state_of
from .region import Cylinder
from .statistics import ring_samples

GOALS = {
    "peak_effort": "peak effort (N m or N)",
    "conditioning": "worst condition number",
    "force": "least force along the direction (N or N m)",
    "energy": "energy (J)",
}
_MATH = {
    name: getattr(math, name) for name in ("pi", "sqrt", "sin", "cos", "tan", "radians", "degrees")
}


class Score(NamedTuple):
    """The goal's value, or NaN and why the candidate is refused."""

    value: float
    refusal: str = ""
    load: float = math.inf
    """Where only the motors' ratings refuse it, the greatest share of one that it needs."""


class ModelOptions(NamedTuple):
    """The arguments of `Dynamics` after the robot."""

    payload: float
    model: str
    gravity: bool


class _OverloadError(LimitError):
    def __init__(self, message: str, load: float) -> None:
        super().__init__(message)
        self.load = load


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything but the values of the variables."""

    source: Source
    names: tuple[str, ...]
    formulas: Mapping[str, str]
    arguments: Mapping[str, Any]
    model: ModelOptions
    goal: str | Callable[[Dynamics], float]
    direction: ArrayLike | None
    task: str | os.PathLike[str] | None
    region: Cylinder
    """Around the home of the robot as given; it follows each candidate's home, as the task does."""
    ignore_limits: bool = False
    """Whether a candidate may need more effort or speed than its motors have."""
    scene: Scene = EMPTY_SCENE

    def settings(self, values: Iterable[float]) -> dict[str, Any]:
        """Return the xacro arguments. A variable that starts with _ only feeds the formulas."""
        known: dict[str, Any] = dict(zip(self.names, map(float, values), strict=True))
        for name, formula in self.formulas.items():
            try:
                known[name] = eval(
                    formula, {"__builtins__": {"min": min, "max": max}}, _MATH | known
                )
            except Exception as cause:  # the formula is the user's own Python
                raise InputError(f"cannot work out {name} = {formula}: {cause}") from None
        return {name: value for name, value in known.items() if not name.startswith("_")}

    def robot(self, values: Iterable[float]) -> Robot:
        return load(self.source, **{**self.arguments, **self.settings(values)}).in_scene(self.scene)

    def score(self, values: Iterable[float]) -> Score:
        """Build a candidate, check it, and evaluate the goal."""
        try:
            return Score(self._value(self.robot(values)))
        except InputError:
            raise
        except _OverloadError as cause:
            return Score(math.nan, str(cause), cause.load)
        except PkmError as cause:
            return Score(math.nan, str(cause))

    def _value(self, robot: Robot) -> float:
        poses = ring_samples(robot, replace(self.region, center=robot.home))
        robot.inverse_kinematics(poses)
        _require_clear(robot, poses)
        if not (signed_margin(robot, poses) >= SAFE_MARGIN).all():
            raise SingularityError("the required workspace comes too near a singularity")
        dynamics = Dynamics(robot, *self.model)
        if self.goal in ("peak_effort", "energy"):
            robot.description.require_masses(f"the goal {self.goal}", dynamics.payload)
        if not self.ignore_limits:
            _require_static_capacity(dynamics, poses)
        moves = self.task is not None or self.goal in ("peak_effort", "energy")
        plans = self._plans(dynamics) if moves else []
        if any(plan.margin.min() < SAFE_MARGIN for plan in plans):
            raise SingularityError("the task comes too near a singularity")
        if callable(self.goal):
            return float(self.goal(dynamics))
        if self.goal == "conditioning":
            return float(robot.condition_number(poses).max())
        if self.goal == "force":
            return float(dynamics.max_force(poses, self.direction).min())
        if self.goal == "energy":
            return sum(plan.energy() for plan in plans)
        return max(float(abs(plan.effort).max()) for plan in plans)

    def _plans(self, dynamics: Dynamics) -> list[Plan]:
        robot = dynamics.robot
        if self.task is None:
            start, goal, timing = demonstration(robot)
            return [self._plan(dynamics, Path([start, goal]), cast(MoveOptions, timing))]
        plans: list[Plan] = []
        for label, path, options, _ in read_task(self.task, robot, self.region.center):
            timed = options.keys() & {"duration", "acceleration"}
            if not timed and self.goal in ("peak_effort", "energy"):
                raise InputError(
                    f"{label}: sizing a robot needs a duration or an acceleration for each move"
                )
            moved = Path(path.waypoints + robot.home - self.region.center, path.blend)
            rails = plans[-1].redundancy[-1] if plans else None
            plans.append(self._plan(dynamics, moved, options | {"redundancy": rails}))
        return plans

    def _plan(self, dynamics: Dynamics, path: Path, options: MoveOptions) -> Plan:
        """Plan at the move's own pace, under the same check as any other plan."""
        robot = dynamics.robot
        if self.goal == "peak_effort" and np.isfinite(robot.effort_limits).all():
            options = MoveOptions(distribution="min_peak") | options
        elif self.ignore_limits:
            options = MoveOptions(distribution="min_norm") | options
        try:
            return plan_path(dynamics, path, **options)
        except (CollisionError, JointLimitError):
            raise
        except LimitError as cause:
            forced = plan_path(dynamics, path, **(options | {"force": True}))
            # A forced plan may have met its first limit before a later stretch was checked.
            _require_clear_plan(robot, forced)
            if self.ignore_limits:
                return forced
            load = max(
                (abs(forced.effort) / robot.effort_limits).max() / options.get("effort_scale", 1),
                (abs(forced.joint_velocity) / robot.velocity_limits).max()
                / options.get("speed_scale", 1),
                peak_load(dynamics, state_of(forced), options.get("effort_scale", 1)),
            )
            raise _OverloadError(str(cause), float(load)) from None


def _require_clear(robot: Robot, poses: Array) -> None:
    model, u = clearances(robot), robot.coordinates.rows(poses)[0]
    for blocked in u[~model.clear(u)]:
        if cause := model.pose_violation(blocked):
            raise type(cause)(f"at {show(blocked)} in the required workspace, {cause}")


def _require_clear_plan(robot: Robot, plan: Plan) -> None:
    def motion(time: Array) -> Array:
        sampled = plan.at(time)
        return np.hstack([sampled.pose, sampled.redundancy])

    if cause := clearances(robot).violation(motion, plan.time):
        raise cause


def _require_static_capacity(dynamics: Dynamics, poses: Array) -> None:
    robot, rest = dynamics.robot, np.zeros_like(poses)
    limits = robot.effort_limits
    if not (np.isfinite(limits).any() or dynamics.joint_forces or checks_heat(robot)):
        return
    u = robot.coordinates.rows(poses)[0]
    if (load := peak_load(dynamics, Jet(u, 0 * u, 0 * u))) > 1 + 1e-9:
        raise _OverloadError(
            f"holding still in the required workspace takes {load:.0%} of a limit", load
        )
    efforts = dynamics.torques(poses, rest, rest)
    over = (abs(efforts) > limits).any(axis=1)
    if over.any() and np.isfinite(limits).all():
        efforts[over] = dynamics.torques(poses[over], rest[over], rest[over], "min_peak")
    load = float((abs(efforts) / limits).max())
    if load > 1:
        raise _OverloadError(
            f"holding still in the required workspace takes {load:.0%} of a motor's effort limit",
            load,
        )
    if checks_heat(robot) and (load := float((abs(efforts) / continuous_efforts(robot)).max())) > 1:
        raise _OverloadError(
            f"holding still in the required workspace takes {load:.0%} of a continuous torque", load
        )
