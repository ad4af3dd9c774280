"""The control loop's thread, and how the node's other threads reach it."""

import concurrent.futures
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from pkm_core.errors import NotReadyError, PkmError
from pkm_core.ros.waiting import Waiter

from ..move import Move
from ..servo import Servo

Result = TypeVar("Result")


class ControlLoop:
    def __init__(self, servo: Servo, waiter: Waiter) -> None:
        self.servo, self._waiter = servo, waiter
        self.failure = ""
        """Why the thread has ended by itself, if it has."""
        self.on_end: list[Callable[[Move], None]] = []
        """These are called in the loop's thread when a move is done."""
        self._calls: queue.SimpleQueue[
            tuple[concurrent.futures.Future[Any], Callable[[], object]]
        ] = queue.SimpleQueue()
        self._running = True
        # The loop must not wait 5 ms for its turn while another thread builds a message.
        sys.setswitchinterval(5e-4)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        servo, watched = self.servo, None
        try:
            while self._running:
                while not self._calls.empty():
                    future, call = self._calls.get()
                    try:
                        future.set_result(call())
                    except PkmError as cause:
                        future.set_exception(cause)
                watched = servo.move or watched
                servo.step()
                if watched and watched.done:
                    for listener in self.on_end:
                        listener(watched)
                    watched = None
            servo.close()
        except Exception as cause:  # a user's own drive can raise anything
            self.failure = f"the control loop failed: {type(cause).__name__}: {cause}"
            servo.drive.halt()

    def post(self, call: Callable[[], Result]) -> "concurrent.futures.Future[Result]":
        """Have the loop's thread do something between two cycles."""
        future: concurrent.futures.Future[Result] = concurrent.futures.Future()
        self._calls.put((future, call))
        self.servo.drive.wake()
        return future

    async def call(self, call: Callable[[], Result]) -> Result:
        """The same, and wait for it in the node's thread."""
        return await self._waiter.result(self.post(call))

    def wait_for(self, call: Callable[[], Result]) -> Result:
        """The same, and wait for it in a worker's thread."""
        future = self.post(call)
        while not concurrent.futures.wait([future], 0.5).done:
            if not self._thread.is_alive():
                raise NotReadyError(self.failure or "the controller is shutting down")
        return future.result()

    def close(self) -> None:
        self._running = False
        self._thread.join(timeout=3)
