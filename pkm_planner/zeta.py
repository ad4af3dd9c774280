"""The zeta planner of Santos and da Silva (section 3): ζ̈ = ∇φ + Γ."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, as_rows, as_vector, require_finite
from pkm_core.errors import DescriptionError, InputError
from pkm_kinematics import Robot
from pkm_kinematics.failures import require_in_range
from pkm_kinematics.linear import singular_values
from pkm_kinematics.singularity import weighted_matrices

from .paths import Curve
from .profiles import Timing, identity
from .segments import RailTrack, Segment, spline_jet

# The share of each half stroke in which the end damper works.
_DAMPER_ZONE = 0.25


def rail_limits(robot: Robot) -> Array:
    """Return the rails' lower and upper positions, (2, rails)."""
    if not robot.redundant_motors:
        raise InputError(f"{robot.name} has no rails to plan")
    limits = robot.position_limits[-len(robot.redundant_motors) :].T
    if not np.isfinite(limits).all():
        raise DescriptionError(f"planning needs the range of {', '.join(robot.redundant_motors)}")
    return limits


class ZetaPlanner:
    """Moves the rails uphill on a leading function φ, with damping and end-of-stroke dampers.

    By default φ = (Σ 1 / σ²)^(-1/2) over the singular values of A and B, which is smooth and falls
    to zero at any singularity. Your own `phi` maps a pose and (N, rails) positions to N values of
    order one. ∇φ is scaled by `gain` (1/s²) and the half stroke squared; `damping` is in 1/s.
    """

    def __init__(
        self,
        robot: Robot,
        redundancy: ArrayLike | None = None,
        *,
        phi: Callable[[Array, Array], ArrayLike] | None = None,
        gain: float = 900.0,
        damping: float = 30.0,
    ) -> None:
        self._robot, self._phi = robot, phi or self._conditioning
        self._lower, self._upper = rail_limits(robot)
        self._half_stroke = (self._upper - self._lower) / 2
        self._gain = as_number(gain, "gain") * self._half_stroke**2
        self._damping = as_number(damping, "damping", positive=True)
        self._max_speed = 0.8 * np.minimum(robot.velocity_limits[-len(self._half_stroke) :], 1e3)
        home = robot.solver.home[len(robot.axes) :]
        self.position = as_vector(
            home if redundancy is None else redundancy, "redundancy", robot.redundant_motors
        )
        require_in_range(robot.solver, self.position, "the start")
        self.velocity = np.zeros(len(self._half_stroke))

    def step(self, pose: ArrayLike, period: float) -> Array:
        """Advance by one period, with the tool at `pose`, and return the rails' positions."""
        at = as_vector(pose, "pose", self._robot.axes)
        return self._advance(
            self._gain * self._gradient(at), as_number(period, "period", positive=True)
        )

    def run(self, time: ArrayLike, poses: ArrayLike) -> Array:
        """Step along a whole path, and return the rails' positions, one row a time."""
        times, (rows, _) = as_floats(time, "time"), as_rows(poses, "poses", self._robot.axes)
        if times.shape != (len(rows),) or not (np.diff(times) > 0).all():
            raise InputError("time must increase, with one value for each pose")
        require_finite(rows, "poses")
        return np.array([self.position, *map(self.step, rows, np.diff(times))])

    def _conditioning(self, pose: Array, rails: Array) -> Array:
        u = np.hstack([np.tile(pose, (len(rails), 1)), rails])
        a, serial = weighted_matrices(self._robot.solver, u)
        values = np.hstack([singular_values(a), serial])
        return np.nan_to_num((1 / (values**2 + 1e-300)).sum(axis=1) ** -0.5)

    def _gradient(self, pose: Array) -> Array:
        steps = np.diag(1e-5 * self._half_stroke)
        values = as_floats(self._phi(pose, self.position + np.vstack([steps, -steps])), "phi")
        if values.shape != (2 * len(steps),) or not np.isfinite(values).all():
            raise InputError("phi must return one finite value for each row of rail positions")
        return (values[: len(steps)] - values[len(steps) :]) / (2e-5 * self._half_stroke)

    def _advance(self, drive: Array, period: float) -> Array:
        """Damping is implicit, so no step is unstable, and none passes the end of a stroke."""
        max_drive = self._damping * self._max_speed
        undamped = self.velocity + period * max_drive * np.tanh(drive / max_drive)
        gap = np.where(undamped > 0, self._upper - self.position, self.position - self._lower)
        gap = np.maximum(gap, 1e-12)
        damper = self._max_speed * np.maximum(1 / gap - 1 / (_DAMPER_ZONE * self._half_stroke), 0)
        self.velocity = undamped / (1 + period * (self._damping + damper))
        self.position = (self.position + period * self.velocity).clip(self._lower, self._upper)
        return self.position.copy()


def zeta_segment(robot: Robot, curve: Curve, timing: Timing, rails: Array) -> Segment:
    """Follow the law along a curve, then let the rails coast to rest."""
    from scipy.interpolate import CubicSpline

    planner = ZetaPlanner(robot, rails)
    time = np.linspace(0, timing.duration, int(np.clip(timing.duration / 2e-3, 100, 5000)) + 1)
    positions = list(planner.run(time, curve(timing(time).position).position))
    while abs(planner.velocity).max() > 1e-3:
        positions.append(planner._advance(np.zeros(len(rails)), time[1]))
    total = time[1] * (len(positions) - 1)
    # The tool is done before the rails are.
    progress = Timing(timing.profile, timing.duration / total)

    knots = np.linspace(0, 1, len(positions))
    kept = np.unique(np.append(np.arange(0, len(knots) - 2, 4), len(knots) - 1))
    spline = CubicSpline(knots[kept], np.array(positions)[kept], bc_type="clamped")
    breaks = np.interp(curve.breaks[1:-1], timing(time).position, time / total)
    track = RailTrack(curve, progress, spline_jet(spline))
    return Segment(track, Timing(identity, total), np.concatenate([[0], breaks, [1]]))
