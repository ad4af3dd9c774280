"""Build one candidate of a geometry search, and score it."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pkm_dynamics import Dynamics
from pkm_kinematics import InputError, PkmError, Robot, SingularityError, load
from pkm_kinematics.description.read import Source
from pkm_planner import Path, Plan, plan_move, plan_path
from pkm_planner.tasks import read_task

from .analysis import region_samples
from .demonstration import demonstration
from .indexes import SAFE_MARGIN, signed_margin
from .region import Cylinder

GOALS = {
    "peak_effort": "peak effort (N m or N)",
    "conditioning": "worst condition number",
    "force": "least force along the direction (N)",
    "energy": "energy (J)",
}
_MATH = {
    name: getattr(math, name) for name in ("pi", "sqrt", "sin", "cos", "tan", "radians", "degrees")
}


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything but the values of the variables."""

    source: Source
    names: tuple[str, ...]
    formulas: Mapping[str, str]
    arguments: Mapping[str, Any]
    model: tuple[float, str, bool]
    goal: str | Callable[[Dynamics], float]
    direction: ArrayLike | None
    task: str | os.PathLike[str] | None
    region: Cylinder
    """Around the home of the robot as given; it follows each candidate's home, as the task does."""

    def settings(self, values: Any) -> dict[str, Any]:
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

    def robot(self, values: Any) -> Robot:
        return load(self.source, **{**self.arguments, **self.settings(values)})

    def score(self, values: Any) -> tuple[float, str]:
        """Return the goal's value, or NaN and why the candidate fails."""
        try:
            robot = self.robot(values)
            poses = region_samples(
                robot,
                Cylinder(robot.home, self.region.radius, self.region.height, self.region.turn),
            )
            robot.inverse_kinematics(poses)
            if not (signed_margin(robot, poses) >= SAFE_MARGIN).all():
                raise SingularityError("the required workspace comes too near a singularity")
            if self.goal == "conditioning":
                return float(robot.condition_number(poses).max()), ""
            dynamics = Dynamics(robot, *self.model)
            if callable(self.goal):
                return float(self.goal(dynamics)), ""
            if self.goal == "force":
                return float(dynamics.max_force(poses, self.direction).min()), ""
            plans = self._plans(dynamics)
            if min(plan.margin.min() for plan in plans) < SAFE_MARGIN:
                raise SingularityError("the task comes too near a singularity")
        except InputError:
            raise
        except PkmError as cause:
            return math.nan, str(cause)
        if self.goal == "energy":
            return sum(plan.energy() for plan in plans), ""
        return max(float(abs(plan.effort).max()) for plan in plans), ""

    def _plans(self, dynamics: Dynamics) -> list[Plan]:
        """Plan at the task's own pace, whatever the present motors' ratings."""
        robot = dynamics.robot
        least_peak = self.goal == "peak_effort" and np.isfinite(robot.effort_limits).all()
        sharing: dict[str, Any] = {
            "force": True,
            "distribution": "min_peak" if least_peak else "min_norm",
        }
        if self.task is None:
            start, goal, options = demonstration(robot)
            return [plan_move(dynamics, start, goal, **options, **sharing)]
        plans: list[Plan] = []
        for label, path, options in read_task(self.task, robot, self.region.center):
            if not options.keys() & {"duration", "acceleration"}:
                raise InputError(
                    f"{label}: sizing a robot needs a duration or an acceleration for each move"
                )
            moved = Path(path.waypoints + robot.home - self.region.center, path.blend)
            rails = plans[-1].redundancy[-1] if plans else None
            plans.append(plan_path(dynamics, moved, redundancy=rails, **(options | sharing)))
        return plans
