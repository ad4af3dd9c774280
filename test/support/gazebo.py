"""Talk to the Gazebo of a stack, and measure its loops by its own joint positions."""

import contextlib
import json
import shutil
import subprocess

import numpy as np
import pytest
from rclpy.qos import HistoryPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from pkm_bringup.process import executable
from pkm_control.ros2_control.configuration import plugins_installed
from pkm_core.ros.frames import seconds_of
from pkm_description.formats.gazebo import welded_tree

from .stack import Program, domain

PRESENT = bool(shutil.which("gz") and shutil.which("ros2") and plugins_installed())
needs_gazebo = pytest.mark.skipif(not PRESENT, reason="Gazebo or pkm's plugins are not installed")
_UNUSED = ("DISPLAY", "WAYLAND_DISPLAY", "GZ_SIM_SYSTEM_PLUGIN_PATH")


@contextlib.contextmanager
def world():
    """Yield the environment of a stock install without a display, in a partition of its own."""
    with domain() as variables:
        partition = f"pkm_test_{variables['ROS_DOMAIN_ID']}"
        variables = {key: value for key, value in variables.items() if key not in _UNUSED}
        yield variables | {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition}


@contextlib.contextmanager
def launched(variables, robot, *arguments):
    command = ["ros2", "launch", "pkm_bringup", "gazebo.launch.py", f"robot:={robot}", *arguments]
    with Program(command, variables) as stack:
        stack.expect(r"\]: ready", 6)
        yield stack


def service(variables, name, kind, request):
    command = ["gz", "service", "-s", f"/world/pkm/{name}", "--timeout", "20000"]
    command += ["--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean", "--req", request]
    assert "data: true" in subprocess.check_output(command, env=variables, text=True)


def pause(variables, paused):
    service(variables, "control", "WorldControl", f"pause: {str(paused).lower()}")


def simulated_time(variables):
    command = ["gz", "topic", "--echo", "--json-output", "-n", "1", "-t", "/world/pkm/clock"]
    output = subprocess.check_output(command, env=variables, text=True, timeout=60)
    time = json.loads(output.splitlines()[0])["sim"]
    return int(time.get("sec", 0)) + 1e-9 * time.get("nsec", 0)


class Joints:
    """Every joint of the first model as Gazebo has it, with home as zero.

    Rate 0 is each step, which is also what gz-sim 8.10 sends at any rate.
    """

    def __init__(self, variables, client, rate=0):
        listing = subprocess.check_output(["gz", "model", "-m", "robot"], env=variables, text=True)
        entity = int(listing.split("Model: [")[1].split("]")[0])
        plugin = (
            'name: "gz::sim::systems::JointStatePublisher", '
            'filename: "gz-sim-joint-state-publisher-system", '
            f'innerxml: "<topic>/joints</topic><update_rate>{rate}</update_rate>"'
        )
        request = f"entity: {{id: {entity}}}, plugins: [{{{plugin}}}]"
        service(variables, "entity/system/add", "EntityPlugin_V", request)
        self._variables, self._client, self._heard = variables, client, []

    def __enter__(self):
        topic = "/joints@sensor_msgs/msg/JointState[gz.msgs.Model"
        bridge = [executable("ros_gz_bridge", "parameter_bridge"), topic]
        self._bridge = Program(bridge, self._variables)
        self._subscription = self._client.node.create_subscription(
            JointState,
            "/joints",
            lambda raw: self._heard.append(raw),
            QoSProfile(history=HistoryPolicy.KEEP_ALL),
            raw=True,
        )
        self._client.until(lambda: self._heard)
        return self

    def __exit__(self, *failure):
        self._client.node.destroy_subscription(self._subscription)
        self._bridge.__exit__(*failure)

    def take(self):
        """Return the steps since the last call, ending with one that comes after this call."""
        now = simulated_time(self._variables)  # the bridge may be far behind it

        def caught_up():
            stamps = (deserialize_message(raw, JointState).header.stamp for raw in self._heard[-1:])
            return any(seconds_of(stamp) > now for stamp in stamps)

        self._client.until(caught_up)
        heard, self._heard = self._heard, []
        return [deserialize_message(raw, JointState) for raw in heard]


def column(steps, joint):
    return np.array([step.position[step.name.index(joint)] for step in steps])


def widest_gap(robot, steps):
    """Return how far any weld came apart, m. Steps at rest are skipped."""
    tree, widest = welded_tree(robot.solver.assembled, 0.0), 0.0
    description = tree.description
    motors = [steps[0].name.index(motor) for motor in robot.motors]
    speeds = np.abs([step.velocity for step in steps])[:, motors] * robot.solver.levers
    moving = speeds.max(axis=1) > 1e-3
    moving[-1] = True
    order = [steps[0].name.index(joint.name) for joint in description.movable]
    positions = np.array([step.position for step in steps])[moving][:, order]
    for row in positions:
        frames = description.frames(row)
        for name, turn in tree.screws.items():
            joint = description.joints[name]
            travel = row[description.movable.index(joint)] / turn
            frames[joint.child][:3, 3] += frames[joint.child][:3, :3] @ joint.axis * travel
        for loop in description.loops:
            ends = frames[loop.parent] @ loop.parent_frame, frames[loop.child] @ loop.child_frame
            widest = max(widest, np.linalg.norm((ends[0] - ends[1])[:3, 3]))
    return widest
