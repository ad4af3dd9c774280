"""The whole R4 stack, each node in a process of its own."""

from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from numpy.testing import assert_allclose
from pkm_interfaces.msg import Status
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from support.robots import dynamics_of, robot_named

HOME, POSE = (0, 0, -0.48), (0.1, -0.05, -0.48)
JOINTS = (-0.06161592, -0.47332447, -0.59751919, -0.20261446)


@pytest.fixture
def client(stack):
    assert stack.call("reset").success
    assert stack.move(HOME).status.code == Status.OK
    return stack


def tool(client):
    client.at_rest()
    point = client.listen(PoseStamped, "tool_pose").pose.position
    return np.array([point.x, point.y, point.z])


def test_the_kinematics_services(stack):
    robot, about = robot_named("r4"), stack.call("describe_robot")
    assert (about.name, about.axes, [*about.effort_limits]) == ("r4", ["x", "y", "z"], [127] * 4)
    assert_allclose(stack.call("inverse_kinematics", pose=POSE).joints, JOINTS, atol=1e-8)
    forward = stack.call("forward_kinematics", joints=JOINTS, all_modes=True)
    assert_allclose(forward.pose, POSE, atol=1e-8)
    assert_allclose(forward.modes[:3], POSE, atol=1e-8)
    answer = stack.call("jacobian", pose=POSE, velocity=(1, 2, 3))
    assert_allclose(
        np.reshape(answer.jacobian, (answer.rows, answer.columns)), robot.jacobian(POSE)
    )
    assert_allclose(answer.derivative, robot.jacobian_derivative(POSE, (1, 2, 3)).ravel())
    answer = stack.call("singularity", pose=POSE, frame_id="base_link")
    assert (answer.kind, answer.margin) == ("none", robot.singularity(POSE).margin)


def test_the_dynamics_services(stack):
    dynamics, state = dynamics_of("r4"), {"velocity": (1, 0, 0), "acceleration": (981, 0, 0)}
    answer = stack.call("inverse_dynamics", pose=POSE, distribution="min_peak", **state)
    assert_allclose(answer.torques, dynamics.torques(POSE, distribution="min_peak", **state))
    answer = stack.call("distribute_torques", pose=POSE, wrench=(50, 0, 0), preload=[2])
    assert_allclose(answer.torques, dynamics.distribute(POSE, (50, 0, 0), preload=2))
    answer = stack.call("capability", pose=POSE)
    assert answer.isotropic_acceleration == pytest.approx(dynamics.isotropic_acceleration(POSE))


def test_a_planned_trajectory_has_efforts_and_can_be_executed(client):
    plan = client.call("plan_move", target=POSE, duration=0.1)
    last = plan.trajectory.points[-1]
    assert_allclose(last.positions, JOINTS, atol=1e-8)
    assert_allclose(last.effort, dynamics_of("r4").torques(POSE, (0, 0, 0), (0, 0, 0)), atol=1e-9)
    assert (
        client.result(client.begin("execute", trajectory=plan.trajectory)).status.code == Status.OK
    )
    assert_allclose(tool(client), POSE, atol=1e-5)
    again = client.result(client.begin("execute", trajectory=plan.trajectory))
    assert "from where the robot is" in again.status.message


def test_a_100_g_move_arrives(client):
    assert client.move((-0.15, 0, -0.48), height=0.025).status.code == Status.OK
    result = client.move((0.15, 0, -0.48), acceleration=981.0, profile="cycloidal")
    assert (result.status.code, round(result.duration, 3)) == (Status.OK, 0.044)
    assert result.peak_error < 1e-4
    assert_allclose(tool(client), (0.15, 0, -0.48), atol=1e-5)
    assert client.listen(Path, "path", latched=True).poses[-1].pose.position.x == pytest.approx(
        0.15
    )


def test_tf_and_joint_states_show_a_closed_robot(client):
    client.move(POSE)
    client.at_rest()
    robot, joints = robot_named("r4"), client.listen(JointState, "joint_states")
    assert tuple(joints.name) == robot.joints
    assert_allclose(joints.position, robot.joint_positions(POSE), atol=1e-4)

    messages = client.listen(TFMessage, "/tf"), client.listen(TFMessage, "/tf_static", latched=True)
    above = {each.child_frame_id: each for message in messages for each in message.transforms}

    def in_base(link, point):
        while link != "base_link":
            t, r = above[link].transform.translation, above[link].transform.rotation
            point = Rotation.from_quat([r.x, r.y, r.z, r.w]).apply(point) + np.array(
                [t.x, t.y, t.z]
            )
            link = above[link].header.frame_id
        return point

    urdf = fromstring(client.listen(String, "robot_description", latched=True).data)
    assert_allclose(in_base("tool0", np.zeros(3)), POSE, atol=1e-5)
    assert len(urdf.findall("constraint")) == 7
    for loop in urdf.findall("constraint"):
        ends = [
            in_base(
                loop.find(s).get("link"),
                np.array(loop.find(f"{s}_origin").get("xyz").split(), float),
            )
            for s in ("parent", "child")
        ]
        assert_allclose(*ends, atol=1e-5)
    assert client.listen(Marker, "workspace", latched=True).points
    assert len(client.listen(Marker, "force_polytope").points) == 2 * 24


