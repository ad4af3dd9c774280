"""Search a robot's geometry for a goal."""

import gc
import itertools
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats
from pkm_core.errors import DescriptionError, InputError, UnreachableError, unknown
from pkm_core.files import write_csv, write_whole
from pkm_core.jit import cores
from pkm_description.read import Source, read
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot, Scene, load

from .candidates import GOALS, ModelOptions, Problem, Score
from .figures import escape_label, new_figure
from .minimize import minimize
from .region import required_region
from .report import Report

MAX_CANDIDATES = 100_000

_SAVE_PERIOD = 30.0  # s, for candidates so slow that twenty of them take longer
# An overloaded candidate costs this times its load: it never wins, but leads towards those that do.
_OVERLOAD_COST = 1e100

_Point: TypeAlias = Array | tuple[float, ...]

_problem: Problem  # each worker's own


class _Best(NamedTuple):
    point: Array
    value: float


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best candidate, and all that were tried."""

    robot: Robot
    arguments: dict[str, Any]
    """The xacro arguments that give it."""
    value: float
    trials: list[dict[str, Any]]
    """Each candidate's variables, its `value` or None, and the `refusal` if it had none."""
    interrupted: bool


def optimize(
    robot: Source,
    vary: Mapping[str, Sequence[float]],
    goal: str | Callable[[Dynamics], float] = "peak_effort",
    *,
    formulas: Mapping[str, str] | None = None,
    method: str = "continuous",
    evaluations: int | None = None,
    task: str | os.PathLike[str] | None = None,
    direction: ArrayLike | None = None,
    radius: float | None = None,
    height: float | None = None,
    payload: float = 0.0,
    model: str = "full",
    gravity: bool = True,
    arguments: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
    ignore_limits: bool = False,
    scene: Scene | str | os.PathLike[str] | None = None,
) -> Optimum:
    """Vary xacro arguments, each between (low, high), on all cores.

    `goal` is the least "peak_effort" or "energy" of the task, the best "conditioning" or the most
    "force" along `direction` over the workspace, or your own function to minimise. A candidate
    must reach the whole workspace clear of singularities, of itself and of any `scene`, within
    its passive joints' limits. Its motors must hold it still there and
    run the task within their effort and speed limits, unless `ignore_limits`, which is for sizing
    them. `formulas` make other arguments follow, such as
    {"forearm_mass": "0.5 * forearm_length - 0.15"}; `arguments` are fixed.

    The "grid" method takes a count after each range, by default 5. The "continuous" one is
    global, then local, with up to `evaluations` candidates. With `out`, trials.csv and
    best.urdf are kept up to date. Ctrl-C ends the search and returns the best so far.
    """
    if method not in ("grid", "continuous"):
        raise InputError(unknown("method", method, ("grid", "continuous")))
    if not callable(goal) and goal not in GOALS:
        raise InputError(unknown("goal", goal, GOALS))
    if (goal == "force") != (direction is not None):
        raise InputError("a direction goes with the goal force, which needs one")
    ranges = _ranges(vary)
    if method == "continuous" and any(len(given) == 3 for given in vary.values()):
        logging.getLogger("pkm").warning("only the grid method uses a range's count")
    if method == "grid" and evaluations is not None:
        logging.getLogger("pkm").warning("only the continuous method uses `evaluations`")
    given = load(robot, **(arguments or {}))
    given = given if scene is None else given.in_scene(scene)
    region = required_region(given, radius, height)
    problem = Problem(
        robot,
        tuple(vary),
        formulas or {},
        arguments or {},
        ModelOptions(payload, model, gravity),
        goal,
        direction,
        task,
        region,
        ignore_limits,
        given.scene,
    )
    _check_names(problem, ranges[:, :2].mean(axis=1))

    total = (
        int(np.prod(ranges[:, 2])) if method == "grid" else evaluations or 100 * len(ranges) + 50
    )
    if not 1 <= total <= MAX_CANDIDATES:
        raise InputError(f"a search takes 1 to {MAX_CANDIDATES} candidates, got {total}")
    log = _TrialLog(problem, total, None if out is None else Path(out), progress)
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    with _deferred_interrupt() as stop:
        try:
            with context.Pool(cores(), _start_worker, (problem,)) as pool:

                def evaluate(points: Iterable[_Point]) -> list[float]:
                    listed = list(points)
                    return list(map(log.add, listed, _scores(pool, listed, stop)))

                if method == "grid":
                    evaluate(itertools.product(*(np.linspace(a, b, int(n)) for a, b, n in ranges)))
                else:
                    minimize(evaluate, ranges[:, :2], total)
        except KeyboardInterrupt:
            stop.request()
        finally:
            log.save()
        if log.best is None:
            raise UnreachableError(log.failure(stop.requested))
        point, value = log.best
        optimum = Optimum(
            problem.robot(point), problem.settings(point), value, log.trials, stop.requested
        )
        if out is not None:
            _report(problem, optimum).write(out)
    return optimum


@dataclass
class _StopFlag:
    """A plain flag: a signal handler that took an Event's lock could deadlock."""

    requested: bool = False

    def request(self, *_: object) -> None:
        self.requested = True


@contextmanager
def _deferred_interrupt() -> Iterator[_StopFlag]:
    """Let Ctrl-C only set a flag, so that however often it comes, it cuts no saving short."""
    stop = _StopFlag()
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, stop.request)
    try:
        yield stop
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _scores(pool: Pool, points: list[_Point], stop: _StopFlag) -> Iterator[Score]:
    """Yield the points' scores in order, and raise KeyboardInterrupt once a stop is requested."""
    results, left = pool.imap(_score, points), len(points)
    while left:
        if stop.requested:
            raise KeyboardInterrupt
        with suppress(multiprocessing.TimeoutError):
            yield results.next(timeout=0.1)
            left -= 1


