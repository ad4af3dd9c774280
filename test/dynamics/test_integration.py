import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.plant import Plant
from pkm_description.formats.mjcf import TIME_STEP
from pkm_dynamics import Pid, integrate

from support.robots import dynamics_of

PUSH = (0.2, -0.1, 1.0, 0.1, 0.0, -0.1)


def coast(step, order=2):
    return integrate(dynamics_of("3prrr"), (0, 0, 0), 0.2, velocity=PUSH, step=step, order=order)


def test_a_coasting_robot_keeps_its_energy_and_its_loops():
    history = coast(5e-4)
    kinetic = 0.5 * np.array(PUSH) @ dynamics_of("3prrr").mass_matrix((0, 0, 0)) @ PUSH
    assert np.ptp(history.energy) < 1e-4 * kinetic
    assert history.closure_error.max() < 1e-10
    assert abs(history.pose[-1]).max() > 0.1


@pytest.mark.parametrize("order", [1, 2])
def test_the_error_falls_with_the_order_of_the_method(order):
    coarse, middle, fine = (coast(step, order).pose[-1] for step in (4e-3, 2e-3, 1e-3))
    ratio = np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)
    assert np.log2(ratio) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(
    ("name", "effort"), [("3prrr", (0.05, -0.04, 0.02, 1, -2, 0.5)), ("r4", (1.2, 0, 0.4, 0.9))]
)
def test_the_motion_under_constant_efforts_agrees_with_mujoco(name, effort):
    dynamics = dynamics_of(name, damping=0.01)
    history = integrate(dynamics, dynamics.robot.home, 0.1, effort=effort, step=2.5e-4)
    plant = Plant(dynamics.robot)
    plant.brake(False)
    plant.step(np.array(effort), round(0.1 / TIME_STEP))
    travel = abs(history.joints[-1] - history.joints[0]).max()
    assert travel > 0.02
    assert_allclose(history.joints[-1], plant.position, atol=1e-3 * travel)


def test_friction_takes_the_energy_that_the_robot_loses():
    dynamics = dynamics_of("3rrr", damping=0.01, friction=0.005)
    history = integrate(dynamics, (0, 0, 0), 0.1, velocity=(0.3, 0.1, 0.5), step=2.5e-4)
    speeds = np.diff(history.joints, axis=0) / 2.5e-4
    lost = (0.01 * speeds**2 + 0.005 * abs(speeds)).sum() * 2.5e-4
    assert history.energy[0] - history.energy[-1] == pytest.approx(lost, rel=2e-3)


def test_a_pid_holds_against_a_disturbance():
    dynamics, wrench = dynamics_of("3rrr"), np.array([1.0, 0, 0.2])
    home = dynamics.robot.inverse_kinematics((0, 0, 0))
    pid = Pid(lambda _: (home, 0 * home), p=100, i=2000, d=2)
    history = integrate(dynamics, (0, 0, 0), 0.6, pid=pid, disturbance=wrench, step=2e-3)
    assert abs(history.pose[-1]).max() < 1e-4 * abs(history.pose).max()
    assert_allclose(history.effort[-1], dynamics.distribute((0, 0, 0), -wrench), atol=1e-5)
