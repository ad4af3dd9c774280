"""MuJoCo's own distances between a robot's shapes, and to obstacles, along random moves."""

import itertools
from typing import NamedTuple

import mujoco
import numba
import numpy as np

from pkm_description.formats.mjcf import to_mjcf
from pkm_description.frames import quaternion
from pkm_kinematics import CollisionError, PkmError
from pkm_planner import plan_move

# From one sample to the next no point moves farther, as a share of a limb's length: 2 mm on the R4.
STEP = 1 / 250
_GEOMS = {
    "box": (mujoco.mjtGeom.mjGEOM_BOX, lambda size: size / 2),
    "cylinder": (mujoco.mjtGeom.mjGEOM_CYLINDER, lambda size: [size[0], size[1] / 2, 0]),
    "sphere": (mujoco.mjtGeom.mjGEOM_SPHERE, lambda size: [size[0], 0, 0]),
}


class Referee:
    """It takes only joint positions from pkm, and exempts nothing but what touches at home."""

    def __init__(self, robot):
        self._solver = robot.solver
        spec = mujoco.MjSpec.from_string(to_mjcf(robot.solver.assembled))
        for each in robot.scene.obstacles:
            kind, size = _GEOMS[each.kind]
            body = spec.worldbody.add_body(pos=each.xyz, quat=quaternion(each.origin))
            body.add_geom(type=kind, size=size(each.size), name=each.name)
        self._model = model = spec.compile()
        self._data = mujoco.MjData(model)
        self._slots = [model.joint(name).qposadr[0] for name in robot.joints]
        self._halves = model.geom_aabb[:, 3:].copy()
        body = model.geom_bodyid
        pairs = np.array(list(itertools.combinations(range(model.ngeom), 2)))
        self._pairs = pairs[model.body_weldid[body[pairs]] @ [1, -1] != 0]
        touching = {(body[a], body[b]) for a, b, _ in self._contacts(robot.solver.home[None], 1e-6)}
        self._pairs = self._pairs[[(body[a], body[b]) not in touching for a, b in self._pairs]]

    def _placed(self, u):
        """Return MuJoCo's positions, its geoms' frames, and how far each geom has come."""
        model, data = self._model, self._data
        qpos = np.tile(model.qpos0, (len(u), 1))
        qpos[:, self._slots] = self._solver.joint_positions(u)
        centers, axes = np.empty((len(u), model.ngeom, 3)), np.empty((len(u), model.ngeom, 9))
        now, center, axis = data.qpos, data.geom_xpos, data.geom_xmat
        for n, positions in enumerate(qpos):
            now[:] = positions
            mujoco.mj_kinematics(model, data)
            centers[n], axes[n] = center, axis
        axes = axes.reshape(len(u), -1, 3, 3)
        return qpos, centers, axes, _travel(centers, axes, self._halves)

    def _contacts(self, u, within):
        model, data, placed = self._model, self._data, None
        qpos, *frames = self._placed(u)
        near = np.zeros((len(u), len(self._pairs)), bool)
        _mark_near(*frames, self._halves, self._pairs, within, near)
        for n, pair in np.argwhere(near).tolist():
            if n != placed:
                data.qpos[:], placed = qpos[n], n
                mujoco.mj_kinematics(model, data)
            a, b = self._pairs[pair].tolist()
            if (distance := mujoco.mj_geomDistance(model, data, a, b, 1.0, None)) < within:
                yield a, b, distance

    def distances(self, path, step=STEP, within=1e-3):
        """Yield the distances under `within`, along straight lines through rows of coordinates."""

        def at(x):
            return np.column_stack([np.interp(x, range(len(path)), column) for column in path.T])

        coarse = np.linspace(0, len(path) - 1, 25)
        travel = np.diff(self._placed(at(coarse))[3], axis=0).max(axis=1) + 1e-12
        travel = np.append(0, travel.cumsum())
        count = int(travel[-1] / (step * self._solver.size)) + 2
        fine = np.interp(np.linspace(0, travel[-1], count), travel, coarse)
        return (distance for *_, distance in self._contacts(at(fine), within))

    def least_distance(self, path, within=1e-3):
        """Return the least distance along a path, or `within` if it is more."""
        return min(self.distances(path, within=within), default=within)

    def finds_contact(self, path):
        """A graze may be brief, so look ever closer. Ten microns count as a contact."""
        steps = (STEP, STEP / 30, STEP / 300)
        return any(next(self.distances(path, step, 1e-5), None) is not None for step in steps)


