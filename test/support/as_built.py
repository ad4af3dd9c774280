"""Robots whose every dimension is wrong, by formulas of their own that pkm does not share."""

import numpy as np
from scipy.spatial.transform import Rotation

from pkm_core.files import write_csv
from pkm_kinematics.region import random_coordinates


def _unit(angle):
    return np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])


def rotary_delta(random, error=1e-3, arms=4):
    """The R4, with each motor misplaced, tilted and offset, and each arm and rod off in length."""
    outward = _unit(2 * np.pi * np.arange(arms) / arms)
    pivots = 0.07 * outward + random.normal(0, 1.4 * error, (arms, 3))  # less the plate's sockets
    tilts = Rotation.from_rotvec(random.normal(0, error / 0.2, (arms, 3)))
    level, up = tilts.apply(outward), tilts.apply([0, 0, 1.0])
    arm, rod = random.normal([[0.2], [0.5]], error, (2, arms))

    def readings(poses):
        reach = poses[:, None] - pivots
        a, b = (reach * level).sum(axis=2), (reach * up).sum(axis=2)
        c = ((reach**2).sum(axis=2) + arm**2 - rod**2) / (2 * arm)
        angle = np.arctan2(b, a) + np.arccos(c / np.hypot(a, b))
        return (angle + np.pi) % (2 * np.pi) - np.pi

    return readings


def linear_delta(random, error=1e-3):
    """With each tower misplaced and leaning, and each end stop and rod off."""
    feet = 0.12 * _unit(np.radians([210, 330, 90])) + random.normal(0, error, (3, 3))
    towers = Rotation.from_rotvec(random.normal(0, error / 0.5, (3, 3))).apply([0, 0, 1.0])
    rod = random.normal(0.25, error, 3)

    def readings(poses):
        reach = poses[:, None] - feet
        along = (reach * towers).sum(axis=2)
        return along + np.sqrt(rod**2 - (reach**2).sum(axis=2) + along**2)

    return readings


def stewart(random, error=1e-3):
    """With all twelve joints misplaced, and each leg's zero off."""
    headings, sides = np.repeat([0, 120, 240], 2), np.tile([-1, 1], 3)
    feet = 0.3 * _unit(np.radians(headings + 12 * sides)) + random.normal(0, error, (6, 3))
    tops = 0.18 * _unit(np.radians(headings + 48 * sides)) + random.normal(0, error, (6, 3))
    zeros = random.normal(0, error, 6)

    def readings(poses):
        turned = tops @ Rotation.from_euler("xyz", poses[:, 3:]).as_matrix().transpose(0, 2, 1)
        return np.linalg.norm(poses[:, None, :3] + turned - feet, axis=2) + zeros

    return readings


AS_BUILT = {"r4": rotary_delta, "linear_delta": linear_delta, "stewart": stewart}


def poses_of(robot, count, random):
    return random_coordinates(robot, count, random)


def save(path, robot, readings, **columns):
    header = [*(f"{motor}_position" for motor in robot.motors), *columns]
    write_csv(path, header, np.column_stack([readings, *columns.values()]).tolist())
    return path


def save_poses(path, robot, truth, poses, random, noise=2e-5):
    measured = poses + random.normal(0, noise, poses.shape) / robot.solver.scales
    return save(path, robot, truth(poses), **dict(zip(robot.axes, measured.T, strict=True)))


def worst_error(robot, truth, poses):
    """The farthest that a description puts the tool from where the readings really have it."""
    found, valid = robot.forward_kinematics(truth(poses), poses, return_valid=True)
    assert valid.mean() > 0.95
    return np.linalg.norm((found - poses)[valid, :3], axis=1).max()
