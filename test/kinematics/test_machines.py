"""The built-in machines against the formulas that their builders use."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pkm_design.region import intended_region
from pkm_kinematics import DescriptionError, LimitError, check, load

from support.robots import MACHINES, coordinates, robot_named

HEADINGS, SIDES = np.repeat([0, 120, 240], 2), np.tile([-1, 1], 3)


def circle(radius, degrees):
    angles = np.radians(degrees)
    return radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def placed(pose, points):
    return pose[:3] + Rotation.from_euler("xyz", pose[3:]).apply(points)


def assert_kinematics(robot, formula, random, spread=0.08):
    poses = coordinates(robot, random, 8, spread)
    expected = [formula(pose) for pose in poses]
    assert_allclose(robot.inverse_kinematics(poses), expected, atol=1e-9)
    assert_allclose(robot.forward_kinematics(expected), poses, atol=1e-8)


def test_a_linear_deltas_carriage_is_a_rods_rise_above_the_effector(random):
    robot = load("linear_delta", radius="140mm", rod_length=0.29, angles="205 331 92")
    towers = circle(0.14, [205, 331, 92])[:, :2]

    def heights(pose):
        return pose[2] + np.sqrt(0.29**2 - ((towers - pose[:2]) ** 2).sum(axis=1))

    assert_kinematics(robot, heights, random, spread=0.2)
    assert_allclose(robot.inverse_kinematics((0, 0, 0)), heights(np.zeros(3)), atol=1e-10)
    with pytest.raises(LimitError):
        robot.inverse_kinematics((0, 0, 0.4))


def test_a_stewart_platforms_motors_are_its_legs_lengths(random):
    robot = load("stewart", base_radius=0.5, plate_radius=0.35, base_spread=15, plate_spread=100)
    feet, tops = circle(0.5, HEADINGS + 7.5 * SIDES), circle(0.35, HEADINGS + 50 * SIDES)
    assert_kinematics(robot, lambda pose: np.linalg.norm(placed(pose, tops) - feet, axis=1), random)


@pytest.mark.parametrize("horn_angle", [90, -90, 30])
def test_a_rotary_stewart_platforms_horns_meet_their_rods(horn_angle, random):
    robot = load("rotary_stewart", horn_length="30mm", rod_length=0.15, horn_angle=horn_angle)
    hubs, tops = circle(0.09, HEADINGS + 10 * SIDES), circle(0.07, HEADINGS + 52 * SIDES)
    level = circle(1, HEADINGS + horn_angle * SIDES)

    def angles(pose):
        legs = placed(pose, tops) - hubs
        e, f = 2 * 0.03 * legs[:, 2], 2 * 0.03 * (legs * level).sum(axis=1)
        g = (legs**2).sum(axis=1) - 0.15**2 + 0.03**2
        return np.arcsin(g / np.hypot(e, f)) - np.arctan2(f, e)

    assert_allclose(angles(robot.home), 0, atol=1e-12)
    assert_kinematics(robot, angles, random, spread=0.03)


@pytest.mark.parametrize(
    ("width", "arm", "forearm"), [(0.1, 0.15, 0.25), (0, 0.1, 0.2), (0.3, 0.2, 0.2)]
)
def test_a_five_bars_limbs_are_two_triangles(width, arm, forearm, random):
    robot = load("five_bar", base_width=width, arm_length=arm, forearm_length=forearm)

    def angles(pose):
        x, y = pose[0] - np.array([-width, width]) / 2, pose[1]
        opening = np.arccos((x**2 + y**2 + arm**2 - forearm**2) / (2 * arm * np.hypot(x, y)))
        return np.arctan2(y, x) + opening * (1, -1)

    assert_kinematics(robot, angles, random)


def test_a_3rps_platform_has_its_parasitic_motions(random):
    """Carretero and others, "Kinematic analysis and optimization of a new three DOF spatial
    parallel manipulator", with the rotations in our order."""
    robot = load("3rps", base_radius=0.25, plate_radius=0.12)
    feet, tops = circle(0.25, [0, 120, 240]), circle(0.12, [0, 120, 240])

    def lengths(pose):
        z, roll, pitch = pose
        yaw = np.arctan2(np.sin(roll) * np.sin(pitch), np.cos(roll) + np.cos(pitch))
        turn = Rotation.from_euler("xyz", (roll, pitch, yaw)).as_matrix()
        x, y = 0.06 * (turn[0, 0] - turn[1, 1]), -0.12 * turn[1, 0]
        return np.linalg.norm(placed(np.array([x, y, z, roll, pitch, yaw]), tops) - feet, axis=1)

    assert_kinematics(robot, lengths, random, spread=0.15)


