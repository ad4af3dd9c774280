"""Habits of the files that people publish, each on a small robot of our own."""

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control import simulate
from pkm_core.errors import JointLimitError, LimitError
from pkm_description import edit
from pkm_description.formats.mjcf import to_mjcf
from pkm_description.read import read
from pkm_design.demonstration import plan_demonstration
from pkm_dynamics import Dynamics
from pkm_kinematics import DescriptionError, check, load
from pkm_planner import plan_move

from support.files import MJCF, SDF, SHOULDERS, edited, save
from support.variants import bare, limited, saved

ON_A_TURNTABLE = (
    *("<worldbody>", '<worldbody><body name="table"><joint name="turn"/><geom size=".1 .01"/>'),
    *("</worldbody>", "</body></worldbody>"),
    *("<actuator>", '<actuator><motor joint="turn" ctrlrange="-9 9"/>'),
)
WITH_A_SPRING = (
    '<joint name="right_elbow"/>',
    '<joint name="right_elbow"/><joint name="leaf" pos="-.05 0 0" stiffness="9" ref="5"/>',
)


def mjcf(folder, *pairs):
    return save(folder, {"robot.xml": edited(MJCF, *pairs)})


def test_a_springs_joint_can_be_locked_where_it_is_drawn(tmp_path):
    file = mjcf(tmp_path, *WITH_A_SPRING)
    found = check(file)
    assert "too few motors" in found.problems[0]
    assert any("`locked` (leaf)" in warning for warning in found.warnings)
    robot, plain = load(file, side={"locked": ["leaf"]}), load(mjcf(tmp_path))
    assert_allclose(
        robot.inverse_kinematics((0.05, 0.35)), plain.inverse_kinematics((0.05, 0.35)), atol=1e-9
    )


def test_a_files_motor_can_be_locked_but_not_a_side_files(tmp_path):
    file = mjcf(tmp_path, *ON_A_TURNTABLE)
    assert load(file, side={"locked": "turn"}).motors == ("left_shoulder", "right_shoulder")
    with pytest.raises(DescriptionError, match="turn cannot be locked"):
        load(file, side={"locked": "turn", "motors": ["turn", "left_shoulder"]})
    with pytest.raises(DescriptionError, match="unknown movable joint 'trun'"):
        load(file, side={"locked": "trun"})


def test_a_turntable_is_the_spare_motor(tmp_path):
    robot = load(mjcf(tmp_path, *ON_A_TURNTABLE), side={"axes": "x y"})
    assert robot.redundant_motors == ("turn",)


def test_a_turntable_is_no_platform_and_is_among_the_proposed_motors(tmp_path):
    root = bare("stewart")
    edit.remove(root, "transmission")
    root.append(root.makeelement("link", {"name": "floor"}))
    edit.add_joint(root, "turn", "revolute", "floor", "base_link", np.eye(4), np.eye(3)[2])
    file = saved(tmp_path, root)
    guesses = check(file).guesses
    assert read(file).body_of(guesses["tool"]) == "ball_link_3"
    assert sorted(guesses["motors"]) == [*(f"leg_{n}" for n in range(1, 7)), "turn"]


def test_a_frame_that_is_called_foot_is_the_tool_wherever_it_is(tmp_path):
    frames = '<body name="foot" pos="0 .1 0"/><body name="foot_cover"/><body name="left_rod"'
    assert (
        check(mjcf(tmp_path, '"tool0"', '"a"', '<body name="left_rod"', frames)).guesses["tool"]
        == "foot"
    )


def test_a_robot_that_is_drawn_beyond_its_limits_is_moved_into_them(tmp_path):
    ranged = '"left_shoulder" ref="10" range="20 60"/><geom'
    robot = load(mjcf(tmp_path, '"left_shoulder"/><geom', ranged))
    assert np.radians(20) < robot.inverse_kinematics(robot.home)[0] < np.radians(60)


