"""ros2_canopen and ethercat_driver_ros2 on the generated files, with emulated drives.

Their master libraries need a bus. These tests run where PKM_BUS_STAND_IN says that stand-ins for
lely's CAN channel and for libethercat exchange CAN frames with the unix socket PKM_BUS_SOCKET.
"""

import contextlib
import dataclasses
import os
import tempfile
import time
from pathlib import Path
from unittest import mock

import pytest
import rclpy
from numpy.testing import assert_allclose

from pkm_bringup.bus_processes import bus_processes
from pkm_bringup.process import executable
from pkm_control.back_ends import BackEnd
from pkm_control.cia402.eds import read_eds
from pkm_control.cia402.emulator import Emulator
from pkm_control.drive import DriveError
from pkm_control.drives_file import Emulation
from pkm_control.monitor import Monitor
from pkm_control.reference import Reference
from pkm_control.servo import Servo
from pkm_planner import plan_move

from support.cia402 import VARIANTS, bus_socket, write_eds
from support.robots import dynamics_of
from support.stack import Program, domain

pytestmark = pytest.mark.skipif(
    not os.environ.get("PKM_BUS_STAND_IN"),
    reason="needs the field-bus plugins on stand-ins for their master libraries",
)

FILE = """version: 1
bus: {{master: ros2_control, rate: {rate}, timeout: 5}}
mode: {mode}
defaults:
  counts_per_turn: 131072
  gear_ratio: 8
  rated_torque: 4
  eds: {eds}
  vendor_id: {sheet.vendor_id}
  product_id: {sheet.product_id}
  {more}
motors:
  motor_1: {{node: 9, offset: 0.4, direction: -1}}
  motor_2: {{offset: 0.1}}
"""


@contextlib.contextmanager
def bench_on(bus, mode, variant, folder, more=""):
    """Yield pkm's loop on a controller manager, and the drives behind that."""
    from pkm_control.ros.managed_drive import ManagedDrive
    from pkm_control.ros2_control.configuration import ControlSetup

    if variant != "vendor":
        eds = write_eds(folder / "sheet.eds", VARIANTS[variant])
    elif not (eds := os.environ.get("PKM_VENDOR_EDS")):
        pytest.skip("PKM_VENDOR_EDS names no vendor's EDS")
    text = FILE.format(
        mode=mode,
        rate=200 if mode == "torque" else 25,
        eds=eds,
        sheet=read_eds(Path(eds), 1),
        more=more,
    )
    (path := folder / "drives.yaml").write_text(text)
    dynamics = dynamics_of("r4")
    setup = ControlSetup(dynamics, BackEnd.choose(bus, dynamics.robot, str(path)))
    drives = dataclasses.replace(
        setup.bus.drives, channel=folder.name, emulation=Emulation(Path(eds))
    )
    manager = [executable("controller_manager", "ros2_control_node"), "--ros-args"]
    manager += ["-r", f"__ns:={setup.namespace}", "--params-file", str(folder / "controllers.yaml")]
    with contextlib.ExitStack() as stack:
        emulator = stack.enter_context(contextlib.closing(Emulator(dynamics, drives)))
        socket = stack.enter_context(tempfile.TemporaryDirectory()) + "/bus"
        stack.enter_context(bus_socket(socket, drives.channel))
        environment = stack.enter_context(domain()) | {"PKM_BUS_SOCKET": socket}
        stack.enter_context(mock.patch.dict(os.environ, environment))
        setup.write(folder)
        bus_processes(setup.bus, setup.namespace, folder)
        rclpy.init()
        stack.callback(rclpy.shutdown)
        arguments = setup.bus.manager_arguments(setup.namespace)
        stack.enter_context(Program([*manager, *arguments], environment))
        drive = stack.enter_context(contextlib.closing(ManagedDrive(setup, folder)))
        # The emulator is no real-time program, so its readings can be late.
        yield Servo(dynamics, drive, Monitor(dynamics.robot, jitter=0.5)), emulator


