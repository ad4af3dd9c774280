"""Distances, exemptions and passive limits at single poses."""

import pickle
import re

import coal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pkm_description.frames import transform
from pkm_design.region import intended_region
from pkm_kinematics import (
    DescriptionError,
    JointLimitError,
    LimitError,
    Obstacle,
    Scene,
    built_in_robots,
    check,
    load,
)
from pkm_kinematics.clearance import kernels
from pkm_kinematics.robot import clearances

from support.robots import ROOT, robot_named

ELBOW = ROOT / "test" / "kinematics" / "limited_elbow.urdf"


@given(st.integers(0, 2**32), st.sampled_from([0, 1]), st.sampled_from([0, 1]))
def test_the_compiled_distance_is_coals(seed, first, second):
    random, kinds = np.random.default_rng(seed), np.array([first, second])
    half = 10 ** random.uniform(-3, -0.3, (2, 3))
    half[kinds == kernels.CYLINDER, 1] = half[kinds == kernels.CYLINDER, 0]
    shapes = [
        coal.Cylinder(x, 2 * z) if kind else coal.Box(2 * x, 2 * y, 2 * z)
        for kind, (x, y, z) in zip(kinds, half, strict=True)
    ]
    # Quarter turns make faces and edges parallel, which is where GJK degenerates.
    turns = random.uniform(-3, 3, (20, 2, 3))
    turns[::2] = np.pi / 2 * turns[::2].round()
    frames = np.array([[transform(random.normal(0, 0.1, 3), t)[:3] for t in two] for two in turns])
    found, pair = np.empty((20, 1)), np.array([[0, 1]])
    kernels.gaps(kinds, half, frames, np.zeros((20, 2)), 0, pair, np.full(1, np.inf), found)
    request = coal.DistanceRequest()
    request.gjk_tolerance = 1e-10
    for gap, both in zip(found[:, 0], frames, strict=True):
        a, b = (coal.Transform3s(frame[:, :3].copy(), frame[:, 3].copy()) for frame in both)
        expected = coal.distance(shapes[0], a, shapes[1], b, request, coal.DistanceResult())
        assert gap == pytest.approx(max(expected, 0), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *((name, {}) for name in built_in_robots()),
        ("delta3", {"e": 0.115, "f": 0.4573, "re": 0.232, "rf": 0.112}),
        ("linear_delta", {"radius": 0.14, "rod_length": 0.29}),
    ],
)
def test_the_stated_workspace_is_clear(name, arguments):
    robot = robot_named(name, **arguments)
    found = robot.clearance(intended_region(robot).poses(robot, rings=6))
    assert found.clear.all()
    assert found.distance.min() > 5e-4


def test_crossed_arms_overlap_by_their_diameter():
    found = robot_named("r4").clearance((0.4, 0.4, -0.1))
    assert (found.clear, found.bodies) == (False, ("arm_3", "arm_4"))
    assert found.distance == pytest.approx(-0.2 / 9, abs=1e-5)


def test_a_side_file_exempts_a_pair():
    robot = load("r4", side={"exempt": [["arm_4", "arm_3"]]})
    assert robot.clearance((0.4, 0.4, -0.1)).bodies != ("arm_3", "arm_4")


def test_a_rods_cone_measures_its_tilt_towards_the_stud():
    found = load("r4", ball_cone="30deg").clearance((0, 0.3, -0.48))
    assert found.joint_margin == pytest.approx(np.radians(30) - np.arcsin(0.3 / 0.5))
    assert re.fullmatch("(elbow|wrist)_[13][ab]", found.joint)
    assert not found.clear


def test_a_cone_without_an_axis_lies_along_the_rod_at_home():
    robot = load(ROOT / "test/stored/v1/delta3.urdf", side={"cones": {"wrist_2a": "10deg"}})
    pose = (0.1, 0.05, -0.6)
    home, there = (
        robot.description.frames(robot.joint_positions(each))["rod_2a"][:3, 0]
        for each in (robot.home, pose)
    )
    expected = np.radians(10) - np.arccos(home @ there)
    assert robot.clearance(pose).joint_margin == pytest.approx(expected)


def test_a_home_outside_a_cone_is_warned_of(caplog):
    robot = load("r4", side={"cones": {"wrist_2a": {"child_axis": [0, 0, 1]}}})
    assert re.search("at home wrist_2a swings 90°, 50° beyond its cone", caplog.text)
    assert not robot.clearance(robot.home).clear


def test_collision_shapes_win_over_visual_ones(tmp_path):
    ball = '<collision><geometry><sphere radius="0.01"/></geometry></collision>'
    text = re.sub('(<link name="arm_[13]">)', rf"\1{ball}", robot_named("r4").urdf)
    (tmp_path / "robot.urdf").write_text(text)
    found = load(tmp_path / "robot.urdf").clearance((0.4, 0.4, -0.1))
    assert (found.bodies, found.distance) == (("arm_1", "arm_3"), pytest.approx(0.22))


def test_links_that_touch_at_home_are_exempt_and_check_says_so():
    robot = load("r4", rod_spacing=0.01)
    assert robot.clearance(robot.home).clear
    assert any("rod_1a and rod_1b" in note for note in check("r4", rod_spacing=0.01).warnings)


