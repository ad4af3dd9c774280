"""pkm up, pkm run and pkm simulate."""

import contextlib
import itertools
import sys
import tempfile
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pkm_core.errors import PkmError

from .common import dynamics_of, effort_unit, report, robot_of


def require_ros() -> None:
    """Say so where there is none."""
    if not find_spec("rclpy") or not find_spec("pkm_interfaces"):
        raise PkmError(
            "the nodes need ROS 2, whose wheels are for x86_64 Linux only; elsewhere, build with "
            "colcon"
        )


def up(options: Namespace) -> None:
    """Run the stack until Ctrl-C."""
    from ..process import Options
    from ..stack import environment, processes, reserve
    from ..supervisor import supervise

    robot = robot_of(options)
    require_ros()
    chosen = Options(**{name: getattr(options, name) for name in vars(Options())})
    variables = environment(chosen)
    with (
        reserve(chosen) or contextlib.nullcontext(),
        tempfile.TemporaryDirectory(prefix="pkm_") as folder,
    ):
        table = processes(robot, chosen, Path(folder))
        print(f"Starting {robot.name} on {chosen.hardware} hardware.", flush=True)
        supervise(table, variables, f"{robot.name} is ready. Ctrl-C stops it.")


def run(options: Namespace) -> None:
    """Queue a task, and follow it. Ctrl-C clears the queue."""
    require_ros()
    from .. import Client

    with Client(options.namespace) as client:
        if options.override is not None:
            client.queue.set_override(options.override)
        count, numbers = len(client.queue.task(options.task)), itertools.count(1)
        try:
            reports = client.queue.join(
                lambda step: print(
                    f"{next(numbers)}/{count} {step.label}: {step.state}", file=sys.stderr
                )
            )
        except PkmError:
            client.queue.clear()
            raise
    result = {"steps": count, "duration": reports[-1].end - reports[0].start}
    report(options, result, {"duration": "s"})


def simulate(options: Namespace) -> None:
    """Track a plan in MuJoCo, and report how well."""
    from pkm_control import simulation
    from pkm_design.demonstration import plan_demonstration
    from pkm_planner import plan_task

    dynamics = dynamics_of(options)
    plan = plan_task(dynamics, options.task) if options.task else plan_demonstration(dynamics)
    errors = []

    def progress(number: int, run: simulation.Run) -> None:
        errors.append(float(run.error.max()))
        print(f"Repetition {number} of {options.learn}: {errors[-1]:.3g} m", file=sys.stderr)

    run = simulation.simulate(
        dynamics,
        plan,
        mass_error=options.mass_error,
        encoder_bits=options.encoder_bits,
        plant=options.plant or None,
        learn=options.learn,
        progress=progress if options.learn else None,
        report=lambda text: print(text, file=sys.stderr),
    )
    result = {
        "robot": dynamics.robot.name,
        "distance": float(np.linalg.norm(np.diff(run.tool, axis=0), axis=1).sum()),
        "duration": plan.duration,
        "peak_acceleration": run.peak_acceleration,
        "peak_tracking_error": float(run.error.max()),
        "peak_effort": float(abs(run.effort).max()),
        "real_time_factor": run.real_time_factor,
    }
    result |= {"repetition_errors": errors} if errors and options.json else {}
    units = {
        "distance": "m",
        "duration": "s",
        "peak_acceleration": "m/s²",
        "peak_tracking_error": "m",
    }
    description = dynamics.robot.description
    if run.angular_error is not None and {"roll", "pitch", "yaw"} & set(description.axes):
        if description.only_turns and not options.json:
            del result["distance"], result["peak_acceleration"], result["peak_tracking_error"]
        result |= {
            "turn": run.turn,
            "peak_angular_acceleration": run.peak_angular_acceleration,
            "peak_angular_error": float(run.angular_error.max()),
        }
        units |= {"turn": "rad", "peak_angular_acceleration": "rad/s²", "peak_angular_error": "rad"}
    report(options, result, units | {"peak_effort": effort_unit(dynamics.robot)})
