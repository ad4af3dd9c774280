"""Homing on emulated CiA 402 drives that wake at a random pose."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.back_ends import BackEnd
from pkm_control.monitor import Fault
from pkm_control.reference import Reference
from pkm_control.simulation import Simulation
from pkm_kinematics import InputError, PkmError
from pkm_planner import plan_move

from support.homing import FILE, home, unhomed
from support.robots import dynamics_of, robot_named

SWITCH = "homing: switch, home_position: 0.4, home_speed: 0.6"
STOP = "homing: stop, home_position: 0.7, home_speed: 0.6"


@pytest.mark.parametrize(
    ("name", "keys", "more", "seed"),
    [
        ("r4", SWITCH, "motors: {motor_2: {home_position: 0.41, direction: -1}}", 2),
        ("r4", STOP, "motors: {motor_2: {home_position: 0.71}}", 1),
        ("delta3", STOP, "", 0),  # in torque mode
        ("delta3", SWITCH, "", 0),  # in position mode, with one motor beyond its switch
    ],
)
def test_limbs_home_together_gently_and_without_strain(tmp_path, name, keys, more, seed):
    dynamics = dynamics_of(name)
    with unhomed(dynamics, tmp_path, keys, seed, more) as (servo, emulator):
        assert abs(servo.drive.exchange(None).position - emulator.plant.position).max() > 0.3
        outcome = home(servo, emulator)
        assert outcome.together
        assert outcome.error < (5e-5 if keys == SWITCH else 5e-6)
        assert outcome.strain < 0.3
        if servo.drive.takes_effort:
            weight = abs(dynamics.torques(servo.target, np.zeros(3), np.zeros(3))).max()
            assert outcome.effort < 2 * weight + 0.15 * dynamics.robot.effort_limits[0]

        plan = plan_move(dynamics, servo.target, dynamics.robot.home, 0.6)
        move = servo.start(Reference.of(dynamics, plan))
        while not move.done:
            servo.step()
        assert_allclose(emulator.plant.tool, dynamics.robot.home, atol=1e-3)


def test_nothing_moves_before_homing_or_after_a_stop_during_it(tmp_path):
    with unhomed(dynamics_of("r4"), tmp_path, SWITCH) as (servo, emulator):
        for call in (servo.enable, servo.require_ready):
            with pytest.raises(PkmError, match="not homed; call home"):
                call()
        homing = servo.home()
        for _ in range(60):
            servo.step()
        assert servo.state == "homing"
        for call in (servo.enable, servo.require_ready, servo.home):
            with pytest.raises(PkmError, match="is homing"):
                call()
        servo.trip(Fault("stop", "asked for"))
        for _ in range(60):
            servo.step()
        assert homing.done
        assert "asked for" in str(homing.failure)
        assert abs(emulator.plant.velocity).max() < 1e-3
        servo.reset()
        with pytest.raises(PkmError, match="not homed"):
            servo.enable()


def test_a_limb_that_is_blocked_short_of_its_switch_ends_the_homing(tmp_path):
    with unhomed(dynamics_of("r4"), tmp_path, SWITCH) as (servo, emulator):
        upper = np.where(np.arange(4) == 2, emulator.plant.position + 0.05, np.inf)
        emulator.plant.add_stops(np.full(4, -np.inf), upper)
        with pytest.raises(PkmError, match="motor_3 is blocked"):
            home(servo, emulator)
        assert (servo.fault.name, servo.drive.homed) == ("homing_failed", False)


def test_a_drive_that_lost_power_must_be_homed_again(tmp_path):
    with unhomed(dynamics_of("r4"), tmp_path, SWITCH) as (servo, _):
        servo.drive.homed = True
        servo.drive._configure()
        with pytest.raises(PkmError, match="not homed"):
            servo.enable()


def test_homes_that_fit_no_pose_are_refused_before_anything_moves(tmp_path):
    more = "motors: {motor_2: {home_position: 0.8}}"
    with unhomed(dynamics_of("r4"), tmp_path, SWITCH, more=more) as (servo, emulator):
        with pytest.raises(InputError, match="cannot all be at their home_position"):
            servo.home()
        assert not any(drive.energised for drive in emulator.drives)


def test_absolute_encoders_are_not_homed():
    with pytest.raises(InputError, match="need no homing"):
        Simulation(dynamics_of("r4")).servo.home()


@pytest.mark.parametrize(
    ("hardware", "keys", "more", "cause"),
    [
        ("canopen", "homing: switch", "", "home_position must be a number"),
        ("canopen", "homing: index, home_position: 0", "", "unknown homing"),
        ("canopen", "home_position: 0", "", "no effect without"),
        ("canopen", SWITCH + ", offset: 1", "", "homing finds the offset"),
        ("canopen", SWITCH, "motors: {motor_1: {homing: stop}}", "home together"),
        ("canopen", SWITCH, "mode: position", "only in torque mode"),
        ("ethercat", SWITCH, "", "homing needs canopen"),
        ("shared_memory:canopen", SWITCH, "", "homing needs pkm's own loop"),
    ],
)
def test_a_bad_homing_set_up_is_refused(tmp_path, hardware, keys, more, cause):
    (tmp_path / "drives.yaml").write_text(FILE.format(channel="c", keys=keys, seed=0, more=more))
    with pytest.raises(InputError, match=cause):
        BackEnd.choose(hardware, robot_named("r4"), str(tmp_path / "drives.yaml"))
