"""The marker node, driven with the messages that RViz sends. test_rviz.py has RViz itself."""

import contextlib
import sys
import time

import numpy as np
import pytest
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from nav_msgs.msg import Path
from numpy.testing import assert_allclose
from pkm_interfaces.msg import Obstacle
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import InteractiveMarkerFeedback as Feedback
from visualization_msgs.msg import InteractiveMarkerUpdate, Marker
from visualization_msgs.srv import GetInteractiveMarkers

from pkm_bringup.process import node_executable
from pkm_bringup.ros.marker_shapes import caption
from pkm_dynamics import Dynamics
from pkm_kinematics import load

from support.stack import Client, Program, running

HOME = load("i4r").home


def numbers(pose):
    p, q = pose.position, pose.orientation
    return np.array([p.x, p.y, p.z]), Rotation.from_quat([q.x, q.y, q.z, q.w])


class Display:
    """Keeps the markers as RViz's display does: one listing, then every update in its order."""

    def __init__(self, client):
        self.client, self._updates = client, []
        node = client.node
        self._feedback = node.create_publisher(Feedback, "target/feedback", 100)
        updates = node.create_subscription(
            InteractiveMarkerUpdate, "target/update", self._updates.append, 100
        )
        client.until(lambda: self._feedback.get_subscription_count())
        client.until(updates.get_publisher_count)
        client.service("target/get_interactive_markers", GetInteractiveMarkers)
        listed = client.call("target/get_interactive_markers")
        self._markers = {marker.name: marker for marker in listed.markers}
        self._sequence, self.rebuilt = listed.sequence_number, 0

    def __getitem__(self, name):
        while self._updates:
            update = self._updates.pop(0)
            if update.seq_num > self._sequence:
                assert (update.type, update.seq_num) == (update.UPDATE, self._sequence + 1)
                self._sequence += 1
                self._markers |= {marker.name: marker for marker in update.markers}
                self.rebuilt += "handle" in [marker.name for marker in update.markers]
                for moved in update.poses:
                    self._markers[moved.name].pose = moved.pose
        return self._markers[name]

    @property
    def words(self):
        return self["caption"].controls[0].markers[0]

    def expect(self, text):
        self.client.until(lambda: text in self.words.text.replace("\n", " "))

    def send(self, event, pose=None, **fields):
        handle = self["handle"]
        fields = {"client_id": "rviz", "header": handle.header, "marker_name": "handle"} | fields
        self._feedback.publish(Feedback(event_type=event, pose=pose or handle.pose, **fields))

    def shifted(self, shift=(0, 0, 0), yaw=0.0):
        position, rotation = numbers(self["handle"].pose)
        x, y, z = np.float32(position + shift).tolist()
        turned = np.float32((Rotation.from_euler("z", yaw) * rotation).as_quat()).tolist()
        return Pose(
            position=Point(x=x, y=y, z=z),
            orientation=Quaternion(**dict(zip("xyzw", turned, strict=True))),
        )

    def drag(self, shift=(0, 0, 0), yaw=0.0):
        end = self.shifted(shift, yaw)
        self.send(Feedback.MOUSE_DOWN)
        self.send(Feedback.POSE_UPDATE, end)
        self.send(Feedback.MOUSE_UP, end)

    def choose(self, title):
        (entry,) = (entry for entry in self["handle"].menu_entries if title in entry.title)
        self.send(Feedback.MENU_SELECT, menu_entry_id=entry.id)

    def wait_for_handle(self, position):
        self.client.until(lambda: np.allclose(numbers(self["handle"].pose)[0], position, atol=1e-6))


@pytest.fixture(scope="module")
def connected():
    command = [sys.executable, node_executable("marker"), "--ros-args", "-r", "__ns:=/left"]
    with (
        running("i4r", "--namespace", "left") as (stack, _),
        Program([*command, "-p", "robot:=i4r"], stack.environment) as marker,
        Client(stack.environment, "left") as client,
    ):
        marker.expect("ready")
        client.until(lambda: client.node.count_subscribers("controller_status") >= 2)
        yield Display(client), client, marker
        assert marker.process.poll() is None
        assert "Traceback" not in marker.output + stack.output


