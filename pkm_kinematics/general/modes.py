"""Find assembly modes, by Newton's method from seeded starts all over the joints' ranges."""

import logging

import numpy as np

from pkm_core.arrays import Array, show
from pkm_core.errors import SingularityError
from pkm_description.frames import wrap

from ..solver import DISAGREEMENT_LIMIT
from .pose_kernels import MOTORS
from .tables import POSE
from .task import Solutions, Task

_ROUND = 256
# The search ends once every mode has been found this often, from at least this many starts for
# each. The rarest of Dietmaier's 40 modes draws one start in 500.
_ENOUGH_FINDS, _STARTS_A_MODE = 8, 128
_LEAST_STARTS, _MOST_STARTS = 1024, 32768
# Starts for each new mode in its neighbourhood, where a twin may hide across a singularity.
_NEIGHBOURS = 8
_QUICK_STARTS = 96
_PROBE = 0.05
# A CAD file's rounded numbers split a mode into a cluster: one for each way to turn the axes of
# its universal and ball joints. Exact geometry has no more than a few modes this close.
_CLUSTER, _CROWD = 5e-3, 4


class ModeSearch:
    """The poses of one sample of motor positions. Their angles are within half a turn of home's."""

    def __init__(self, task: Task, home: Array, tolerance: float, q: Array) -> None:
        self._task, self._home, self._tolerance, self._q = task, home, tolerance, q
        self._random = np.random.default_rng(0)
        self._same = 1e-5 + 100 * tolerance
        self._states, self._errors = np.empty((0, len(home))), np.empty(0)
        self._finds = np.empty(0, int)

    def exhaustive(self) -> Array:
        """Return a state for every pose. Raises SingularityError if there are infinitely many."""
        near = np.empty((0, len(self._home)))
        for starts in range(_ROUND, _MOST_STARTS + 1, _ROUND):
            known = len(self._states)
            self._collect(self._solve(self._home, np.ones(_ROUND)), counted=True)
            if len(near):
                spreads = np.tile(np.geomspace(0.02, 0.3, _NEIGHBOURS), len(near))
                self._collect(self._solve(near.repeat(_NEIGHBOURS, axis=0), spreads))
            for state in self._states[known:][self._errors[known:] <= self._tolerance]:
                self._require_isolated(state)
            self._merge_clusters()
            near = self._states[known:]
            finds = self._finds[self._fitting()]
            enough = starts >= max(_LEAST_STARTS, _STARTS_A_MODE * len(finds))
            if enough and not len(near) and (finds >= _ENOUGH_FINDS).all():
                break
        else:
            logging.getLogger("pkm").warning(
                "%s may have more than these %d assembly modes: some were hard to find",
                self._task.mechanism.description.name,
                len(finds),
            )
        return self._states[self._fitting()]

    def require_isolated(self) -> None:
        """Raise SingularityError if a few starts show that there are infinitely many poses."""
        self.quick(self._home)
        for state in self._states[self._errors <= self._tolerance]:
            self._require_isolated(state)

    def quick(self, start: Array) -> Array:
        """Return the states that a few starts find, ever farther from a given one."""
        self._collect(self._solve(start, np.linspace(0, 2, _QUICK_STARTS).clip(max=1)))
        return self._states[self._fitting()]

    def _solve(self, centers: Array, spreads: Array) -> Solutions:
        task, units = self._task, self._task.mechanism.units
        starts = np.broadcast_to(centers, (len(spreads), len(self._home))).copy()
        noise = self._random.uniform(-np.pi, np.pi, (len(spreads), len(units)))
        starts[:, POSE:] += spreads[:, None] * noise * units
        starts[:, task.motors] = self._q
        return task.solve(MOTORS, self._q, starts, keep_mode=False)

    def _fitting(self) -> Array:
        """Encoders that disagree leave no exact pose; the fits as good as the best stand in."""
        return self._errors <= max(self._tolerance, 2 * self._errors.min(initial=np.inf))

    def _collect(self, found: Solutions, counted: bool = False) -> None:
        task = self._task
        spare = len(task.motors) > len(task.coordinates)
        good = found.errors <= (DISAGREEMENT_LIMIT / 2 if spare else self._tolerance)
        order = found.errors[good].argsort(kind="stable")
        states, errors = self._plain_angles(found.states[good][order]), found.errors[good][order]
        index = 0
        while len(states):
            if index == len(self._states):
                self._states = np.vstack([self._states, states[0]])
                self._errors = np.append(self._errors, errors[0])
                self._finds = np.append(self._finds, 0)
            same = self._apart(states, self._states[index]) <= self._same + 2 * errors
            self._finds[index] += counted * same.sum()
            states, errors, index = states[~same], errors[~same], index + 1

    def _merge_clusters(self) -> None:
        if self._same < _CLUSTER:
            close = self._apart(self._states[:, None], self._states) < _CLUSTER
            if close.sum(axis=1).max(initial=0) > _CROWD:
                first = ~np.tril(close, -1).any(axis=1)
                self._same, self._finds = _CLUSTER, (close @ self._finds)[first]
                self._states, self._errors = self._states[first], self._errors[first]

    def _apart(self, states: Array, other: Array) -> Array:
        task = self._task
        gaps = states[..., task.coordinates] - other[..., task.coordinates]
        return abs(np.where(task.angles, wrap(gaps), gaps) / task.units).max(axis=-1)

    def _plain_angles(self, states: Array) -> Array:
        """Of an orientation's two sets of angles, take the one that a path from home would give."""
        angles, home = states[:, 3:POSE], self._home[3:POSE]
        other = np.pi + angles * (1, -1, 1)
        unlisted = [axis - 3 for axis in range(3, POSE) if axis not in self._task.axes]
        if unlisted:
            own, others = (abs(wrap(a - home))[:, unlisted].sum(axis=1) for a in (angles, other))
            flipped = others < own - 1e-6
        else:
            flipped = np.cos(angles[:, 1]) * np.cos(home[1]) < 0
        angles[:] = home + wrap(np.where(flipped[:, None], other, angles) - home)
        return states

    def _require_isolated(self, state: Array) -> None:
        """At a mere singularity, the pose that a free motion leads to does not close."""
        task, positions = self._task, state[POSE:]
        free, units = task.free_motions(positions, task.motors), task.mechanism.units
        if free.shape[1] <= task.idle_spins:
            return
        starts = np.tile(state, (2 * free.shape[1], 1))
        starts[:, POSE:] += _PROBE * np.vstack([free.T, -free.T]) * units
        states, errors = task.solve(MOTORS, self._q, starts, keep_mode=False)
        moved = self._apart(states, state) > max(_PROBE / 20, 10 * self._same)
        for other in states[moved & (errors <= self._tolerance)]:
            if task.free_motions(other[POSE:], task.motors).shape[1] > task.idle_spins:
                raise SingularityError(
                    f"motors at {show(self._q)} have infinitely many poses: with them locked, "
                    f"the tool can still move through {show(state[task.axes])}"
                )
