"""Near-optimal timing whose efforts change at a bounded rate.

The unknowns are z = ẋ² on a grid. Loads are linear in z, and the time between grid points is convex
in z, so bounding each step in effort by that time's tangent is safe. A few linear programs, each
around the last answer, then converge.
"""

import contextlib
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import ConvergenceError, LimitError

from .limits import Limits
from .path_constraints import PathConstraints, path_constraints
from .profiles import Jet, Profile, Timing, quintic
from .segments import Segment, spline_jet
from .time_optimal import scale_to_limits

if TYPE_CHECKING:
    from scipy import sparse

_ROUNDS = 12


class _AffineLoads(NamedTuple):
    """Loads as matrix @ z + offset."""

    matrix: "sparse.csr_matrix"
    offset: Array


def smooth(limits: Limits, segment: Segment, effort_rate: Array | None) -> Segment:
    """Retime a segment. By default an effort's rise time is a tenth of the least duration."""
    estimate = path_constraints(limits, segment.track(np.linspace(0, 1, 41))).estimate_duration()
    rate = limits.effort / (estimate / 10) if effort_rate is None else effort_rate
    baseline = _rate_limited(
        limits, scale_to_limits(limits, replace(segment, timing=Timing(quintic))), rate
    )
    # Near the polytope's edge, effort shifts between motors so fast that staying where the
    # minimum-norm efforts fit can be quicker than using all of it.
    robot, limit_sets, found = limits.robot, [limits], [baseline]
    if limits.distribution == "within_limits" and len(robot.motors) > len(robot.coordinates.names):
        limit_sets.append(replace(limits, distribution="min_norm"))
    for limit_set in limit_sets:
        with contextlib.suppress(LimitError):
            timing = _converge(limit_set, segment, baseline.duration, limits.effort / rate)
            found.append(
                _rate_limited(
                    limits, scale_to_limits(limit_set, replace(segment, timing=timing)), rate
                )
            )
    return min(found, key=lambda candidate: candidate.duration)


