"""Keep a loop in step with the wall clock."""

import time


class RateLimiter:
    """Sleeps when the loop is over `slack` ahead. One that lags catches up only a little."""

    def __init__(self, slack: float) -> None:
        self._slack, self._due = slack, time.monotonic()

    def wait(self, period: float) -> None:
        now = time.monotonic()
        self._due = max(self._due + period, now - 4 * self._slack)
        if self._due - now > self._slack:
            time.sleep(self._due - now)
