"""A running robot that is late and rubs. The manual's own test homes one."""

import json
import subprocess

import pytest
from pkm_interfaces.msg import Status

from support.robots import EXAMPLES
from support.stack import PKM, Program, running

PLANT = str(EXAMPLES / "plant.yaml")


def pkm(stack, *words):
    return subprocess.run([*PKM, *words], env=stack.environment, capture_output=True, text=True)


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


def test_a_running_robot_is_identified_through_its_gate(learning, tmp_path):
    stack, _ = learning
    words = "identify", "r4", "--live", "--json", "--out", str(tmp_path / "new.urdf")
    done = pkm(stack, *words)
    assert done.returncode == 0, done.stderr
    found = {each["name"]: each["after"] for each in json.loads(done.stdout)["parameters"]}
    assert (found["delay"], found["torque_lag"]) == pytest.approx((1e-3, 3e-4), abs=5e-5)
    assert found["motor_3 friction"] == pytest.approx(2, rel=0.01)

    assert "has a payload of 0 kg" in pkm(stack, *words, "--payload", "0.5").stderr


def test_ctrl_c_stops_an_identification_and_writes_nothing(learning, tmp_path):
    stack, client = learning
    words = "identify", "r4", "--live", "--out", str(tmp_path / "new.urdf")
    with Program([*PKM, *words], stack.environment) as program:
        program.expect("Stage 1")
        client.status(lambda status: status.state == "moving")
        assert program.interrupt() == 130
        assert "run `pkm reset`" in program.output
    assert client.at_rest().fault == "stop"
    assert not [*tmp_path.iterdir()]
    assert "must be enabled and at rest" in pkm(stack, *words).stderr
