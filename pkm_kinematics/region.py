"""The region that a robot is meant for."""

from dataclasses import dataclass

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import AXIS_UNITS
from pkm_description.scene import EMPTY_SCENE

from .robot import Robot, clearances
from .singularity import crossings


@dataclass(frozen=True, eq=False)
class Cylinder:
    """A disc in a robot's first two linear axes, a height along its third, and a range of yaw.

    `center` is a whole pose. For a planar robot this is a disc, and with one axis a segment.
    For a robot that only turns, its angles stand in for the linear axes.
    """

    center: Array
    radius: float
    height: float = 0.0
    turn: float = 0.0

    def poses(self, robot: Robot, rings: int = 4, levels: int = 3) -> Array:
        """Sample the centre and rings out to the rim, on some levels and at some yaws.

        These find extremes. They crowd the centre and the faces, so take no mean or share of them.
        """
        spokes = np.exp(2j * np.pi * np.arange(6 * rings) / (6 * rings))
        disc = self.radius * np.append(0, np.outer(np.arange(1, rings + 1) / rings, spokes))
        heights = np.linspace(-0.5, 0.5, levels if self.height else 1) * self.height
        turns = np.linspace(-0.5, 0.5, 3 if self.turn and "yaw" in robot.axes else 1) * self.turn
        points, height, turn = (x.ravel() for x in np.meshgrid(disc, heights, turns))
        return _offset_poses(robot, self, points, height, turn)


def uniform_poses(robot: Robot, region: Cylinder, count: int) -> Array:
    """Sample a region so that each pose stands for the same volume, as means and shares need."""
    index = np.arange(count) + 0.5
    # Multiples of independent irrationals fill a cube far more evenly than random numbers do.
    bearing, level, yaw = np.outer([(5**0.5 - 1) / 2, 2**0.5, 3**0.5], index) % 1
    if len(robot.coordinates.linear) == 1:
        points = 2 * index / count - 1
    else:
        points = np.sqrt(index / count) * np.exp(2j * np.pi * bearing)
    heights, turns = (level - 0.5) * region.height, (yaw - 0.5) * region.turn
    return _offset_poses(robot, region, region.radius * points, heights, turns)


def _offset_poses(
    robot: Robot, region: Cylinder, points: Array, heights: Array, turns: Array
) -> Array:
    """Offset the region's centre. `points` are complex numbers in the plane of its disc."""
    poses = np.tile(np.asarray(region.center, float), (len(points), 1))
    for axis, offset in zip(
        robot.coordinates.linear, (points.real, points.imag, heights), strict=False
    ):
        poses[:, axis] += offset
    if "yaw" in robot.axes:
        poses[:, robot.axes.index("yaw")] += turns
    return poses


def intended_region(robot: Robot) -> Cylinder:
    """Return the description's workspace, or else a modest region around home that is safe."""
    given = robot.description.workspace
    if given:
        return Cylinder(robot.home, given.radius, given.height, given.turn)
    robot = robot.in_scene(EMPTY_SCENE) if robot.scene.obstacles else robot
    spans = [
        min(_clear_distance(robot, axis, 1), _clear_distance(robot, axis, -1))
        for axis in robot.coordinates.linear
    ]
    return Cylinder(robot.home, 0.6 * min(spans[:2]), 0.6 * spans[2] if len(spans) > 2 else 0.0)


def axis_length(robot: Robot, axis: int) -> float:
    """Return a typical large move along an axis: a limb's length, or a radian."""
    return robot.solver.size if AXIS_UNITS[robot.axes[axis]] == "m" else 1.0


def _clear_distance(robot: Robot, axis: int, sign: int) -> float:
    """Measure how far the tool can go from home along an axis, clear and with half its margin."""
    solver = robot.solver
    min_margin, last, reached = robot.singularity(robot.home).margin / 2, solver.home, 0.0
    for distance in np.geomspace(0.002, 1.5, 24) * axis_length(robot, axis):
        u = solver.home + sign * distance * np.eye(len(last))[axis]
        if not robot.singularity(u, return_valid=True)[0].margin > min_margin:
            break
        if not clearances(robot).clear(u[None])[0]:
            break
        if crossings(solver.velocity_matrices(np.array([last, u]))[0])[0]:
            break
        last, reached = u, float(distance)
    return reached


def random_coordinates(robot: Robot, count: int, random: np.random.Generator) -> Array:
    """Draw from the intended region, with every angle and rail varied, clear of singularities.

    Returns fewer than `count` if little of the region is within reach.
    """
    solver, region, draws = robot.solver, intended_region(robot), 4 * count + 20
    flat = len(robot.coordinates.linear) == 1
    points = np.sqrt(random.random(draws)) * np.exp(2j * np.pi * random.random(draws))
    points = region.radius * (random.uniform(-1, 1, draws) if flat else points)
    heights, turns = random.uniform(-0.5, 0.5, (2, draws)) * [[region.height], [region.turn]]
    u = np.tile(solver.home, (draws, 1))
    u[:, : len(robot.axes)] = _offset_poses(robot, region, points, heights, turns)
    # A region says nothing of these, so they go about as far as the tool does.
    others = np.ptp(u, axis=0) == 0
    travel = (np.ptp(u, axis=0) * solver.scales).max() / 2
    reach = np.minimum(0.6 * travel / solver.scales, 0.35) * others
    u += reach * random.uniform(-1, 1, u.shape)

    least, good = robot.singularity(solver.home).margin / 4, np.ones(draws, bool)
    for share in (1.0, 0.8, 0.6, 0.4, 0.2):
        margin = robot.singularity(solver.home + share * (u - solver.home), return_valid=True)
        good &= np.nan_to_num(margin.value.margin) > least
    return u[good][:count]
