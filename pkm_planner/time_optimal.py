"""Time a track as fast as the motors allow."""

import contextlib
from dataclasses import replace
from functools import partial

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import ConvergenceError, LimitError

from .checks import sample_limits_refined
from .limits import Limits
from .path_constraints import PathConstraints, path_constraints
from .profiles import Jet, Timing
from .rated_constraints import RatedConstraints
from .segments import Segment, subdivide

_HEADROOM = 1 + 1e-6
# Along a straight line, this covers what the loads gain between grid points.
_GRID_HEADROOM = 1 + 1e-5


def scale_to_limits(limits: Limits, segment: Segment) -> Segment:
    """Keep a segment's profile, and give it the least duration that the limits allow."""
    segment = segment.with_duration(1.0)
    state = segment(segment.check_times(200))
    if limits.rated:
        rate = RatedConstraints(limits, state).steady_rate()
    else:
        rate = _steady_rate(path_constraints(limits, state))
    if rate < 1e-4:
        raise LimitError("friction and gravity alone take all of a motor's effort on this path")
    return slow_to_limits(limits, segment.with_duration(_HEADROOM / rate))


def _steady_rate(constraints: PathConstraints) -> float:
    low, high = 0.0, min(float(constraints.max_rate.min()), 1e6)
    for _ in range(60):
        rate = (low + high) / 2
        load = (
            (constraints.centrifugal * rate + constraints.viscous) * rate
            + constraints.dry
            + constraints.static
        )
        low, high = (rate, high) if abs(load).max() <= 1 else (low, rate)
    return low


def slow_to_limits(limits: Limits, segment: Segment) -> Segment:
    """Slow a segment by the little that makes it keep the limits between its grid points too."""
    for attempt in range(12):
        found = sample_limits_refined(limits, segment)
        overload = max(found.speed_load.max(), found.effort_load.max() ** (0.55 * 1.5**attempt))
        if not overload > 1:
            break
        segment = segment.with_duration(segment.duration * overload * _HEADROOM)
    return segment


def time_optimal(limits: Limits, segment: Segment) -> Segment:
    """Retime a segment by reachability analysis (toppra), within the full effort polytope."""
    intervals = 400
    parts = np.maximum(np.ceil(np.diff(segment.breaks) * intervals), intervals // 10).astype(int)
    pieces = [subdivide(segment.breaks[k : k + 2], count)[1:] for k, count in enumerate(parts)]
    grid = np.unique(np.concatenate([[0], *pieces]))
    if limits.rated:
        return _rated_time_optimal(limits, segment, grid)
    constraints = path_constraints(limits, segment.track(grid))
    # toppra's tolerances are absolute, so time is measured in units near the answer.
    unit = constraints.estimate_duration()

    rates = np.zeros(len(grid))
    for _ in range(4 if constraints.viscous.any() else 1):
        terms = (
            constraints.inertial / unit**2,
            constraints.centrifugal / unit**2,
            constraints.offset(rates),
        )
        found = _solve(grid, terms, np.minimum(constraints.max_rate * unit, 1e3) ** 2) / unit
        rates = (rates + found) / 2 if rates.any() else 0.8 * found
    return _at_rates(limits, segment, grid, found)


def _rated_time_optimal(limits: Limits, segment: Segment, grid: Array) -> Segment:
    rates = RatedConstraints(limits, segment.track(grid)).fastest_rates(grid)
    fastest, dynamics = _at_rates(limits, segment, grid, rates), limits.dynamics
    slowed = fastest.duration > 1.002 * np.sum(2 * np.diff(grid) / (rates[1:] + rates[:-1]))
    if slowed and dynamics.joint_forces and limits.distribution == "within_limits":
        # Relieving a motor loaded a rod, so staying where least-norm efforts fit may be quicker.
        with contextlib.suppress(LimitError):
            other = _rated_time_optimal(replace(limits, distribution="min_norm"), segment, grid)
            fastest = min(fastest, slow_to_limits(limits, other), key=lambda each: each.duration)
    return fastest


def _at_rates(limits: Limits, segment: Segment, grid: Array, found: Array) -> Segment:
    times = np.append(0, np.cumsum(2 * np.diff(grid) / (found[1:] + found[:-1])))
    phases = times / times[-1]
    profile = partial(_constant_accelerations, phases, grid, found * times[-1])
    return slow_to_limits(
        limits, replace(segment, timing=Timing(profile, _GRID_HEADROOM * float(times[-1]), phases))
    )


def _solve(grid: Array, terms: tuple[Array, Array, Array], max_squared_rate: Array) -> Array:
    """Return the rates of the fastest motion with |a ẍ + b ẋ² + c| ≤ 1."""
    import toppra
    from toppra import constraint

    sides = np.vstack([np.eye(terms[0].shape[1]), -np.eye(terms[0].shape[1])])
    bounds = np.column_stack([np.zeros(len(grid)), max_squared_rate])

    class LoadConstraint(constraint.LinearConstraint):
        def compute_constraint_params(self, *_: object, **__: object) -> tuple[Array | None, ...]:
            # Imposed at both ends of each interval, which leaves little to exceed between them.
            return constraint.canlinear_colloc_to_interpolate(
                *terms, sides, np.ones(len(sides)), None, bounds, grid, identical=True
            )

    loads = LoadConstraint()
    loads.identical = True
    line = toppra.SplineInterpolator([0, 1], [[0], [1]])
    problem = toppra.algorithm.TOPPRA([loads], line, gridpoints=grid, solver_wrapper="seidel")
    rates = problem.compute_parameterization(0, 0)[1]
    if rates is None or not (rates[1:] + rates[:-1] > 0).all():
        raise ConvergenceError("no time-optimal timing was found; try profile='quintic'")
    return np.asarray(rates)


def _constant_accelerations(phases: Array, positions: Array, rates: Array, phase: Array) -> Jet:
    k = np.searchsorted(phases[1:-1], phase, side="right")
    elapsed, acceleration = (
        phase - phases[k],
        (rates[k + 1] - rates[k]) / (phases[k + 1] - phases[k]),
    )
    position = positions[k] + elapsed * (rates[k] + elapsed * acceleration / 2)
    return Jet(np.where(phase < 1, position, 1.0), rates[k] + elapsed * acceleration, acceleration)
