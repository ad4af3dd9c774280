"""Time things fairly, and say what came out."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    work: str
    result: str
    target: str = ""
    met: bool = True


class Answer(NamedTuple):
    results: list[list[float]]
    seconds: float


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def processor_seconds(work: Callable[[], object]) -> float:
    """Leave out the time for which other programs have the core."""
    began = time.process_time()
    work()
    return time.process_time() - began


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


@contextlib.contextmanager
def answering(command: Sequence[str | Path]) -> Iterator[Callable[[object], Answer]]:
    """Start a peer in a process of its own, and yield the function that asks it a question."""
    with subprocess.Popen(command, stdin=-1, stdout=-1, text=True) as peer:

        def ask(question: object) -> Answer:
            print(json.dumps(question, default=np.ndarray.tolist), file=peer.stdin, flush=True)
            answer = next(line for line in peer.stdout if line.startswith("answer"))
            return Answer(*json.loads(answer.removeprefix("answer")))

        yield ask


@contextlib.contextmanager
def placo(
    urdf: str, loops: Iterable[int], motors: Sequence[str]
) -> Iterator[Callable[[object], Answer]]:
    """Start PlaCo on a robot, after installing it in an environment of its own."""
    python = Path(os.environ.get("PKM_PLACO", Path(sys.prefix, "placo")), "bin", "python")
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    if not any(python.parents[1].glob("lib/*/site-packages/placo-*")):
        subprocess.run([python, "-m", "pip", "install", "placo"], check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "robot.urdf").write_text(urdf)
        script = Path(__file__).with_name("placo_peer.py"), folder, json.dumps([[*loops], motors])
        with answering(["env", "-u", "LD_LIBRARY_PATH", python, *script]) as ask:
            yield ask


def workspace_poses(count: int) -> np.ndarray:
    """Draw poses in the R4's workspace."""
    poses = np.random.default_rng(0).random((count, 3))
    poses *= 0.4, 0.4, 0.1
    poses -= 0.2, 0.2, 0.53
    return poses
