"""What a file leaves open is guessed as a person would, and said."""

from xml.etree.ElementTree import fromstring, parse

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_description.read import read
from pkm_dynamics import Dynamics
from pkm_kinematics import DescriptionError, check, load
from pkm_kinematics.general.tool import far_end
from pkm_planner import plan_move

from support.four_bar import joint, link
from support.mechanisms import Builder
from support.robots import CASES, robot_named
from support.variants import bare, saved

FIVE_BAR = CASES / "hidden-tool-guess.urdf"


def test_a_wrist_gets_angles_though_its_tool_is_off_centre():
    robot = load(CASES / "wrist-axes-guess.urdf")
    assert robot.axes == ("roll", "pitch", "yaw")
    assert_allclose(robot.home, 0, atol=1e-12)
    assert_allclose(robot.forward_kinematics((0, 0, 0.3)), (0, 0, 0.3), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("3rps", "z roll pitch"),
        ("stewart", "x y z roll pitch yaw"),
        ("linear_delta", "x y z"),
        ("3rrr", "x y yaw"),
        ("five_bar", "x y"),
    ],
)
def test_a_machine_without_roles_or_telling_names_gets_its_usual_pose(name, axes, tmp_path):
    robot = load(saved(tmp_path, bare(name)))
    assert robot.axes == tuple(axes.split())
    if name in ("3rps", "five_bar"):
        assert_allclose(robot.home, robot_named(name).home, atol=1e-9)


@pytest.mark.parametrize("name", ["stewart", "3rrr"])
def test_a_platforms_tool_is_its_middle_unless_the_first_release_had_a_sound_one(name, tmp_path):
    file = saved(tmp_path, bare(name))
    description = read(file)
    tool, frames = far_end(description), description.frames(load(file).solver.assembled.positions)
    assert_allclose(frames[tool.link][:2] @ [*(tool.xyz or (0, 0, 0)), 1], 0, atol=1e-9)
    assert check(file).tool == {"stewart": "ball_link_3", "3rrr": "wrist_1"}[name]


def test_a_tool_high_above_a_tilting_platform_still_tilts(tmp_path):
    tool = {"link": "part_7", "xyz": [0, 0, 0.5]}
    assert check(saved(tmp_path, bare("3rps")), side={"tool": tool}).axes == ["z", "roll", "pitch"]


def test_a_platform_that_swings_on_a_long_mast_is_placed(tmp_path):
    built, up = Builder(), np.array([0, 0, 1.0])
    mast = built.joint(
        "continuous", built.joint("continuous", "base", 0 * up, (1, 0, 0)), 0 * up, (0, 1, 0)
    )
    head = built.joint("prismatic", mast, up, up)
    for angle in np.radians([0, 120, 240]):
        out = np.array([np.cos(angle), np.sin(angle), 0])
        leg, across = up - 0.3 * out, np.cross(up, out)
        part = built.joint("continuous", "base", 0.4 * out, across)
        part = built.joint("continuous", part, 0.4 * out, np.cross(leg, across))
        part = built.joint("prismatic", part, up + 0.1 * out, leg, motor=True)
        built.loop("spherical", part, head, up + 0.1 * out)
    found = check(built.save(tmp_path, "", "").with_name("robot.urdf"), side={"tool": head})
    assert found.axes == ["x", "y", "z"]


@pytest.mark.parametrize("name", ["gripper", "part_9"])
def test_the_tool_is_the_frame_at_the_far_end_and_loading_says_so(name, tmp_path, caplog):
    (tmp_path / "r.urdf").write_text(FIVE_BAR.read_text().replace('"gripper"', f'"{name}"'))
    robot = load(tmp_path / "r.urdf")
    assert (robot.tool_frame, robot.axes) == (name, ("x", "y"))
    assert_allclose(robot.home, (0, 0.4), atol=1e-12)
    assert_allclose(robot.inverse_kinematics((0.05, 0.35)), (0, -0.4361), atol=1e-4)
    assert f"{name} is taken; set `tool`" in caplog.text
    assert "taken as x y; set `axes`" in caplog.text