@pytest.fixture
def view(connected):
    display, client, marker = connected
    client.until(lambda: client.call("reset").success)
    assert client.move(HOME + np.array([0.01, 0, 0, 0]), duration=0.2).status.code == 0
    assert client.move(HOME, duration=0.2).status.code == 0
    display.wait_for_handle(HOME[:3])
    display.expect("Drag to move")
    yield display, client
    print(marker.output)  # its refusals explain a failure


def stays(client, pose, seconds=0.7):
    end = time.monotonic() + seconds

    def over(status):
        assert_allclose(status.target, pose, atol=1e-6)
        return time.monotonic() > end

    return client.status(over)


@contextlib.contextmanager
def slowed(client, speed):
    def set_speed(value):
        client.service("controller/set_parameters", SetParameters)
        wanted = [Parameter("speed", value=value).to_parameter_msg()]
        assert client.call("controller/set_parameters", parameters=wanted).results[0].successful

    set_speed(speed)
    try:
        yield
    finally:
        set_speed(1.0)


def test_the_handle_is_at_the_tool_with_a_control_for_each_axis(view):
    display, client = view
    handle, tool = display["handle"], client.listen(PoseStamped, "tool_pose")
    assert handle.header.frame_id == tool.header.frame_id == "left/base_link"
    assert_allclose(numbers(handle.pose)[0], numbers(tool.pose)[0], atol=1e-3)
    acts = {
        control.name: (
            control.interaction_mode,
            numbers(Pose(orientation=control.orientation))[1].apply([1, 0, 0]).round(6).tolist(),
        )
        for control in handle.controls[1:]
    }
    slide, turn = handle.controls[0].MOVE_AXIS, handle.controls[0].ROTATE_AXIS
    assert acts == {
        "x": (slide, [1, 0, 0]),
        "y": (slide, [0, 1, 0]),
        "z": (slide, [0, 0, 1]),
        "yaw": (turn, [0, 0, 1]),
    }


def test_a_released_drag_moves_the_robot_there(view):
    display, client = view
    display.drag((0.05, 0, 0), yaw=0.4)
    display.expect("Moved in")
    target = client.at_rest().target
    assert_allclose(target, HOME + np.array([0.05, 0, 0, 0.4]), atol=1e-12)
    display.choose("home")
    client.status(lambda status: np.allclose(status.target, HOME))
    display.expect("Moved in")


def test_nothing_but_the_release_of_a_drag_moves_the_robot(view):
    display, client = view
    far, near = display.shifted((0.05, 0, 0)), display.shifted((0.001, 0, 0))
    display.send(Feedback.MOUSE_UP, far)
    display.send(Feedback.MOUSE_DOWN)
    display.send(Feedback.MOUSE_UP, near)
    display.send(Feedback.MOUSE_UP, far)
    display.send(Feedback.MENU_SELECT, far, menu_entry_id=99)
    display.send(Feedback.MOUSE_DOWN)
    for event in (Feedback.POSE_UPDATE, Feedback.KEEP_ALIVE, Feedback.BUTTON_CLICK):
        display.send(event, far)
    display.send(Feedback.MOUSE_UP, far, client_id="another RViz")
    display.send(Feedback.MOUSE_UP, far, marker_name="caption")
    stays(client, HOME)
    display.send(Feedback.MOUSE_UP, far)
    display.expect("Moved in")


def test_a_refusal_is_shown_with_the_planners_cause_and_the_handle_returns(view):
    display, client = view
    cause = client.move(HOME - np.array([0, 0, 1, 0])).status.message
    display.drag((0, 0, -1))
    display.expect(cause)
    assert "out of reach" in cause
    assert display.words.color.r > 0.8
    display.wait_for_handle(HOME[:3])
    stays(client, HOME, 0)


def test_a_pose_that_is_none_is_refused(view):
    display, client = view
    display.drag((np.nan, 0, 0))
    display.expect("finite position")
    display["handle"].header.frame_id = "map"
    display.drag((0.05, 0, 0))
    display["handle"].header.frame_id = "left/base_link"
    display.expect("unknown frame 'map'")
    stays(client, HOME, 0.2)


