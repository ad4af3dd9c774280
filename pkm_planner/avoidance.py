"""Replace a blocked curve by a smooth one round the obstacles.

The search is Kuffner and LaValle's RRT-Connect, over poses in the order of the detour that they
need. It is seeded, so the same request gets the same path.
"""

import itertools
from collections.abc import Callable

import numpy as np

from pkm_core.arrays import Array, Mask, show
from pkm_core.errors import CollisionError, SingularityError
from pkm_kinematics import Robot
from pkm_kinematics.robot import clearances
from pkm_kinematics.singularity import crossings

from .paths import Curve
from .reachability import require_reachable
from .segments import subdivide

# The room that a detour leaves, as shares of a limb's length. The second is for narrow gaps.
_ROOM = (0.04, 0.008)
_ROOM_AFTER_ROUNDING = 0.25  # the share of that which is kept where corners are cut
_SAMPLES = 1200
_STEP = 0.3  # a tree's longest edge, as a share of a limb's length
_SINGULARITY_RESERVE = 2.0


def around_obstacles(robot: Robot, curve: Curve, rails: Array, min_margin: float) -> Curve:
    """Return the curve itself if it is clear, or else a detour through the same waypoints.

    Free rails stay where they are in the search. If it fails, moving them may still help, so such
    a curve is returned as it is. Otherwise that raises CollisionError.
    """
    space = _FreeSpace(robot, rails, min_margin)
    if not curve.length or space.admits(curve):
        return curve
    if len(rails) and not (space.regular(curve.points).all() and space.collides(curve)):
        return curve
    try:
        for index, point in enumerate(curve.points):
            space.require_clear(point, {0: "the start"}.get(index, "the pose"))
        for share in _ROOM:
            if found := _detour(space, curve, share * robot.solver.size):
                return found
        raise CollisionError(
            f"no clear path was found from {show(curve.points[0])} to {show(curve.points[-1])}"
        )
    except CollisionError:
        if len(rails):
            return curve
        raise


def _detour(space: "_FreeSpace", curve: Curve, room: float) -> Curve | None:
    roomy, points = space.with_room(curve.points, room), [curve.points[0]]
    for start, goal in itertools.pairwise(curve.points):
        route = [start, goal] if roomy.joins(start, goal) else _search(roomy, start, goal)
        if route is None:
            return None
        points += _tightened(roomy, route)[1:]
    corners, snug = np.array(points), space.with_room(curve.points, _ROOM_AFTER_ROUNDING * room)
    widest = curve.blend if len(curve.points) > 2 else space.lengths(np.diff(corners, axis=0)).max()
    for blend in widest * 0.7 ** np.arange(20):
        if snug.admits(rounded := Curve(corners, blend, space.scales)):
            return rounded
    return None


class _FreeSpace:
    """The poses that are within reach, regular and clear, with the free rails held still."""

    def __init__(self, robot: Robot, rails: Array, min_margin: float) -> None:
        self.robot, self._rails, self._min_margin = robot, rails, min_margin
        self.scales = robot.solver.scales[: len(robot.solver.scales) - len(rails)]
        self._model = clearances(robot)

    def with_room(self, kept: Array, room: float) -> "_FreeSpace":
        """Keep further from everything, as far as the poses that must be `kept` allow."""
        u = self._coordinates(kept)
        least = 0.9 * self.robot.singularity(u).margin.min()
        margin = np.clip(least, self._min_margin, _SINGULARITY_RESERVE * self._min_margin)
        other = _FreeSpace(self.robot, self._rails, float(margin))
        other._model = self._model.with_room(u, room)
        return other

    def _coordinates(self, poses: Array) -> Array:
        return np.hstack([poses, np.tile(self._rails, (len(poses), 1))])

    def lengths(self, steps: Array) -> Array:
        return np.linalg.norm(steps * self.scales, axis=-1)

    def regular(self, poses: Array) -> Mask:
        found, _ = self.robot.singularity(self._coordinates(poses), return_valid=True)
        return np.asarray(found.margin >= self._min_margin)

    def contains(self, poses: Array) -> Mask:
        inside = self.regular(poses)
        inside[inside] = self._model.clear(self._coordinates(poses[inside]))
        return inside

    def require_clear(self, pose: Array, name: str) -> None:
        (u,) = self._coordinates(pose[None])
        require_reachable(self.robot, u, name)
        if not self.regular(pose[None])[0]:
            raise SingularityError(f"{name} {show(pose)} is too near a singularity")
        if cause := self._model.pose_violation(u):
            raise type(cause)(f"no path avoids {name} {show(pose)}, where {cause}")

    def _grid(self, length: float, breaks: Array) -> Array:
        count = int(np.clip(60 * length / self.robot.solver.size, 8, 2000))
        return np.unique(np.append(np.linspace(0, 1, count), subdivide(breaks, 4)).round(6))

    def collides(self, curve: Curve) -> bool:
        """Whether a curve that is not admitted fails by more than its reach or its margin."""
        poses = curve(self._grid(curve.length, curve.breaks)).position
        regular = self.regular(poses)
        return bool(regular.all() or not self.contains(poses[regular]).all())

    def _passes(self, path: Callable[[Array], Array], x: Array) -> bool:
        poses = path(x)
        if not self.contains(poses).all():
            return False
        if crossings(self.robot.solver.velocity_matrices(self._coordinates(poses))[0]).any():
            return False
        return self._model.passes(lambda x: self._coordinates(path(x)), x)

    def admits(self, curve: Curve) -> bool:
        return self._passes(lambda x: curve(x).position, self._grid(curve.length, curve.breaks))

    def joins(self, start: Array, goal: Array) -> bool:
        """Whether a straight line is free."""
        x = self._grid(float(self.lengths(goal - start)), np.array([0.0, 1.0]))
        return self._passes(lambda x: start + x[:, None] * (goal - start), x)


