"""Near-optimal timing whose efforts change at a bounded rate.

The unknowns are z = ẋ² on a grid. Loads are linear in z, and the time between grid points is convex
in z, so bounding each step in effort by that time's tangent is safe. A few linear programs, each
around the last answer, then converge.
"""

import contextlib
from dataclasses import replace
from functools import partial

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import ConvergenceError, LimitError

from .demand import Demand, demand_of
from .fastest import shortest
from .legs import Leg, spline_jet
from .limits import Limits
from .profiles import Jet, Shape, Timing, quintic

_ROUNDS = 12


def smooth(limits: Limits, leg: Leg, effort_rate: Array | None) -> Leg:
    """Retime a leg. By default an effort takes a tenth of the least duration to reach its limit."""
    rough = demand_of(limits, leg.track(np.linspace(0, 1, 41))).rough_duration()
    rate = limits.effort / (rough / 10) if effort_rate is None else effort_rate
    plain = _rate_limited(limits, shortest(limits, replace(leg, timing=Timing(quintic))), rate)
    # Near the polytope's edge, effort shifts between motors so fast that staying where the
    # least-norm efforts fit can be quicker than using all of it.
    robot, reaches, found = limits.robot, [limits], [plain]
    if limits.distribution == "within_limits" and len(robot.motors) > len(robot.coordinates.names):
        reaches.append(replace(limits, distribution="min_norm"))
    for reach in reaches:
        with contextlib.suppress(LimitError):
            timing = _converge(reach, leg, plain.duration, limits.effort / rate)
            found.append(_rate_limited(limits, shortest(reach, replace(leg, timing=timing)), rate))
    return min(found, key=lambda candidate: candidate.duration)


def _converge(limits: Limits, leg: Leg, duration: float, rise: Array) -> Timing:
    """Improve on a quintic of that duration. `rise` is each effort's least time to its limit."""
    intervals = min(60 * (len(leg.breaks) // 2), 1500)
    grid, rates, _ = quintic(np.linspace(0, 1, intervals + 1))
    timing, rates, last = Timing(quintic), rates / duration, np.inf
    for _ in range(_ROUNDS):
        middles = leg.track((grid[1:] + grid[:-1]) / 2)
        demands = demand_of(limits, middles), demand_of(limits, middles, each_motor=True)
        faster = _improve(grid, rates, *demands, rise)
        if faster is None:
            break
        times = np.append(0, np.cumsum(2 * np.diff(grid) / (faster[1:] + faster[:-1])))
        timing = _ramped(times, faster)
        if times[-1] > 0.997 * last:
            break
        # The next grid is even in time, which resolves the slow start and the corners.
        grid, rates, _ = timing(np.linspace(0, timing.duration, intervals + 1))
        rates[[0, -1]], last = 0, times[-1]
        if not ((np.diff(grid) > 0).all() and (rates[1:-1] > 0).all()):
            break
    return timing


def _improve(
    grid: Array, rates: Array, bounded: Demand, motors: Demand, rise: Array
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

    def loads(demand: Demand) -> tuple["sparse.csr_matrix", Array]:
        pushed, bent = demand.inertial / (2 * width[:, None]), demand.centrifugal / 2
        return by_interval(bent - pushed, bent + pushed), demand.steady(sums / 2).ravel()

    # The tangent of each interval's time, in units of each motor's rise time: 1.5 t + slope z.
    slopes = [
        -(width / sums**2 / np.maximum(r, 1e-100))[:, None] / rise for r in (rates[:-1], rates[1:])
    ]
    time, level = by_interval(*slopes), (3 * (width / sums)[:, None] / rise).ravel()
    # Steps in effort: from rest into the first interval, between intervals, and back to rest.
    step = sparse.kron(
        sparse.eye(count + 1, count) - sparse.eye(count + 1, count, -1), np.eye(len(rise))
    )
    span = 0.97 * abs(step) / 2
    effort, steady = loads(motors)
    at_rest = np.concatenate(
        [-motors.static[0], np.zeros((count - 1) * len(rise)), motors.static[-1]]
    )
    jumps = step @ steady + at_rest
    load, fixed = loads(bounded)
    mean_square = by_interval(*[0.5 / bounded.top_rate[:, None] ** 2] * 2)

    rows = [load, -load, step @ effort - span @ time, -step @ effort - span @ time, mean_square]
    tops = [1 - fixed, 1 + fixed, span @ level - jumps, span @ level + jumps, np.ones(count)]
    cost = np.asarray(time.sum(axis=0)).ravel()
    found = linprog(
        cost / abs(cost).max(), sparse.vstack(rows), np.concatenate(tops), bounds=(0.3, 3)
    )
    return np.asarray(rates * np.sqrt(found.x)) if found.success else None


def _ramped(times: Array, rates: Array) -> Timing:
    """Join the intervals' accelerations by ramps, then trim them to end at rest, at one."""
    from scipy.interpolate import make_interp_spline

    phases = times / times[-1]
    knots = np.concatenate([[0], (phases[1:] + phases[:-1]) / 2, [1]])
    changes = np.pad(np.diff(rates) * times[-1] / np.diff(phases), 1)
    trims = [knots * (1 - knots) * (1 - 2 * knots) ** power for power in (0, 1)]
    ends = make_interp_spline(knots, np.column_stack([changes, *trims]), k=1).antiderivative(2)
    reached = np.array([ends(1), ends(1, 1)])
    changes += np.linalg.solve(reached[:, 1:], [1, 0] - reached[:, 0]) @ trims
    jet = spline_jet(make_interp_spline(knots, changes, k=1).antiderivative(2))
    return Timing(partial(_ending_at_rest, jet), float(times[-1]))


def _ending_at_rest(jet: Shape, phase: Array) -> Jet:
    place, rate, change = jet(phase)
    return np.where(phase < 1, place.clip(0, 1), 1.0), rate * (phase < 1), change


def _steepest(limits: Limits, leg: Leg, rate: Array) -> float:
    """Return the efforts' fastest change as a share of `rate`, with a closer look at the peaks."""

    def slopes(time: Array) -> Array:
        effort = limits.efforts(leg(time.ravel())).reshape(*time.shape, -1) / rate
        return abs(np.diff(effort, axis=-2)).max(axis=-1) / np.diff(time)

    time = leg.times(2000)
    peaks = slopes(time).argsort()[-40:]
    return float(slopes(np.linspace(time[peaks], time[peaks + 1], 17, axis=1)).max())


def _rate_limited(limits: Limits, leg: Leg, rate: Array) -> Leg:
    """Slow a leg until its efforts, as really distributed, change slowly enough."""
    for attempt in range(40):
        over = 1.01 * _steepest(limits, leg, rate)
        if over <= 1:
            return leg
        # Steep parts near the polytope's edge vanish with a little slack, so start gently.
        leg = leg.lasting(leg.duration * 1.001 * min(over ** (1 / 3), 1 + 0.01 * 2**attempt))
    raise ConvergenceError("no timing keeps the efforts' rate that low")
