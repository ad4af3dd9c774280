"""Time things fairly, and say what came out."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    work: str
    result: str
    target: str = ""
    met: bool = True


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(*timers: Callable[[], float], rounds: int = 15) -> np.ndarray:
    """Return each timer's median. They take turns, so that a slow spell hits all alike."""
    return np.median([[timer() for timer in timers] for _ in range(rounds + 1)][1:], axis=0)


def duration(value: float) -> str:
    unit, scale = ("s", 1) if value >= 0.1 else ("ms", 1e3) if value >= 1e-4 else ("µs", 1e6)
    return f"{value * scale:.3g} {unit}"


def speed_up(work: str, peer: str, ours: float, theirs: float, target: float) -> Row:
    ratio = theirs / ours
    shown = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}"
    result = f"{shown} times faster than {peer}: {duration(ours)} against {duration(theirs)}"
    return Row(work, result, f"{target:,} times", ratio >= target)


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def workspace_poses(count: int) -> np.ndarray:
    """Draw poses in the R4's workspace."""
    poses = np.random.default_rng(0).random((count, 3))
    poses *= 0.4, 0.4, 0.1
    poses -= 0.2, 0.2, 0.53
    return poses
