"""The delta optimizer of Ruiz et al.: park the rails where a task costs the least energy."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_vector
from pkm_core.errors import InputError, PkmError, UnreachableError
from pkm_dynamics import Dynamics, energy
from pkm_kinematics.robot import clearances
from pkm_kinematics.singularity import crossings

from .limits import MIN_MARGIN, Limits
from .paths import Path
from .plan import Plan, evaluate_segments, sample_times
from .planning import curve_durations, plan_move, plan_path
from .profiles import Jet, Timing, quintic
from .reachability import reject_far_poses
from .segments import Segment
from .zeta import rail_limits

# Sweep points along each variable, by how many variables there are.
_SWEEP = {1: 61, 2: 21, 3: 9}


@dataclass(frozen=True, eq=False)
class DeltaResult:
    """The best choice, and the whole sweep that led to it."""

    delta: Array
    """The rails' positions."""
    angle: float | None
    """The platform's yaw, if it was free."""
    energy: float
    plan: Plan
    setup_energy: float | None
    """What getting there from the first waypoint costs, or None if no straight move is safe."""
    grid: tuple[Array, ...]
    """The values swept: each rail's, then the angle's."""
    energies: Array
    """The sweep, one axis a variable. Rejected choices are infinite."""
    rejections: Array
    """Why each was rejected: "reach", "singularity", "limit", or empty."""


class _Setup(NamedTuple):
    path: Path
    rails: Array


class _Evaluation(NamedTuple):
    energy: float
    rejection: str


class _Candidate(NamedTuple):
    energy: float
    choice: Array


def optimize_delta(
    dynamics: Dynamics,
    path: Path,
    duration: float,
    *,
    angles: ArrayLike | None = None,
    measure: str = "absolute",
    redundancy: ArrayLike | None = None,
    setup_duration: float = 1.0,
) -> DeltaResult:
    """Sweep the rails, and the yaw between `angles` if given, then refine the best choices.

    The path has quintic timing. The rails are now at `redundancy`, and a choice across a
    singularity from there is rejected. Raises UnreachableError if every choice is.
    """
    robot = dynamics.robot
    bounds = list(rail_limits(robot).T) if robot.redundant_motors or angles is None else []
    if angles is not None:
        if "yaw" not in robot.axes:
            raise InputError(f"{robot.name} has no platform angle to choose")
        bounds.append(np.sort(as_vector(angles, "angles", ("lowest", "highest"))))
    as_vector(path.waypoints[0], "a waypoint", robot.axes)
    reject_far_poses(robot, path.waypoints)
    objective = _EnergyObjective(dynamics, path, duration, measure, redundancy, angles is not None)

    grid = tuple(np.linspace(low, high, _SWEEP.get(len(bounds), 5)) for low, high in bounds)
    shape, points = [len(axis) for axis in grid], np.array(list(itertools.product(*grid)))
    found = [objective.evaluate(point) for point in points]
    energies = np.reshape([cost for cost, _ in found], shape)
    rejections = np.reshape([cause for _, cause in found], shape)

    cell = np.array([axis[1] - axis[0] for axis in grid])
    refined = [
        _refine(objective, points[k], cell, np.array(bounds)) for k in _local_minima(energies)[:4]
    ]
    # The planner looks closer than the sweep, and may refuse a choice that grazes a limit.
    for cost, best in sorted((pair for pairs in refined for pair in pairs), key=lambda p: p.energy):
        chosen, delta = objective.configure(best)
        try:
            plan = plan_path(dynamics, chosen, duration, redundancy=delta, planner="still")
        except PkmError:
            continue
        try:
            goal = np.append(chosen.waypoints[0], delta)
            setup = plan_move(dynamics, objective.start, goal, setup_duration).energy(measure)
        except InputError:
            raise
        except PkmError:
            setup = None
        angle = None if angles is None else float(best[-1])
        return DeltaResult(delta, angle, cost, plan, setup, grid, energies, rejections)
    causes = ", ".join(
        f"{n} for {c}" for c, n in zip(*np.unique(rejections, return_counts=True), strict=True)
    )
    raise UnreachableError(f"no fixed rail position serves this task; rejected: {causes}")


