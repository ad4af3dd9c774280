"""Gains: of the projected law, and for drives that close one loop a motor."""

from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics


class Timing(NamedTuple):
    """A loop's cycle, the time from a reading until its command acts, and the torque's lag, s."""

    period: float
    delay: float
    lag: float = 0.0

    def split_delay(self) -> tuple[int, float]:
        """Return the delay as whole cycles, and the seconds left over."""
        cycles = int(self.delay / self.period + 1e-9)
        rest = self.delay - cycles * self.period
        return cycles, rest if rest > 1e-9 * self.period else 0.0

    @property
    def gains(self) -> Array:
        """P, D and I for a unit mass: three equal poles, as fast as is safe with room to spare."""
        pole = 0.1 / (self.period / 2 + self.delay)
        return np.array([3 * pole**2, 3 * pole, pole**3])


def joint_gains(dynamics: Dynamics, bandwidth: float) -> Array:
    """Return P and D, (2, motors), so that no mode of the robot at home is faster than `bandwidth`.

    There is no integral gain: integrators on redundant motors wind up against each other.
    """
    robot = dynamics.robot
    jacobian = robot.jacobian(robot.home)
    mobility = jacobian @ np.linalg.pinv(dynamics.mass_matrix(robot.home)) @ jacobian.T
    inertia = 1 / np.maximum(np.diag(mobility), 1e-12)
    inertia /= max(np.linalg.eigvalsh(np.sqrt(np.outer(inertia, inertia)) * mobility)[-1], 1)
    return np.array([bandwidth**2 * inertia, 2 * bandwidth * inertia])