def test_a_delta_takes_the_sides_of_its_triangles(random):
    """The hobbyists' formula has its first arm along -y, and angles that are positive downward."""
    e, f, re, rf = 115, 457.3, 232, 112
    lengths = {"e": f"{e}mm", "f": f"{f}mm", "re": f"{re}mm", "rf": f"{rf}mm"}
    robot = load("delta3", angles="270 30 150", **lengths)

    def angle(x, y, z):
        hub, y = -f / 2 * np.tan(np.pi / 6), y - e / 2 * np.tan(np.pi / 6)
        a, b = (x**2 + y**2 + z**2 + rf**2 - re**2 - hub**2) / (2 * z), (hub - y) / z
        elbow = (hub - a * b - np.sqrt(rf**2 * (b**2 + 1) - (a + b * hub) ** 2)) / (b**2 + 1)
        return np.arctan2(-(a + b * elbow), hub - elbow)

    turns = Rotation.from_euler("z", [[0], [-120], [120]], degrees=True)
    assert_kinematics(robot, lambda pose: [-angle(*p) for p in turns.apply(1e3 * pose)], random)
    assert robot.description.moving_mass < 0.5


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("r4", {"rf": 0.2, "arm_length": 0.3}, "rf and arm_length set the same length"),
        ("linear_delta", {"radius": 0.3}, "rod_length must exceed"),
        ("linear_delta", {"angles": "0 180"}, "at least 3"),
        ("stewart", {"base_spread": 96}, "singular at every pose"),
        ("3rps", {"stroke": 0.3}, "room for a stroke"),
        ("rotary_stewart", {"rod_length": 0.03}, "rod_length must exceed"),
        ("five_bar", {"working_height": 0.5}, "do not reach"),
        ("five_bar", {"arm_length": "10deg"}, "must be a length"),
    ],
)
def test_dimensions_that_make_no_machine_are_refused(name, arguments, cause):
    with pytest.raises(DescriptionError, match=cause):
        load(name, **arguments)


@pytest.mark.parametrize("name", MACHINES)
def test_a_machine_needs_no_guess_and_covers_its_workspace(name):
    found, robot = check(name), robot_named(name)
    assert (found.problems, found.warnings, found.mobility) == ([], [], len(robot.motors))
    assert robot.singularity(intended_region(robot).poses(robot)).margin.min() > 0.1


@pytest.mark.parametrize("name", MACHINES)
def test_a_machine_takes_its_ratings_as_arguments(name):
    slides = name in ("linear_delta", "stewart", "3rps")
    effort, unit = ("force", "N") if slides else ("torque", "Nm")
    given = {f"continuous_{effort}": f"0.5{unit}", f"curve_{effort}s": "0.9 0.6"}
    robot = load(name, curve_speeds="0 0.4", max_rod_force="50N", **given)
    ratings = robot.description.ratings
    assert {ratings.sheet(motor).continuous_torque for motor in robot.motors} == {0.5}
    assert ({*robot.effort_limits}, {*robot.velocity_limits}) == ({0.9}, {0.4})
    assert {*ratings.forces.values()} == {50}
