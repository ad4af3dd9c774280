"""Data sheets, force limits and one-sided motors, on running nodes."""

import numpy as np
import pytest
from pkm_interfaces.msg import Status
from trajectory_msgs.msg import JointTrajectory

from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner import plan_move
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import from_message, to_message

from support.rated import CABLES
from support.robots import dynamics_of
from support.stack import running

HOME, GOAL = (0, 0, -0.48), (0.2, 0, -0.48)
RATINGS = """
version: 1
data_sheet:
  continuous_torque: 4 Nm
  torque_speed: [[0 rpm, 14 Nm], [1500 rpm, 2 Nm]]
  gear_ratio: 10
max_rod_force: 60 N
"""


@pytest.fixture(scope="module")
def rated(tmp_path_factory):
    (side := tmp_path_factory.mktemp("rated") / "r4.pkm.yaml").write_text(RATINGS)
    with running("r4", "--side", str(side)) as (stack, client):
        yield client, Dynamics(load("r4", side=side))
        assert "Traceback" not in stack.output


def test_the_fastest_move_keeps_under_the_curve_and_the_rods_limit(rated):
    client, dynamics = rated
    trajectory = client.call("plan_move", target=GOAL).trajectory
    time, q, speed, _, effort = from_message(trajectory, dynamics.robot.motors)
    assert (abs(effort) <= np.interp(abs(speed), [0, 5 * np.pi], [140, 20])).all()
    pose = dynamics.robot.forward_kinematics(q)
    velocity = np.gradient(pose, time, axis=0)
    found = dynamics.reactions(pose, velocity, np.gradient(velocity, time, axis=0))
    forces = [np.linalg.norm(found[name][:, :3], axis=1) for name in dynamics.joint_forces.names]
    assert 40 < np.max(forces) < 60
    for target in (GOAL, HOME):
        result = client.move(target)
        assert result.status.code == Status.OK, result.status.message
        assert result.peak_error < 1e-3


def test_planner_and_controller_both_refuse_to_overload_a_rod(rated):
    client, dynamics = rated
    near, pace = (0.01, 0, -0.48), {"acceleration": 250.0}
    plan = plan_move(dynamics_of("r4"), HOME, near, **pace)
    sent = to_message(
        MotorTrajectory(plan.time, plan.joints, plan.joint_velocity), dynamics.robot.motors
    )
    for result in (
        client.move(near, **pace),
        client.result(client.begin("execute", trajectory=sent)),
    ):
        assert result.status.code == Status.LIMIT
        assert "over its limit of" in result.status.message
        assert "carries" in result.status.message


def test_the_capability_is_what_the_rods_bear(rated):
    client, dynamics = rated
    found = client.call("capability", pose=HOME)
    assert found.isotropic_acceleration < 0.5 * dynamics.isotropic_acceleration(HOME)
    assert found.isotropic_acceleration <= found.best_acceleration
    assert found.isotropic_force < 8 * 60


def test_cables_only_pull_through_a_move_and_a_stop(tmp_path):
    (side := tmp_path / "taut.pkm.yaml").write_text("version: 1\ndata_sheet: {min_effort: 1 N}")
    with running(str(CABLES), "--side", str(side)) as (_, client):
        held = client.call("inverse_dynamics", pose=(0, 0)).torques
        assert held == pytest.approx((9.008, 9.008, 1), abs=1e-3)
        result = client.move((0.1, -0.2))
        assert result.status.code == Status.OK, result.status.message
        record = client.listen(JointTrajectory, "last_move", latched=True)
        assert min(min(point.effort) for point in record.points) > 0.99
        moving = client.begin_moving(target=(0, 0.1), duration=1.5)
        client.wait(moving.cancel_goal_async())
        assert client.result(moving).status.code == Status.CANCELED
        assert min(client.at_rest().motors.effort) > 0.99
