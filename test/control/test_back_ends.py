from xml.etree.ElementTree import fromstring

import pytest

from pkm_control.back_ends import BackEnd
from pkm_control.ros2_control.configuration import CONTROLLER, ControlSetup
from pkm_core.errors import DescriptionError, InputError
from pkm_dynamics import Dynamics
from pkm_kinematics import load

from support.robots import robot_named, with_hardware


@pytest.fixture
def described(tmp_path):
    def make(name, commands, states=("position", "velocity"), plugin="acme/Arm"):
        (tmp_path / "own.urdf").write_text(
            with_hardware(robot_named(name), plugin, commands, states)
        )
        robot = load(tmp_path / "own.urdf")
        return ControlSetup(Dynamics(robot), BackEnd.choose("description", robot))

    return make


def test_a_descriptions_own_hardware_is_kept_and_starts_off(described, tmp_path):
    setup = described("delta3", ["effort", "position"], ["position"])
    root, nodes = fromstring(setup.urdf(tmp_path)), setup.parameters()
    assert [each.text for each in root.findall("ros2_control/hardware/plugin")] == ["acme/Arm"]
    manager = nodes["/control/controller_manager"]["ros__parameters"]
    assert manager["hardware_components_initial_state"] == {"inactive": ["own"]}
    controller = nodes[f"/control/{CONTROLLER}"]["ros__parameters"]
    assert controller["command_interfaces"] == controller["state_interfaces"] == ["position"]
    assert (setup.back_end.real, setup.back_end.speed) == (True, 0.1)


def test_redundant_motors_take_efforts_where_the_hardware_does(described):
    assert described("r4", ["position", "effort"]).commands == ["effort"]


def test_a_block_for_gazebo_runs_in_gazebo(described):
    setup = described("r4", ["position"], plugin="gz_ros2_control/GazeboSimSystem")
    assert setup.back_end.name == "gazebo"


def test_a_block_that_cannot_run_the_motors_is_refused(described):
    with pytest.raises(DescriptionError, match="needs a position state"):
        described("r4", ["effort"], ["velocity"])
    with pytest.raises(DescriptionError, match=r"no <ros2_control> block of r4 has motor_1"):
        BackEnd.choose("description", robot_named("r4"))


@pytest.mark.parametrize(
    ("name", "served", "real"),
    [
        ("shared_memory", "sim", False),
        ("shared_memory:canopen", "canopen", True),
        ("shared_memory:mine:Drive", "mine:Drive", True),
        ("shared_memory:Drive", None, True),  # a class in a module of that name
    ],
)
def test_shared_memory_serves_the_drive_that_follows_it(name, served, real):
    back_end = BackEnd.choose(name, robot_named("r4"))
    assert (back_end.served and back_end.served.name, back_end.real) == (served, real)


def test_shared_memory_serves_nothing_that_is_under_ros2_control_already():
    with pytest.raises(InputError, match="already"):
        BackEnd.choose("shared_memory:gazebo", robot_named("r4"))
