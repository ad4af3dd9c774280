"""The CiA 402 state machine, as a master steers it."""

import math

from pkm_core.arrays import Array

from .objects import DISABLE_VOLTAGE, ENABLE, FAULT_RESET, SHUTDOWN, SWITCH_ON

_REST_SPEED, _REST_TIME, _LONGEST_STOP = 5e-3, 0.1, 3.0

# Each state's (mask, bits) in the statusword.
_STATES = {
    "not ready": (0x4F, 0x00),
    "switch on disabled": (0x4F, 0x40),
    "ready": (0x6F, 0x21),
    "switched on": (0x6F, 0x23),
    "enabled": (0x6F, 0x27),
    "quick stop": (0x6F, 0x07),
    "fault reaction": (0x4F, 0x0F),
    "fault": (0x4F, 0x08),
}


def state_of(statusword: int) -> str:
    """Decode a statusword."""
    return next(
        (name for name, (mask, bits) in _STATES.items() if statusword & mask == bits), "not ready"
    )


def towards_enabled(states: list[str], reset: bool) -> list[int]:
    """Return the controlwords that bring all drives to "switched on", and then enable them at once.

    A fault clears on a rising edge, so `reset` must alternate from one call to the next.
    """
    if all(state in ("switched on", "enabled") for state in states):
        return [ENABLE] * len(states)
    words = {
        "fault": FAULT_RESET * reset,
        "switch on disabled": SHUTDOWN,
        "ready": SWITCH_ON,
        "switched on": SWITCH_ON,
    }
    # A quick stop that holds ends by disabling the voltage.
    return [words.get(state, DISABLE_VOLTAGE) for state in states]


def furthest_from_enabled(states: list[str]) -> int:
    """Return the place of the drive that keeps the others from being enabled."""
    progress = {"switched on": 1, "enabled": 2}
    return min(range(len(states)), key=lambda place: progress.get(states[place], 0))


class RestTimer:
    """Tells when a quick stop is over, so that the voltage may go."""

    def __init__(self) -> None:
        self._began, self._moved = math.inf, -math.inf

    def has_rested(self, time: float, velocity: Array) -> bool:
        """Take the joints' speeds at a time. Noise does not keep the motors on for ever."""
        self._began = min(self._began, time)
        if time == self._began or abs(velocity).max() > _REST_SPEED:
            self._moved = time
        return time > min(self._moved + _REST_TIME, self._began + _LONGEST_STOP)