class _Tree:
    def __init__(self, space: _FreeSpace, root: Array) -> None:
        self._space, self.nodes, self._parents = space, [root], [-1]

    def extend(self, target: Array, step: float) -> bool:
        """Try to grow from the nearest node, by at most `step` metres."""
        distances = self._space.lengths(np.array(self.nodes) - target)
        parent = int(distances.argmin())
        near = self.nodes[parent]
        new = near + (target - near) * min(1.0, step / max(distances[parent], 1e-12))
        if not self._space.joins(near, new):
            return False
        self.nodes.append(new)
        self._parents.append(parent)
        return True

    def branch(self) -> list[Array]:
        """List the nodes from the newest to the root."""
        found, index = [], len(self.nodes) - 1
        while index >= 0:
            found.append(self.nodes[index])
            index = self._parents[index]
        return found


def _search(space: _FreeSpace, start: Array, goal: Array) -> list[Array] | None:
    random, size = np.random.default_rng(0), space.robot.solver.size
    along, spread = random.uniform(0, 1, (2, _SAMPLES, 1))
    reach = np.minimum(size / space.scales, np.maximum(np.pi, size))
    offsets = spread * reach * random.uniform(-1, 1, (_SAMPLES, len(start)))
    poses = start + along * (goal - start) + offsets
    poses = poses[space.contains(poses)]
    poses = poses[(space.lengths(poses - start) + space.lengths(poses - goal)).argsort()]
    forward, backward = _Tree(space, start), _Tree(space, goal)
    for pose in poses:
        for growing, other in ((forward, backward), (backward, forward)):
            if growing.extend(pose, _STEP * size) and other.extend(growing.nodes[-1], np.inf):
                return forward.branch()[::-1] + backward.branch()[1:]
    return None


def _pruned(space: _FreeSpace, route: list[Array]) -> list[Array]:
    """Drop every corner that a straight line can skip."""
    kept = [0]
    while (here := kept[-1]) < len(route) - 1:
        ahead = range(len(route) - 1, here + 1, -1)
        kept.append(next((k for k in ahead if space.joins(route[here], route[k])), here + 1))
    return [route[k] for k in kept]


def _tightened(space: _FreeSpace, route: list[Array]) -> list[Array]:
    """Pull each corner towards its neighbours' chord: as a whole, and one coordinate at a time."""
    route = _pruned(space, route)
    masks = np.vstack([np.ones(len(space.scales)), np.eye(len(space.scales))])
    for share, mask in itertools.product((1, 0.5, 0.25, 0.12), masks):
        for k in range(1, len(route) - 1):
            before, corner, after = route[k - 1 : k + 2]
            first, second = space.lengths(np.array([corner - before, after - corner]))
            on_chord = before + (after - before) * first / (first + second)
            moved = corner + share * mask * (on_chord - corner)
            if space.joins(before, moved) and space.joins(moved, after):
                route[k] = moved
    return _pruned(space, route)