def test_inverse_kinematics_keeps_a_passive_joint_within_its_range():
    robot = load(ELBOW)
    with pytest.raises(LimitError, match=r"left_elbow at -0.8271, 0.5271 beyond .* -0.3 to 0.3"):
        robot.inverse_kinematics((0, 0.3))
    poses = [(0, 0.38), (0, 0.3725), (0, 0.3723), (0, 0.3), (0, 9)]
    assert robot.inverse_kinematics(poses, return_valid=True)[1].tolist() == [1, 1, 0, 0, 0]
    with pytest.raises(JointLimitError, match=r"sample 2: .* left_elbow"):
        robot.inverse_kinematics(poses)
    with pytest.raises(JointLimitError, match="left_elbow"):
        robot.inverse_kinematics((0, 0.37), guess=robot.inverse_kinematics((0, 0.38)))
    assert robot.clearance((0, 0.38)).joint_margin == pytest.approx(0.3 - 0.2276, abs=1e-4)
    free = load(ELBOW, skip_checks="joint_limits")
    assert np.isfinite(free.inverse_kinematics((0, 0.3))).all()


def test_the_i4rs_guide_limits_its_turn():
    with pytest.raises(JointLimitError, match="guide"):
        robot_named("i4r").inverse_kinematics((0, 0, -0.6, 1.11 * np.pi))


@pytest.mark.parametrize(
    ("ends", "reason"),
    [(("-3.14", "3.14"), "full turn"), (("0", "0"), "0 to 0"), (("-0.6", "-0.5"), "home position")],
)
def test_a_placeholder_range_is_warned_of_and_not_enforced(tmp_path, caplog, ends, reason):
    text = ELBOW.read_text().replace('"-0.3" upper="0.3"', '"{}" upper="{}"'.format(*ends))
    (file := tmp_path / "robot.urdf").write_text(text)
    assert load(file, side={"home": [0, 0.4]}).clearance((0, 0.3)).clear
    assert re.search(f"left_elbow .*{reason}.* not enforced", caplog.text)
    real = load(file, side={"joint_limits": {"left_elbow": ["-20deg", "20deg"]}})
    assert not real.clearance((0, 0.3)).clear


@pytest.mark.parametrize(
    ("side", "cause"),
    [
        ({"exempt": ["arm_1", "arm_2"]}, "list of 2"),
        ({"exempt": [["arm_1", "arm_9"]]}, "unknown link"),
        ({"cones": {"wrist_2a": 40}}, "radians"),
        ({"cones": {"nothing": 1}}, "unknown ball joint"),
        ({"joint_limits": {"wrist_sway": [1, -1]}}, "must rise"),
        ({"joint_limits": {"elbow_1a_swing": [-0.1, 0.1]}}, "at home, outside its `joint_limits`"),
    ],
)
def test_a_wrong_side_file_is_refused(side, cause):
    with pytest.raises(DescriptionError, match=cause):
        load("r4", side=side)


def test_distances_to_a_scene_survive_pickling():
    floor = Obstacle("floor", "plane", xyz=(0, 0, -0.52))
    part = Obstacle("part", "sphere", 0.01, (0, 0, -0.02), held=True)
    robot = robot_named("r4").in_scene(Scene([floor, part]))
    robot.clearance(robot.home)
    found = pickle.loads(pickle.dumps(robot)).clearance([(0, 0, -0.48), (0, 0, -0.5)])
    assert found.bodies == [("part", "floor")] * 2
    assert found.distance == pytest.approx([0.0101, -0.0099])
    assert found.clear.tolist() == [True, False]


def test_the_quick_margins_count_from_the_scenes_margin():
    scene = Scene([Obstacle("floor", "plane", xyz=(0, 0, -0.5))], margin=0.005)
    robot = robot_named("r4").in_scene(scene)
    poses = np.array([(0, 0, -0.48), (0, 0.1, -0.49), (0, 0, -0.4), (0, 0, -9)])
    distance, joint = clearances(robot).margins(poses, within=0.01)
    ball = 0.5 / 65
    assert distance[:3] == pytest.approx([0.015 - ball, 0.005 - ball, 0.01], abs=2e-6)
    assert joint[1] == pytest.approx(np.radians(40) - np.arcsin(0.1 / 0.5))
    assert np.isnan([distance[3], joint[3]]).all()


def test_what_a_scene_cannot_be_checked_against_is_warned_of(caplog):
    tray = Obstacle("tray", "box", (0.3, 0.3, 0.1), held=True)
    assert robot_named("r4").in_scene(Scene([tray])).clearance((0, 0, -0.48)).clear
    assert "tray touches rod_1a" in caplog.text
    load(ELBOW).in_scene(Scene([tray])).clearance((0, 0.4))
    assert "its links have no shapes" in caplog.text


def test_a_platforms_cones_measure_the_legs_swing_from_home():
    robot, shift = robot_named("stewart"), np.array([0.05, -0.03, 0.02])
    frames = robot.description.frames(robot.joint_positions(robot.home))
    legs = np.array(
        [frames[f"piston_{k}"][:3, 3] - frames[f"cylinder_{k}"][:3, 3] for k in "123456"]
    )
    sines = np.linalg.norm(np.cross(legs, shift), axis=1)
    swing = np.arctan2(sines, (legs * (legs + shift)).sum(axis=1)).max()
    found = robot.clearance(robot.home + np.append(shift, [0, 0, 0]))
    assert found.joint_margin == pytest.approx(np.radians(40) - swing)


def test_a_horns_cone_measures_the_rods_tilt_towards_the_shaft():
    wide = {f"ball_{k}": 3 for k in "123456"}
    robot = load("rotary_stewart", side={"cones": wide})
    pose = robot.home + np.array([0.01, 0.005, 0.008, 0.05, 0, 0.1])
    frames = robot.description.frames(robot.joint_positions(pose))
    sines = [frames[f"rod_{k}"][:3, 0] @ frames[f"horn_{k}"][:3, 1] for k in "123456"]
    expected = np.radians(40) - np.arcsin(np.abs(sines).max())
    assert robot.clearance(pose).joint_margin == pytest.approx(expected)
