"""Rotations and 4 x 4 transforms, in URDF's conventions."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array


def rotation_about(axis: Array, angle: float) -> Array:
    """Rotate about a unit axis (Rodrigues)."""
    x, y, z = axis.tolist()
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * (cross @ cross)


def transform(xyz: ArrayLike = (0, 0, 0), rpy: ArrayLike = (0, 0, 0)) -> Array:
    """Build a transform whose rotation is Rz(yaw) Ry(pitch) Rx(roll)."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(rpy).tolist(), np.sin(rpy).tolist()
    x, y, z = np.asarray(xyz).tolist()
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr, x],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr, y],
            [-sp, cp * sr, cp * cr, z],
            [0, 0, 0, 1],
        ]
    )


def motion(kind: str, axis: Array, position: float) -> Array:
    """Return the transform that a revolute or prismatic joint makes at a position."""
    frame = np.eye(4)
    if kind == "revolute":
        frame[:3, :3] = rotation_about(axis, position)
    elif kind == "prismatic":
        frame[:3, 3] = axis * position
    return frame


def from_quaternion(xyz: ArrayLike, wxyz: Array) -> Array:
    """Build a transform from a quaternion of any length."""
    frame, sine = transform(xyz), float(np.linalg.norm(wxyz[1:]))
    if sine:
        frame[:3, :3] = rotation_about(wxyz[1:] / sine, 2 * math.atan2(sine, wxyz[0]))
    return frame


def roll_pitch_yaw(frame: Array) -> Array:
    """Invert `transform`'s rotation. Roll takes up what yaw leaves, so a pitch of 90° is exact."""
    level = math.hypot(frame[0, 0], frame[1, 0])
    yaw = math.atan2(frame[1, 0], frame[0, 0]) if level > 1e-12 else 0.0
    row = math.cos(yaw) * frame[1] - math.sin(yaw) * frame[0]
    return np.array([math.atan2(-row[2], row[1]), math.atan2(-frame[2, 0], level), yaw])


def quaternion(frame: Array) -> Array:
    """Return a frame's rotation as (w, x, y, z)."""
    half = roll_pitch_yaw(frame) / 2
    (cr, cp, cy), (sr, sp, sy) = np.cos(half).tolist(), np.sin(half).tolist()
    w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    return np.array([w, x, cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy])


def turn_z_to(axis: Array) -> Array:
    """Return the smallest rotation that takes z to a unit axis, as a transform."""
    frame = np.eye(4)
    sine = math.hypot(axis[0], axis[1])
    normal = np.array([-axis[1], axis[0], 0]) / sine if sine > 1e-12 else np.array([1.0, 0, 0])
    frame[:3, :3] = rotation_about(normal, math.atan2(sine, axis[2]))
    return frame


def wrap(angle: Array) -> Array:
    """Bring angles into [-π, π)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi
