"""Tell of long work now and then, and of short work not at all."""

import time
from collections.abc import Callable

PERIOD = 3.0  # s


class Heartbeat:
    """Passes a line on to `report`, if there is one, at most every few seconds."""

    def __init__(self, report: Callable[[str], None] | None = None) -> None:
        self._report, self._due = report, time.monotonic() + PERIOD

    def __call__(self, text: str) -> None:
        if self._report and (now := time.monotonic()) > self._due:
            self._due = now + PERIOD
            self._report(text)
