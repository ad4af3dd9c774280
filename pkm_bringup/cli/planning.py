"""pkm plan."""

import io
from argparse import Namespace
from pathlib import Path as File
from typing import Any

import numpy as np

from pkm_design.demonstration import demonstration
from pkm_dynamics import Dynamics
from pkm_kinematics import InputError
from pkm_kinematics.files import write_whole
from pkm_planner import (
    DeltaResult,
    Path,
    Plan,
    optimize_delta,
    plan_move,
    plan_path,
    plan_task,
    read_waypoints,
)
from pkm_planner.tasks import PLAN_OPTIONS, merged_options, read_task

from .common import dynamics_of, effort_unit, report

_OPTIONS = (*PLAN_OPTIONS, "force")
_IMAGES = (".png", ".svg", ".pdf")


def plan(options: Namespace) -> None:
    """Plan, print the figures, and write what was asked for."""
    if options.plot and File(options.plot).suffix.lower() not in _IMAGES:
        raise InputError(f"--plot takes a file ending in {', '.join(_IMAGES)}")
    if options.task and (options.goal or options.start or options.height):
        raise InputError("give a file or --start, --goal and --height, not both")
    if options.angles and not options.delta:
        raise InputError("--angles goes with --delta")
    dynamics = dynamics_of(options)
    wishes = {
        name: getattr(options, name) for name in _OPTIONS if getattr(options, name) is not None
    }
    delta = _park(dynamics, options, wishes) if options.delta else None
    planned = delta.plan if delta else _plan(dynamics, options, wishes)

    result: dict[str, Any] = {
        "duration": planned.duration,
        "peak_effort": float(abs(planned.effort).max()),
        "energy": planned.energy(options.measure),
        "least_margin": float(planned.margin.min()),
    }
    if delta:
        result |= {
            "delta": delta.delta.tolist(),
            "angle": delta.angle,
            "setup_energy": delta.setup_energy,
        }
        if options.json:
            energies = np.where(np.isfinite(delta.energies), delta.energies, None)  # type: ignore[call-overload]
            result |= {
                "grid": [axis.tolist() for axis in delta.grid],
                "energies": energies.tolist(),
            }
    if options.csv:
        (planned if options.period is None else planned.resample(options.period)).write_csv(
            options.csv
        )
    if options.plot:
        from pkm_design.figures import delta_figure, plan_figure

        image, file = io.BytesIO(), File(options.plot)
        figure = (
            delta_figure(dynamics.robot, delta) if delta else plan_figure(dynamics.robot, planned)
        )
        figure.savefig(image, format=file.suffix[1:].lower(), dpi=130)
        write_whole(file, image.getvalue())
    joules = "J at 1 N m/√W" if options.measure == "copper_loss" else "J"
    units = {
        "duration": "s",
        "peak_effort": effort_unit(dynamics.robot),
        "delta": "m",
        "angle": "rad",
    }
    report(options, result, units | {"energy": joules, "setup_energy": joules})


def _is_task(options: Namespace) -> bool:
    return bool(options.task) and File(options.task).suffix.lower() in (".yaml", ".yml")


def _plan(dynamics: Dynamics, options: Namespace, wishes: dict[str, Any]) -> Plan:
    robot = dynamics.robot
    if _is_task(options):
        return plan_task(dynamics, options.task, **wishes)
    if options.task:
        return plan_path(
            dynamics, Path(read_waypoints(options.task, robot), options.blend), **wishes
        )
    if options.goal:
        return plan_move(
            dynamics, options.start or robot.home, options.goal, height=options.height, **wishes
        )
    start, goal, own = demonstration(robot)
    return plan_move(
        dynamics, options.start or start, goal, height=options.height, **merged_options(own, wishes)
    )


def _park(dynamics: Dynamics, options: Namespace, wishes: dict[str, Any]) -> DeltaResult:
    robot = dynamics.robot
    if _is_task(options):
        moves = read_task(options.task, robot)
        if len(moves) > 1:
            raise InputError("--delta takes a task with one move, which begins at the task's start")
        _, path, own = moves[0]
    elif options.task:
        path, own = Path(read_waypoints(options.task, robot), options.blend), {}
    else:
        start, goal, own = (robot.home, options.goal, {}) if options.goal else demonstration(robot)
        path = Path(
            [
                robot._vector(end, "pose")[: len(robot.axes)]
                for end in (options.start or start, goal)
            ]
        )
    if set(own | wishes) != {"duration"}:
        raise InputError("--delta needs a duration, and takes no other planning option")
    return optimize_delta(
        dynamics, path, (own | wishes)["duration"], angles=options.angles, measure=options.measure
    )
