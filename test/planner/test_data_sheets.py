"""Motors as their data sheets give them, against formulas for one axis."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, linprog

from pkm_control.admission import admit
from pkm_control.plant import Plant
from pkm_core.errors import DescriptionError, InputError, LimitError, ThermalError
from pkm_kinematics import load
from pkm_planner import plan_move, plan_task
from pkm_planner.motor_trajectory import MotorTrajectory

from support.rated import slide
from support.robots import dynamics_of

LINE = [[0, 100], [5, 0]]
R4_CURVE = {"curve_speeds": "0 10 50", "curve_torques": "127 127 20"}
# Of a quintic over 1 m in 1 s, on 2 kg.
RMS = 2 * np.sqrt(120 / 7)


def admitted(dynamics, plan):
    sent = MotorTrajectory(plan.time, plan.joints, plan.joint_velocity, None, None)
    return admit(dynamics, plan.pose[0], 1.0, sent)


def test_a_data_sheet_sets_the_joints_limits_and_survives_export(tmp_path):
    curve = [["0rpm", "3Nm"], ["3000rpm", "3Nm"], ["6000rpm", "1Nm"]]
    sheet = {"peak_torque": 2, "torque_speed": curve, "gear_ratio": 100, "efficiency": "90%"}
    robot = slide(tmp_path, {"max_joint_force": {"drive": "1kN"}}, min_effort=-20, **sheet).robot
    (tmp_path / "again.urdf").write_text(robot.urdf)
    for each in (robot, load(tmp_path / "again.urdf")):
        assert_allclose(each.effort_bounds, [[-20, 180]])
        assert_allclose(each.velocity_limits, [2 * np.pi])
        ratings = each.description.ratings
        assert ratings.sheet("drive").effort_at(1.5 * np.pi) == pytest.approx(180)
        assert ratings.forces == {"drive": 1000}


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ({"peak_torque": 1, "efficiency": 90}, "give 0.9"),
        ({"peak_torque": 1, "continuous_torque": 2}, "above its peak"),
        ({"peak_torque": -1}, "above zero"),
        ({"torque_speed": [[0, 1], [1, 2]]}, "never rise"),
        ({"torque_speed": [[1, 1], [1, 0]]}, "must rise"),
        ({"torque_speed": [0, 1]}, "pairs"),
        ({"gear_ratio": 5}, "no effect"),
        ({"min_effort": 100}, "no room"),
        ({"peak": 1}, "unknown key"),
    ],
)
def test_a_senseless_data_sheet_is_refused(tmp_path, sheet, cause):
    with pytest.raises(DescriptionError, match=cause):
        slide(tmp_path, **sheet)


def test_the_fastest_move_follows_a_dc_motors_line(tmp_path):
    # v = 5 (1 - exp(-10 t)) up to half way, and the mirror image from there.
    half = brentq(lambda t: 5 * t - 0.5 * (1 - np.exp(-10 * t)) - 0.5, 0, 1)
    plan = plan_move(slide(tmp_path, torque_speed=LINE), [0], [1])
    assert 2 * half <= plan.duration <= 2 * half * 1.02
    assert (abs(plan.effort) <= 100 - 20 * abs(plan.joint_velocity) + 1e-6).all()


def test_a_move_outside_the_curve_is_refused_unless_that_is_switched_off(tmp_path):
    dynamics = slide(tmp_path, torque_speed=LINE)
    plan = plan_move(
        slide(tmp_path, {"skip_checks": "torque_speed"}, torque_speed=LINE), [0], [1], 0.4
    )
    message = r"at t = .* s: drive needs .* N at .* m/s, .* over the .* of its torque-speed curve"
    with pytest.raises(LimitError, match=message):
        plan_move(dynamics, [0], [1], 0.4)
    with pytest.raises(LimitError, match=message):
        admitted(dynamics, plan)


@pytest.mark.parametrize("profile", ["optimal", "smooth", "quintic"])
def test_redundant_motors_use_their_curves_to_the_full(profile):
    dynamics = dynamics_of("r4", **R4_CURVE)
    plan = plan_move(dynamics, (-0.15, 0.05, -0.48), (0.15, 0, -0.45), profile=profile)
    allowed = np.interp(abs(plan.joint_velocity), [10, 50], [127, 20])
    assert 0.95 < (abs(plan.effort) / allowed).max() <= 1 + 1e-6
    if profile == "optimal":
        loads = []
        for k in range(5, len(plan.time), 20):
            a = dynamics.robot.jacobian(plan.pose[k]).T
            sides = np.c_[np.vstack([np.eye(4), -np.eye(4)]), -np.tile(allowed[k], 2)]
            balance = np.c_[a, np.zeros(3)], a @ plan.effort[k]
            loads.append(linprog([0] * 4 + [1], sides, np.zeros(8), *balance, (None, None)).fun)
        assert np.median(loads) > 0.99


@pytest.mark.parametrize("share", [0.7, 0.9])
def test_effort_moved_off_a_fast_motor_is_no_strain(share):
    dynamics = dynamics_of("r4", **R4_CURVE)
    plan = plan_move(dynamics, (-0.15, 0.05, -0.48), (0.15, 0, -0.45), effort_scale=share)
    sent = MotorTrajectory(plan.time, plan.joints, plan.joint_velocity, None, plan.effort)
    reference = admit(dynamics, plan.pose[0], 1.0, sent)
    allowed = np.interp(abs(reference.velocity), [10, 50], [127, 20])
    assert (abs(reference.effort) <= allowed + 1e-9).all()
    braked = reference.braked(0.3 * plan.duration, dynamics.robot.effort_limits)
    assert braked.u[-1, 0] < 0.14
    assert (abs(braked.effort) <= np.interp(abs(braked.velocity), [10, 50], [127, 20]) + 1e-9).all()


def test_the_plant_keeps_to_the_curve(tmp_path):
    plant = Plant(slide(tmp_path, torque_speed=LINE).robot)
    plant.brake(False)
    for _ in range(400):
        plant.step(np.array([100.0]))
    assert plant.velocity[0] == pytest.approx(5 * (1 - np.exp(-10 * plant.data.time)), rel=5e-3)


def test_a_cycle_has_the_rms_load_of_its_formula(tmp_path):
    dynamics = slide(tmp_path, continuous_torque=0.5, gear_ratio=10, efficiency=0.8)
    plan, load = plan_move(dynamics, [0], [1], 1.0), RMS / 4
    cycle = plan.cycle()
    assert (cycle.period, cycle.returns) == (2, True)
    assert_allclose([*cycle.rms_torque, *cycle.rms_load], [RMS / 8, load], rtol=1e-4)
    assert_allclose(cycle.rms_speed, 10 * np.sqrt(10 / 7), rtol=1e-4)
    assert cycle.sustainable_rate == pytest.approx(0.5 / np.sqrt(load), rel=1e-4)
    assert cycle.pause == pytest.approx(2 * (load**2 - 1), rel=1e-4)
    assert plan.sustainable().duration == pytest.approx(np.sqrt(load), rel=1e-4)
    with pytest.raises(ThermalError, match=r"every 2 s: drive needs 1.035 N m RMS, 0.535 over"):
        plan_move(dynamics, [0], [1], 1.0, repeat=True)


def test_a_repeated_task_slows_its_moves_and_keeps_its_waits(tmp_path):
    (tmp_path / "task.yaml").write_text(
        "version: 1\ndefaults: {profile: quintic}\nmoves: [{line: [1]}, {wait: 1}, {line: [0]}]"
    )
    plan = plan_task(slide(tmp_path, continuous_torque=4), tmp_path / "task.yaml", repeat=True)
    move = brentq(lambda t: 2 * RMS**2 / t**3 / (2 * t + 1) - 16, 0.1, 10)
    assert plan.duration == pytest.approx(2 * move + 1, rel=1e-4)
    assert plan.cycle().rms_load == pytest.approx(1, abs=1e-4)
    with pytest.raises(DescriptionError, match="continuous_torque"):
        plan_task(slide(tmp_path), tmp_path / "task.yaml", repeat=True)
    unchecked = slide(tmp_path, {"skip_checks": ["continuous_torque"]}, continuous_torque=4)
    with pytest.raises(InputError, match="continuous_torque, which is skipped"):
        plan_task(unchecked, tmp_path / "task.yaml", repeat=True)


def test_one_motion_may_not_outlast_the_peak_time(tmp_path):
    sheet = {"continuous_torque": 10, "peak_time": 0.05}
    dynamics = slide(tmp_path, **sheet)
    # Bang-bang over 1 m needs 8 / T² N.
    least = brentq(lambda t: (64 / t**4 - 100) * t - 9900 * 0.05, 0.1, 1)
    assert plan_move(dynamics, [0], [1]).duration == pytest.approx(least, rel=1e-3)
    plan = plan_move(slide(tmp_path, {"skip_checks": "continuous_torque"}, **sheet), [0], [1], 0.4)
    with pytest.raises(ThermalError, match=r"at t = .* s: drive"):
        plan_move(dynamics, [0], [1], 0.4)
    with pytest.raises(ThermalError, match=r"at t = .* s: drive"):
        admitted(dynamics, plan)
