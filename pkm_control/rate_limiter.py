"""Keep a loop in step with the wall clock."""

import threading
import time


class RateLimiter:
    """Sleeps when the loop is over `slack` ahead. One that lags makes up `backlog` at most."""

    def __init__(self, slack: float, backlog: float = 0.0) -> None:
        self._backlog = backlog or 4 * slack
        self._slack, self._due = slack, time.monotonic()
        self._woken = threading.Event()

    def wake(self) -> None:
        """Cut the present or the next sleep short. Any thread may call this."""
        self._woken.set()

    def wait(self, period: float) -> None:
        now = time.monotonic()
        self._due = max(self._due + period, now - self._backlog)
        if self._due - now > self._slack and self._woken.wait(self._due - now):
            self._woken.clear()

    def doze(self, longest: float) -> float:
        """Sleep until woken, and return the time that has passed for the loop."""
        before = self._due
        if self._woken.wait(max(before + longest - time.monotonic(), 0)):
            self._woken.clear()
        self._due = max(time.monotonic(), before)
        return self._due - before
