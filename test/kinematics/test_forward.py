import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from pkm_kinematics import InputError, UnreachableError

from support.robots import BUILT_IN, coordinates, robot_named


def distances(robot, poses, pose):
    """How far each pose is from one, in metres. A planar robot's yaw repeats every turn."""
    gaps = np.reshape(poses, (-1, len(robot.axes))) - pose
    if robot.axes == ("x", "y", "yaw"):
        gaps[:, 2] = np.angle(np.exp(1j * gaps[:, 2]))
    return abs(gaps * robot.solver.scales[: len(robot.axes)]).max(axis=1)


def rod_errors(name, q):
    """Each rod's length error as a function of the pose, written from the papers' geometry."""
    if name == "i4r":
        robot = robot_named(name)
        description, home = robot.description, robot.joint_positions(robot.home)
        at_home = description.frames(home)
        moved = home.copy()
        moved[[robot.joints.index(motor) for motor in robot.motors]] = q
        frames, limbs = description.frames(moved), robot.solver.rods
        elbows = np.array([np.mean([frames[r.link][:3, 3] for r in own], 0) for own in limbs])
        zero = description.frames()
        anchors = np.array([np.mean([r.socket for r in own], 0) for own in limbs])
        anchors -= zero[robot.tool_frame][:3, 3]
        assert_allclose(at_home[robot.tool_frame][:3, 3], robot.home[:3], atol=1e-12)
        slide = np.outer([1, 1, 0, 0], [robot.solver._pulley_radius, 0, 0])
        return lambda p: np.linalg.norm(p[:3] + anchors + p[3] * slide - elbows, axis=1) - 0.8
    if name == "delta3":
        turn = np.radians([0, 120, 240])
        radial = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
        centers = (0.25 + 0.35 * np.cos(q))[:, None] * radial + np.outer(
            0.35 * np.sin(q), (0, 0, 1)
        )
        return lambda p: np.linalg.norm(p - centers, axis=1) - 0.8
    radial = np.exp(1j * np.radians([-90, -210, -330]))
    elbows = radial * (0.2598 - 1j * np.append(q[3:], [0] * (6 - len(q)))) + 0.191 * np.exp(
        1j * q[:3]
    )
    return lambda p: abs(p[0] + 1j * p[1] + 0.0597 * radial * np.exp(1j * p[2]) - elbows) - 0.232


@pytest.mark.parametrize("name", BUILT_IN)
def test_forward_undoes_inverse(name, random):
    robot = robot_named(name)
    u = coordinates(robot, random, 200)
    assert_allclose(
        robot.forward_kinematics(robot.inverse_kinematics(u)), u[:, : len(robot.axes)], atol=1e-10
    )


@pytest.mark.parametrize("name", BUILT_IN)
@given(st.lists(st.floats(-1, 1), min_size=6, max_size=6))
def test_a_pose_is_among_the_assembly_modes_of_its_own_joints(name, offsets):
    robot = robot_named(name)
    solver = robot.solver
    reach = np.minimum(0.45 * solver.size / solver.scales, 3)
    u = solver.home + reach * offsets[: len(reach)]
    found, valid = robot.singularity(u, return_valid=True)
    assume(valid and found.parallel > 1e-3)
    modes = robot.assembly_modes(robot.inverse_kinematics(u))
    assert distances(robot, modes, u[: len(robot.axes)]).min() < 1e-8


@pytest.mark.parametrize(("name", "most"), [("delta3", 2), ("i4r", 4), ("3rrr", 4), ("3prrr", 4)])
def test_a_multi_start_search_finds_no_mode_that_we_miss(name, most, random):
    robot, counts = robot_named(name), []
    reach = np.array(
        [1.0, 1, 1, 30] if name == "i4r" else [1, 1, 1] if name == "delta3" else [0.3, 0.3, 3]
    )
    q = random.uniform(-np.pi, np.pi, (500, len(robot.motors)))
    q[:, len(robot.axes) :] *= 0.07
    ranked = sorted(q, key=lambda row: -len(robot.assembly_modes(row)))
    for row in [*ranked[:3], *q[:5]]:
        errors, modes = rod_errors(name, row), robot.assembly_modes(row)
        assert all(abs(errors(mode)).max() < 1e-9 for mode in modes)
        counts.append(len(modes))
        for start in random.uniform(-1, 1, (40, len(reach))) * reach:
            fit = least_squares(errors, start, x_scale=reach, method="lm", xtol=1e-14, ftol=1e-14)
            if abs(fit.fun).max() < 1e-11:
                assert distances(robot, modes, fit.x).min(initial=1) < 1e-6
    assert max(counts) >= most


