"""Emulated drives with incremental encoders, in simulated time."""

import contextlib
from typing import NamedTuple

import numpy as np

from pkm_control.cia402.emulator import Emulator
from pkm_control.cia402.master import Cia402Drive
from pkm_control.drives_file import read_drives
from pkm_control.plant_file import PlantFile
from pkm_control.servo import Servo

FILE = """version: 1
bus: {{interface: virtual, channel: {channel}, timeout: 30}}
defaults: {{counts_per_turn: 1048576, lead: 0.02, {keys}}}
emulation: {{seed: {seed}}}
{more}
"""


class Outcome(NamedTuple):
    seconds: float
    error: float
    """Of the readings afterwards, at the end of an arm."""
    effort: float
    strain: float
    together: bool
    """Whether every motor was on its way within the first second."""


@contextlib.contextmanager
def unhomed(dynamics, folder, keys, seed=0, more="", friction=2.0):
    robot = dynamics.robot
    text = FILE.format(channel=folder.name, keys=keys, seed=seed, more=more)
    (folder / "drives.yaml").write_text(text)
    drives = read_drives(folder / "drives.yaml", robot)
    plant = PlantFile(robot, friction=np.full(len(robot.motors), friction), mass_error=0.05)
    with (
        contextlib.closing(Emulator(dynamics, drives, plant)) as emulator,
        contextlib.closing(Servo(dynamics, Cia402Drive(drives))) as servo,
    ):
        servo.drive._rate_limiter.wait = lambda _: None
        yield servo, emulator


def home(servo, emulator):
    """Home, and judge it by the plant's own positions and efforts."""
    robot, plant, homing, rows = servo.dynamics.robot, emulator.plant, servo.home(), []
    while not homing.done:
        servo.step()
        rows.append((plant.position, plant.effort))
    if homing.failure:
        raise homing.failure
    for _ in range(50):
        servo.step()
    position, effort = map(np.array, zip(*rows, strict=True))
    jacobian = robot.jacobian(robot.forward_kinematics(position))
    useful = (jacobian @ np.linalg.pinv(jacobian) @ effort[..., None])[..., 0]
    return Outcome(
        len(rows) * servo.drive.period,
        abs((servo.feedback.position - plant.position) * robot.solver.levers).max(),
        abs(effort).max(),
        abs(effort - useful).max(),
        (np.ptp(position[:250], axis=0) * robot.solver.levers > 2e-3).all(),
    )