def states(emulator):
    return {drive.state for drive in emulator.drives}


def run(servo, done):
    deadline = time.monotonic() + 30
    while not done():
        assert time.monotonic() < deadline, "it never happened"
        servo.step()


def enable(servo, emulator):
    """Return how far a motor's arm has strayed after the motors were switched on, m."""
    before = emulator.plant.position
    servo.enable()
    assert states(emulator) == {"enabled"}
    seen, settled = [], time.monotonic() + 0.5
    run(servo, lambda: seen.append(emulator.plant.position) or time.monotonic() > settled)
    assert servo.fault is None
    return abs((seen - before) * servo.dynamics.robot.solver.levers).max()


def start(servo, goal):
    """Move slowly, since the emulator falls behind the wall clock on a busy computer."""
    plan = plan_move(servo.dynamics, servo.target, goal, 3.0)
    reference = Reference.of(servo.dynamics, plan)
    servo.step()
    return servo.start(reference)


def arrive(servo, emulator, goal):
    move = start(servo, goal)
    run(servo, lambda: move.done)
    assert move.interruption is None
    pose = servo.dynamics.robot.forward_kinematics(emulator.plant.position)
    assert_allclose(pose, goal, atol=2e-3)
    return move.peak_error


@pytest.mark.parametrize(
    ("bus", "mode", "variant", "more"),
    [
        ("canopen", "position", "sparse", ""),
        ("ethercat", "position", "strict", "velocity_unit: rpm"),
        ("canopen", "torque", "fine", ""),
        ("ethercat", "torque", "fine", "velocity_unit: 0.001 rpm"),
        ("canopen", "position", "vendor", ""),
    ],
)
def test_drives_start_off_move_stop_at_a_fault_and_recover(bus, mode, variant, more, tmp_path):
    with bench_on(bus, mode, variant, tmp_path, more) as (servo, emulator):
        servo.step()
        assert (servo.state, states(emulator)) == ("disabled", {"switch on disabled"})
        assert_allclose(servo.feedback.position, emulator.plant.position, atol=1e-4)
        if bus == "canopen":
            assert {drive[0x6098] for drive in emulator.drives} == {0}
        strays = [enable(servo, emulator)]
        error = arrive(servo, emulator, (0.03, 0, -0.49))

        move = start(servo, (-0.01, 0, -0.49))
        run(servo, lambda: move.elapsed > 1)
        # The first drive is the one at which ros2_canopen's own deactivation would give up.
        emulator.drives[0].fail(0x2310)
        failed, failed_at = time.monotonic(), emulator.plant.position
        run(servo, lambda: "enabled" not in states(emulator))
        reaction = time.monotonic() - failed
        assert "motor_1 is in state 'fault'" in servo.fault.message
        # By then the trajectory controller's last command is far from where the robot stopped.
        run(servo, lambda: move.done and time.monotonic() > failed + 2.5)
        assert_allclose(emulator.plant.position, failed_at, atol=0.02)

        servo.reset()
        strays.append(enable(servo, emulator))
        arrive(servo, emulator, (0, 0, -0.48))
        servo.disable()
        # Under ros2_canopen, a drive whose quick stop holds keeps its voltage.
        off = "quick stop" if variant == "vendor" else "switch on disabled"
        run(servo, lambda: states(emulator) == {off})
        print(
            f"{bus} {mode} {variant}: error {1e3 * error:.2f} mm, strayed "
            f"{1e3 * max(strays):.2f} mm on enabling, all stopping {1e3 * reaction:.0f} ms after"
        )
        assert max(strays) < 2e-3


def test_ethercat_drives_in_another_velocity_unit_are_refused(tmp_path):
    cause = r"motor_1 states a velocity unit \(0x60A9\) of .* 1 rpm.*give velocity_unit"
    with pytest.raises(DriveError, match=cause), bench_on("ethercat", "torque", "strict", tmp_path):
        pass
