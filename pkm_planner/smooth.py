"""Near-optimal timing whose efforts change at a bounded rate.

The least time is found on a coarse grid, and then on finer ones that follow the last answer.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pkm_core.arrays import Array
from pkm_core.errors import ConvergenceError, LimitError

from .limits import Limits
from .path_constraints import path_constraints, smooth_constraints
from .profiles import Jet, Timing, quintic, ramped_timing
from .segments import Segment
from .smooth_kernels import CONSTANT, constraint_rows, least_time
from .time_optimal import scale_to_limits, slow_to_limits

# The grids, as shares of the finest. Limits that are not linear take more rounds to settle.
_GRIDS, _RATED_GRIDS = (0.4, 1.0), (0.3, 0.5, 0.5, 0.5, 1.0, 1.0)
# What the grid may use of each limit. The rest covers what happens between its nodes, and
# spares the check a closer look.
_LOAD_SHARE, _SPEED_SHARE, _RATE_SHARE, _CURVED_RATE_SHARE = 0.96, 0.999, 0.96, 0.7
# Below this share of the rate, no peak between samples comes near it.
_PLAINLY_SLOW = 0.8
# Slopes are taken over this share of an interval.
_PROBE = 0.01
# A timing that has to be slowed by more than this was misjudged, and others are tried.
_TRUSTED_SLOWING = 1.04


class Grid(NamedTuple):
    """Nodes of a track's parameter and its rates there, with constant acceleration in between."""

    x: Array
    rates: Array
    corners: NDArray[np.intp]
    """The nodes at which two pieces of the track meet."""

    def times(self) -> Array:
        return np.append(0, np.cumsum(2 * np.diff(self.x) / (self.rates[1:] + self.rates[:-1])))

    def refitted(self, breaks: Array, intervals: float) -> "Grid":
        """Divide each piece evenly in time, which resolves the slow start. Short ones get more."""
        x, rates, times = self.x, self.rates, self.times()
        breaks = np.append(0, breaks[1:][np.diff(breaks) > 1e-7])
        breaks[-1] = 1.0
        k = x[1:-1].searchsorted(breaks)
        at_breaks = np.sqrt(np.interp(breaks, x, rates**2))
        ends = times[k] + 2 * (breaks - x[k]) / np.maximum(rates[k] + at_breaks, 1e-300)
        weights = np.sqrt(np.diff(ends))
        parts = np.maximum(np.rint(intervals * weights / weights.sum()), 3).astype(int)
        nodes = np.append(0, np.cumsum(parts))
        time = np.interp(np.arange(nodes[-1] + 1), nodes, ends)
        k, found = times[1:-1].searchsorted(time), np.interp(time, times, rates)
        positions = x[k] + (time - times[k]) * (rates[k] + found) / 2
        positions[nodes], found[-1] = breaks, 0.0
        return Grid(positions, found, nodes[1:-1])


def smooth(limits: Limits, segment: Segment, effort_rate: Array | None) -> Segment:
    """Retime a segment. By default an effort's rise time is a tenth of the least duration."""
    coarse = segment.track(np.linspace(0, 1, 21))
    estimate = path_constraints(limits, coarse).estimate_duration()
    rate = limits.effort / (estimate / 10) if effort_rate is None else effort_rate
    # Near the polytope's edge, effort can shift between motors so fast that staying where the
    # minimum-norm efforts fit is quicker than using all of it.
    robot, limit_sets, found = limits.robot, [limits], []
    if limits.distribution == "within_limits" and len(robot.motors) > len(robot.coordinates.names):
        limit_sets.append(replace(limits, distribution="min_norm"))
    for limit_set in limit_sets:
        with contextlib.suppress(LimitError, ConvergenceError):
            timing = _fastest_timing(limit_set, segment, estimate, limits.effort / rate)
            timed = _rate_limited(limits, replace(segment, timing=timing), rate)
            found.append(slow_to_limits(limits, timed))
            if found[-1].duration < _TRUSTED_SLOWING * timing.duration:
                return min(found, key=lambda candidate: candidate.duration)
    plain = scale_to_limits(limits, replace(segment, timing=Timing(quintic)))
    found.append(_rate_limited(limits, plain, rate))
    return min(found, key=lambda candidate: candidate.duration)


