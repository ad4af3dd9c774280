import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from pkm_kinematics.linear import pseudo_inverses, reversals, singular_values

from support.robots import (
    BUILT_IN,
    FIVE_BAR,
    MACHINES,
    SINGULAR_MOVE,
    STEWART,
    assert_near,
    robot_named,
    slope,
    states,
)

ROBOTS = [*BUILT_IN, *MACHINES, FIVE_BAR, STEWART]


@pytest.mark.parametrize("name", ROBOTS)
def test_jacobians_match_finite_differences(name, random):
    robot = robot_named(name)
    u, rate, _ = states(robot, random)
    speeds = np.einsum("nij,nj->ni", robot.jacobian(u), rate)
    assert_near(speeds, slope(robot.inverse_kinematics, u, rate), 1e-7)
    assert_near(robot.jacobian_derivative(u, rate), slope(robot.jacobian, u, rate), 1e-6)


@pytest.mark.parametrize("name", ROBOTS)
def test_the_a_and_b_matrices_relate_tool_and_motor_speeds(name, random):
    robot = robot_named(name)
    u, rate, _ = states(robot, random)
    a, b = robot.velocity_matrices(u)
    speeds = slope(robot.inverse_kinematics, u, rate)
    assert_near(a @ rate[:, : len(robot.axes), None], b @ speeds[..., None], 1e-7)


@pytest.mark.parametrize("name", ["r4", "i4r", "3prrr"])
def test_a_jacobian_exists_exactly_where_the_motors_are_in_range(name, random):
    robot = robot_named(name)
    u = robot.solver.home + random.uniform(-0.6, 0.6, (3000, len(robot.solver.home)))
    valid = robot.inverse_kinematics(u, return_valid=True)[1]
    assert 0 < valid.sum() < len(u)
    assert (robot.jacobian(u, return_valid=True)[1] == valid).all()
    assert np.isfinite(robot.jacobian(u[valid])).all()


def test_our_singular_values_match_lapack(random):
    matrices = random.normal(size=(50, 6, 4))
    matrices[0, :, 3] = matrices[0, :, 2]
    expected = np.linalg.svd(matrices, compute_uv=False)
    assert_allclose(-np.sort(-singular_values(matrices)), expected, atol=1e-12)


@pytest.mark.parametrize("shape", [(1, 1), (3, 3), (4, 3), (6, 6), (8, 4)])
def test_our_pseudo_inverses_and_determinants_match_lapack(random, shape):
    matrices = random.normal(size=(50, *shape))
    matrices[0, :, -1] = 0
    assert_allclose(pseudo_inverses(matrices), np.linalg.pinv(matrices), rtol=1e-6, atol=1e-9)
    determinants = np.linalg.det(matrices[:-1].transpose(0, 2, 1) @ matrices[1:])
    assert reversals(matrices).tolist() == (determinants < 0).tolist()

    matrices[7, 0, 0] = np.nan
    assert np.isnan(pseudo_inverses(matrices)[7]).all()
    assert not reversals(matrices)[6:8].any()


def test_a_stretched_limb_is_a_serial_singularity():
    found = robot_named("r4").singularity((0, 0, 1e-9 - np.sqrt(0.7**2 - 0.07**2)))
    assert (found.kind, found.parallel > 0.1) == ("serial", True)
    assert robot_named("r4").singularity((0, 0, -0.48)).kind == "none"


def test_santoss_move_crosses_a_parallel_singularity_unless_the_rails_move():
    robot, (start, goal) = robot_named("3prrr"), np.array(SINGULAR_MOVE)
    phase = np.linspace(0, 1, 301)
    along = (phase**3 * (10 - 15 * phase + 6 * phase**2))[:, None]

    def determinant(share):
        return np.linalg.det(robot.velocity_matrices(start + share * (goal - start))[0])

    crossing = brentq(determinant, 0, 1)
    assert 0.6 < np.interp(crossing, along[:, 0], phase) < 0.72
    assert robot.singularity(start + crossing * (goal - start)).kind == "parallel"
    assert robot.singularity(start).parallel == pytest.approx(0.69, abs=0.005)
    ramped = robot.singularity(start + along * (goal - start), 0.2 * along * np.ones(3))
    assert ramped.parallel.min() > 0.56


def krut_cylinder(z):
    line = np.linspace(-0.5, 0.5, 21)
    grid = np.meshgrid(line, line, z + np.linspace(-0.1, 0.1, 5), np.linspace(-np.pi, np.pi, 5))
    poses = np.reshape(grid, (4, -1)).T
    return poses[np.hypot(poses[:, 0], poses[:, 1]) <= 0.5 + 1e-9]


@pytest.mark.parametrize(("z", "worst"), [(-0.6, 6.9), (-0.65, 7.6)])
def test_the_i4rs_weighted_condition_number_matches_the_reference(z, worst):
    condition = robot_named("i4r").condition_number(krut_cylinder(z))
    assert condition.max() == pytest.approx(worst, abs=0.05)


def test_the_condition_number_weighs_the_turn_by_the_pulley():
    robot, pose = robot_named("i4r"), (0.2, -0.1, -0.6, 1)
    expected = np.linalg.cond(robot.jacobian(pose) / [1, 1, 1, 0.021])
    assert robot.condition_number(pose) == pytest.approx(expected)


def test_the_i4rs_internal_margins_measure_how_its_rods_resist_a_tilt():
    """Opposite forces in the two rods of a parallelogram are a pure couple on the plate."""
    robot, pose = robot_named("i4r"), (0.3, -0.2, -0.62, 2.0)
    description = robot.description
    frames, couples = description.frames(robot.joint_positions(pose)), []
    for pair in robot.solver.rods:
        first, second = (frames[rod.link][:3, 3] for rod in pair)
        loop = next(k for k in description.loops if k.parent == pair[1].link)
        direction = ((frames[loop.parent] @ loop.parent_frame)[:3, 3] - second) / 0.8
        couples.append(np.cross(first - second, direction) / 0.1)
    twist = np.array(couples)[:, :1] * [[1], [1], [0], [0]]
    found = robot.singularity(pose)
    assert found.internal_overconstrained == pytest.approx(np.linalg.svd(couples)[1][-1])
    assert found.internal == pytest.approx(np.linalg.svd(np.hstack([couples, twist]))[1][-1])
