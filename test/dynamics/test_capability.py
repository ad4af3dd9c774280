import numpy as np
import pytest
from numpy.testing import assert_allclose
from pycapacity import robot as pycapacity
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from pkm_kinematics import DescriptionError

from support.robots import STEWART, coordinates, dynamics_of

UNEVEN = {"angles": "0 70 150 200 250 310", "max_torque": "60 30 45 60 20 50"}
DELTAS = [("r4", {}), ("delta3", {}), ("delta6", UNEVEN)]


def farthest(dynamics, u, direction, inertial, limits=None):
    """Return how far the motors reach along a direction from rest, by a linear program."""
    robot, rest = dynamics.robot, np.zeros(len(u))
    limits, jacobian = robot.effort_limits if limits is None else limits, robot.jacobian(u)
    along = np.pad(direction, (0, len(u) - len(direction)))
    along = dynamics.mass_matrix(u) @ along if inertial else along
    return -linprog(
        -np.eye(len(limits) + 1)[-1],
        A_eq=np.column_stack([jacobian.T, -along]),
        b_eq=jacobian.T @ dynamics.torques(u, rest, rest),
        bounds=[*np.outer(limits, (-1, 1)), (0, None)],
    ).fun


def assert_same_points(first, second):
    gaps = np.linalg.norm(first[:, None] - second, axis=2)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-6 * abs(first).max()


@pytest.mark.parametrize(("name", "arguments"), DELTAS)
def test_polytopes_agree_with_pycapacity(name, arguments, random):
    dynamics = dynamics_of(name, gravity=False, **arguments)
    robot, limits = dynamics.robot, dynamics.robot.effort_limits
    for pose in coordinates(robot, random, 3):
        transposed, mass = robot.jacobian(pose).T, dynamics.mass_matrix(pose)
        # A parallel robot's forces are an image of a box, as a serial robot's velocities are.
        forces = pycapacity.velocity_polytope(transposed, limits, -limits)
        forces.find_vertices()
        assert_same_points(dynamics.force_polytope(pose).vertices, forces.vertices.T)
        peer = pycapacity.velocity_polytope(np.linalg.solve(mass, transposed), limits, -limits)
        peer.find_vertices()
        points = peer.vertices.T
        assert_same_points(dynamics.acceleration_polytope(pose).vertices, points)
        inscribed = -ConvexHull(points).equations[:, -1].max()
        assert dynamics.isotropic_acceleration(pose) == pytest.approx(inscribed)
        assert dynamics.best_acceleration(pose) == pytest.approx(
            np.linalg.norm(points, axis=1).max()
        )


@pytest.mark.parametrize(
    ("name", "arguments"), [*DELTAS, ("i4r", {}), ("6rrr", {}), ("3prrr", {}), (STEWART, {})]
)
def test_capability_with_gravity_agrees_with_a_linear_program(name, arguments, random):
    dynamics = dynamics_of(name, 0.5, **arguments)
    u = coordinates(dynamics.robot, random, 1)[0]
    zonotope = dynamics.acceleration_polytope(u)
    for direction in random.normal(size=(6, zonotope.normals.shape[1])):
        direction /= np.linalg.norm(direction)
        assert dynamics.max_force(u, direction) == pytest.approx(
            farthest(dynamics, u, direction, False)
        )
        facing = zonotope.normals @ direction
        reach = (zonotope.offsets / np.maximum(facing, 1e-300))[facing > 1e-12].min()
        assert reach == pytest.approx(farthest(dynamics, u, direction, True))
    nearest = zonotope.normals[zonotope.offsets.argmin()]
    assert dynamics.isotropic_acceleration(u) == pytest.approx(farthest(dynamics, u, nearest, True))
    best = max(zonotope.vertices, key=np.linalg.norm)
    assert_allclose(
        dynamics.best_acceleration(u), farthest(dynamics, u, best / np.linalg.norm(best), True)
    )


def test_a_redundant_motor_leaves_capability_when_one_fails():
    dynamics, pose = dynamics_of("r4"), np.array([0.05, 0.1, -0.5])
    left = farthest(dynamics, pose, np.array([1.0, 0, 0]), False, np.array([127, 0, 127, 127]))
    assert dynamics.max_force(pose, (1, 0, 0), failed="motor_2") == pytest.approx(left)
    assert 0 < dynamics.max_force(pose, failed="motor_2") < dynamics.max_force(pose)
    assert dynamics_of("delta3").max_force((0, 0, -0.6), failed="motor_2") == 0


def test_capability_needs_effort_limits():
    with pytest.raises(DescriptionError, match="needs an effort limit for motor_1"):
        dynamics_of("r4", max_torque=np.inf).isotropic_acceleration((0, 0, -0.5))
