"""The performance indices that reports map and compare."""

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics
from pkm_dynamics.capability.force_limits import rod_acceleration
from pkm_kinematics import Robot
from pkm_kinematics.robot import clearances
from pkm_kinematics.singularity import crossings

SAFE_MARGIN = 0.05

LABELS = {
    "margin": "singularity margin",
    "condition": "condition number",
    "isotropic_acceleration": "isotropic acceleration (m/s²)",
    "best_acceleration": "best-direction acceleration (m/s²)",
    "rod_acceleration": "acceleration that the rods bear (m/s²)",
    "isotropic_force": "isotropic force (N)",
    "failed_acceleration": "acceleration, one motor failed (m/s²)",
    "failed_force": "force, one motor failed (N)",
}


def in_units_of(robot: Robot, text: str) -> str:
    """Reword a label of ours for a robot that only turns, whose forces are moments."""
    if not robot.description.only_turns:
        return text
    for linear, angular in (
        ("(m/s²)", "(rad/s²)"),
        ("(N)", "(N m)"),
        (", with angles weighted to metres", ""),
        ("force", "moment"),
        ("Force", "Moment"),
    ):
        text = text.replace(linear, angular)
    return text


def extent_unit(robot: Robot) -> str:
    """Name the unit that a robot's workspace is measured in."""
    return "rad" if robot.description.only_turns else "m"


def signed_margin(robot: Robot, poses: Array) -> Array:
    """Return the margin, negative across a parallel singularity from home, or NaN out of reach.

    A collision, or a passive joint's limit, puts a pose out of reach too.
    """
    singularity, valid = robot.singularity(poses, return_valid=True)
    valid[valid] = clearances(robot).clear(robot.coordinates.rows(poses[valid])[0])
    margin = np.where(valid, singularity.margin, np.nan)
    home = robot.velocity_matrices(robot.home)[0]
    if home.shape[0] == home.shape[1] and valid.any():
        a = robot.velocity_matrices(poses[valid])[0]
        pairs = np.stack([np.broadcast_to(home, a.shape), a], axis=1).reshape(-1, *home.shape)
        margin[valid] *= np.where(crossings(pairs)[::2], -1, 1)
    return np.asarray(margin)


def evaluate_indices(dynamics: Dynamics, poses: Array) -> dict[str, Array]:
    """Evaluate every index that the robot has the data for. NaN marks poses out of reach."""
    robot = dynamics.robot
    margin = abs(signed_margin(robot, poses))
    reached = poses[np.isfinite(margin)]
    found = {"condition": robot.condition_number(reached, return_valid=True)[0]}
    if np.isfinite(robot.effort_limits).all():
        acceleration, force = dynamics.isotropic_acceleration, dynamics.max_force
        if not dynamics.massless:
            found["isotropic_acceleration"] = acceleration(reached, return_valid=True)[0]
            found["best_acceleration"] = dynamics.best_acceleration(reached, return_valid=True)[0]
        found["isotropic_force"] = force(reached, return_valid=True)[0]
        if len(robot.motors) > len(robot.axes) + len(robot.redundant_motors):
            for name, index in (("failed_acceleration", acceleration), ("failed_force", force))[
                dynamics.massless :
            ]:
                each = [
                    index(reached, failed=motor, return_valid=True)[0] for motor in robot.motors
                ]
                found[name] = np.min(each, axis=0)
    if dynamics.joint_forces and not dynamics.massless:
        found["rod_acceleration"] = rod_acceleration(dynamics, reached)
    indices = {"margin": margin}
    for name, values in found.items():
        indices[name] = np.full(len(poses), np.nan)
        indices[name][np.isfinite(margin)] = values
    return indices