def test_a_passive_range_of_a_whole_turn_does_not_hold_home_at_a_motors_limit(tmp_path):
    root = bare("five_bar")
    for elbow in ("elbow_1", "elbow_2"):
        limited(root, elbow, 0, 6.283185)
    robot = load(saved(tmp_path, limited(limited(root, "motor_1", -0.4, 0), "motor_2", 0, 0.4)))
    assert_allclose(robot.inverse_kinematics(robot.home), (-0.2, 0.2), atol=1e-9)


def test_a_loop_is_not_cut_where_a_range_would_be_lost(tmp_path):
    pose = "<pose>-0.15 0.2 0 0 0 0</pose><axis>"
    text = edited(SDF, pose, f"{pose}<limit><lower>-1</lower><upper>0.5</upper></limit>")
    description = read(save(tmp_path, {"robot.sdf": text}), SHOULDERS)
    assert (description.joints["pin"].lower, description.joints["pin"].upper) == (-1, 0.5)
    assert not any("left out" in warning for warning in description.warnings)


def test_a_carried_motor_has_its_rotors_inertia(tmp_path):
    rotor = '"left_shoulder"/><geom', '"left_shoulder" armature=".02"/><geom'
    efforts = []
    for pairs in (ON_A_TURNTABLE, ON_A_TURNTABLE + rotor):
        robot = load(mjcf(tmp_path, *pairs), side={"axes": "x y"})
        efforts.append(Dynamics(robot).torques(robot.home, (0, 0), (1, 2))[0])
    turning = robot.jacobian(robot.home)[0, :2] @ (1, 2)
    assert efforts[1] - efforts[0] == pytest.approx(0.02 * turning)


def test_dampers_on_light_links_do_not_upset_the_simulator(tmp_path):
    file = mjcf(
        tmp_path,
        '<joint axis="0 0 1"',
        '<joint axis="0 0 1" damping=".5"',
        'size="0.005"',
        'size="0.005" density="1"',
    )
    dynamics = Dynamics(robot := load(file))
    run = simulate(dynamics, plan_move(dynamics, robot.home, (0.02, 0.38), 0.2))
    assert run.error.max() < 0.01 * np.hypot(0.02, 0.02)
    # What steadies it is no part of the robot.
    file.write_text(to_mjcf(robot.solver.assembled))
    assert mujoco.MjModel.from_xml_path(str(file)).dof_armature.any()
    inertias = [each.links["left_crank"].inertia for each in (read(file), robot.description)]
    assert_allclose(*inertias, atol=1e-15)


def test_motors_with_only_a_speed_limit_track_the_demonstration(tmp_path):
    side = {"motors": {name: {"velocity": 0.4} for name in SHOULDERS["motors"]}}
    dynamics = Dynamics(load(save(tmp_path, {"robot.sdf": SDF}), side=side))
    plan = plan_demonstration(dynamics)
    assert 0.88 * 0.4 < abs(plan.joint_velocity).max() <= 0.9 * 0.4
    assert simulate(dynamics, plan).error.max() < 1e-5


def test_a_balls_range_is_a_cone(tmp_path):
    def plan(degrees):
        ball = f'<joint name="right_elbow" type="ball" range="0 {degrees}"/>'
        robot = load(mjcf(tmp_path, '<joint name="right_elbow"/>', ball))
        return plan_move(Dynamics(robot), robot.home, (0.05, 0.35), 0.5)

    plain = load(mjcf(tmp_path))
    bend = np.degrees(abs(plain.joint_positions((0.05, 0.35))[plain.joints.index("right_elbow")]))
    assert_allclose(plan(bend + 1).pose[-1], (0.05, 0.35))
    with pytest.raises(JointLimitError, match="right_elbow"):
        plan(bend - 1)


def test_a_demonstration_without_room_is_refused_and_not_a_move_of_nothing(tmp_path):
    side = {"home": [0, 0.4], "joint_limits": {"left_elbow": [0, 1]}}
    with pytest.raises(LimitError, match="no room"):
        plan_demonstration(Dynamics(load(mjcf(tmp_path), side=side)))