@pytest.mark.parametrize("name", ["r4", "delta3"])
def test_one_sample_with_a_guess_gives_what_a_batch_does(name, random):
    robot = robot_named(name)
    q = robot.inverse_kinematics(coordinates(robot, random)) + 1e-4 * random.normal(size=(5, 1))
    for guess in (robot.home, (0.01, 0, -0.4)):
        singly = [robot.forward_kinematics(row, guess) for row in q]
        assert_allclose(singly, robot.forward_kinematics(q, guess), atol=1e-12)
    with pytest.raises(InputError, match="guess must be finite"):
        robot.forward_kinematics(q[0], (0, 0, np.nan))
    with pytest.raises(InputError, match="guess is too large"):
        robot.forward_kinematics(q[0], (0, 0, 1e300))


def test_a_planar_robot_can_have_six_assembly_modes(random):
    robot = robot_named("3rrr", plate_radius=0.2)
    q = random.uniform(-np.pi, np.pi, (3000, 3))
    assert max(map(len, robot.assembly_modes(q))) == 6


def test_a_delta_has_a_mode_above_its_elbows():
    robot = robot_named("delta3")
    q = robot.inverse_kinematics(robot.home)
    below, above = robot.assembly_modes(q)
    assert_allclose(below, robot.home, atol=1e-12)
    assert_allclose((below[2] + above[2]) / 2, 0.35 * np.sin(q[0]))
    assert_allclose(robot.forward_kinematics(q, guess=(0, 0, 1)), above)


@pytest.mark.parametrize(
    "pose",
    [
        (0, 0, -0.53, 0),
        (0, 0.2, -0.6, 0),
        (0.2, 0, -0.6, 0),
        (0, 0, -0.6, 2),
        (1e-9, 0, -0.7, 1e-9),
    ],
)
def test_the_i4r_is_exact_at_symmetric_poses(pose):
    robot = robot_named("i4r")
    assert_allclose(robot.forward_kinematics(robot.inverse_kinematics(pose)), pose, atol=1e-11)


def test_tracking_stays_in_a_mode_that_is_not_the_working_one():
    robot = robot_named("3rrr")
    path = np.linspace((0.08, 0, -1.2), (0.06, 0.02, -1.3), 100)
    q, pose = robot.inverse_kinematics(path), path[0]
    assert distances(robot, robot.forward_kinematics(q[0]), pose)[0] > 1e-3
    for row, expected in zip(q, path, strict=True):
        pose = robot.forward_kinematics(row, pose)
        assert_allclose(pose, expected, atol=1e-9)


@pytest.mark.parametrize("noise", [1e-8, 1e-5])
def test_noise_does_not_flip_the_mode_on_a_plane_of_symmetry(noise, random):
    """There the R4's mode above the elbows fits too, and sometimes better than the true one."""
    robot, path = robot_named("r4"), np.linspace((0, 0, -0.5), (0.2, 0.2, -0.5), 20_000)
    q = robot.inverse_kinematics(path) + noise * random.normal(size=(len(path), 4))
    for guess in (path, None):
        assert_allclose(robot.forward_kinematics(q, guess), path, atol=1e-4)


def test_redundant_encoders_are_fitted_by_least_squares():
    robot = robot_named("r4")
    q = robot.inverse_kinematics((0.1, -0.05, -0.48)) + np.array([0.004, 0, 0, 0])
    radial = np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
    centers = (0.07 + 0.2 * np.cos(q))[:, None] * radial + np.outer(0.2 * np.sin(q), (0, 0, 1))
    best = least_squares(
        lambda p: np.linalg.norm(p - centers, axis=1) - 0.5, robot.home, xtol=1e-15, gtol=1e-15
    )
    pose, disagreement = robot.fit_pose(q)
    assert_allclose(pose, best.x, atol=1e-9)
    assert disagreement == pytest.approx(abs(best.fun).max(), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "q", "error", "cause"),
    [
        ("r4", (0.5, -1, 0.5, -1), UnreachableError, "disagree by"),
        ("3rrr", (-1.57, 2.62, 0.52), UnreachableError, "no pose has motors at"),
        ("r4", (0, 0, np.nan, 0), InputError, "q must be finite"),
        ("i4r", (0, 0, np.inf, 0), InputError, "q must be finite"),
        ("r4", (0, 0, 0), InputError, "q needs 4 values"),
    ],
)
def test_motors_that_fit_no_pose_are_refused(name, q, error, cause):
    with pytest.raises(error, match=cause):
        robot_named(name).forward_kinematics(q)
