"""pkm plan."""

import io
from argparse import Namespace
from pathlib import Path as File
from typing import Any, cast

import numpy as np

from pkm_core.errors import InputError
from pkm_core.files import write_whole
from pkm_design.demonstration import demonstration
from pkm_design.indices import extent_unit
from pkm_design.rated_indices import peak_joint_force
from pkm_dynamics import Dynamics
from pkm_dynamics.thermal import continuous_efforts
from pkm_kinematics import Robot
from pkm_planner import (
    DeltaResult,
    Path,
    Plan,
    optimize_delta,
    plan_path,
    plan_task,
    read_waypoints,
)
from pkm_planner.options import MoveOptions
from pkm_planner.tasks import PLAN_OPTIONS, Move, merged_options, overridden, read_task

from .common import dynamics_of, effort_unit, refuse, report
from .numbers import pose, read_extents

_OPTIONS = (*PLAN_OPTIONS, "force", "repeat", "avoid")
_IMAGES = (".png", ".svg", ".pdf")


def plan(options: Namespace) -> None:
    """Plan, print the figures, and write what was asked for."""
    if options.plot and File(options.plot).suffix.lower() not in _IMAGES:
        raise InputError(f"--plot takes a file ending in {', '.join(_IMAGES)}")
    if options.task and (options.goal or options.start or options.height):
        raise InputError("give a file or --start, --goal and --height, not both")
    if options.angles and not options.delta:
        raise InputError("--angles goes with --delta")
    if not options.csv:
        refuse(options, ["--period"], "without --csv")
    dynamics = dynamics_of(options)
    robot = dynamics.robot
    read_extents(options, extent_unit(robot))
    options.start, options.goal = (
        values and pose(values, robot.axes, robot.redundant_motors)
        for values in (options.start, options.goal)
    )
    overrides = cast(
        MoveOptions,
        {name: getattr(options, name) for name in _OPTIONS if getattr(options, name) is not None},
    )
    moves = _moves(robot, options, overrides)
    _refuse_unused(robot, options, moves)
    delta = _optimize_delta(dynamics, options, moves) if options.delta else None
    planned = delta.plan if delta else _plan(dynamics, options, overrides, moves)

    result: dict[str, Any] = {
        "duration": planned.duration,
        "peak_effort": float(abs(planned.effort).max()),
        "energy": planned.energy(options.measure),
        "least_margin": float(planned.margin.min()),
    }
    rated = _rated_results(dynamics, planned)
    result |= dict.fromkeys(["peak_effort", "energy", *rated]) if dynamics.massless else rated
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
        "peak_joint_force": "N",
        "cycle_period": "s",
        "sustainable_rate": "cycles/s",
        "motor_rates": "cycles/s",
        "delta": "m",
        "angle": "rad",
    }
    report(options, result, units | {"energy": joules, "setup_energy": joules})


def _rated_results(dynamics: Dynamics, planned: Plan) -> dict[str, Any]:
    """Add the figures that the robot has ratings for."""
    found: dict[str, Any] = {}
    if dynamics.joint_forces:
        found["peak_joint_force"] = peak_joint_force(dynamics, planned)
    if np.isfinite(continuous_efforts(dynamics.robot)).any():
        cycle = planned.cycle()
        found |= {"cycle_period": cycle.period, "rms_load": cycle.rms_load.tolist()}
        found |= {"motor_rates": cycle.motor_rates.tolist()}
        found |= {"sustainable_rate": cycle.sustainable_rate}
    return found


def _is_task(options: Namespace) -> bool:
    return bool(options.task) and File(options.task).suffix.lower() in (".yaml", ".yml")


def _moves(robot: Robot, options: Namespace, overrides: MoveOptions) -> list[Move]:
    """List the moves of any kind of input, with the flags applied. Flags win over a task's own."""
    if _is_task(options):
        return [
            overridden(move, overrides, options.blend) for move in read_task(options.task, robot)
        ]
    if options.task:
        return [
            Move("", Path(read_waypoints(options.task, robot), options.blend or 0.0), overrides)
        ]
    first, last, timing = (robot.home, options.goal, {}) if options.goal else demonstration(robot)
    start, goal, count = list(options.start or first), list(last), len(robot.axes)
    own = merged_options(cast(MoveOptions, timing), overrides)
    if len(start) > len(goal):
        start, own = start[:count], own | {"redundancy": start[count:]}
    elif len(start) < len(goal):
        start += list(robot.inverse_kinematics(robot.home)[count - len(goal) :])
    if options.height:
        return [Move("", Path.arch(robot, start, goal, options.height, options.blend), own)]
    return [Move("", Path([start, goal]), own)]


def _refuse_unused(robot: Robot, options: Namespace, moves: list[Move]) -> None:
    if options.blend and all(len(move.path.waypoints) < 3 for move in moves):
        refuse(options, ["--blend"], "on straight lines; it rounds an arch or a file's waypoints")
    if not any(move.options.keys() & {"duration", "acceleration"} for move in moves):
        refuse(options, ["--force"], "without --duration or --acceleration")
    if not robot.redundant_motors or len(options.goal or ()) > len(robot.axes):
        refuse(options, ["--objective"], "without rails that the path leaves free")
    if all(move.options.get("planner") in ("still", "zeta") for move in moves):
        refuse(options, ["--objective"], "on the still and zeta planners")
    if "continuous_torque" in robot.skipped_checks:
        refuse(options, ["--repeat"], "with the check continuous_torque switched off")
    if not np.isfinite(robot.effort_limits).any():
        refuse(options, ["--effort-scale"], "on motors without effort limits")
    if not np.isfinite(robot.velocity_limits).any():
        refuse(options, ["--speed-scale"], "on motors without speed limits")


def _plan(
    dynamics: Dynamics, options: Namespace, overrides: MoveOptions, moves: list[Move]
) -> Plan:
    if _is_task(options):
        return plan_task(dynamics, options.task, blend=options.blend, **overrides)
    (move,) = moves
    return plan_path(dynamics, move.path, **move.options)


def _optimize_delta(dynamics: Dynamics, options: Namespace, moves: list[Move]) -> DeltaResult:
    if len(moves) > 1:
        raise InputError("--delta takes a task with one move, which begins at the task's start")
    _, path, own, _ = moves[0]
    if path.waypoints.shape[1] > len(dynamics.robot.axes):
        raise InputError("--delta chooses the rails' positions, so --goal takes none")
    if own.keys() - {"redundancy"} != {"duration"}:
        raise InputError("--delta needs a duration, and takes no other planning option")
    return optimize_delta(
        dynamics,
        path,
        cast(float, own["duration"]),
        angles=options.angles,
        measure=options.measure,
        redundancy=own.get("redundancy"),
    )
