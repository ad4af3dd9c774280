"""How much a motion heats the motors, by the torques that their data sheets allow."""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import ThermalError
from pkm_kinematics import Robot


def continuous_efforts(robot: Robot) -> Array:
    """Return the efforts that the joints can give for ever; infinite where none is stated."""
    sheets = map(robot.description.ratings.sheet, robot.motors)
    return np.array([sheet.gain * sheet.continuous_torque for sheet in sheets])


def checks_heat(robot: Robot) -> bool:
    """Tell whether a continuous torque is stated, and its check is on."""
    sheets = robot.description.ratings.sheets.values()
    stated = any(sheet.continuous_torque < np.inf for sheet in sheets)
    return stated and "continuous_torque" not in robot.skipped_checks


def overheating(robot: Robot, time: Array, efforts: Array) -> ThermalError | None:
    """Find a motor that one motion overheats from cold, by the I²t rule that drives apply.

    Its heat is ∫ (τ² - continuous²) dt, never below zero. The peak torque, held for `peak_time`,
    gives as much as it can bear.
    """
    continuous = continuous_efforts(robot)
    seconds = np.array([robot.description.ratings.sheet(m).peak_time for m in robot.motors])
    # A motor that has no peak rating is taken to bear three times its continuous torque.
    peak = np.where(np.isfinite(robot.effort_limits), robot.effort_limits, 3 * continuous)
    rated = np.flatnonzero(peak > continuous)
    surplus = (efforts[:, rated] / continuous[rated]) ** 2 - 1
    steps = np.diff(time)[:, None] * (surplus[1:] + surplus[:-1]) / 2
    total = np.cumsum(np.vstack([np.zeros(len(rated)), steps]), axis=0)
    capacity = ((peak[rated] / continuous[rated]) ** 2 - 1) * seconds[rated]
    heat = (total - np.minimum.accumulate(total)) / capacity
    if not (heat > 1).any():
        return None
    row = int((heat > 1).any(axis=1).argmax())
    column = int(heat[row].argmax())
    motor, when = (
        rated[column],
        np.interp(1, heat[row - 1 : row + 1, column], time[row - 1 : row + 1]),
    )
    return ThermalError(
        f"at t = {when:.4g} s: {robot.motors[motor]} has been over its continuous torque for too "
        f"long; the motion heats it {heat[:, column].max() - 1:.1%} more than its peak torque "
        f"would in {seconds[motor]:g} s"
    )