class _EnergyObjective:
    """A path sampled once, to be evaluated for many choices."""

    def __init__(
        self,
        dynamics: Dynamics,
        path: Path,
        duration: float,
        measure: str,
        redundancy: ArrayLike | None,
        free_angle: bool,
    ) -> None:
        robot = dynamics.robot
        self.start = robot.coordinates.rows(path.waypoints[0], redundancy)[0][0]
        self._path, self._measure, self._rails = path, measure, len(robot.redundant_motors)
        self._yaw = robot.axes.index("yaw") if free_angle else None
        fixed_yaw, _ = self.configure(np.zeros(self._rails + 1))
        curves = fixed_yaw._curves(robot.solver.scales[: len(robot.axes)])
        times = curve_durations(dynamics, curves, quintic, duration, None)
        segments = tuple(
            Segment(c, Timing(quintic, t or 1), c.breaks)
            for c, t in zip(curves, times, strict=True)
        )
        self._time = sample_times(segments)
        self._state = np.pad(
            evaluate_segments(segments, self._time), [(0, 0), (0, 0), (0, self._rails)]
        )
        rated = "within_limits" if np.isfinite(robot.effort_limits).all() else "min_norm"
        self._limits = Limits(
            dynamics, robot.effort_limits, robot.velocity_limits, MIN_MARGIN, rated
        )
        home = np.array([self.start, robot.solver.home])
        known = robot.solver.velocity_matrices(home)[0]
        self._reference_matrix = known[np.isfinite(known).all(axis=(1, 2))][0]

    def configure(self, choice: Array) -> _Setup:
        """Return the path and the rails for a choice."""
        waypoints = self._path.waypoints.copy()
        if self._yaw is not None:
            waypoints[:, self._yaw] = choice[-1]
        return _Setup(Path(waypoints, self._path.blend), choice[: self._rails])

    def evaluate(self, choice: Array) -> _Evaluation:
        """Return the energy, or infinity and the cause."""
        robot, (u, velocity, acceleration) = self._limits.robot, self._state
        u[:, len(robot.axes) :] = choice[: self._rails]
        if self._yaw is not None:
            u[:, self._yaw] = choice[-1]
        speed = self._limits.speeds(Jet(u, velocity, acceleration))
        if not np.isfinite(speed).all():
            return _Evaluation(np.inf, "reach")
        a = robot.solver.velocity_matrices(u)[0]
        across = a.shape[1] == a.shape[2] and crossings(np.array([self._reference_matrix, a[0]]))[0]
        if across or crossings(a).any() or robot.singularity(u).margin.min() < MIN_MARGIN:
            return _Evaluation(np.inf, "singularity")
        if not clearances(robot).clear(u[:: len(u) // 200 + 1]).all():
            return _Evaluation(np.inf, "clearance")
        effort = self._limits.efforts(state := Jet(u, velocity, acceleration))
        loads = self._limits.loads(state, effort, self._limits.forces(state, effort))
        if (loads > 1).any() or (abs(speed) > self._limits.speed).any():
            return _Evaluation(np.inf, "limit")
        return _Evaluation(energy(self._time, effort, speed, self._measure), "")


def _local_minima(energies: Array) -> Array:
    """List the flat indexes of the accepted choices that no neighbour beats, best first."""
    from scipy.ndimage import minimum_filter

    lowest = (energies == minimum_filter(energies, 3, mode="nearest")) & np.isfinite(energies)
    indexes = np.flatnonzero(lowest)
    return np.asarray(indexes[energies.ravel()[indexes].argsort()])


def _refine(
    objective: _EnergyObjective, start: Array, cell: Array, bounds: Array
) -> list[_Candidate]:
    """Return the optimum near a grid point, and some choices on the way back to that point."""
    from scipy.optimize import minimize

    # A sine keeps the search within bounds, where clipping would flatten the simplex on them.
    middle, half = bounds.mean(axis=1), np.ptp(bounds, axis=1) / 2 + 1e-300

    def choice(phases: Array) -> Array:
        return np.clip(middle + half * np.sin(phases), *bounds.T)

    inward = np.where(start + cell > bounds[:, 1], -0.5, 0.5) * cell
    simplex = np.arcsin(((np.vstack([start, start + np.diag(inward)]) - middle) / half).clip(-1, 1))
    options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-12}
    with np.errstate(invalid="ignore"):
        found = minimize(
            lambda x: objective.evaluate(choice(x)).energy,
            simplex[0],
            method="Nelder-Mead",
            options=options,
        )
    best = choice(found.x)
    fallbacks = [best + share * (start - best) for share in (0, 1e-3, 1e-2, 0.1, 1)]
    return [
        _Candidate(cost, x) for x in fallbacks if np.isfinite(cost := objective.evaluate(x).energy)
    ]
