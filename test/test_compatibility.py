"""What released programs and files rely on. The files in stored/v1 must never be edited."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.drives_file import read_drives
from pkm_control.plant_file import read_plant
from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner import plan_task, read_waypoints

from support.robots import ROOT, dynamics_of, robot_named
from support.surface import surface

STORED = ROOT / "test" / "stored"


def test_the_public_surface_only_grows():
    recorded, present = set((STORED / "surface.txt").read_text().splitlines()), set(surface())
    assert not recorded - present, "this would break released programs"
    assert not present - recorded, "support/surface.py says how to record additions"


@pytest.mark.parametrize(
    ("file", "pose", "joints", "efforts"),
    [
        (
            "v1/delta3.urdf",
            (0.1, -0.05, -0.6),
            (0.06607, -0.44555, -0.230125),
            (7.916788, 6.076425, 5.896253),
        ),
        (
            "v1/i4r.urdf",
            (0.1, -0.05, -0.6, 1),
            (1.852819, 1.396903, 1.975112, 1.622323),
            (-3.084669, -4.608022, -3.340433, -4.855411),
        ),
        (
            "v1/prrr_2rrr.urdf",
            (0.02, -0.03, 0.1),
            (2.801467, 0.522297, -1.199203, 0.0),
            (-0.095064, 0.068596, 0.035193, -0.446343),
        ),
        ("v1/five_bar.urdf", (0.05, 0.3), (2.282564, 0.445673), (-0.106182, 0.016407)),
        ("v1/five_bar_exported.urdf", (0.05, 0.3), (2.282564, 0.445673), (-0.106182, 0.016407)),
        ("v2/five_bar_exported.xml", (0.05, 0.3), (2.282564, 0.445673), (-0.106182, 0.016407)),
        ("v2/five_bar_exported.sdf", (0.05, 0.3), (2.282564, 0.445673), (-0.106182, 0.016407)),
    ],
)
def test_version_1_descriptions(file, pose, joints, efforts):
    robot = load(STORED / file)
    assert_allclose(robot.inverse_kinematics(pose), joints, atol=1e-6)
    assert_allclose(Dynamics(robot).torques(pose, pose, np.ones(len(pose))), efforts, atol=1e-6)


def test_a_version_1_task_keeps_its_moves():
    plan = plan_task(dynamics_of("r4"), STORED / "v1" / "task.yaml")
    stops = plan.pose[np.linalg.norm(plan.velocity, axis=1) < 1e-9]
    stops = stops[np.append(True, abs(np.diff(stops, axis=0)).max(axis=1) > 1e-6)]
    ends = [(-0.15, 0, -0.5), (0.15, 0.05, -0.5), (0, 0, -0.48), (0.1, 0.1, -0.48)]
    assert_allclose(stops, [*ends, *((x * 0.1525, 0, -0.5) for x in (-1, 1, -1))], atol=1e-9)
    assert abs(plan.effort).max() <= 0.85 * 127


def test_a_stored_plan_reads_back_as_waypoints():
    poses = read_waypoints(STORED / "v1" / "plan.csv", robot_named("r4"))
    assert_allclose(poses[[0, 2, 5], 0], (-0.15, -0.026078486, 0.15), atol=1e-9)


def test_a_version_1_plant_file():
    plant = read_plant(STORED / "v2" / "plant.yaml", robot_named("r4"))
    assert (plant.rate, plant.delay, plant.torque_lag) == (1000, 0.001, 0.0003)
    assert (plant.encoder_bits, plant.mass_error, plant.timing_known) == (20, 0.05, False)
    assert (plant.friction.tolist(), plant.damping.tolist()) == ([2, 2.5, 2, 1.5], [0.1] * 4)
    assert plant.robot.solver.levers == pytest.approx([0.201] * 4)


def test_a_drives_file_with_homing():
    first, *_, last = read_drives(STORED / "v2" / "homing.yaml", robot_named("r4")).axes
    assert first.home == ("stop", 0.7, 1, 0.2, 8)
    assert last.home == ("stop", 0.71, 1, 0.2, 8)


def test_a_version_1_drives_file():
    drives = read_drives(STORED / "v1" / "drives.yaml", robot_named("r4"))
    assert (drives.channel, drives.rate, drives.torque_mode) == ("can0", 250, True)
    third = drives.axes[2]
    assert (third.node, third.offset, third.rated_torque) == (3, -0.2756, 30)
    assert third.counts == pytest.approx(-(2**20) / (2 * np.pi))
