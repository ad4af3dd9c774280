"""From a log of the control loop to a description with the robot's true dynamics."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import fromstring

import numpy as np

from pkm_control.gains import Timing
from pkm_control.loop_choice import describe_timing, described_timing
from pkm_control.plant_file import read_plant
from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_core.files import write_whole
from pkm_core.progress import Heartbeat
from pkm_description import edit, xml
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot

from .balance import Balance, split_runs
from .bodies import Body, moving_bodies
from .dynamics_fit import DynamicsFit
from .logs import ROUGH_VALUES, Log, PlantRig, excite, read_log, write_log
from .results import Parameter, require_new, require_urdf, robot_from, save_figure

# As shares: of the forces that may stay unexplained, and the doubt that is allowed in them.
_WORST_FIT, _WORST_DOUBT, _LEAST_TRAVEL = 0.3, 0.02, 0.005


class Forces(NamedTuple):
    """Along the robot's coordinates, a row a sample of the log, N. Moments count at a lever."""

    time: Array
    supplied: Array
    before: Array
    """What the description leaves unexplained, given the fitted delay and lag."""
    after: Array
    """The same for a fit to the other four fifths of the log."""


@dataclass(frozen=True, eq=False)
class Identification:
    """The result of `identify`."""

    robot: Robot
    """With the fitted masses, inertias, friction, delay and lag."""
    parameters: tuple[Parameter, ...]
    forces: Forces
    _log: Log
    _inputs: tuple[str, ...]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the description as a URDF."""
        write_whole(require_urdf(require_new(path, self._inputs)), self.robot.urdf)

    def write_log(self, path: str | os.PathLike[str]) -> None:
        """Write the log that was fitted, as CSV."""
        write_log(require_new(path, self._inputs), self.robot, self._log)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the forces and their errors, as PNG, SVG or PDF."""
        from .figures import identification_figure

        save_figure(identification_figure(self), require_new(path, self._inputs))