@numba.njit
def _travel(centers, axes, halves):
    """Bound how far any point of each geom's box has moved since the first sample."""
    out = np.zeros(centers.shape[:2])
    for n in range(1, len(centers)):
        for g in range(len(halves)):
            out[n, g] = out[n - 1, g]
            for k in range(4):
                square = 0.0
                for i in range(3):
                    if k < 3:
                        square += (halves[g, k] * (axes[n, g, i, k] - axes[n - 1, g, i, k])) ** 2
                    else:
                        square += (centers[n, g, i] - centers[n - 1, g, i]) ** 2
                out[n, g] += square**0.5
    return out


@numba.njit
def _mark_near(centers, axes, travel, halves, pairs, within, out):
    """Spare MuJoCo the samples at which two geoms' boxes are plainly apart."""
    for p in range(len(pairs)):
        a, b, spare = pairs[p, 0], pairs[p, 1], -1.0
        for n in range(len(centers)):
            come = travel[n, a] + travel[n, b]
            if come > spare:
                gap = _box_gap(centers, axes, halves, n, a, b)
                out[n, p], spare = gap < within, come + gap - within


@numba.njit
def _box_gap(centers, axes, halves, n, a, b):
    """Bound the distance of two boxes from below, along their 15 separating axes."""
    best, dx = -np.inf, centers[n, a, 0] - centers[n, b, 0]
    dy, dz = centers[n, a, 1] - centers[n, b, 1], centers[n, a, 2] - centers[n, b, 2]
    for k in range(15):
        x, y, z = _separating_axis(axes, n, a, b, k)
        gap = abs(x * dx + y * dy + z * dz)
        for g in (a, b):
            for m in range(3):
                along = x * axes[n, g, 0, m] + y * axes[n, g, 1, m] + z * axes[n, g, 2, m]
                gap -= halves[g, m] * abs(along)
        length = np.sqrt(x * x + y * y + z * z)
        if length > 1e-6:
            best = max(best, gap / length)
    return best


@numba.njit
def _separating_axis(axes, n, a, b, k):
    """The first box's three axes, the second's, and then their nine cross products."""
    own, i, j = a if k < 3 else b, k % 3, k // 3 - 2
    x, y, z = axes[n, own, 0, i], axes[n, own, 1, i], axes[n, own, 2, i]
    if j < 0:
        return x, y, z
    u, v, w = axes[n, a, 0, j], axes[n, a, 1, j], axes[n, a, 2, j]
    return y * w - z * v, z * u - x * w, x * v - y * u


def reachable_coordinates(robot, random):
    """Yield poses and rails from all that the limbs reach, with no regard to collisions."""
    solver = robot.solver

    def regular(u):
        return robot.singularity(u, return_valid=True)[0].margin > 0.05

    def draw(count):
        u = solver.home + reach * random.uniform(-1, 1, (count, len(reach)))
        return u[regular(u)]

    reach = np.minimum(solver.size / solver.scales, np.pi)
    if len(draw(200)) < 10:  # a platform's travel is far shorter than its legs
        shares = np.linspace(-1, 1, 41)
        lines = (solver.home + shares[:, None] * axis for axis in np.diag(reach))
        reach = reach * [abs(shares[regular(line)]).max() + 0.05 for line in lines]
    while True:
        yield from draw(500)


class Verdicts(NamedTuple):
    accepted: np.ndarray
    """MuJoCo's least distance along each accepted move."""
    refused: np.ndarray
    """Whether MuJoCo finds a contact, along each move that was refused for a collision."""


def referee_moves(dynamics, count, seed=0, **options):
    """Judge straight moves, each from where the last one ended, until `count` are accepted."""
    robot, accepted, refused = dynamics.robot, [], []
    referee, start = Referee(robot), robot.solver.home
    for goal in reachable_coordinates(robot, np.random.default_rng(seed)):
        try:
            plan = plan_move(dynamics, start, goal, 10.0, **options)
        except CollisionError:
            refused.append(referee.finds_contact(np.array([start, goal])))
        except PkmError:
            continue
        else:
            accepted.append(referee.least_distance(np.hstack([plan.pose, plan.redundancy])))
            start = goal
        if len(accepted) == count:
            return Verdicts(np.array(accepted), np.array(refused, bool))
