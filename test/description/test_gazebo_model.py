"""The models in Gazebo's converter and engine, which install where Gazebo itself does not."""

import ctypes.util
import subprocess
import sys
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest

from pkm_control.back_ends import BackEnd
from pkm_control.kernels import pid_effort
from pkm_control.reference import Reference
from pkm_control.ros2_control.configuration import ControlSetup
from pkm_description.formats.sdf import to_sdf
from pkm_design.demonstration import demonstration
from pkm_planner import plan_move

from support.robots import BUILT_IN, FIVE_BAR, MACHINES, ROOT, STEWART, dynamics_of, robot_named

SDFORMAT = next(
    filter(None, (ctypes.util.find_library(f"sdformat{v}") for v in (12, 13, 14))), None
)
pytestmark = pytest.mark.skipif(not SDFORMAT, reason="libsdformat is not installed")


def through_sdformat(text, tmp_path):
    """Do what `gz sdf --print` does."""
    (tmp_path / "model").write_text(text)
    code = f"import ctypes; exit(ctypes.CDLL({SDFORMAT!r}).cmdPrint(b'model', 0, 0, 0))"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "Error" in done.stderr) == (0, False), done.stderr
    return done.stdout


def track(dynamics, sdf, setup):
    """Run the demonstration's two legs as the back end would; return the worst gap and error."""
    pytest.importorskip("dartpy")
    from support.dart import DartModel

    robot, model = dynamics.robot, DartModel(sdf)
    start, goal, _ = demonstration(robot)
    there = plan_move(dynamics, robot.home, start, profile="smooth", effort_scale=0.85)
    across = plan_move(
        dynamics, [*start, *there.redundancy[-1]], goal, profile="smooth", effort_scale=0.85
    )
    reference = Reference.of(dynamics, there.then(across).slowed(1 / setup.back_end.speed))
    motors, gap, error = model.indexes(robot.motors), 0, 0
    period, errors = setup.timing.period, np.zeros((3, len(robot.motors)))
    law = setup.timing.gains, robot.effort_limits.copy(), period
    for time in np.arange(0, reference.duration + 0.05, period):
        k, (position, velocity, _) = reference.index(time), reference.at(time)
        lag = errors[0] = position - setup.zero - model.skeleton.getPositions()[motors]
        errors[1] = velocity - model.skeleton.getVelocities()[motors]
        shape = reference.inertia[k], reference.null_projector[k]
        effort = pid_effort(*law, *shape, errors, reference.at(time + period / 2).effort)[1]
        for _ in range(round(1 / setup.rate / model.world.getTimeStep())):
            model.step(motors, effort)
        gap, error = max(gap, model.widest_gap()), max(error, abs(lag * robot.solver.levers).max())
    if robot.name == "i4r":
        pulley = model.skeleton.getPositions()[model.indexes(["pulley"])]
        assert pulley == pytest.approx(goal[3], abs=2e-3)
    return gap, error


@pytest.mark.parametrize("name", [*BUILT_IN, *MACHINES, FIVE_BAR, STEWART])
def test_the_converted_model_keeps_its_loops_within_1_mm_through_a_move(name, tmp_path):
    dynamics = dynamics_of(name)
    setup = ControlSetup(dynamics, BackEnd.choose("gazebo", dynamics.robot))
    sdf = through_sdformat(setup.urdf(tmp_path), tmp_path)
    assert fromstring(sdf).find("model/plugin[@filename='gz_ros2_control-system']") is not None
    gap, error = track(dynamics, sdf, setup)
    print(f"{dynamics.robot.name}: gap {1e3 * gap:.3f} mm, following error {1e3 * error:.3f} mm")
    assert gap < 1e-3
    assert error < 0.01 * dynamics.robot.solver.size


@pytest.mark.parametrize("name", ["r4", "3prrr", "i4r"])
def test_the_exported_sdf_is_valid_and_moves_alike(name, tmp_path):
    dynamics = dynamics_of(name)
    setup = ControlSetup(dynamics, BackEnd.choose("gazebo", dynamics.robot))
    gap, error = track(
        dynamics, through_sdformat(to_sdf(dynamics.robot.solver.assembled), tmp_path), setup
    )
    assert max(gap, error) < 1e-3


def test_a_link_gives_way_to_a_joint_of_its_name(tmp_path):
    dynamics = dynamics_of(str(ROOT / "test" / "cases" / "gazebo-joint-named-like-link.urdf"))
    robot = dynamics.robot
    assert set(robot.description.links) & set(robot.description.joints)
    setup = ControlSetup(dynamics, BackEnd.choose("gazebo", robot))
    sdf = through_sdformat(setup.urdf(tmp_path), tmp_path)
    links, joints = (
        {each.get("name") for each in fromstring(sdf).findall(f"model/{tag}")}
        for tag in ("link", "joint")
    )
    assert (links & joints, set(robot.motors) - joints) == (set(), set())
    assert max(track(dynamics, sdf, setup)) < 1e-3


def test_a_mimic_that_is_no_pulley_is_listed_with_its_leader(tmp_path):
    finger = """<link name="finger"/><joint name="finger_joint" type="continuous">
        <parent link="{0}"/><child link="finger"/><mimic joint="{1}" multiplier="2"/></joint>"""
    five_bar = robot_named(FIVE_BAR)
    leader = next(j.name for j in five_bar.description.movable if j.name not in five_bar.motors)
    text = five_bar.urdf.replace(
        "</robot>", finger.format(five_bar.base_frame, leader) + "</robot>"
    )
    (tmp_path / "geared.urdf").write_text(text)
    dynamics = dynamics_of(str(tmp_path / "geared.urdf"))
    urdf = ControlSetup(dynamics, BackEnd.choose("gazebo", dynamics.robot)).urdf(tmp_path)
    listed = [joint.get("name") for joint in fromstring(urdf).findall("ros2_control/joint")]
    assert listed == [*five_bar.motors, leader, "finger_joint"]
    mimic = fromstring(to_sdf(dynamics.robot.solver.assembled)).find("model/joint/axis/mimic")
    assert (mimic.get("joint"), float(mimic.findtext("multiplier"))) == (leader, 2)


def test_the_world_is_valid(tmp_path):
    world = through_sdformat((ROOT / "config" / "world.sdf").read_text(), tmp_path)
    assert fromstring(world).findtext("world/physics/dart/solver/solver_type") == "pgs"