def test_every_guess_names_its_key_and_is_none_once_given():
    found = check(FIVE_BAR)
    assert found.guesses == {"tool": "gripper", "axes": ["x", "y"], "home": [0, 0.4]}
    assert all(any(f"set `{key}`" in text for text in found.warnings) for key in found.guesses)
    again = check(FIVE_BAR, side=found.guesses)
    assert (again.guesses, again.warnings, again.home) == ({}, [], found.home)


def test_motors_that_are_only_inferred_are_a_guess(tmp_path):
    root = parse(FIVE_BAR).getroot()
    root[:] = [element for element in root if element.tag != "transmission"]
    for side in ("left", "right"):
        root.find(f"joint[@name='{side}_shoulder']").set("independent", "true")
    assert check(saved(tmp_path, root)).guesses["motors"] == ["left_shoulder", "right_shoulder"]


def test_a_stored_home_keeps_the_tool_and_axes_that_it_was_written_for():
    former = check(FIVE_BAR, side={"home": [-0.14, 0.05]})
    assert (former.tool, former.axes) == ("left_rod", ["x", "yaw"])
    assert check(FIVE_BAR, side={"home": [0, 0.35]}).tool == "gripper"


def test_angles_count_from_joint_zero_unless_absolute_ones_are_asked_for():
    file = CASES / "tool-rpy-ignored.urdf"
    assert_allclose(load(file).forward_kinematics((0, 0, 0)), 0, atol=1e-12)
    robot = load(file, side={"orientation": "absolute"})
    assert_allclose(robot.forward_kinematics((0, 0, 0)), (0, 0.5, 0), atol=1e-9)
    assert_allclose(robot.inverse_kinematics((0, 0, 0)), (0, -0.5, 0), atol=1e-9)
    with pytest.raises(DescriptionError, match="relative, absolute"):
        load(file, side={"orientation": "world"})


def test_a_closed_forms_turned_tool_has_an_absolute_yaw_too(tmp_path):
    root = fromstring(robot_named("3rrr").urdf)
    root.find("joint[@name='tool_mount']/origin").set("rpy", "0 0 0.2")
    robot = load(saved(tmp_path, root), side={"orientation": "absolute"})
    pose = robot.home + np.array([0.01, 0.02, 0.1])
    frames = robot.description.frames(robot.joint_positions(pose))
    assert np.arctan2(*frames["tool0"][1::-1, 0]) == pytest.approx(pose[2])


@pytest.mark.parametrize("name", ["five_bar", "delta3", "prrr_2rrr"])
def test_a_grippers_motors_do_not_stop_a_robot(name, tmp_path):
    plain, parts = robot_named(name), ""
    for finger, extra in (("left", ""), ("right", '<mimic joint="left" multiplier="-1"/>')):
        limit = '<limit effort="5" velocity="3"/>'
        parts += link(f"{finger}_finger", 0.02).replace('"1"', '"0.01"')
        parts += joint(finger, "continuous", "tool0", f"{finger}_finger", 0.01).replace(
            "</joint>", f"{limit}{extra}</joint>"
        )
        parts += f'<transmission name="{finger}_drive"><joint name="{finger}"/></transmission>'
    (tmp_path / "r.urdf").write_text(plain.urdf.replace("</robot>", parts + "</robot>"))
    robot, goal = load(tmp_path / "r.urdf"), plain.home + 0.02
    assert robot.axes == plain.axes
    q = dict(zip(robot.motors, robot.inverse_kinematics(goal), strict=True))
    assert_allclose([q[motor] for motor in plain.motors], plain.inverse_kinematics(goal), atol=1e-8)
    plan = plan_move(Dynamics(robot), robot.home, goal, 0.5)
    assert_allclose(plan.joints[:, robot.motors.index("left")], 0, atol=1e-9)
