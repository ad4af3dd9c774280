"""Files in shared memory, and the semaphores in them."""

import ctypes
import errno
import mmap
import os
import time
import zlib
from pathlib import Path

from pkm_core.exclusive import domain_id

from ..drive import DriveError

Semaphore = ctypes.c_char * 64
"""Room for a sem_t."""

_LIBC = ctypes.CDLL(None, use_errno=True)


def memory_path(namespace: str, what: str) -> Path:
    """Name a robot's memory. The name is reused, so what a killed process leaves is replaced."""
    key = zlib.crc32(f"{os.getuid()} {domain_id()} {namespace}".encode())
    return Path("/dev/shm", f"pkm_{key:08x}_{what}")


def map_file(path: Path, size: int = 0) -> mmap.mmap:
    """With a size, replace the file with zeros. Without, open it."""
    try:
        if size:
            path.unlink(missing_ok=True)
        file = os.open(path, os.O_RDWR | (os.O_CREAT | os.O_EXCL if size else 0), 0o600)
        try:
            if size:
                os.posix_fallocate(file, 0, size)
            return mmap.mmap(file, size)
        finally:
            os.close(file)
    except (OSError, ValueError) as cause:
        raise DriveError(f"cannot map {path}: {cause}") from None


class Signal:
    """A POSIX semaphore that two processes share, at an offset in their memory."""

    def __init__(self, memory: mmap.mmap, offset: int) -> None:
        self._semaphore = Semaphore.from_buffer(memory, offset)
        _LIBC.sem_init(self._semaphore, 1, 0)
        self._deadline = (ctypes.c_long * 2)()

    def post(self) -> None:
        _LIBC.sem_post(self._semaphore)

    def wait(self, timeout: float) -> bool:
        """Take one post, or return False after the timeout."""
        self._deadline[:] = [*divmod(time.monotonic_ns() + int(timeout * 1e9), 10**9)]
        while _LIBC.sem_clockwait(self._semaphore, time.CLOCK_MONOTONIC, self._deadline):
            if ctypes.get_errno() != errno.EINTR:
                return False
        return True
