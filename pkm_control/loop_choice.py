"""Which law a drive gets, and with what delay and lag: its own word, or the description's."""

import logging
import math
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from pkm_core.errors import DescriptionError, InputError
from pkm_description import edit, xml
from pkm_description.model import Description
from pkm_dynamics import Dynamics

from .drive import Drive
from .gains import Timing
from .plant_file import MAX_DELAY
from .predictor import Predictor

_KEYS = ("rate", "delay", "torque_lag")


def described_timing(description: Description) -> Timing | None:
    """Read <timing rate delay torque_lag> from the <pkm> tag."""
    if (tag := fromstring(description.urdf).find("pkm/timing")) is None:
        return None
    rate, delay, lag = (xml.number(tag, key, "<pkm>") for key in _KEYS)
    in_range = rate > 0 and 0 <= delay <= MAX_DELAY and 0 <= lag <= MAX_DELAY
    if set(tag.attrib) - set(_KEYS) or not in_range:
        raise DescriptionError(
            f"{description.name}: <timing> takes a rate above 0 Hz, and a delay and a torque_lag "
            f"from 0 to {MAX_DELAY:g} s"
        )
    return Timing(1 / rate, delay, lag)


def describe_timing(root: Element, timing: Timing) -> None:
    """Write what `described_timing` reads."""
    edit.remove(tag := edit.pkm_tag(root), "timing")
    values = round(1 / timing.period, 6), timing.delay, timing.lag
    xml.add(tag, "timing", **dict(zip(_KEYS, values, strict=True)))


def choose_predictor(dynamics: Dynamics, drive: Drive, learn: bool) -> Predictor | None:
    """Return the predictive law, or None for the PID on reported velocities."""
    robot, timing = dynamics.robot, Timing(drive.period, drive.delay, drive.torque_lag)
    if learn and not drive.takes_effort:
        raise InputError("learning needs pkm's own loop, on drives in torque mode")
    described = described_timing(robot.description)
    if described and not (
        drive.takes_effort and math.isclose(described.period, drive.period, rel_tol=0.01)
    ):
        logging.getLogger("pkm").warning(
            "%s: its delay and lag go unused, being for pkm's loop in torque mode at %g Hz",
            robot.name,
            1 / described.period,
        )
        described = None
    if not drive.takes_effort:
        return None
    if not (described or learn or timing.lag or drive.resolution is not None):
        return None
    timing = described._replace(period=drive.period) if described else timing
    steps = np.zeros(len(robot.motors)) + (0.0 if drive.resolution is None else drive.resolution)
    return Predictor(dynamics, Timing(*map(float, timing)), steps, learn)
