"""Moves without a duration, where masses or real limits are missing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.simulation import simulate
from pkm_dynamics import Dynamics
from pkm_kinematics import DescriptionError, check, load
from pkm_planner import plan_move

from support.robots import CASES

MASSLESS, PLACEHOLDERS = CASES / "no-masses.urdf", CASES / "default-plan-too-fast.urdf"
MOVE = (0, 0.4), (0.05, 0.35)


def edited(folder, file, old, new):
    (folder / "robot.urdf").write_text(file.read_text().replace(old, new))
    return folder / "robot.urdf"


@pytest.mark.parametrize("effort", ["10", "0"])
def test_without_masses_the_speed_limits_time_a_move(effort, tmp_path, caplog):
    dynamics = Dynamics(load(edited(tmp_path, MASSLESS, 'effort="10"', f'effort="{effort}"')))
    assert "no masses" in caplog.text
    plan = plan_move(dynamics, *MOVE)
    assert_allclose(plan.joints[-1], (0, -0.4361), atol=1e-4)
    assert 9.9 < abs(plan.joint_velocity).max() <= 10


def test_what_needs_masses_says_so():
    assert any("no masses" in warning for warning in check(MASSLESS).warnings)
    dynamics = Dynamics(load(MASSLESS))
    with pytest.raises(DescriptionError, match="no masses"):
        simulate(dynamics, plan_move(dynamics, *MOVE, 0.5))
    with pytest.raises(DescriptionError, match="no masses"):
        dynamics.isotropic_acceleration(MOVE[0])
    assert np.isfinite(Dynamics(dynamics.robot, payload=1).isotropic_acceleration(MOVE[0]))


@pytest.mark.parametrize("profile", [None, "optimal", "cycloidal"])
@pytest.mark.parametrize("limit", ["1000000", "100", "9999"])
def test_placeholder_limits_are_named_and_give_a_modest_pace(limit, profile, tmp_path, caplog):
    dynamics = Dynamics(load(edited(tmp_path, PLACEHOLDERS, "1000000", limit)))
    assert "look like placeholders" in caplog.text
    plan = plan_move(dynamics, *MOVE, profile=profile)
    assert 0.2 < plan.duration < 2
    assert abs(plan.effort).max() < 2


def test_limits_that_the_user_gives_are_believed(tmp_path, caplog):
    def ratings(effort, velocity):
        limits = {"effort": effort, "velocity": velocity}
        return {"motors": {"left_shoulder": limits, "right_shoulder": limits}}

    real = Dynamics(load(PLACEHOLDERS, side=ratings(10, 10)))
    assert plan_move(real, *MOVE).duration == pytest.approx(0.05, abs=0.01)
    (tmp_path / "copy.urdf").write_text(load(PLACEHOLDERS, side=ratings(1000, 1000)).urdf)
    assert plan_move(Dynamics(load(tmp_path / "copy.urdf")), *MOVE).duration < 0.01
    assert "placeholders" not in caplog.text
