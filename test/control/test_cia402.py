"""The CANopen back end against emulated drives that move the plant, on a virtual bus."""

import contextlib
import time

import can
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_bringup import DriveError
from pkm_control.cia402.emulator import Emulator
from pkm_control.cia402.master import Cia402Drive
from pkm_control.drives_file import read_drives
from pkm_control.reference import Reference
from pkm_control.servo import Servo
from pkm_design.demonstration import demonstration
from pkm_kinematics import InputError
from pkm_planner import plan_move

from support.robots import dynamics_of, robot_named

FILE = """version: 1
bus: {{interface: virtual, channel: {channel}, rate: {rate}, timeout: 1}}
mode: {mode}
defaults: {{counts_per_turn: 131072, gear_ratio: 8, lead: 0.02}}
motors:
  motor_1: {{node: 9, offset: 0.4, direction: -1}}
  motor_2: {{offset: 0.1}}
"""


class Bench:
    def __init__(self, name, drives, stack):
        self.dynamics = dynamics_of(name)
        self.emulator = Emulator(self.dynamics, drives)
        stack.callback(self.emulator.close)
        self.servo = Servo(self.dynamics, Cia402Drive(drives))
        stack.callback(self.servo.close)

    def start(self, goal, duration=0.6):
        plan = plan_move(self.dynamics, self.servo.target, goal, duration)
        return self.servo.start(Reference.of(self.dynamics, plan))

    def run(self, done):
        for _ in range(2000):
            self.servo.step()
            if done():
                return
        pytest.fail("it never happened")

    def go(self, goal, duration=0.6):
        move = self.start(goal, duration)
        self.run(lambda: move.done)
        assert move.fault is None
        pose = self.dynamics.robot.forward_kinematics(self.emulator.plant.position)
        assert_allclose(pose, goal, atol=1e-3)
        return move

    def states(self):
        return {drive.state for drive in self.emulator.drives}


def drives_for(name, tmp_path, mode="auto", rate=250):
    text = FILE.format(channel=tmp_path.name, mode=mode, rate=rate)
    (tmp_path / "drives.yaml").write_text(text)
    return read_drives(tmp_path / "drives.yaml", robot_named(name))


@pytest.fixture
def bench(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda name="r4", mode="auto": Bench(name, drives_for(name, tmp_path, mode), stack)


@pytest.mark.parametrize(
    ("name", "mode", "operation"),
    [
        ("r4", "auto", 10),
        ("r4", "position", 8),
        ("i4r", "auto", 8),
        ("3prrr", "auto", 8),
        ("3prrr", "torque", 10),
    ],
)
def test_a_robot_starts_disabled_and_then_tracks_a_move(name, mode, operation, bench):
    robot = bench(name, mode)
    robot.servo.step()
    assert (robot.servo.state, robot.states()) == ("disabled", {"switch on disabled"})
    assert_allclose(robot.servo.feedback.position, robot.emulator.plant.position, atol=1e-5)
    robot.servo.enable()
    assert robot.states() == {"enabled"}
    assert {drive[0x6060] for drive in robot.emulator.drives} == {operation}
    move = robot.go(demonstration(robot.dynamics.robot)[0])
    print(f"{name}, mode {operation}: following error {1e3 * move.peak_error:.3f} mm")
    assert move.peak_error < 1e-3


@pytest.mark.parametrize("name", ["r4", "i4r"])
def test_the_motors_carry_the_weight_from_the_cycle_that_opens_the_brakes(name, bench):
    robot, home = bench(name, "torque"), robot_named(name).home
    weight = robot.dynamics.torques(home, 0 * home, 0 * home)
    step = abs(robot.emulator.drives[0].per_mille)
    assert abs(weight).min() > 3 * step
    robot.servo.enable()
    for _ in range(3):
        robot.servo.step()
        assert_allclose(robot.servo.feedback.effort, weight, atol=step)


def test_the_frames_on_the_bus_are_cia_402s(bench, tmp_path):
    robot = bench()
    with can.Bus(interface="virtual", channel=tmp_path.name) as bus:
        robot.servo.enable()
        frames = list(iter(lambda: bus.recv(0), None))
    words = [int.from_bytes(f.data[:2], "little") for f in frames if f.arbitration_id == 0x209]
    assert [w for w in dict.fromkeys(words) if w not in (0, 2)] == [0x6, 0x7, 0xF]
    reply = [f.data for f in frames if f.arbitration_id == 0x189][-1]
    counts = -(robot.emulator.plant.position[0] - 0.4) * 8 * 131072 / (2 * np.pi)
    assert reply[0] & 0x6F == 0x27
    assert int.from_bytes(reply[2:6], "little", signed=True) == pytest.approx(counts, abs=1)
    assert any(f.arbitration_id == 0x80 and not f.data for f in frames)


@pytest.mark.parametrize(
    ("attribute", "broken", "fault", "cause"),
    [
        ("fail", 0x2310, "drive_fault", "motor_3 is in state 'fault': emergency 0x2310"),
        ("powered", False, "heartbeat_lost", "no heartbeat from motor_3"),
        ("frozen", True, "frozen_encoder", "motor_3 reads the same"),
    ],
)
def test_a_fault_ends_at_rest_and_clears_on_reset(attribute, broken, fault, cause, bench):
    robot = bench()
    robot.servo.enable()
    drive, move = robot.emulator.drives[2], robot.start((0.2, 0, -0.5))
    robot.run(lambda: move.elapsed > 0.2)
    drive.fail(broken) if attribute == "fail" else setattr(drive, attribute, broken)
    robot.run(lambda: move.done)
    assert robot.servo.fault.name == fault
    assert cause in robot.servo.fault.message
    robot.run(lambda: abs(robot.emulator.plant.velocity).max() < 1e-3)
    assert "enabled" not in robot.states()

    drive.powered, drive.frozen = True, False
    robot.servo.reset()
    robot.servo.enable()
    robot.go((0, 0, -0.48))


def test_the_drives_stop_by_themselves_when_the_controller_dies(bench):
    robot = bench("r4", "position")
    robot.servo.enable()
    move = robot.start((0.2, 0, -0.5))
    robot.run(lambda: move.elapsed > 0.2)
    deadline = time.monotonic() + 10
    while abs(robot.emulator.plant.velocity).max() > 1e-3 and time.monotonic() < deadline:
        time.sleep(0.05)
    assert robot.states() == {"fault"}
    assert abs(robot.emulator.plant.velocity).max() < 1e-3
    robot.servo.move = None


def test_a_rate_that_the_bus_cannot_carry_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"1000 Hz is more than the bus can carry.* allow 617 Hz"):
        Cia402Drive(drives_for("r4", tmp_path, rate=1000))


def test_a_missing_drive_is_named(tmp_path):
    with pytest.raises(DriveError, match="cannot set up motor_1, node 9"):
        Cia402Drive(drives_for("r4", tmp_path))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("mode: auto", "reads `version: 1`"),
        ("version: 1", "motor_1: counts_per_turn must be a number above 0"),
        ("version: 1\nmotors: {motor_9: {}}", "unknown key 'motor_9'"),
        ("version: 1\ndefaults: {counts_per_turn: 1}\nmotors: {motor_1: {node: 2}}", "same node"),
    ],
)
def test_a_mistake_in_a_drives_file_is_named(content, cause, tmp_path):
    (tmp_path / "drives.yaml").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_drives(tmp_path / "drives.yaml", robot_named("r4"))