def _ranges(vary: Mapping[str, Sequence[float]]) -> Array:
    rows = []
    for name, given in vary.items():
        row = as_floats(given, name)
        row = np.append(row, 5) if row.shape == (2,) else row
        if row.shape != (3,) or not (
            np.isfinite(row).all() and row[0] <= row[1] and row[2] == int(row[2]) > 0
        ):
            raise InputError(f"{name} needs a low and a high value, and optionally a whole count")
        rows.append(row)
    if not rows:
        raise InputError("give at least one argument to vary")
    return np.array(rows)


def _check_names(problem: Problem, middle: Array) -> None:
    """A misspelt argument would fail every candidate; a bad middle value is no reason to stop."""
    try:
        read(problem.source, None, problem.settings(middle))
    except DescriptionError as cause:
        if "unknown xacro argument" in str(cause):
            raise InputError(str(cause)) from None


def _start_worker(problem: Problem) -> None:
    global _problem
    _problem = problem
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    gc.freeze()  # xacro makes much garbage, and each collection would scan every library too
    # Each candidate would repeat the same warnings.
    logging.getLogger("pkm").disabled = True


def _score(point: _Point) -> Score:
    return _problem.score(point)


class _TrialLog:
    def __init__(
        self,
        problem: Problem,
        total: int,
        folder: Path | None,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        self._problem, self._total, self._folder, self._progress = problem, total, folder, progress
        self._sign = -1 if problem.goal == "force" else 1
        self.trials: list[dict[str, Any]] = []
        self.best: _Best | None = None
        self._saved: _Best | None = None
        self._saved_at = time.monotonic()
        self._nearest = Score(np.nan)

    def add(self, point: _Point, score: Score) -> float:
        """Record a candidate, and return its cost."""
        value, refusal, load = score
        variables = dict(zip(self._problem.names, map(float, point), strict=True))
        self.trials.append(
            variables | {"value": value if np.isfinite(value) else None, "refusal": refusal}
        )
        cost = self._sign * value if np.isfinite(value) else np.inf
        if cost < (self._sign * self.best.value if self.best else np.inf):
            self.best = _Best(np.array(point), value)
        if load < self._nearest.load:
            self._nearest = score._replace(refusal=f"{_format_variables(variables)}: {refusal}")
        due = time.monotonic() > self._saved_at + _SAVE_PERIOD
        if due or len(self.trials) % (20 + len(self.trials) // 1000 * 200) == 0:
            self.save()
        if self._progress:
            self._progress(len(self.trials), self._total)
        return min(cost, _OVERLOAD_COST * load)

    def save(self) -> None:
        if not (self._folder and self.trials):
            return
        if self.best and self.best is not self._saved:
            write_whole(self._folder / "best.urdf", self._problem.robot(self.best.point).urdf)
            self._saved = self.best
        rows = [list(trial.values()) for trial in self.trials]
        write_csv(self._folder / "trials.csv", list(self.trials[0]), rows)
        self._saved_at = time.monotonic()

    def failure(self, interrupted: bool) -> str:
        """Say why there is no winner."""
        if interrupted:
            return f"the search was interrupted after {len(self.trials)} candidates, none accepted"
        none = f"none of {len(self.trials)} candidates will do"
        if self._nearest.refusal:
            return (
                f"{none} within the motors' limits; the nearest has {self._nearest.refusal}; "
                "to size the motors, search with --ignore-limits, or ignore_limits=True"
            )
        return f"{none}; for example, {self.trials[len(self.trials) // 2]['refusal']}"


def _format_variables(variables: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in variables.items())


def _report(problem: Problem, optimum: Optimum) -> Report:
    label = "goal" if callable(problem.goal) else GOALS[problem.goal]
    report = Report(f"The best geometry for {optimum.robot.name}")
    accepted = [trial for trial in optimum.trials if trial["value"] is not None]
    report.values = {
        "value": optimum.value,
        "arguments": optimum.arguments,
        "interrupted": optimum.interrupted,
        "limits_ignored": problem.ignore_limits,
    }
    report._text(
        f"{len(accepted)} of {len(optimum.trials)} candidates reach the required workspace"
        + " within the motors' limits" * (not problem.ignore_limits)
        + ", before the search was interrupted" * optimum.interrupted
        + ". The winner is best.urdf, and trials.csv lists them all."
        + " The motors' limits were ignored, so the winner may break them." * problem.ignore_limits
    )
    report._table(
        "best",
        "The winner's arguments, in SI units.",
        ("", "value"),
        [(label, optimum.value), *optimum.arguments.items()],
    )
    figure, axes = new_figure(1, len(problem.names), sharey=True)
    best = next(trial for trial in accepted if trial["value"] == optimum.value)
    for panel, name in zip(axes, problem.names, strict=True):
        panel.scatter([t[name] for t in accepted], [t["value"] for t in accepted], s=9, alpha=0.6)
        panel.scatter(best[name], optimum.value, marker="*", s=130, color="#c22")
        panel.set(xlabel=escape_label(name), ylabel=label if panel is axes[0] else "")
        panel.grid(alpha=0.3)
    report._figure(
        figure,
        "Every accepted candidate against each variable, in the description's units. The star is "
        "the winner.",
    )
    return report
