"""Logs of a control loop: a row a cycle, with its reading and the efforts commanded in answer."""

import logging
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from pkm_control.monitor import Monitor
from pkm_control.plant_file import PlantFile
from pkm_control.simulation import Simulation
from pkm_core.arrays import Array
from pkm_core.errors import InputError, PkmError
from pkm_core.files import write_csv
from pkm_core.table import Heading, read_table
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot

from .excitation import STAGES, Stage, plan_excitation
from .measurements import motor_headings

MAX_CYCLES = 100_000
ROUGH_VALUES = "A robot that rubs much needs a rough friction of its motors in the description"
# As shares of a limb's length: the following error that ends a simulation, and that at which no
# faster stage is begun.
_SIMULATED_LIMIT, _WORRYING_SHARE = 0.1, 0.6


class Log(NamedTuple):
    """Time rises by a cycle from row to row, but for gaps between moves."""

    time: Array
    position: Array
    effort: Array


class Outcome(NamedTuple):
    """A stage's log, and its largest following error as a share of the controller's limit."""

    log: Log
    error_share: float


class Rig(Protocol):
    """A robot that rests at home under control."""

    period: float
    speed: float

    def run(self, stage: Stage) -> Outcome:
        """Follow a stage, or raise the reason why not."""


class PlantRig:
    """A plant file's robot. Only what passes between the loop and the drive gets out."""

    speed = 1.0

    def __init__(self, dynamics: Dynamics, plant: PlantFile) -> None:
        # Friction that the model lacks throws a slow loop far, and nothing here can break.
        self._limit = _SIMULATED_LIMIT * dynamics.robot.solver.size
        monitor = (
            Monitor(dynamics.robot, angular_following_error=_SIMULATED_LIMIT)
            if dynamics.robot.description.only_turns
            else Monitor(dynamics.robot, self._limit)
        )
        simulation = Simulation(dynamics, file=plant, monitor=monitor)
        # Such friction also holds a motor for long as it reverses, which is no frozen encoder.
        monitor.allow_sticking(math.inf)
        self._servo, self.period = simulation.servo, 1 / plant.rate
        simulation.go_to(dynamics.robot.solver.home)

    def run(self, stage: Stage) -> Outcome:
        move = self._servo.start(stage.reference)
        move.log = []
        while not move.done:
            self._servo.step()
        move.require_complete()
        return Outcome(
            Log(*map(np.array, zip(*move.log, strict=True))), move.peak_error / self._limit
        )


def excite(dynamics: Dynamics, rig: Rig, progress: Callable[[str], None] | None = None) -> Log:
    """Run the stages, the gentlest first, for as long as the robot follows them well."""
    logs: list[Log] = []
    for number, stage in enumerate(plan_excitation(dynamics, rig.period, rig.speed), 1):
        if progress:
            effort, duration = abs(stage.reference.effort).max(), stage.reference.duration
            progress(
                f"Stage {number} of {len(STAGES)}: {duration:.2g} s, efforts up to {effort:.3g}"
            )
        try:
            log, error_share = rig.run(stage)
        except PkmError as cause:
            raise type(cause)(f"in stage {number}, {cause}. {ROUGH_VALUES}") from None
        # A gap keeps the stages apart, whatever the drive's clock did between them.
        start = logs[-1].time[-1] + 1.0 if logs else 0.0
        logs.append(log._replace(time=log.time - log.time[0] + start))
        if error_share > _WORRYING_SHARE and number < len(STAGES):
            logging.getLogger("pkm").warning(
                "the robot follows too poorly to go faster; identify again with the result"
            )
            break
    return Log(*map(np.concatenate, zip(*logs, strict=True)))


def _headings(robot: Robot) -> Sequence[Heading]:
    efforts = motor_headings(robot, "effort", ("N m", "N"))
    return [Heading("time", "s", ("t",)), *motor_headings(robot, "position"), *efforts]


def read_log(path: str | os.PathLike[str], robot: Robot) -> Log:
    """Read the columns time, MOTOR_position and MOTOR_effort."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a log is the path of a CSV file, got {path!r:.60}")
    values, lines = read_table(
        Path(os.path.expanduser(path)), _headings(robot), "cycle", MAX_CYCLES
    )
    if (back := np.diff(values[:, 0]) <= 0).any():
        raise InputError(f"{path}, line {lines[back.argmax() + 1]}: the time does not rise")
    if (huge := (abs(values[:, 1:]) > 1e9).any(axis=1)).any():
        raise InputError(f"{path}, line {lines[huge.argmax()]}: no motor has such a value")
    return Log(values[:, 0], *np.hsplit(values[:, 1:], 2))


def write_log(file: Path, robot: Robot, log: Log) -> None:
    """Write what `read_log` reads."""
    header = [heading.name for heading in _headings(robot)]
    write_csv(file, header, np.column_stack(log).round(10).tolist())
