"""Gazebo cannot be installed from the registries, but its converter and its engine can."""

import ctypes.util
import subprocess
import sys
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest

from pkm_control.back_ends import BackEnd
from pkm_control.reference import Reference
from pkm_control.ros2_control.configuration import CONTROLLER, ControlSetup
from pkm_description.formats.sdf import to_sdf
from pkm_design.demonstration import demonstration
from pkm_planner import plan_move

from support.robots import BUILT_IN, FIVE_BAR, STEWART, dynamics_of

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
    gains = setup.parameters()[f"/control/{CONTROLLER}"]["ros__parameters"]["gains"]
    p, d = (np.array([gains[motor][key] for motor in robot.motors]) for key in "pd")
    motors, gap, error = model.indexes(robot.motors), 0, 0
    for time in np.arange(0, reference.duration + 0.1, 1 / setup.rate):
        position, velocity, forward = reference.at(time)
        lag = position - setup.zero - model.skeleton.getPositions()[motors]
        effort = forward + p * lag + d * (velocity - model.skeleton.getVelocities()[motors])
        for _ in range(round(1 / setup.rate / model.world.getTimeStep())):
            model.step(motors, effort)
        gap, error = max(gap, model.widest_gap()), max(error, abs(lag * robot.solver.levers).max())
    return gap, error


@pytest.mark.parametrize("name", [*BUILT_IN, FIVE_BAR, STEWART])
def test_the_converted_model_keeps_its_loops_within_1_mm_through_a_move(name, tmp_path):
    dynamics = dynamics_of(name)
    setup = ControlSetup(dynamics, BackEnd.choose("gazebo", dynamics.robot))
    sdf = through_sdformat(setup.urdf(tmp_path), tmp_path)
    assert fromstring(sdf).find("model/plugin[@filename='gz_ros2_control-system']") is not None
    gap, error = track(dynamics, sdf, setup)
    print(f"{dynamics.robot.name}: gap {1e3 * gap:.3f} mm, following error {1e3 * error:.3f} mm")
    assert gap < 1e-3
    assert error < 0.01 * dynamics.robot.solver.size


@pytest.mark.parametrize("name", ["r4", "3prrr"])
def test_the_exported_sdf_is_valid_and_moves_alike(name, tmp_path):
    dynamics = dynamics_of(name)
    setup = ControlSetup(dynamics, BackEnd.choose("gazebo", dynamics.robot))
    gap, error = track(
        dynamics, through_sdformat(to_sdf(dynamics.robot.solver.assembled), tmp_path), setup
    )
    assert max(gap, error) < 1e-3


def test_the_world_is_valid(tmp_path):
    from support.robots import ROOT

    world = through_sdformat((ROOT / "config" / "world.sdf").read_text(), tmp_path)
    assert fromstring(world).findtext("world/physics/dart/solver/solver_type") == "pgs"
