import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pkm_kinematics import SingularityError, load
from pkm_kinematics.rods import limb

from support import mechanisms
from support.robots import coordinates, robot_named


def tips(poses, tops):
    turns = Rotation.from_euler("xyz", poses[:, 3:]).as_matrix()
    return poses[:, None, :3] + tops @ turns.transpose(0, 2, 1)


def newton_on_leg_lengths(feet, tops, lengths, random):
    """Find the platform's tips in every mode, from the six distances alone."""
    origin = random.normal(0, 1, (1500, 1, 3))
    turn = Rotation.from_quat(random.normal(size=(len(origin), 4)))
    for _ in range(30):
        arms = tops @ turn.as_matrix().transpose(0, 2, 1)
        legs = origin + arms - feet
        error = ((legs**2).sum(axis=2) - lengths**2) / 2
        step = np.linalg.solve(np.dstack([legs, np.cross(arms, legs)]), -error[..., None])[..., 0]
        step /= np.maximum(abs(step).max(axis=1, keepdims=True), 1)
        origin, turn = origin + step[:, None, :3], Rotation.from_rotvec(step[:, 3:]) * turn
    return (legs + feet)[abs(error).max(axis=1) < 1e-12]


def test_dietmaiers_platform_has_forty_modes(tmp_path):
    feet, tops = mechanisms.DIETMAIER_BASE, mechanisms.DIETMAIER_PLATFORM
    file, drawn = mechanisms.stewart(tmp_path, feet, tops)
    robot, q = load(file), mechanisms.DIETMAIER_LEGS - drawn
    modes = robot.assembly_modes(q)
    assert len(modes) == 40
    points = tips(modes, tops)
    assert abs(np.linalg.norm(points - feet, axis=2) - mechanisms.DIETMAIER_LEGS).max() < 1e-9
    assert (abs(points[:, None] - points).max(axis=(2, 3)) + np.eye(40)).min() > 0.01
    assert_allclose(robot.forward_kinematics(np.tile(q, (40, 1)), modes), modes, atol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_a_platform_of_general_geometry_has_the_modes_of_its_distances(seed, tmp_path):
    random = np.random.default_rng(seed)
    feet, tops = random.normal(0, 0.5, (2, 6, 3))
    file, lengths = mechanisms.stewart(tmp_path, feet, tops, random.normal(0, 0.3, 3))
    ours = tips(load(file).assembly_modes(np.zeros(6)), tops)
    theirs = newton_on_leg_lengths(feet, tops, lengths, random)
    same = abs(ours[:, None] - theirs).max(axis=(2, 3)) < 1e-6
    assert same.any(axis=1).all()
    assert (same.sum(axis=0) == 1).all()


def test_a_planar_robot_has_its_six_published_modes(tmp_path):
    """The 3-RPR of Innocenti and Parenti-Castelli, and of Merlet's "Parallel Robots"."""
    corner = np.arccos((17.04**2 + 20.84**2 - 16.54**2) / (2 * 17.04 * 20.84))
    tops = np.array([(0, 0), (17.04, 0), (20.84 * np.cos(corner), 20.84 * np.sin(corner))])
    file, drawn = mechanisms.planar(tmp_path, np.array([(0, 0), (15.91, 0), (0, 10)]), tops, (4, 9))
    assert len(load(file).assembly_modes((14.98, 15.38, 12) - drawn)) == 6


@pytest.mark.parametrize("name", ["3rrr", "4rrr", "3prrr", "r4"])
def test_the_search_finds_what_the_closed_form_does(name, random):
    closed, general = robot_named(name), robot_named(name, solver="general")
    for q in closed.inverse_kinematics(coordinates(closed, random, 2)):
        assert_allclose(general.assembly_modes(q), closed.assembly_modes(q), atol=1e-7)


def test_motors_that_no_pose_fits_have_no_modes(tmp_path):
    robot = load(mechanisms.five_bar(tmp_path))
    assert robot.assembly_modes((np.pi / 2, -np.pi / 2)).shape == (0, 2)


def test_a_five_bar_whose_elbows_meet_has_infinitely_many(tmp_path):
    lean = np.arcsin(0.07 / 0.2)
    with pytest.raises(SingularityError, match="infinitely many"):
        load(mechanisms.five_bar(tmp_path)).assembly_modes((-lean, lean))


def test_a_mere_singularity_has_finitely_many(tmp_path):
    stretched = np.arcsin((0.25 - 0.07) / 0.2)
    modes = load(mechanisms.five_bar(tmp_path)).assembly_modes((stretched, -stretched))
    assert_allclose(modes, [(0, 0.2 * np.cos(stretched))], atol=1e-5)


@pytest.mark.parametrize("solver", ["auto", "general"])
@pytest.mark.parametrize("name", ["delta3", "r4"])
def test_a_delta_whose_spheres_coincide_has_infinitely_many(name, solver):
    first = robot_named(name).solver.limbs[0]
    inward = np.arccos((first[limb.FIXED] - first[limb.PIVOT]) / first[limb.ARM])
    robot = robot_named(name, solver=solver)
    with pytest.raises(SingularityError, match="infinitely many"):
        robot.assembly_modes(np.full(len(robot.motors), -inward))
