"""Reports on robots that turn."""

import numpy as np
import pytest

from pkm_design import analyze
from pkm_dynamics import Dynamics
from pkm_kinematics import load

from support.robots import CASES, dynamics_of


def test_a_range_of_yaw_is_reported_in_radians(tmp_path):
    report = analyze(Dynamics(load(CASES / "radians-reported-as-metres.urdf")))
    assert report.values["reachable_volume"] == pytest.approx(1, abs=0.02)
    assert {row["unit"] for row in report.tables["workspace"]} == {"rad", "%"}
    page = report.write(tmp_path).read_text()
    assert ("rad/s²" in page, "m/s²" in page, " mm." in page) == (True, False, False)


def test_a_wrists_map_ends_where_its_orientations_repeat():
    report = analyze(Dynamics(load(CASES / "zero-tracking-error.urdf")), resolution=5)
    assert 0 < report.values["reachable_volume"] < 1.5 * 4 * np.pi**3
    assert 0.3 < report.values["tilt"] <= np.pi / 2


def test_a_tilting_platforms_range_ends_at_a_legs_stroke():
    dynamics = dynamics_of("3rps", ball_cone="60deg")  # at the default, a cone ends it first
    robot, report = dynamics.robot, analyze(dynamics, resolution=15)
    for axis in (1, 2):
        for angle in report.values[f"{robot.axes[axis]}_range"]:
            legs = robot.inverse_kinematics(robot.home + angle * np.eye(3)[axis])
            assert abs(legs[:, None] - robot.position_limits).min() < 3e-4
