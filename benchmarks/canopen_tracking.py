"""The following error of pkm's CANopen master on emulated drives, in simulated time.

Run `python -m benchmarks.canopen_tracking`.
"""

import contextlib
import dataclasses

from pkm_control.cia402.emulator import Emulator
from pkm_control.cia402.master import Cia402Drive
from pkm_control.drives_file import Drives, Emulation, read_drives
from pkm_control.reference import Reference
from pkm_control.servo import Servo
from pkm_core.files import share_directory
from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner import plan_move

START, GOAL = (-0.15, 0.0, -0.5), (0.15, 0.0, -0.5)
SPEEDS = (0.05, 0.1, 0.25, 0.5, 1.0)
POOR_BUS = Emulation(latency=5e-4, jitter=2.5e-4, loss=1e-3)
SET_UPS = {
    "torque, 250 Hz": (True, 250, Emulation()),
    "torque, 500 Hz": (True, 500, Emulation()),
    "position, 250 Hz": (False, 250, Emulation()),
    "torque, poor bus": (True, 250, POOR_BUS),
    "position, poor bus": (False, 250, POOR_BUS),
}


def following_error(dynamics: Dynamics, drives: Drives, reference: Reference) -> str:
    """Return the peak error over a move in millimetres, or the fault that ended it."""
    with (
        contextlib.closing(Emulator(dynamics, drives)),
        contextlib.closing(Servo(dynamics, Cia402Drive(drives))) as servo,
    ):
        servo.enable()
        approach = Reference.of(dynamics, plan_move(dynamics, servo.target, START, 0.8))
        for each in (approach, reference):
            move = servo.start(each)
            while not move.done:
                servo.step()
        return f"`{servo.fault.name}`" if servo.fault else f"{1e3 * move.peak_error:.2g}"


def main() -> None:
    dynamics = Dynamics(load("r4"))
    emulated = read_drives(share_directory() / "config/drives/emulated.yaml", dynamics.robot)
    # As the `move` action plans it.
    fastest = plan_move(dynamics, START, GOAL, profile="smooth", effort_scale=0.85)
    print("| Speed | Duration, s |", " | ".join(SET_UPS), "|")
    for speed in SPEEDS:
        plan = fastest.slowed(1 / speed) if speed < 1 else fastest
        print(f"| {speed:g} | {plan.duration:.2g} |", end="")
        for torque_mode, rate, emulation in SET_UPS.values():
            drives = dataclasses.replace(
                emulated, torque_mode=torque_mode, rate=rate, emulation=emulation, timeout=30
            )
            error = following_error(dynamics, drives, Reference.of(dynamics, plan))
            print(f" {error} |", end="", flush=True)
        print()


if __name__ == "__main__":
    main()
