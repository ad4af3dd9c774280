"""What every master works out from the drives file, and compares with the drives."""

import math
from collections.abc import Callable

from pkm_core.errors import InputError

from ..drive import DriveError
from ..drives_file import Axis, Drives
from . import objects as obj

Reader = Callable[[int, int], int | None]
"""Gives the value at an index and a sub-index of one drive, or None if it has no such object."""

# Frame lengths with worst-case bit stuffing, and the share of the bus that cyclic traffic may use.
_PDO_BITS, _SYNC_BITS, _BUS_SHARE = 135, 55, 0.7
_MAXON = 0xFB
# The codes of CiA 303-2: angles in turns, and times in seconds.
_ANGLES = {0xB4: 1.0, 0x41: 1 / 360, 0x10: 1 / (2 * math.pi)}
_TIMES = {0x03: 1, 0x47: 60}
_INCREMENTS = 0xB5


def require_capacity(drives: Drives, pdos: int = 2) -> None:
    """Refuse a rate that the bus cannot carry, with `pdos` frames a drive in each cycle."""
    top = _BUS_SHARE * drives.bitrate / (len(drives.axes) * pdos * _PDO_BITS + _SYNC_BITS)
    if drives.rate > top:
        raise InputError(
            f"{drives.rate:g} Hz is more than the bus can carry: {len(drives.axes)} drives at "
            f"{drives.bitrate:g} bit/s allow {top:.0f} Hz"
        )
    if any(axis.node == 0 for axis in drives.axes):
        raise InputError("CANopen nodes are numbered from 1")


def interpolation_period(rate: float) -> tuple[int, int]:
    """Write a cycle as CiA 402 does: a byte, and a power of ten."""
    for exponent in range(-3, -7, -1):
        value = 10.0**-exponent / rate
        if abs(value - round(value)) < 1e-6 and 1 <= round(value) <= 255:
            return round(value), exponent
    raise InputError(
        f"drives cannot be told a cycle of 1/{rate:g} s; use a rate such as 250 or 500"
    )


def mode_of(drives: Drives) -> int:
    """Return the mode of operation."""
    return obj.CYCLIC_TORQUE if drives.torque_mode else obj.CYCLIC_POSITION


def require_mode(axis: Axis, mode: int, read: Reader) -> None:
    """Refuse a drive that does not list a mode of operation as supported."""
    supported = read(obj.SUPPORTED_MODES, 0)
    if supported and not supported >> (mode - 1) & 1:
        name = "torque" if mode == obj.CYCLIC_TORQUE else "position"
        raise DriveError(f"the drive of {axis.name} has no cyclic synchronous {name} mode")


def rated_torque(axis: Axis, read: Reader) -> float:
    """Return the torque that the drive counts in thousandths of, N m, if the file agrees."""
    # The standard's unit is the mN m, but maxon's is the µN m.
    unit = 1e-6 if read(obj.IDENTITY, 1) == _MAXON else 1e-3
    reported = (read(obj.RATED_TORQUE, 0) or 0) * unit
    if not reported and not axis.rated_torque:
        raise DriveError(f"{axis.name} reports no rated torque; give rated_torque")
    if (
        reported
        and axis.rated_torque
        and abs(axis.rated_torque - reported) > 0.02 * reported + unit
    ):
        raise DriveError(
            f"the drive of {axis.name} has a rated torque (0x6076) of {reported:g} N m, but the "
            f"drives file has rated_torque: {axis.rated_torque:g}; correct one of them"
        )
    return reported or axis.rated_torque


def velocity_unit(axis: Axis, code: int | None) -> float | None:
    """Return the unit that 0x60A9 holds in counts a second, or None if it names no known one."""
    power, length, time, _ = (code or 0).to_bytes(4, "big")
    counts = 1.0 if length == _INCREMENTS else _ANGLES.get(length, 0.0) * axis.counts_per_turn
    if not counts or time not in _TIMES:
        return None
    return counts * 10.0 ** (power - 256 * (power > 127)) / _TIMES[time]


def compare(axis: Axis, mode: int, assumed_unit: float, read: Reader) -> list[str]:
    """Refuse a drive that differs from the files generated for it, and return what is in doubt.

    `assumed_unit` is the velocity unit in those files, in counts a second.
    """
    require_mode(axis, mode, read)
    rated_torque(axis, read)
    for index, options in (
        (obj.QUICK_STOP_OPTION, obj.QUICK_STOP_OPTIONS),
        (obj.ABORT_CONNECTION_OPTION, obj.ABORT_CONNECTION_OPTIONS),
    ):
        if (option := read(index, 0)) not in (None, *options):
            raise DriveError(
                f"the drive of {axis.name} has kept {option} for 0x{index:04X}, where one of "
                f"{options} is needed for it to brake to a stop"
            )
    stated = velocity_unit(axis, read(obj.VELOCITY_UNIT, 0))
    if stated is None:
        guess = f"{axis.name} does not state its velocity unit; give velocity_unit if not counts/s"
        return [guess] * (axis.velocity_unit is None and assumed_unit == 1)
    if math.isclose(stated, assumed_unit, rel_tol=1e-3):
        return []
    cause = (
        f"the drive of {axis.name} states a velocity unit (0x60A9) of {stated:g} counts/s, or "
        f"{60 * stated / axis.counts_per_turn:g} rpm, but {assumed_unit:g} counts/s is in use"
    )
    # The file has the last word, since a gear factor in the drive scales the stated unit.
    if axis.velocity_unit is None:
        raise DriveError(f"{cause}; give velocity_unit")
    return [cause]
