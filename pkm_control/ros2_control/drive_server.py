"""Serve a `Drive` to the plugin, whose side is plugins/include/pkm/drive_client.hpp."""

import contextlib
import ctypes
import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError, PkmError
from pkm_dynamics import Dynamics

from ..drive import Command, Drive, DriveError, Feedback
from ..monitor import measured_coordinates
from .shared_memory import Semaphore, Signal, map_file

_VERSION = 0x706B6D4401
_WORDS = "version process takes_effort request run wanted reply running failed busy resting"


class DriveHeader(ctypes.Structure):
    """The start of the memory. The C++ struct says what each field means."""

    _fields_ = [
        *((name, ctypes.c_int64) for name in _WORDS.split()),
        *((name, ctypes.c_double) for name in ("period", "delay", "timeout", "time")),
        ("reserved", ctypes.c_double),
        ("requested", Semaphore),
        ("replied", Semaphore),
        ("fault", ctypes.c_char * 512),
        ("motors", ctypes.c_char * 4096),
    ]

    def failure(self) -> DriveError | None:
        """Return the fault that ended the latest run, if one did."""
        if not 0 < self.failed == self.run:
            return None
        name, _, message = self.fault.decode(errors="replace").partition(": ")
        return DriveError(message, name)


def served_drive(path: Path) -> DriveHeader | None:
    """Map the memory of a server, if one is running."""
    try:
        header = DriveHeader.from_buffer(map_file(path))
        os.kill(header.process, 0)
    except (DriveError, OSError, ValueError):
        return None
    return header if header.version == _VERSION else None


class DriveServer:
    """Runs one cycle of the drive for each request, and brakes if none comes within `timeout`."""

    def __init__(self, dynamics: Dynamics, drive: Drive, path: Path, timeout: float) -> None:
        motors = dynamics.robot.motors
        names = "".join(f"{motor}\n" for motor in motors).encode()
        if len(names) >= DriveHeader.motors.size:
            raise InputError(f"the motors' names must fit in {DriveHeader.motors.size} bytes")
        self._dynamics, self._drive, self._path = dynamics, drive, path
        memory = map_file(path, ctypes.sizeof(DriveHeader) + 5 * 8 * len(motors))
        shared = self._shared = DriveHeader.from_buffer(memory)
        self._rows = np.frombuffer(memory, offset=ctypes.sizeof(shared)).reshape(5, -1)
        self._requested = Signal(memory, DriveHeader.requested.offset)
        self._replied = Signal(memory, DriveHeader.replied.offset)
        self._heard = 0.0
        self._limits = dynamics.robot.effort_limits
        self._pose: Array | None = None
        self._publish(drive.exchange(None))
        shared.period, shared.delay = drive.period, drive.delay
        shared.timeout = max(timeout, 4 * drive.period)
        shared.motors, shared.takes_effort, shared.process = names, drive.takes_effort, os.getpid()
        with contextlib.suppress(PkmError):
            self._weight()  # loads the kernels, which no cycle could wait for
        self._pose = None
        shared.version = _VERSION

    def step(self) -> None:
        """Answer one request. Without one, keep the drive's cycle going with the motors off."""
        shared = self._shared
        connected = shared.running or time.monotonic() < self._heard + shared.timeout
        if self._requested.wait(shared.timeout if connected else 0.0):
            request = shared.request
            self._cycle(shared.wanted)
            self._heard, shared.reply = time.monotonic(), request
            self._replied.post()
            return
        if shared.running:
            silence = f"ros2_control sent no command for {shared.timeout:g} s"
            self._fail(shared.running, DriveError(silence, "heartbeat_lost"))
        self._cycle(0)

    def close(self) -> None:
        """Brake, and release the drive and the memory."""
        self._fail(self._shared.run, DriveError("the drive's process has ended"))
        self._drive.close()
        self._path.unlink(missing_ok=True)

    def _cycle(self, run: int) -> None:
        shared, drive = self._shared, self._drive
        if shared.running and shared.running != run:
            self._halt()
        try:
            if not run or run == shared.failed:
                self._publish(drive.exchange(None))
            elif shared.running:
                self._publish(drive.exchange(self._command()))
            else:
                with self._busy():
                    self._publish(drive.enable(self._weight()))
                shared.running = run
        except PkmError as cause:
            if run and run != shared.failed:
                self._fail(run, cause)
            else:
                self._rows[:3] = np.nan
                time.sleep(drive.period)

    def _command(self) -> Command:
        rows, (lower, upper) = self._rows, self._dynamics.envelope.at_rest
        effort = np.minimum(np.maximum(rows[4], lower), upper)
        if self._drive.takes_effort:
            return Command(rows[0].copy(), effort, effort, bool(self._shared.resting))
        effort = np.nan_to_num(effort)
        return Command(rows[3].copy(), effort, effort, bool(self._shared.resting))

    def _weight(self) -> Array:
        u = self._pose = measured_coordinates(
            self._dynamics.robot, self._rows[0].copy(), self._pose
        )
        return np.asarray(self._dynamics.torques(u, 0 * u, 0 * u).clip(-self._limits, self._limits))

    def _publish(self, feedback: Feedback) -> None:
        self._shared.time = feedback.time
        self._rows[:3] = feedback.position, feedback.velocity, feedback.effort

    def _fail(self, run: int, cause: PkmError) -> None:
        name = cause.fault if isinstance(cause, DriveError) else "drive_fault"
        self._shared.fault = f"{name}: {cause}".encode()[: DriveHeader.fault.size - 1]
        self._shared.failed = run
        self._halt()

    def _halt(self) -> None:
        with self._busy():
            self._drive.halt()
        self._shared.running = 0

    @contextlib.contextmanager
    def _busy(self) -> Iterator[None]:
        """Switching motors may take longer than the timeout."""
        self._shared.busy = 1
        try:
            yield
        finally:
            self._shared.busy = 0
