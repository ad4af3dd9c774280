"""The efforts that motors can give: between two bounds, and under a torque-speed curve."""

from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_kinematics import Robot

# A curve that ends at no torque leaves this share of the peak, so that no interval is empty.
_NARROWEST = 1e-9


class Bounds(NamedTuple):
    """The least and the greatest efforts, with motors on the last axis."""

    lower: Array
    upper: Array

    @property
    def center(self) -> Array:
        return (self.lower + self.upper) / 2

    @property
    def radius(self) -> Array:
        return (self.upper - self.lower) / 2

    def excess(self, efforts: Array) -> Array:
        """Return how far each effort is outside, which is negative inside."""
        return np.asarray(np.maximum(efforts - self.upper, self.lower - efforts))


class Envelope:
    """A robot's ratings at the joints, without those whose checks are switched off."""

    def __init__(self, robot: Robot) -> None:
        self._robot, skipped, limits = robot, robot.skipped_checks, robot.effort_limits
        self.limits = limits
        self.sheets = [robot.description.ratings.sheet(motor) for motor in robot.motors]
        self.at_rest = Bounds(*robot.effort_bounds.T.copy())
        self.one_sided = bool((robot.effort_bounds != np.column_stack([-limits, limits])).any())
        """Whether any motor has a bound besides ± its effort limit."""
        self.curved = "torque_speed" not in skipped and any(
            len(sheet.curve_speeds) for sheet in self.sheets
        )
        self.shaped = self.one_sided or self.curved

    def bounds(self, speeds: Array | None = None, share: float = 1.0) -> Bounds:
        """Return the bounds at the motors' speeds. `share` shrinks them toward the least effort."""
        lower, upper = self.at_rest
        if self.curved and speeds is not None:
            curves = [sheet.effort_at(speeds[..., i]) for i, sheet in enumerate(self.sheets)]
            reach = abs(np.clip(0, lower, upper)) + _NARROWEST * self.limits
            reach = np.fmax(np.stack(curves, axis=-1), reach)
            lower, upper = np.maximum(lower, -reach), np.minimum(upper, reach)
        if share == 1:
            return Bounds(lower, upper)
        least = np.clip(0, lower, upper)
        return Bounds(least + share * (lower - least), least + share * (upper - least))

    def available(self, speeds: Array) -> Array | float:
        """Return the share of each limit that the curves leave, but no less than a tenth."""
        if not self.curved:
            return 1.0
        lower, upper = self.bounds(speeds)
        return np.asarray((np.maximum(-lower, upper) / self.limits).clip(0.1))

    def loads(self, efforts: Array, bounds: Bounds) -> Array:
        """Return loads that are 1 at a bound, and keep their scale where a curve nears zero."""
        return np.asarray(1 + bounds.excess(efforts) / self.at_rest.radius)

    def excess(self, efforts: Array, speeds: Array | None = None, share: float = 1.0) -> str:
        """Name the motor that is farthest outside its bounds, in one sample."""
        robot, bounds = self._robot, self.bounds(speeds, share)
        # An effort that must reverse is the cause, when others only follow from it.
        gaps = bounds.excess(efforts)
        reverses = (gaps > 0) & (efforts * bounds.center < 0)
        worst = int((self.loads(efforts, bounds) + 1e-6 * reverses).argmax())
        turns = robot.description.joints[robot.motors[worst]].kind == "revolute"
        effort, below = efforts[worst], bool(efforts[worst] < bounds.center[worst])
        bound, resting = (each[not below][worst] for each in (bounds, self.bounds(None, share)))
        needs = f"{robot.motors[worst]} needs {effort:.4g} {'N m' if turns else 'N'}"
        if speeds is not None and bound != resting:
            return (
                f"{needs} at {abs(speeds[worst]):.4g} {'rad/s' if turns else 'm/s'}, "
                f"{gaps[worst]:.3g} over the {abs(bound):.4g} of its torque-speed curve"
            )
        side = "under its lower" if below else "over its upper"
        return f"{needs}, {gaps[worst]:.3g} {side} limit of {bound + 0.0:.4g}"
