"""What RViz is started with, and the handle's geometry. None of it needs RViz or ROS."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pkm_bringup import rviz
from pkm_bringup.process import Options, Process
from pkm_core.errors import InputError
from pkm_description.model import AXES
from pkm_kinematics import load
from pkm_kinematics.poses import frame_of_pose, pose_of_frame

from support.robots import ROOT

SAVED = "Visualization Manager:\n  Global Options:\n    Fixed Frame: world\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Return a function that lists the rows, with RViz's path taken as found."""
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(rviz, "executable", lambda _, name: name)

    def listed(robot="r4", **options):
        listed.notes = []
        listed.rows = rviz.rviz_processes(
            load(robot) if isinstance(robot, str) else robot,
            Options(**{"rviz": True} | options),
            tmp_path / "temporary",
            lambda name: Process(name, []),
            listed.notes.append,
        )
        return listed.rows and Path(listed.rows[-1].command[2])

    return listed


def test_rviz_and_its_marker_may_end_without_stopping_the_robot(start):
    start()
    assert [(row.name, row.optional) for row in start.rows] == [("marker", True), ("rviz", True)]
    assert "use_sim_time:=true" not in start.rows[1].command
    start(hardware="gazebo")
    assert start.rows[1].command[-2:] == ["-p", "use_sim_time:=true"]


def test_what_rviz_saves_outlives_the_stack(start, tmp_path):
    file = start()
    assert file.is_relative_to(tmp_path / "home")
    assert str(file) in start.notes[0]
    file.write_text(SAVED)
    assert start() == file
    assert file.read_text() == SAVED


def test_each_robot_and_namespace_has_its_own_file(start):
    files = [start(), start("3prrr"), start(namespace="/cell/left")]
    assert len(set(files)) == 3
    manager = yaml.safe_load(files[2].read_text())["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "cell/left/base_link"
    assert manager["Displays"][0]["TF Prefix"] == "cell/left"


def test_a_file_follows_the_robot_until_someone_edits_it(start):
    first = start().read_text()
    file = start(load("r4", arm_length=0.25))
    assert file.read_text() != first
    file.write_text(edited := file.read_text().replace("Frame Rate: 30", "Frame Rate: 10"))
    assert start().read_text() == edited


def test_a_named_file_is_opened_as_it_is_or_else_made(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.rviz").write_text(SAVED)
    assert start(rviz_config="mine.rviz").read_text() == SAVED
    assert start(rviz_config="~/new view.rviz") == tmp_path / "home" / "new view.rviz"
    assert "InteractiveMarkers" in (tmp_path / "home" / "new view.rviz").read_text()


@pytest.mark.parametrize(
    ("content", "cause"), [("a: 1", "not an RViz configuration"), ("a: [", "line 1"), ("", "key")]
)
def test_a_named_file_of_another_kind_is_refused_and_kept(start, tmp_path, content, cause):
    (file := tmp_path / "other.yaml").write_text(content)
    with pytest.raises(InputError, match=f"rviz_config: .*other.yaml.*{cause}"):
        start(rviz_config=str(file))
    assert file.read_text() == content
    with pytest.raises(InputError, match="is not a file"):
        start(rviz_config=str(tmp_path))


def test_a_home_that_cannot_be_written_does_not_stop_the_start(start, tmp_path):
    (tmp_path / "home").touch()
    assert start().parent == tmp_path / "temporary"
    assert "will be lost, since cannot write" in start.notes[0]


def test_a_file_for_an_rviz_that_is_off_is_not_ignored_silently(start):
    assert not start(rviz=False, rviz_config="mine.rviz")
    assert "RViz is off" in start.notes[0]


@pytest.mark.parametrize("name", ["r4", "i4r", "3prrr", ROOT / "examples" / "stewart.urdf.xacro"])
def test_the_handle_moves_and_turns_as_the_tool_does(name):
    robot = load(name)
    poses = [robot.home, robot.home + np.linspace(0.01, 0.04, len(robot.axes))]
    tools = [robot.description.frames(robot.joint_positions(p))[robot.tool_frame] for p in poses]
    handles = [frame_of_pose(robot.axes, pose, tools[0][:3, 3]) for pose in poses]
    assert_allclose(handles[1][:3, 3], tools[1][:3, 3], atol=1e-8)
    assert_allclose(*(b @ np.linalg.inv(a) for a, b in (handles, tools)), atol=1e-8)


@given(
    st.sets(st.sampled_from(AXES), min_size=1),
    st.lists(st.floats(-1, 1), min_size=6, max_size=6),
    st.lists(st.sampled_from([0, -0.3, 0.02, 0.3]), min_size=6, max_size=6),
)
def test_a_drag_gives_the_pose_that_the_handle_shows(chosen, near, step):
    axes, kept = [axis for axis in AXES if axis in chosen], [axis in chosen for axis in AXES]
    full, frame = np.add(near, step) * kept, np.eye(4)
    frame[:3, 3], frame[:3, :3] = full[:3], Rotation.from_euler("xyz", full[3:]).as_matrix()
    assert_allclose(pose_of_frame(axes, np.array(near)[kept], frame), full[kept], atol=1e-8)


def test_a_ring_turns_on_past_half_a_turn():
    pose = np.zeros(1)
    for angle in np.linspace(0, 5, 6):
        pose = pose_of_frame(["yaw"], pose, frame_of_pose(["yaw"], [angle], np.zeros(3)))
    assert pose == pytest.approx([5])