def _fastest_timing(limits: Limits, segment: Segment, estimate: float, rise_time: Array) -> Timing:
    """`rise_time` is an effort's least time from zero to its limit."""
    intervals = min(34 + 28 * (len(segment.breaks) // 2), 4000)
    x, rates, _ = quintic(np.linspace(0, 1, 41))
    grid = Grid(x, rates / (1.4 * estimate), np.zeros(0, int))
    for share in _RATED_GRIDS if limits.rated else _GRIDS:
        grid = grid.refitted(segment.breaks, share * intervals)
        grid = grid._replace(rates=_solve(limits, segment, grid, rise_time))
    return ramped_timing(grid.times(), grid.rates)


def _solve(limits: Limits, segment: Segment, grid: Grid, rise_time: Array) -> Array:
    """Return the fastest rates on a grid, whose own rates are the guess."""
    x, rates, corners = grid
    width, means, count = np.diff(x), (rates[1:] + rates[:-1]) / 2, len(x) - 1
    middles = x[:-1] + width * (3 * rates[:-1] + rates[1:]) / (8 * means)
    probes = x[corners] + _PROBE * np.array([-width[corners - 1], 0 * corners, width[corners]])
    state = segment.track(np.append(middles, probes))
    rows = np.concatenate([np.arange(count), corners - 1, corners, corners])
    near = Jet(x, means[rows], (np.diff(rates**2) / (2 * width))[rows])
    loads, motors, projectors = smooth_constraints(limits, state, near)

    efforts = motors.table()
    at_rest = np.zeros((2, *efforts.shape[1:]))
    at_rest[..., CONSTANT] = motors.static[[0, count - 1]]
    along = np.concatenate([at_rest[:1], efforts[:count], at_rest[1:]])
    # Where pieces meet, the efforts' slope steps. Either side's must hold across the whole ramp.
    before, here, after = efforts[count:].reshape(3, len(corners), *efforts.shape[1:])
    reach = np.column_stack([middles[corners - 1], middles[corners]]) - x[corners, None]
    pairs = [np.stack([along[:-1], along[1:]], axis=1)]
    for probe, step in ((before, probes[0] - probes[1]), (after, probes[2] - probes[1])):
        shares = reach / step[:, None]
        pairs.append(here[:, None] + shares[..., None, None] * (probe - here)[:, None])
    nodes = np.concatenate([np.arange(count + 1), corners, corners])
    sides = (nodes[:, None] + [-1, 0]).clip(0, count - 1)
    table = constraint_rows(
        width,
        rates,
        loads.table()[:count] / _LOAD_SHARE,
        _SPEED_SHARE / np.interp(x, middles, 1 / loads.max_rate[:count]),
        nodes,
        np.concatenate(pairs),
        np.zeros((0, 2, 0, 0)) if projectors is None else projectors[sides],
        rise_time / (_CURVED_RATE_SHARE if len(corners) else _RATE_SHARE),
    )
    found = least_time(table, width, rates)
    if not (np.isfinite(found).all() and found[1:-1].all()):
        raise ConvergenceError("no smooth timing was found; try profile='quintic'")
    return found


def _peak_effort_rate(limits: Limits, segment: Segment, rate: Array) -> float:
    """Return the efforts' fastest change as a share of `rate`, with a closer look at the peaks."""

    def slopes(time: Array) -> Array:
        effort = limits.efforts(segment(time.ravel())).reshape(*time.shape, -1) / rate
        return abs(np.diff(effort, axis=-2)).max(axis=-1) / np.diff(time)

    time = segment.times(400)
    coarse = slopes(time)
    if coarse.max() < _PLAINLY_SLOW:
        return float(coarse.max())
    peaks = coarse.argsort()[-24:]
    return float(slopes(np.linspace(time[peaks], time[peaks + 1], 9, axis=1)).max())


def _rate_limited(limits: Limits, segment: Segment, rate: Array) -> Segment:
    """Slow a segment until its efforts, as really distributed, change slowly enough."""
    for attempt in range(40):
        overload = 1.01 * _peak_effort_rate(limits, segment, rate)
        if overload <= 1:
            return segment
        if not np.isfinite(overload):
            break
        # Steep parts near the polytope's edge vanish with a little slack, so start gently.
        segment = segment.with_duration(
            segment.duration * 1.001 * min(overload ** (1 / 3), 1 + 0.02 * 2**attempt)
        )
    raise ConvergenceError("no timing keeps the efforts' rate that low")