def test_only_the_last_waiting_target_runs(view):
    display, client = view
    seen = []
    with slowed(client, 0.03):
        display.drag((0.05, 0, 0))
        client.status(lambda status: status.state == "moving")
        display.wait_for_handle(HOME[:3] + np.array([0.05, 0, 0]))
        display.drag((0, 0.05, 0))
        display.drag((0, 0, 0.02))
        client.status(
            lambda status: seen.append(status.target[1]) or status.target[2] > HOME[2] + 0.01
        )
        display.expect("Moved in")
    assert_allclose(seen, HOME[1], atol=1e-9)
    assert display.rebuilt == 0, "a new handle would end a drag"


def test_a_stop_ends_the_waiting_target_too(view):
    display, client = view
    with slowed(client, 0.02):
        display.drag((0.1, 0, 0))
        client.status(lambda status: status.state == "moving")
        display.wait_for_handle(HOME[:3] + np.array([0.1, 0, 0]))
        display.drag((0, 0.05, 0))
        display.wait_for_handle(HOME[:3] + np.array([0.1, 0.05, 0]))
        display.choose("Stop")
        client.status(lambda status: status.fault == "stop")
        client.until(lambda: client.call("reset").success)
        rest = np.array(client.at_rest().target)
        assert rest[0] < HOME[0] + 0.09
        assert rest[1] == pytest.approx(HOME[1])
        stays(client, rest)
    display.wait_for_handle(rest[:3])


def test_a_fault_is_shown_and_the_menu_clears_it_without_moving(view):
    display, client = view
    client.call("stop")
    display.expect("Fault")
    display.drag((0.05, 0, 0))
    display.expect("call reset")
    display.choose("Reset")
    display.expect("Drag to move")
    client.call("enable", data=False)
    display.expect("motors are off")
    display.choose("Enable")
    display.expect("Drag to move")
    assert stays(client, client.at_rest().target).target[0] == pytest.approx(HOME[0], abs=1e-3)


def test_the_menu_makes_moves_arch(view):
    display, client = view
    display.choose("[ ]Move in arches")
    display.drag((0.08, 0, 0))
    display.expect("Moved in")
    heights = [each.pose.position.z for each in client.listen(Path, "path", latched=True).poses]
    assert max(heights) > HOME[2] + 0.01
    display.choose("[x]Move in arches")


def test_the_menu_makes_moves_go_round_an_obstacle(view):
    display, client = view
    lamp = Obstacle(name="lamp", kind="sphere", size=[0.01], xyz=np.add(HOME[:3], (0.2, 0, -0.03)))
    client.call("edit_scene", add=[lamp])
    display.drag((0.35, 0, 0))
    display.expect("hits lamp")
    display.choose("[ ]Go round")
    display.drag((0.35, 0, 0))
    display.expect("Moved in")
    client.call("edit_scene", clear=True)
    display.choose("[x]Go round")


def test_the_polytope_rides_on_the_tool_and_keeps_the_directions_of_its_forces(view):
    _, client = view
    pose = HOME + np.array([0.05, 0.03, 0, 0.6])
    client.move(pose)
    client.at_rest()
    marker, robot = client.listen(Marker, "force_polytope"), load("i4r")
    assert marker.frame_locked
    assert marker.header.frame_id == f"left/{robot.tool_frame}"
    rotation = numbers(client.listen(PoseStamped, "tool_pose").pose)[1]
    drawn = rotation.apply(np.unique([[p.x, p.y, p.z] for p in marker.points], axis=0))
    forces = Dynamics(robot).force_polytope(pose).vertices
    drawn, forces = drawn / abs(drawn).max(), forces / abs(forces).max()
    assert np.linalg.norm(drawn[:, None] - forces, axis=2).min(axis=0).max() < 1e-2


def test_the_workspace_is_sent_again_for_a_display_that_was_reset(view):
    assert view[1].listen(Marker, "workspace", latched=False).points


def test_a_caption_has_only_what_rvizs_font_has():
    text = "Schäre\tis 3° off, at δ\0" + " on" * 500
    words = caption(text, True, 0.1, 0.02).controls[0].markers[0]
    assert words.text.startswith("Schare is 3 deg off, at ??")
    assert words.text.count("\n") == 5