@pytest.mark.parametrize(
    ("service", "fields", "code", "cause"),
    [
        ("inverse_kinematics", {"pose": (0, 0, -2)}, Status.UNREACHABLE, "too far"),
        ("inverse_kinematics", {"pose": (0, np.nan, 0)}, Status.INVALID, "must be finite"),
        ("inverse_kinematics", {"pose": POSE, "frame_id": "map"}, Status.INVALID, "unknown frame"),
        ("forward_kinematics", {"joints": (0, 0)}, Status.INVALID, "needs 4 values"),
        ("jacobian", {"pose": np.zeros(100_000)}, Status.INVALID, "got 100000"),
        ("singularity", {}, Status.INVALID, "got 0"),
        (
            "distribute_torques",
            {"pose": POSE, "wrench": (1e4, 0, 0), "distribution": "within_limits"},
            Status.LIMIT,
            "infeasible",
        ),
        ("plan_move", {"target": POSE, "via": np.zeros(3000)}, Status.INVALID, "at most 200 poses"),
        ("optimize_delta", {"waypoints": HOME + POSE, "duration": 1.0}, Status.INVALID, "no rails"),
    ],
)
def test_a_bad_request_is_refused_and_the_node_goes_on(service, fields, code, cause, stack):
    status = stack.call(service, **fields).status
    assert (status.code, cause in status.message) == (code, True), status.message
    assert stack.call(service, **fields).status == status


@pytest.mark.parametrize(
    ("fields", "code", "cause"),
    [
        ({"target": (0, 0, -2)}, Status.UNREACHABLE, "out of reach"),
        ({"target": POSE, "height": 0.4}, Status.UNREACHABLE, "too close"),
        ({"target": (0, 0, -0.6964)}, Status.SINGULAR, "serial singularity"),
        ({"target": POSE, "duration": 0.01}, Status.LIMIT, "over its limit"),
        ({"target": POSE, "duration": float("nan")}, Status.INVALID, "duration"),
        ({"target": POSE, "frame_id": "map"}, Status.INVALID, "unknown frame"),
    ],
)
def test_a_bad_move_is_refused_before_any_motion(fields, code, cause, client):
    status = client.move(**fields).status
    assert (status.code, cause in status.message) == (code, True), status.message
    assert_allclose(tool(client), HOME, atol=1e-5)


def test_the_speed_is_taken_as_people_type_it(client):
    service = client.service("controller/set_parameters", SetParameters)
    for value, speed in [("0,25", 0.25), (2, 0.25), (True, 0.25), ("fast", 0.25), (1, 1.0)]:
        change = Parameter("speed", value=value).to_parameter_msg()
        answer = client.wait(service.call_async(SetParameters.Request(parameters=[change])))
        assert answer.results[0].successful or "speed must be" in answer.results[0].reason
        assert client.status().speed == speed


def test_cancel_brakes_along_the_path(client):
    handle = client.begin_moving(target=(0.2, 0.1, -0.48), duration=6.0)
    client.wait(handle.cancel_goal_async())
    result = client.result(handle)
    assert result.status.code == Status.CANCELED
    assert 0 < result.pose[0] < 0.19
    assert_allclose(tool(client), (result.pose[0], result.pose[0] / 2, -0.48), atol=1e-5)


def test_a_second_goal_is_refused_and_the_first_goes_on(client):
    first = client.begin_moving(target=POSE, duration=3.0)
    assert client.move(HOME).status.code == Status.BUSY
    assert client.result(first).status.code == Status.OK
    assert_allclose(tool(client), POSE, atol=1e-5)


def test_stop_latches_a_fault_until_reset(client):
    handle = client.begin_moving(target=POSE, duration=6.0)
    assert client.call("stop").success
    assert client.result(handle).status.code == Status.FAULT
    assert client.at_rest().fault == "stop"
    report = client.listen(DiagnosticArray, "/diagnostics").status[0]
    assert (report.level, report.message) == (
        DiagnosticStatus.ERROR,
        "stop: the stop service was called",
    )
    assert "internal_effort" in [value.key for value in report.values]
    assert client.move(HOME).status.code == Status.NOT_READY
    assert client.call("reset").success
    assert client.move(HOME).status.code == Status.OK
