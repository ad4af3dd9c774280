"""Run a process table until Ctrl-C or the first failure, and leave no process behind."""

import collections
import contextlib
import ctypes
import math
import os
import re
import selectors
import signal
import subprocess
import sys
import time

from pkm_core.errors import PkmError

from .process import Process

_GRACE, _SLOW_START = 6.0, 12.0
LOG_PREFIX = re.compile(r"^\[\w+\] \[[\d.]+\] \[[^\]]*\]: ")


class _Child:
    def __init__(self, process: Process, variables: dict[str, str]) -> None:
        self.process, self.ready = process, not process.announces
        self.last: collections.deque[str] = collections.deque(maxlen=1)
        self._partial = b""
        self.handle = subprocess.Popen(
            process.command,
            env=os.environ | variables | process.variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            preexec_fn=_follow_parent,
        )

    def relay(self, descriptor: int) -> bool:
        """Print what the process has written, and return False once it has closed its output."""
        data = os.read(descriptor, 65536)
        *lines, self._partial = (self._partial + (data or b"\n")).split(b"\n")
        for raw in lines:
            line = LOG_PREFIX.sub("", raw.decode(errors="replace").rstrip())
            if line == "ready" and self.process.announces:
                self.ready = True
            elif line:
                self.last.append(line)
                with contextlib.suppress(OSError):
                    print(f"[{self.process.name}] {line}", flush=True)
        return bool(data)

    def send(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.handle.pid, number)

    def failure(self) -> str | None:
        """Say how the process ended, unless it runs or has done its job."""
        code = self.handle.poll()
        if code is None or (code == 0 and self.process.transient):
            return None
        if code < 0:
            return f"{self.process.name} was killed by {signal.Signals(-code).name}"
        return f"{self.process.name} exited with code {code}" + "".join(
            f": {line}" for line in self.last
        )


def _follow_parent() -> None:
    """Leave Ctrl-C to us, and have the kernel end this child if we are killed outright.

    It gets a process group, not a session: Linux shares the cores evenly between sessions, which
    starves a simulator beside many small nodes.
    """
    os.setpgid(0, 0)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGTERM)  # PR_SET_PDEATHSIG


def supervise(table: list[Process], variables: dict[str, str], ready_message: str) -> None:
    """Return after a signal. Raises PkmError, with the reason, if a process ends first."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    children: list[_Child] = []
    outputs = selectors.DefaultSelector()

    def relay(timeout: float) -> None:
        for key, _ in outputs.select(timeout):
            if not key.data.relay(key.fd):
                outputs.unregister(key.fileobj)

    def stop(group: list[_Child]) -> None:
        for child in group:
            child.send(signal.SIGINT)
        deadline = time.monotonic() + _GRACE
        while (
            time.monotonic() < deadline
            and len(signals) < 2
            and any(c.handle.poll() is None for c in group)
        ):
            relay(0.02)
        for child in group:
            child.send(signal.SIGKILL)
            child.handle.wait()

    try:
        for process in table:
            children.append(child := _Child(process, variables))
            assert child.handle.stdout
            outputs.register(child.handle.stdout, selectors.EVENT_READ, child)
        late = time.monotonic() + _SLOW_START
        while not signals:
            relay(0.05)
            for child in [child for child in children if child.failure()]:
                relay(0.1)
                if not child.process.optional:
                    raise PkmError(child.failure())
                print(f"{child.failure()}. The robot runs on without it.", flush=True)
                child.send(signal.SIGKILL)
                children.remove(child)
            waiting = [child.process.name for child in children if not child.ready]
            if ready_message and not waiting:
                print(ready_message, flush=True)
                ready_message = ""
            elif waiting and time.monotonic() > late:
                late = math.inf
                print(f"Waiting for {', '.join(waiting)}.", flush=True)
    finally:
        # The controller goes first, while whatever it needs to stop the robot still runs.
        stop([child for child in children if child.process.name == "controller"])
        stop([child for child in children if child.process.name != "controller"])
