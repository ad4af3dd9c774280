"""Where to measure, and what an instrument would find there on a simulated robot."""

import os
from pathlib import Path

import numpy as np

from pkm_control.plant_file import PlantFile
from pkm_core.arrays import Array
from pkm_core.errors import InputError, PkmError
from pkm_core.files import write_csv
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot
from pkm_planner import plan_move

from .calibration import TOLERANCE, workspace_samples
from .geometry_fit import USUAL_NOISE, GeometryFit, Settings
from .instruments import Instruments
from .linkage import Linkage
from .measurements import Measurements
from .structure import Structure

MAX_POSES = 500


def suggest_poses(robot: Robot, count: int) -> Array:
    """Choose the poses of the workspace that say most about the dimensions, with any rails.

    Each is the one that is then least well predicted (a D-optimal design). They come in an order
    of travel from home, in which every straight move passes the planner's checks. Home is put
    between two poses where that takes it.
    """
    if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_POSES:
        raise InputError(f"the number of poses must be from 1 to {MAX_POSES}, got {count!r:.30}")
    u, dynamics = workspace_samples(robot, max(400, 2 * count)), Dynamics(robot)
    slopes, home = _slopes(robot, u), robot.solver.home

    def passes(start: Array, goal: Array) -> bool:
        try:
            plan_move(dynamics, start, goal, profile="quintic")
        except PkmError:
            return False
        return True

    # Rank-one updates keep each candidate's covariance with the unknowns.
    spread, unused, chosen = slopes.copy(), np.ones(len(u), bool), list[Array]()
    while len(chosen) < count:
        if not unused.any():
            raise InputError(
                f"only {len(chosen)} poses can be reached from home in a straight line"
            )
        variances = np.eye(slopes.shape[1]) + spread @ slopes.transpose(0, 2, 1)
        best = int(np.where(unused, np.linalg.slogdet(variances)[1], -np.inf).argmax())
        unused[best] = False
        if passes(home, u[best]):
            chosen.append(u[best])
            spread = spread - spread @ slopes[best].T @ np.linalg.solve(
                variances[best], spread[best]
            )

    tour = [home]
    while chosen:
        gaps = np.linalg.norm((np.array(chosen) - tour[-1]) * robot.solver.scales, axis=1)
        nearest = chosen.pop(int(gaps.argmin()))
        tour += [nearest] if passes(tour[-1], nearest) else [home, nearest]
    return np.array(tour[1:])


def _slopes(robot: Robot, u: Array) -> Array:
    """Return how each pose's measurement would change with the unknowns, over its noise."""
    linkage, readings, size = Linkage(robot), robot.inverse_kinematics(u), robot.solver.size
    data = [
        Measurements("", np.arange(len(u)), readings[:, None], robot.axes, u[:, : len(robot.axes)])
    ]
    settings = Settings(TOLERANCE * size, 0.0, np.ones(len(linkage.dimensions), bool))
    fit = GeometryFit(linkage, data, Instruments(robot, data, False, False), settings)
    structure, found = (
        Structure(linkage, readings[:16], True),
        fit.linearize(linkage, fit.first_setup),
    )
    slopes = fit.scaled(found.slopes, structure.ties(linkage), fit.unknowns(structure))
    slopes /= fit.noise_of(USUAL_NOISE * size)[found.groups, None]
    return slopes.reshape(len(u), -1, slopes.shape[1])


def write_measured(
    path: str | os.PathLike[str], robot: Robot, plant: PlantFile, u: Array, noise: float
) -> None:
    """Send the true robot to the model's motor positions, and write what is measured there."""
    true, count, step = plant.robot, len(robot.axes), plant.resolution
    poses = true.forward_kinematics(commanded := robot.inverse_kinematics(u), u[:, :count])
    readings = true.inverse_kinematics(np.hstack([poses, u[:, count:]]), guess=commanded)
    readings = np.rint(readings / step) * step if step.all() else readings
    poses += np.random.default_rng(0).normal(0, noise, poses.shape) / robot.solver.scales[:count]
    header = [*(f"{motor}_position" for motor in robot.motors), *robot.axes]
    write_csv(Path(path), header, np.hstack([readings, poses]).round(9).tolist())