def _converge(limits: Limits, segment: Segment, duration: float, rise_time: Array) -> Timing:
    """Improve on a quintic of `duration`. `rise_time` is an effort's least time to its limit."""
    intervals = min(60 * (len(segment.breaks) // 2), 1500)
    grid, rates, _ = quintic(np.linspace(0, 1, intervals + 1))
    timing, rates, last = Timing(quintic), rates / duration, np.inf
    for _ in range(_ROUNDS):
        middles = segment.track((grid[1:] + grid[:-1]) / 2)
        near = Jet(grid, (rates[1:] + rates[:-1]) / 2, np.diff(rates**2) / (2 * np.diff(grid)))
        constraints = (
            path_constraints(limits, middles, near=near),
            path_constraints(limits, middles, per_motor=True),
        )
        faster = _improve(grid, rates, *constraints, rise_time)
        if faster is None:
            break
        times = np.append(0, np.cumsum(2 * np.diff(grid) / (faster[1:] + faster[:-1])))
        timing = _ramped_timing(times, faster)
        if times[-1] > 0.997 * last:
            break
        # The next grid is even in time, which resolves the slow start and the corners.
        grid, rates, _ = timing(np.linspace(0, timing.duration, intervals + 1))
        rates[[0, -1]], last = 0, times[-1]
        if not ((np.diff(grid) > 0).all() and (rates[1:-1] > 0).all()):
            break
    return timing


def _improve(
    grid: Array, rates: Array, polytope: PathConstraints, motors: PathConstraints, rise_time: Array
) -> Array | None:
    """Solve one linear program. Its variables are z over its present value."""
    from scipy import sparse
    from scipy.optimize import linprog

    count, width, sums = len(grid) - 1, np.diff(grid), rates[1:] + rates[:-1]

    def by_interval(start: Array, end: Array) -> "sparse.csr_matrix":
        """Build rows, (intervals, columns) flattened, from the factors of z at both ends."""
        rows, owner = np.arange(start.size), np.arange(count).repeat(start.shape[1])
        where = np.tile(rows, 2), np.append(owner, owner + 1)
        values = np.append(start * rates[:-1, None] ** 2, end * rates[1:, None] ** 2)
        return sparse.csr_matrix((values, where), shape=(start.size, count + 1))

    def loads(constraint: PathConstraints) -> _AffineLoads:
        inertial, centrifugal = (
            constraint.inertial / (2 * width[:, None]),
            constraint.centrifugal / 2,
        )
        matrix = by_interval(centrifugal - inertial, centrifugal + inertial)
        return _AffineLoads(matrix, constraint.offset(sums / 2).ravel())

    # The tangent of each interval's time, in units of each motor's rise time: 1.5 t + slope z.
    slopes = [
        -(width / sums**2 / np.maximum(r, 1e-100))[:, None] / rise_time
        for r in (rates[:-1], rates[1:])
    ]
    time, level = by_interval(*slopes), (3 * (width / sums)[:, None] / rise_time).ravel()
    # Steps in effort: from rest into the first interval, between intervals, and back to rest.
    step = sparse.kron(
        sparse.eye(count + 1, count) - sparse.eye(count + 1, count, -1), np.eye(len(rise_time))
    )
    span = 0.97 * abs(step) / 2
    effort, offset = loads(motors)
    at_rest = np.concatenate(
        [-motors.static[0], np.zeros((count - 1) * len(rise_time)), motors.static[-1]]
    )
    jumps = step @ offset + at_rest
    load, fixed = loads(polytope)
    mean_square = by_interval(*[0.5 / polytope.max_rate[:, None] ** 2] * 2)

    rows = [load, -load, step @ effort - span @ time, -step @ effort - span @ time, mean_square]
    upper_bounds = [
        1 - fixed,
        1 + fixed,
        span @ level - jumps,
        span @ level + jumps,
        np.ones(count),
    ]
    cost = np.asarray(time.sum(axis=0)).ravel()
    found = linprog(
        cost / abs(cost).max(), sparse.vstack(rows), np.concatenate(upper_bounds), bounds=(0.3, 3)
    )
    return np.asarray(rates * np.sqrt(found.x)) if found.success else None


def _ramped_timing(times: Array, rates: Array) -> Timing:
    """Join the intervals' accelerations by ramps, then trim them to end at rest, at one."""
    from scipy.interpolate import make_interp_spline

    phases = times / times[-1]
    knots = np.concatenate([[0], (phases[1:] + phases[:-1]) / 2, [1]])
    accelerations = np.pad(np.diff(rates) * times[-1] / np.diff(phases), 1)
    trims = [knots * (1 - knots) * (1 - 2 * knots) ** power for power in (0, 1)]
    ends = make_interp_spline(knots, np.column_stack([accelerations, *trims]), k=1).antiderivative(
        2
    )
    reached = np.array([ends(1), ends(1, 1)])
    accelerations += np.linalg.solve(reached[:, 1:], [1, 0] - reached[:, 0]) @ trims
    jet = spline_jet(make_interp_spline(knots, accelerations, k=1).antiderivative(2))
    return Timing(partial(_ending_at_rest, jet), float(times[-1]))


def _ending_at_rest(jet: Profile, phase: Array) -> Jet:
    position, rate, acceleration = jet(phase)
    return Jet(np.where(phase < 1, position.clip(0, 1), 1.0), rate * (phase < 1), acceleration)


def _peak_effort_rate(limits: Limits, segment: Segment, rate: Array) -> float:
    """Return the efforts' fastest change as a share of `rate`, with a closer look at the peaks."""

    def slopes(time: Array) -> Array:
        effort = limits.efforts(segment(time.ravel())).reshape(*time.shape, -1) / rate
        return abs(np.diff(effort, axis=-2)).max(axis=-1) / np.diff(time)

    time = segment.times(2000)
    peaks = slopes(time).argsort()[-40:]
    return float(slopes(np.linspace(time[peaks], time[peaks + 1], 17, axis=1)).max())


def _rate_limited(limits: Limits, segment: Segment, rate: Array) -> Segment:
    """Slow a segment until its efforts, as really distributed, change slowly enough."""
    for attempt in range(40):
        overload = 1.01 * _peak_effort_rate(limits, segment, rate)
        if overload <= 1:
            return segment
        # Steep parts near the polytope's edge vanish with a little slack, so start gently.
        segment = segment.with_duration(
            segment.duration * 1.001 * min(overload ** (1 / 3), 1 + 0.01 * 2**attempt)
        )
    raise ConvergenceError("no timing keeps the efforts' rate that low")
