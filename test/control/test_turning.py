"""The monitor of a robot that only turns."""

import numpy as np
import pytest

from pkm_control import Feedback
from pkm_control.monitor import Monitor
from pkm_core.errors import InputError

from support.robots import CASES, robot_named

WRIST = str(CASES / "wrist-axes-guess.urdf")


def fault_at(monitor, turn):
    """Check a wrist that has stayed at home, and should have rolled."""
    robot, rest = robot_named(WRIST), np.zeros(3)
    home, desired = robot.inverse_kinematics([robot.home, np.add(robot.home, (turn, 0, 0))])
    return monitor.check(Feedback(0, home, rest, rest), desired, rest, np.zeros((3, 3)), robot.home)


@pytest.mark.parametrize(("limit", "given"), [(0.03, {}), (0.1, {"angular_following_error": 0.1})])
def test_the_limit_is_an_angle_of_the_tool(limit, given):
    monitor = Monitor(robot_named(WRIST), **given)
    assert fault_at(monitor, 0.7 * limit) is None
    assert f"over the limit of {limit} rad" in fault_at(monitor, 1.5 * limit).message


def test_a_limit_in_metres_and_the_reported_error_stay_in_metres():
    robot = robot_named(WRIST)
    monitor = Monitor(robot, following_error=1e-3)
    turn = 1e-3 / robot.solver.levers[0]
    assert fault_at(monitor, 0.9 * turn) is None
    assert monitor.following_error == pytest.approx(0.9e-3, rel=0.02)
    assert fault_at(monitor, 1.1 * turn).name == "following_error"


def test_an_angular_limit_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="only turns"):
        Monitor(robot_named("delta3"), angular_disagreement=0.1)
    with pytest.raises(InputError, match="not both"):
        Monitor(robot_named(WRIST), 0.01, angular_following_error=0.1)