def identify(
    dynamics: Dynamics,
    log: str | os.PathLike[str] | None = None,
    *,
    plant: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Identification:
    """Fit masses, inertias, the motors' friction, and the drives' delay and lag.

    Give a `log`, a CSV file with a row a cycle of time, MOTOR_position and the MOTOR_effort that
    was commanded at that reading. Or give a `plant` file, whose robot is then excited. The
    payload and the gravity of `dynamics` are taken as known, and so is its geometry.

    Raises InputError if the log moves too little, or fits no such robot.
    """
    if not isinstance(dynamics, Dynamics):
        raise InputError(f"identify takes a Dynamics, got {dynamics!r:.60}")
    if log is not None and plant is None:
        return fit_log(dynamics, read_log(log, dynamics.robot), (os.fspath(log),), progress)
    if log is not None or plant is None:
        raise InputError("identify takes either a log or a plant file")
    file = read_plant(plant, dynamics.robot)
    if file.mass_error and "robot" not in file.given:
        logging.getLogger("pkm").warning(
            "%s names no robot, so its plant would be heavier than the result too", plant
        )
    rig = PlantRig(dynamics, file)
    return fit_log(dynamics, excite(dynamics, rig, progress), (os.fspath(plant),), progress)


def fit_log(
    dynamics: Dynamics,
    log: Log,
    inputs: tuple[str, ...] = (),
    progress: Callable[[str], None] | None = None,
) -> Identification:
    """Fit a log from any source."""
    robot = dynamics.robot
    if progress:
        progress(f"Fitting {len(log.time)} cycles.")
    robot.description.require_masses("identification", 0.0)
    dynamics, bodies = (
        Dynamics(robot, dynamics.payload, "full", dynamics.gravity),
        moving_bodies(robot),
    )
    runs, period = split_runs(log)
    travel = np.array([np.ptp(run.position, axis=0) for run in runs]) * robot.solver.levers
    if (still := travel.max(axis=0) < _LEAST_TRAVEL * robot.solver.size).any():
        raise InputError(f"too little data: {robot.motors[still.argmax()]} hardly moves in the log")
    runs = [
        run
        for run, way in zip(runs, travel, strict=True)
        if way.max() > _LEAST_TRAVEL * robot.solver.size
    ]
    if not all(np.ptp(run.effort, axis=0).any() for run in runs):
        raise InputError("the log's efforts never change; it needs those that were commanded")
    balances = [Balance(dynamics, bodies, run, period) for run in runs]
    fit = DynamicsFit(robot, bodies, balances, period)
    fit.solve(Heartbeat(progress))

    shape = -1, len(robot.solver.home)
    starts = np.cumsum([0, *(run.time[-1] for run in runs)])
    time = np.concatenate(
        [each.time + start for each, start in zip(balances, starts, strict=False)]
    )
    before = fit.errors(np.append(fit.x[:2], fit.described[2:]))
    columns = fit.supplied(fit.x), before, fit.held_out()
    forces = Forces(time[:: shape[1]], *(each.reshape(shape) for each in columns))
    _require_fit(fit, forces)
    described = _described(robot, bodies, fit, period)
    return Identification(described, _parameters(robot, bodies, fit), forces, log, inputs)


def _require_fit(fit: DynamicsFit, forces: Forces) -> None:
    left = np.sqrt(np.mean(fit.errors(fit.x) ** 2)) / fit.force
    doubt = fit.spread(fit.errors).max() / abs(forces.supplied).max()
    density = np.exp(fit.x[fit.common] * fit.tolerances[fit.common])
    allowed = _WORST_FIT / (3 if doubt > _WORST_DOUBT else 1)
    if doubt < _WORST_DOUBT / 4:
        # The rest of the log is sure, and at a reversal all of the friction may be unexplained.
        allowed = max(allowed, fit.dry_friction() / fit.force)
    if not (left < allowed and 0.05 < density < 20):
        raise InputError(
            "the log's efforts fit no such robot; check their units and signs, the order of the "
            f"motors, and the payload. {ROUGH_VALUES}"
        )
    if doubt > _WORST_DOUBT:
        raise InputError(
            f"too little data: the forces stay uncertain by {100 * doubt:.0f}%; log a longer and "
            "faster motion, in every direction"
        )


def _described(robot: Robot, bodies: list[Body], fit: DynamicsFit, period: float) -> Robot:
    root, values = fromstring(robot.urdf), fit.x * fit.tolerances
    for body, inertial in zip(bodies, fit.inertials(fit.x), strict=True):
        edit.set_inertial(edit.find(root, "link", body.name), *inertial)
    for name, dry, viscous in zip(robot.motors, *np.split(values[fit.losses], 2), strict=True):
        losses = edit.child(edit.find(root, "joint", name), "dynamics")
        losses.attrib |= {
            "friction": xml.text(round(dry, 9)),
            "damping": xml.text(round(viscous, 9)),
        }
    describe_timing(root, Timing(period, *values[:2].round(9).tolist()))
    return robot_from(root)


def _parameters(robot: Robot, bodies: list[Body], fit: DynamicsFit) -> tuple[Parameter, ...]:
    motors = [robot.description.joints[name] for name in robot.motors]
    hinges = {joint.child: joint.axis for joint in motors if joint.kind == "revolute"}
    names = [("delay", "s"), ("torque_lag", "s")]
    for what, units in (("friction", ("N", "N m")), ("damping", ("N s/m", "N m s/rad"))):
        names += [(f"{joint.name} {what}", units[joint.kind == "revolute"]) for joint in motors]
    names += [(f"{body.name} mass", "kg") for body in bodies]
    names += [(f"{body.name} inertia", "kg m²") for body in bodies if body.name in hinges]

    def values(x: Array) -> Array:
        found = list(zip(bodies, fit.inertials(x), strict=True))
        turning = [(each, hinges[body.name]) for body, each in found if body.name in hinges]
        inertias = [
            axis @ each.inertia @ axis
            + each.mass * (each.center @ each.center - (each.center @ axis) ** 2)
            for each, axis in turning
        ]
        masses = [each.mass for _, each in found]
        return np.concatenate([(x * fit.tolerances)[: fit.common], masses, inertias])

    before = values(fit.described)
    before[:2] = (described_timing(robot.description) or Timing(0, 0))[1:]
    rows = zip(
        names, before.tolist(), values(fit.x).tolist(), fit.spread(values).tolist(), strict=True
    )
    return tuple(Parameter(*name, *numbers) for name, *numbers in rows)
