"""The CANopen back end against emulated drives that move the plant, on a virtual bus."""

import ast
import contextlib
import dataclasses
import os
import time

import can
import canopen
import numpy as np
import pytest
from can.interfaces.virtual import VirtualBus
from numpy.testing import assert_allclose

from pkm_bringup import DriveError
from pkm_control.cia402.emulator import Emulator
from pkm_control.cia402.master import Cia402Drive
from pkm_control.drive import Command
from pkm_control.drives_file import Emulation, read_drives
from pkm_control.reference import Reference
from pkm_control.servo import Servo
from pkm_design.demonstration import demonstration
from pkm_kinematics import InputError
from pkm_planner import plan_move

from support.cia402 import VARIANTS, write_eds
from support.robots import ROOT, dynamics_of, robot_named

FILE = """version: 1
bus: {{interface: virtual, channel: {channel}, rate: {rate}, timeout: {timeout}}}
mode: {mode}
defaults: {{counts_per_turn: 131072, gear_ratio: 8, lead: 0.02, rated_torque: {rated}}}
emulation: {{{emulation}}}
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
        reference = Reference.of(self.dynamics, plan)
        # Only now, since no heartbeat goes out while this thread plans.
        self.servo.enable()
        return self.servo.start(reference)

    def run(self, done):
        for _ in range(2000):
            self.servo.step()
            if done():
                return
        pytest.fail("it never happened")

    def go(self, goal, duration=0.6):
        move = self.start(goal, duration)
        self.run(lambda: move.done)
        assert move.interruption is None
        pose = self.dynamics.robot.forward_kinematics(self.emulator.plant.position)
        assert_allclose(pose, goal, atol=1e-3)
        return move

    def states(self):
        return {drive.state for drive in self.emulator.drives}


def drives_for(
    name, tmp_path, mode="auto", rate=250, emulation="", sheet=None, rated_torque=0, timeout=30
):
    if sheet is not None:
        emulation = f"eds: {write_eds(tmp_path / 'drive.eds', sheet).name}, {emulation}"
    text = FILE.format(
        channel=tmp_path.name,
        mode=mode,
        rate=rate,
        emulation=emulation,
        rated=rated_torque,
        timeout=timeout,
    )
    (tmp_path / "drives.yaml").write_text(text)
    return read_drives(tmp_path / "drives.yaml", robot_named(name))


@pytest.fixture
def bench(tmp_path):
    with contextlib.ExitStack() as stack:

        def build(name="r4", mode="auto", **options):
            return Bench(name, drives_for(name, tmp_path, mode, **options), stack)

        yield build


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
    robot = bench(timeout=1 if attribute == "powered" else 30)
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
    robot = bench("r4", "position", timeout=1)
    move = robot.start((0.2, 0, -0.5))
    robot.run(lambda: move.elapsed > 0.2)
    deadline = time.monotonic() + 10
    while abs(robot.emulator.plant.velocity).max() > 1e-3 and time.monotonic() < deadline:
        time.sleep(0.05)
    assert robot.states() <= {"quick stop", "switch on disabled"}
    assert abs(robot.emulator.plant.velocity).max() < 1e-3
    robot.servo.move = None


@pytest.mark.parametrize("mode", ["torque", "position"])
@pytest.mark.parametrize(
    ("variant", "options"),
    [("strict", (6, 3)), ("sparse", (0, 0)), ("fine", (2, 1)), ("vendor", None)],
)
def test_drives_that_differ_as_real_ones_do_are_set_up_moved_and_switched_off(
    variant, options, mode, bench
):
    if variant != "vendor":
        robot = bench("r4", mode, sheet=VARIANTS[variant], rated_torque=4 * (variant == "sparse"))
        assert (robot.emulator.drives[0][0x605A], robot.emulator.drives[0][0x6007]) == options
    elif eds := os.environ.get("PKM_VENDOR_EDS"):
        robot = bench("r4", mode, emulation=f"eds: {eds}")
    else:
        pytest.skip("PKM_VENDOR_EDS names no vendor's EDS")
    robot.servo.enable()
    move = robot.go((0.05, 0, -0.5), 0.3)
    print(f"{variant}, {mode}: following error {1e3 * move.peak_error:.3f} mm")
    assert move.peak_error < 1e-3
    home = robot.servo.target
    weight = robot.dynamics.torques(home, 0 * home, 0 * home)
    assert_allclose(robot.servo.feedback.effort, weight, atol=0.2 * abs(weight).max())
    robot.servo.disable()
    assert robot.states() == {"switch on disabled" if variant == "sparse" else "quick stop"}
    robot.run(lambda: robot.states() == {"switch on disabled"})


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ({"6076": {"DefaultValue": "1000"}}, r"\(0x6076\) of 1 N m, but .* rated_torque: 4"),
        ({"6502": {"DefaultValue": "0x80"}}, "motor_1 has no cyclic synchronous torque mode"),
        ({"1016": None}, "motor_1, node 9: it cannot watch a heartbeat"),
        ({"605A": {"HighLimit": "0"}}, "0x605A takes none of"),
        ({"6077": {"PDOMapping": "0"}}, "refuses 0x60770010 for 0x1A00:3"),
    ],
)
def test_a_drive_that_would_be_unsafe_is_refused_with_the_cause(sheet, cause, bench):
    with pytest.raises(DriveError, match=cause):
        bench(sheet=sheet, rated_torque=4)


@pytest.mark.parametrize("mode", ["torque", "position"])
def test_a_move_survives_latency_jitter_and_lost_frames(mode, bench):
    robot = bench("r4", mode, emulation="latency: 0.5 ms, jitter: 0.25 ms, loss: 0.01, seed: 1")
    robot.servo.enable()
    lost = robot.emulator.lost_frames
    move = robot.go((0.1, 0, -0.5))
    print(f"{mode}: following error {1e3 * move.peak_error:.3f} mm")
    assert min(lost, robot.emulator.lost_frames - lost) >= 3
    assert move.peak_error < 2e-3


def test_a_bus_that_loses_everything_stops_the_robot_within_four_cycles(bench):
    robot = bench(timeout=1)
    robot.servo.enable()
    robot.emulator.faults = Emulation(loss=1.0)
    for _ in range(3):
        robot.servo.step()
    assert robot.servo.fault is None
    robot.servo.step()
    assert robot.servo.fault.name == "heartbeat_lost"
    deadline = time.monotonic() + 10
    while "enabled" in robot.states() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert "enabled" not in robot.states()


def test_on_a_real_bus_a_late_cycle_does_not_inflate_the_velocity(tmp_path, monkeypatch):
    # So slow that the emulator answers within a cycle on a busy computer too.
    drives = drives_for("r4", tmp_path, "position", rate=20)
    monkeypatch.setattr(can, "Bus", lambda channel, *_, **__: VirtualBus(channel))
    with (
        contextlib.closing(Emulator(dynamics_of("r4"), drives)),
        contextlib.closing(Cia402Drive(dataclasses.replace(drives, interface="pcan"))) as master,
    ):
        zero = np.zeros(4)
        home = master.enable(zero).position
        for _ in range(10):  # the arms sag as the brakes open, and the estimate must forget that
            master.exchange(Command(home, zero, zero))
        command = Command(home + 0.002, zero, zero)
        before = master.exchange(command)
        time.sleep(0.5)
        after = master.exchange(command)
        master.halt()
    step = abs(after.position - before.position)
    assert step.min() > 1e-4
    # Over one nominal cycle it would be 10 times this mean. Extrapolating at most doubles it.
    assert (abs(after.velocity) < 2 * step / 0.5).all()


@pytest.mark.parametrize(
    ("variant", "unit"), [("standard", 131072 / 60), ("strict", 1), ("fine", 1e3)]
)
def test_an_emulated_drive_reports_velocity_in_its_own_unit(variant, unit, bench):
    drive = bench(sheet=VARIANTS[variant]).emulator.drives[0]
    drive.synchronise(0.0, 0.0, np.pi / 2, 0.0)  # the joint at 15 rpm, the motor at -120
    assert drive[0x606C] == pytest.approx(-120 * unit, abs=1)


@pytest.mark.parametrize(
    ("index", "subindex", "data", "code"),
    [
        (0x1006, 0, b"\0\0\0\0", 0x06020000),
        (0x1800, 1, b"\x89\x01\0\x80", 0x06090030),
        (0x1A00, 0, b"\0", 0x08000022),
        (0x6041, 0, b"\0\0", 0x06010002),
        (0x605A, 0, b"\2\0", 0x06090030),
        (0x6040, 0, b"\0", 0x06070010),
    ],
)
def test_an_emulated_drive_refuses_what_its_sheet_forbids(index, subindex, data, code, tmp_path):
    drives = drives_for("r4", tmp_path, sheet=VARIANTS["strict"])
    network = canopen.Network()
    network.NOTIFIER_CYCLE = 0.01
    with (
        contextlib.closing(Emulator(dynamics_of("r4"), drives)),
        network.connect(interface="virtual", channel=tmp_path.name),
        pytest.raises(canopen.SdoAbortedError) as refusal,
    ):
        network.add_node(9, canopen.ObjectDictionary()).sdo.download(index, subindex, data)
    assert refusal.value.code == code


def test_the_emulator_imports_nothing_of_the_master():
    folder = ROOT / "pkm_control" / "cia402"
    masters = {path.stem for path in folder.glob("*.py")} - {"eds"}
    nodes = [n for p in folder.glob("emulator/*.py") for n in ast.walk(ast.parse(p.read_text()))]
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    names = {name for n in imports for name in (n.module, *(each.name for each in n.names))}
    assert "eds" in names
    assert not masters & {str(name).rpartition(".")[2] for name in names}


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
        (
            "version: 1\ndefaults: {counts_per_turn: 1, velocity_unit: knots}",
            "velocity_unit 'knots'",
        ),
        ("version: 1\ndefaults: {counts_per_turn: 1}\nemulation: {}", "needs `interface: virtual`"),
        (
            "version: 1\nbus: {interface: virtual}\ndefaults: {counts_per_turn: 1}\n"
            "emulation: {loss: 5}",
            "loss a share below 1",
        ),
    ],
)
def test_a_mistake_in_a_drives_file_is_named(content, cause, tmp_path):
    (tmp_path / "drives.yaml").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_drives(tmp_path / "drives.yaml", robot_named("r4"))


def test_named_outputs_reach_a_drives_digital_outputs(tmp_path):
    drives = drives_for("r4", tmp_path)
    first = dataclasses.replace(drives.axes[0], outputs=("gripper", "lamp"))
    with contextlib.ExitStack() as stack:
        bench = Bench("r4", dataclasses.replace(drives, axes=(first, *drives.axes[1:])), stack)
        drive, emulated = bench.servo.drive, bench.emulator.drives[0]
        assert emulated[0x60FE, 2] == 0b11 << 16
        for name, value, bits in (("lamp", 1, 0b10), ("gripper", 0.5, 0b11), ("lamp", 0, 0b01)):
            drive.set_output(name, value)
            bench.run(lambda bits=bits: emulated[0x60FE, 1] == bits << 16)
