"""pkm analyze, compare, optimize and study."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

import pkm_design
from pkm_core.errors import InputError
from pkm_core.quantities import parse_quantity
from pkm_core.quantities import plain as plain_text
from pkm_design.indices import extent_unit
from pkm_design.report import Report, to_builtin
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot, load

from .common import description_options, dynamics_of, in_scene, refuse, report, robot_of
from .numbers import read_extents

_MODEL_FLAGS = ("--payload", "--model", "--no-gravity")
_RANGE_SYNTAX = "write --vary NAME=LOW:HIGH or NAME=LOW:HIGH:COUNT, and --set NAME=FORMULA"


def _write_report(options: Namespace, result: Report, default: str) -> None:
    page = result.write(options.out or default)
    if options.json:
        print(json.dumps(to_builtin(result.values | {"report": str(page)}), indent=2))
    else:
        print(f"Wrote {page}")


def _folder(*words: str) -> str:
    return re.sub(r"[^\w-]+", "_", "-".join(words))


def _read_region(options: Namespace, robot: Robot) -> None:
    read_extents(options, extent_unit(robot))
    if options.height and len(robot.coordinates.linear) < 3:
        refuse(options, ["--height"], f"on the flat workspace of {robot.name}; use --radius")


def analyze(options: Namespace) -> None:
    dynamics = dynamics_of(options)
    _read_region(options, dynamics.robot)
    if not np.isfinite(dynamics.robot.effort_limits).all():
        refuse(options, _MODEL_FLAGS, "on this report without an effort limit for every motor")
    result = pkm_design.analyze(
        dynamics, radius=options.radius, height=options.height, resolution=options.resolution
    )
    _write_report(options, result, _folder("analysis", dynamics.robot.name))


def compare(options: Namespace) -> None:
    robots = {}
    for label in options.robots:
        if options.robots.count(label) > 1:
            raise InputError(f"{label} is given twice")
        source, *pairs = re.split(r",(?=\w+=)", label)
        arguments = options.xacro | dict(pair.split("=", 1) for pair in pairs)
        robot = load(source, **{"skip_checks": options.skip_checks or ()} | arguments)
        _read_region(options, robot)
        shown = label.replace(source, source.rpartition("/")[2], 1)
        robots[label if shown in robots else shown] = Dynamics(
            in_scene(options, robot), options.payload, options.model, options.gravity
        )
    result = pkm_design.compare(
        robots, task=options.task, radius=options.radius, height=options.height
    )
    _write_report(options, result, "comparison")


def study(options: Namespace) -> None:
    from pkm_control.simulation import simulate

    _write_report(
        options, pkm_design.study(options.name, simulate=simulate), _folder("study", options.name)
    )


def optimize(options: Namespace) -> int:
    """The exit code is 130 after Ctrl-C, with the best so far written."""
    vary = {name: _range(name, text) for name, text in _named(options.vary).items()}
    formulas = {name: _formula(name, text) for name, text in _named(options.set).items()}
    counted = any(len(each) == 3 for each in vary.values())
    if counted and options.method == "continuous":
        raise InputError("a range's COUNT has no effect with --method continuous")
    options.method = options.method or ("grid" if counted else "continuous")
    _refuse_unused(options, list(vary), formulas)
    passed = ("method", "task", "direction", "radius", "height", "payload", "model", "gravity")
    out = options.out or "optimum"
    with _progress_bar() as progress:
        best = pkm_design.optimize(
            options.robot,
            vary,
            options.goal,
            formulas=formulas,
            arguments=description_options(options),
            out=out,
            progress=progress,
            ignore_limits=options.ignore_limits,
            scene=options.scene or None,
            **{name: getattr(options, name) for name in passed},
        )
    result = {
        options.goal: best.value,
        **best.arguments,
        "candidates": len(best.trials),
        "description": f"{out}/best.urdf",
    }
    report(options, to_builtin(result), {})
    return 130 * best.interrupted


def _named(words: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for word in words:
        name, equals, text = (part.strip() for part in word.partition("="))
        if not equals:
            raise InputError(_RANGE_SYNTAX)
        if found.setdefault(name, text) != text:
            raise InputError(f"{name} is given twice")
    return found


def _range(name: str, text: str) -> list[float]:
    parts = text.split(":")
    if len(parts) not in (2, 3):
        raise InputError(_RANGE_SYNTAX)
    ends = [_argument(f"--vary {name}", part) for part in parts[:2]]
    return ends + [parse_quantity(part, f"the count of {name}", "") for part in parts[2:]]


def _argument(name: str, text: str) -> float:
    value = parse_quantity(text, name)
    if re.search("deg|°|rad|rev|turn", plain_text(text), re.IGNORECASE):
        raise InputError(
            f"{name}: a description may take an angle in degrees or in radians, so give "
            f"{text!r:.40} as a bare number in the argument's own unit"
        )
    return value


def _formula(name: str, text: str) -> str:
    """A formula is Python, which has no units and reads 0,5 as two numbers."""
    text = plain_text(text)
    if re.fullmatch(r"[-+]?(\d[\d.,]* ?(?![eE][-+]?\d)[^\W\d]+|[\d.]+ ?°|0,\d+)", text):
        return repr(_argument(f"--set {name}", text))
    return text


def _refuse_unused(options: Namespace, varied: list[str], formulas: dict[str, str]) -> None:
    used = set(re.findall(r"\w+", " ".join(formulas.values())))
    for name in varied:
        if name not in used and (name in formulas or name.startswith("_")):
            raise InputError(f"--vary {name} has no effect, since no --set formula uses it")
    # A task is placed by the robot as given, so there a fixed value still counts.
    for name in () if options.task else (*varied, *formulas):
        if name in options.xacro:
            raise InputError(f"{name}:= has no effect beside --vary or --set of the same name")
    robot = robot_of(options)
    _read_region(options, robot)
    unlimited = options.ignore_limits or not np.isfinite(robot.effort_limits).any()
    if options.goal == "conditioning" and unlimited:
        refuse(options, _MODEL_FLAGS, "on conditioning where no effort limit applies")


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """End the bar's line however the search ends, so that an error has a line of its own."""
    shown = False

    def show(done: int, total: int) -> None:
        nonlocal shown
        # Off a terminal, only every tenth, so that logs stay short.
        if sys.stderr.isatty() or 10 * done // total > 10 * (done - 1) // total:
            shown, bar = True, "#" * min(30 * done // total, 30)
            print(f"\r[{bar:30}] {done} of {total}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print(file=sys.stderr)
