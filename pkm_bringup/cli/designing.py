"""pkm analyze, compare, optimize and study."""

import json
import re
import sys
from argparse import Namespace

import pkm_design
from pkm_design.report import Report, plain
from pkm_dynamics import Dynamics
from pkm_kinematics import InputError, load

from .common import description_options, dynamics_of, report


def _deliver(options: Namespace, result: Report, default: str) -> None:
    page = result.write(options.out or default)
    if options.json:
        print(json.dumps(plain(result.values | {"report": str(page)}), indent=2))
    else:
        print(f"Wrote {page}")


def _folder(*words: str) -> str:
    return re.sub(r"[^\w-]+", "_", "-".join(words))


def analyze(options: Namespace) -> None:
    dynamics = dynamics_of(options)
    result = pkm_design.analyze(
        dynamics, radius=options.radius, height=options.height, resolution=options.resolution
    )
    _deliver(options, result, _folder("analysis", dynamics.robot.name))


def compare(options: Namespace) -> None:
    robots = {}
    for label in options.robots:
        source, *pairs = re.split(r",(?=\w+=)", label)
        robot = load(source, **options.xacro | dict(pair.split("=", 1) for pair in pairs))
        shown = label.replace(source, source.rpartition("/")[2], 1)
        robots[label if shown in robots else shown] = Dynamics(
            robot, options.payload, options.model, options.gravity
        )
    result = pkm_design.compare(
        robots, task=options.task, radius=options.radius, height=options.height
    )
    _deliver(options, result, "comparison")


def study(options: Namespace) -> None:
    from ..simulation import simulate

    _deliver(
        options, pkm_design.study(options.name, simulate=simulate), _folder("study", options.name)
    )


def optimize(options: Namespace) -> int:
    """The exit code is 130 after Ctrl-C, with the best so far written."""
    try:
        vary = {
            name: [float(x) for x in text.split(":")]
            for name, text in (w.split("=", 1) for w in options.vary)
        }
        formulas = {
            name.strip(): formula for name, formula in (w.split("=", 1) for w in options.set)
        }
    except ValueError:
        raise InputError(
            "write --vary NAME=LOW:HIGH or NAME=LOW:HIGH:COUNT, and --set NAME=FORMULA"
        ) from None
    passed = ("method", "task", "direction", "radius", "height", "payload", "model", "gravity")
    out = options.out or "optimum"
    best = pkm_design.optimize(
        options.robot,
        vary,
        options.goal,
        formulas=formulas,
        arguments=description_options(options),
        out=out,
        progress=_progress,
        **{name: getattr(options, name) for name in passed},
    )
    print(file=sys.stderr)
    result = {
        options.goal: best.value,
        **best.arguments,
        "candidates": len(best.trials),
        "description": f"{out}/best.urdf",
    }
    report(options, plain(result), {})
    return 130 * best.interrupted


def _progress(done: int, total: int) -> None:
    # Off a terminal, only every tenth, so that logs stay short.
    if sys.stderr.isatty() or 10 * done // total > 10 * (done - 1) // total:
        print(
            f"\r[{'#' * min(30 * done // total, 30):30}] {done} of {total}",
            end="",
            file=sys.stderr,
            flush=True,
        )
