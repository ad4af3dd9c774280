"""Time a track as fast as the motors allow."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import ConvergenceError, LimitError

from .checks import sample_limits_closely
from .demand import demand_of
from .legs import Leg, subdivide
from .limits import Limits
from .profiles import Jet, Timing

_HEADROOM = 1 + 1e-6


def shortest(limits: Limits, leg: Leg) -> Leg:
    """Keep a leg's shape, and give it the least duration that the limits allow."""
    leg = leg.lasting(1.0)
    demand = demand_of(limits, leg(leg.probes(200)))
    low, high = 0.0, min(float(demand.top_rate.min()), 1e6)
    for _ in range(60):
        rate = (low + high) / 2
        load = (demand.centrifugal * rate + demand.viscous) * rate + demand.dry + demand.static
        low, high = (rate, high) if abs(load).max() <= 1 else (low, rate)
    if low < 1e-4:
        raise LimitError("friction and gravity alone take all of a motor's effort on this path")
    return within_limits(limits, leg.lasting(_HEADROOM / low))


def within_limits(limits: Limits, leg: Leg) -> Leg:
    """Slow a leg by the little that makes it keep the limits between its grid points too."""
    for attempt in range(12):
        found = sample_limits_closely(limits, leg)
        over = max(found.speed_load.max(), found.effort_load.max() ** (0.55 * 1.5**attempt))
        if not over > 1:
            break
        leg = leg.lasting(leg.duration * over * _HEADROOM)
    return leg


def time_optimal(limits: Limits, leg: Leg) -> Leg:
    """Retime a leg by reachability analysis (toppra), within the motors' whole effort polytope."""
    intervals = 400
    parts = np.maximum(np.ceil(np.diff(leg.breaks) * intervals), intervals // 10).astype(int)
    pieces = [subdivide(leg.breaks[k : k + 2], count)[1:] for k, count in enumerate(parts)]
    grid = np.unique(np.concatenate([[0], *pieces]))
    demand = demand_of(limits, leg.track(grid))
    # toppra's tolerances are absolute, so time is measured in units near the answer.
    unit = demand.rough_duration()

    rates = np.zeros(len(grid))
    for _ in range(4 if demand.viscous.any() else 1):
        terms = demand.inertial / unit**2, demand.centrifugal / unit**2, demand.steady(rates)
        found = _solve(grid, terms, np.minimum(demand.top_rate * unit, 1e3) ** 2) / unit
        rates = (rates + found) / 2 if rates.any() else 0.8 * found

    times = np.append(0, np.cumsum(2 * np.diff(grid) / (found[1:] + found[:-1])))
    phases = times / times[-1]
    shape = partial(_constant_accelerations, phases, grid, found * times[-1])
    return within_limits(limits, replace(leg, timing=Timing(shape, float(times[-1]), phases)))


def _solve(grid: Array, terms: tuple[Array, Array, Array], top_square: Array) -> Array:
    """Return the rates of the fastest motion with |a ẍ + b ẋ² + c| ≤ 1."""
    import toppra
    from toppra import constraint

    sides = np.vstack([np.eye(terms[0].shape[1]), -np.eye(terms[0].shape[1])])
    bounds = np.column_stack([np.zeros(len(grid)), top_square])

    class Loads(constraint.LinearConstraint):
        def compute_constraint_params(self, *_: Any, **__: Any) -> Any:
            # Imposed at both ends of each interval, which leaves little to exceed between them.
            return constraint.canlinear_colloc_to_interpolate(
                *terms, sides, np.ones(len(sides)), None, bounds, grid, identical=True
            )

    loads = Loads()
    loads.identical = True
    line = toppra.SplineInterpolator([0, 1], [[0], [1]])
    problem = toppra.algorithm.TOPPRA([loads], line, gridpoints=grid, solver_wrapper="seidel")
    rates = problem.compute_parameterization(0, 0)[1]
    if rates is None or not (rates[1:] + rates[:-1] > 0).all():
        raise ConvergenceError("no time-optimal timing was found; try profile='quintic'")
    return np.asarray(rates)


def _constant_accelerations(phases: Array, places: Array, rates: Array, phase: Array) -> Jet:
    k = np.searchsorted(phases[1:-1], phase, side="right")
    since, change = phase - phases[k], (rates[k + 1] - rates[k]) / (phases[k + 1] - phases[k])
    place = places[k] + since * (rates[k] + since * change / 2)
    return np.where(phase < 1, place, 1.0), rates[k] + since * change, change
