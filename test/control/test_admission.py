"""The gate that every trajectory passes, judged by the planner's efforts and by the plant."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.admission import admit
from pkm_control.simulation import Simulation
from pkm_kinematics import InputError, LimitError, SingularityError
from pkm_planner import Path, plan_move, plan_path
from pkm_planner.motor_trajectory import MotorTrajectory

from support.robots import SINGULAR_MOVE, dynamics_of

HOME, GOAL = np.array([0, 0, -0.48]), np.array([0.2, 0.1, -0.5])
STRAIN = np.array([1.0, -1.0, 1.0, -1.0])


def admitted(plan, name="r4", speed=1.0, **changes):
    whole = MotorTrajectory(
        plan.time, plan.joints, plan.joint_velocity, plan.joint_acceleration, plan.effort
    )
    return admit(dynamics_of(name), plan.pose[0], speed, whole._replace(**changes))


def through(times, poses):
    dynamics = dynamics_of("r4")
    positions = dynamics.robot.inverse_kinematics(poses)
    return admit(dynamics, poses[0], 1.0, MotorTrajectory(np.array(times, float), positions))


@pytest.fixture(scope="module")
def plan():
    return plan_move(dynamics_of("r4"), HOME, GOAL, 0.1)


@pytest.mark.parametrize("left_out", [(), ("effort",), ("velocity", "acceleration", "effort")])
def test_speeds_and_efforts_follow_from_the_positions(plan, left_out):
    reference = admitted(plan, **dict.fromkeys(left_out))
    assert_allclose(reference.u, plan.pose, atol=1e-9)
    assert_allclose(reference.velocity, plan.joint_velocity, atol=5e-3)
    # At an end, a difference sees the first third of a step.
    assert_allclose(reference.effort[1:-1], plan.effort[1:-1], atol=0.01)


@pytest.mark.parametrize("profile", ["optimal", "smooth", "cycloidal"])
@pytest.mark.parametrize("distribution", ["within_limits", "min_peak", "min_norm"])
def test_a_plan_at_the_limits_passes(profile, distribution, random):
    dynamics = dynamics_of("r4")
    for blend in (0, 0.03):
        path = Path(HOME + random.uniform(-0.2, 0.2, (3, 3)) * (1, 1, 0.2), blend)
        plan = plan_path(dynamics, path, profile=profile, distribution=distribution)
        peak = abs(admitted(plan).effort).max()
        assert peak == pytest.approx(abs(plan.effort).max(), rel=0.01)


def test_false_efforts_do_not_hide_a_move_that_is_too_fast():
    plan = plan_move(dynamics_of("r4"), (-0.14, 0, -0.48), (0.14, 0, -0.48), 0.028, force=True)
    for effort in (0 * plan.effort, None):
        with pytest.raises(LimitError, match="over its limit"):
            admitted(plan, effort=effort)


def test_strain_is_bounded_and_a_modest_preload_is_kept():
    rest = plan_move(dynamics_of("r4"), HOME, HOME, 1.0)
    with pytest.raises(LimitError, match="strain the robot"):
        admitted(rest, effort=rest.effort + 120 * STRAIN)
    assert_allclose(
        admitted(rest, effort=rest.effort + 9 * STRAIN).effort, rest.effort + 9 * STRAIN
    )


def test_a_jump_after_a_long_pause_is_not_averaged_away():
    with pytest.raises(LimitError):
        through([0, 10, 10.002, 20], [HOME, HOME, HOME + 0.01, HOME + 0.01])


def test_a_pause_between_points_stays_a_pause():
    reference = through([0, 0.2, 2, 2.2], [HOME, GOAL, GOAL, HOME])
    held = dynamics_of("r4").robot.inverse_kinematics(GOAL)
    assert_allclose([reference.at(time).position - held for time in (0.3, 1, 1.9)], 0, atol=1e-9)
    assert_allclose(reference.at(0.3).effort, reference.static[reference.index(0.3)], atol=1e-6)


def test_the_plant_tracks_two_bare_points_without_strain():
    simulation = Simulation(dynamics_of("r4"))
    servo = simulation.servo
    move = servo.start(through([0, 0.1], [HOME, GOAL]))
    while not move.done:
        servo.step()
        assert servo.monitor.internal_effort < 0.5
    assert (servo.fault, move.peak_error < 1e-4) == (None, True)
    assert_allclose(simulation.plant.tool, GOAL, atol=1e-4)


def test_a_bad_trajectory_is_refused_with_its_cause(plan):
    for changes, error, cause in [
        ({"speed": 0.1}, LimitError, "rad/s"),
        ({"speed": 0.1, "velocity": None}, LimitError, "rad/s"),
        ({"effort": 20 * plan.effort}, LimitError, "N m"),
        ({"effort": np.nan * plan.effort}, InputError, "must be finite"),
        ({"time": plan.time[::-1]}, InputError, "rise from zero"),
        ({"velocity": 0 * plan.joints}, InputError, "velocities that match"),
        ({"position": plan.joints + np.array([0.01, 0, 0, 0])}, InputError, "disagree"),
    ]:
        with pytest.raises(error, match=cause):
            admitted(plan, **changes)


def test_a_singularity_on_the_way_is_refused():
    forced = plan_move(dynamics_of("3rrr"), *SINGULAR_MOVE, 3, force=True)
    with pytest.raises(SingularityError):
        admitted(forced, "3rrr", effort=None)
