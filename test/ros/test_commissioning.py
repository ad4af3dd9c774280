"""A running robot that must be homed, and one that is late, rubs and learns."""

import subprocess

import pytest
from pkm_interfaces.msg import Status

from support.robots import EXAMPLES, ROOT
from support.stack import PKM, running

PLANT = str(EXAMPLES / "plant.yaml")


def pkm(stack, *words):
    return subprocess.run([*PKM, *words], env=stack.environment, capture_output=True, text=True)


def test_a_robot_with_incremental_encoders_moves_only_once_it_is_homed():
    drives = str(ROOT / "config" / "drives" / "emulated_homing.yaml")
    with running("r4", "--hardware", "canopen", "--drives", drives, "--plant", PLANT) as both:
        stack, client = both
        assert "not homed" in client.move((0, 0, -0.48)).status.message
        assert "not homed" in client.call("enable", data=True).message
        done = pkm(stack, "home")
        assert done.returncode == 0, done.stderr
        assert client.move((0, 0, -0.48), duration=1.0).status.code == Status.OK


@pytest.fixture(scope="module")
def learning():
    with running("r4", "--plant", PLANT, "--learn") as both:
        yield both


def test_a_running_robot_learns_a_move_that_repeats(learning):
    stack, client = learning
    errors = []
    for _ in range(7):
        client.move((-0.15, 0, -0.48), duration=0.2)
        result = client.move((0.15, 0, -0.48), acceleration=981.0, profile="cycloidal")
        assert result.status.code == Status.OK, result.status.message
        errors.append(result.peak_error)
    assert errors[0] > 1e-3
    assert errors[-1] < 5e-5
    assert "need no homing" in pkm(stack, "home").stderr
