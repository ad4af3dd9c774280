"""Links' masses as unknowns, in a form in which every value is a possible body.

A body is its description's, made denser, shifted and stretched (as in Rucker and Wensing, "Smooth
Parameterization of Rigid-Body Inertia"). Efforts are linear in its 4 x 4 pseudo-inertia.
"""

from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_description.gravity import gravity_vector
from pkm_description.model import Link
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot
from pkm_kinematics.rods.solver import RodSolver

from .linkage import Linkage

_STEP = 1e-4


class Inertial(NamedTuple):
    """The inertia is about the centre of mass, in the link's axes."""

    mass: float
    center: Array
    inertia: Array

    @property
    def pseudo_inertia(self) -> Array:
        moments, point = np.zeros((4, 4)), np.append(self.center, 1.0)
        moments[:3, :3] = np.trace(self.inertia) / 2 * np.eye(3) - self.inertia
        return moments + self.mass * np.outer(point, point)


class Body:
    """Its unknowns are the logarithm of its density's factor, then shifts, then stretches."""

    def __init__(self, link: Link, robot: Robot) -> None:
        self.name, self._mass, self._center = link.name, link.mass, link.center
        values, axes = np.linalg.eigh(np.trace(link.inertia) / 2 * np.eye(3) - link.inertia)
        self._moments = axes * values.clip(0) @ axes.T
        radius = max(np.sqrt(values.clip(0).sum() / link.mass), 0.02 * robot.solver.size)
        self._shifts = radius * axes.T
        pairs = [np.outer(axes[:, i], axes[:, j]) for i in range(3) for j in range(i + 1)]
        self._stretches = np.array([(pair + pair.T) / 2 for pair in pairs])

        # A closed form keeps its rods straight, and its plate's parts on their axes.
        solver, body = robot.solver, robot.description.body_of(link.name)
        if isinstance(solver, RodSolver):
            driven = body in (robot.description.joints[motor].child for motor in robot.motors)
            if body in (rod.link for rods in solver.rods for rod in rods):
                self._shifts, self._stretches = self._shifts[-1:], self._stretches[-1:]
            elif not (driven or solver.period):
                self._shifts, self._stretches = np.zeros((0, 3)), np.eye(3)[None]
        self.count = 1 + len(self._shifts) + len(self._stretches)

    def inertial(self, x: Array) -> Inertial:
        """Return the body for some unknowns. At zero it is the description's."""
        shifts, stretches = np.split(x[1:], [len(self._shifts)])
        values, axes = np.linalg.eigh(np.tensordot(stretches, self._stretches, 1))
        stretch = axes * np.exp(values) @ axes.T
        moments = np.exp(x[0]) * stretch @ self._moments @ stretch
        inertia = np.trace(moments) * np.eye(3) - moments
        return Inertial(
            float(self._mass * np.exp(x[0])), self._center + shifts @ self._shifts, inertia
        )


def moving_bodies(robot: Robot) -> list[Body]:
    """List the links that have mass and can move."""
    description = robot.description
    return [
        Body(link, robot)
        for link in description.links.values()
        if link.mass and description.body_of(link.name) != description.root
    ]


def regressor(
    dynamics: Dynamics, bodies: list[Body], u: Array, velocity: Array, acceleration: Array
) -> Array:
    """Return the generalised forces for each entry of each pseudo-inertia, (N, size, bodies, 16).

    For a link's frame T they are (∂T/∂u)ᵀ (T̈ - g), where g is gravity in the last column.
    """
    robot, linkage = dynamics.robot, Linkage(dynamics.robot)
    states = robot.solver.states(u)
    positions = states[:, -len(robot.joints) :]
    slopes, changes = robot.solver.task.motions(states, range(len(robot.joints)), velocity)

    def frames(step: Array) -> Array:
        placed = linkage.link_frames(positions + step)
        return np.stack([placed[body.name][:, :3] for body in bodies], axis=1)

    def derivatives(rates: Array) -> tuple[Array, Array]:
        span = _STEP / np.maximum(abs(rates).max(axis=1, keepdims=True), 1e-9)
        ahead, behind, span = frames(span * rates), frames(-span * rates), span[..., None, None]
        return (ahead - behind) / (2 * span), (ahead - 2 * here + behind) / span**2

    here = frames(0 * positions)
    rates = (slopes @ velocity[..., None])[..., 0]
    gained = (slopes @ acceleration[..., None] + changes @ velocity[..., None])[..., 0]
    moving = derivatives(gained)[0] + derivatives(rates)[1]
    moving[..., 3] -= gravity_vector(dynamics.gravity)
    by_coordinate = np.stack([derivatives(slopes[..., k])[0] for k in range(u.shape[1])], axis=1)
    return np.einsum("nkbxi,nbxj->nkbij", by_coordinate, moving).reshape(
        *by_coordinate.shape[:3], 16
    )
