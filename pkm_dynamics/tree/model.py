"""Closed-loop dynamics of any robot: its tree's, projected onto the closed motions."""

from typing import NamedTuple

import numpy as np
from numpy import empty  # saves a slow lookup for one sample

from pkm_core.arrays import Array
from pkm_core.jit import bind
from pkm_kinematics.general.mechanism import Mechanism, numbers, pseudo_inverse
from pkm_kinematics.general.pose_kernels import Slots
from pkm_kinematics.general.spatial import SCREW
from pkm_kinematics.general.tables import POSE, Tables
from pkm_kinematics.solver import Solver

from .. import motion_kernels
from ..distribution import kernels as distribution_kernels
from ..model import SLIP_SPEED, Model, Terms
from . import kernels


class OpenTree(NamedTuple):
    """The tree in one state of motion, with its loops cut."""

    efforts: Array
    """What every joint would need, friction included."""
    wrenches: Array
    """The force through each joint, and its moment about the base's origin."""
    energy: float
    """Kinetic plus potential."""
    mass: Array
    """The mass matrix, if it was asked for."""


class JointMotion(NamedTuple):
    """Every joint's speed and acceleration."""

    rates: Array
    accelerations: Array


class TreeModel(Model):
    """Idle spins carry no momentum: they turn only as the links around them make them."""

    def __init__(self, solver: Solver, payload: float, gravity: Array, limits: Array) -> None:
        self.solver, self.mechanism, self.task = solver, solver.mechanism, solver.task
        self.motor_count = len(limits)
        self._inertias = _inertias(self.mechanism, payload, gravity)
        self._robot = self.task.tables, self.task.slots, self._inertias, self.task.idle_spins
        self._unchecked_terms = bind(
            kernels.terms, self._robot, *(empty((0,) * n) for n in (2, 2, 3, 3, 2))
        )
        self.accelerate_one, self.efforts_one = self._accelerate_one, self._efforts_one
        self._limits, self._size = np.array(limits), len(self.task.coordinates)
        self._equal_weights, self._no_preload = np.ones(len(limits)), np.zeros(len(limits))

    @property
    def tables(self) -> tuple[Tables, Slots, Array, int]:
        """The first arguments of the tree's kernels."""
        return self._robot

    def terms(self, u: Array, velocity: Array, jacobian: Array, mass: Array, bias: Array) -> int:
        states, velocity = self.solver.states(u), np.require(velocity, float, ("C", "W"))
        return kernels.terms(*self._robot, states, velocity, jacobian, mass, bias)

    def _terms_one(self, u: Array, velocity: Array) -> Terms | None:
        size, state = self._size, empty((1, POSE + len(self.mechanism.index)))
        if not (len(u) == len(velocity) == size and self.solver.state_one(u[None], state)):
            return None
        found = Terms(empty((1, self.motor_count, size)), empty((1, size, size)), empty((1, size)))
        return None if self._unchecked_terms(state, velocity[None], *found) else found

    def _accelerate_one(self, u: Array, velocity: Array, torques: Array, out: Array) -> bool:
        if len(torques) != self.motor_count or not (found := self._terms_one(u, velocity)):
            return False
        return not motion_kernels.accelerate(*found, torques[None], out[None])

    def _efforts_one(
        self, peak: bool, u: Array, velocity: Array, desired: Array, out: Array
    ) -> bool:
        if len(desired) != self._size or not (found := self._terms_one(u, velocity)):
            return False
        jacobian, mass, force = found
        motion_kernels.add_inertial(mass, desired[None], force)
        if peak:
            return not distribution_kernels.least_peak(jacobian, force, self._limits, out[None])
        return not distribution_kernels.least_squares(
            jacobian, force, self._equal_weights, self._no_preload, out[None]
        )

    def open_tree(
        self, positions: Array, rates: Array, accelerations: Array, with_mass: bool = False
    ) -> OpenTree:
        """Evaluate the tree at any joint positions, closed or not."""
        count = len(positions)
        motions, state = np.eye(count * with_mass, count), np.append(np.zeros(POSE), positions)
        mass, wrenches = empty((len(motions),) * 2), np.zeros(count + 1, SCREW)
        moving = state, np.array(rates), np.array(accelerations)
        energy = kernels.open_tree(
            self.task.tables, self._inertias, *moving, motions, mass, wrenches, out := empty(count)
        )
        return OpenTree(out, numbers(wrenches, 6)[:-1], energy, mass)

    def friction_slope(self, rates: Array) -> Array:
        """Return each joint's friction, differentiated by its speed."""
        damping, dry = self._inertias["damping"][:-1], self._inertias["dry"][:-1]
        return damping + dry * (1 - np.tanh(rates / SLIP_SPEED) ** 2) / SLIP_SPEED

    def joint_motion(self, state: Array, velocity: Array, acceleration: Array) -> JointMotion:
        """Return how the joints move at one state. No effort acts on an idle spin."""
        positions, joints = state[POSE:], range(len(self.mechanism.index))
        slopes = self.task.motions(state[None], joints, idle=True).slopes[0]
        motion, idle = slopes[:, : self._size], slopes[:, self._size :]
        mass = self.open_tree(positions, 0 * positions, 0 * positions, with_mass=True).mass
        # The ridge keeps a massless spin still.
        ridge = (1e-14 * np.trace(mass) + 1e-100) * np.eye(idle.shape[1])
        compliance = np.linalg.solve(idle.T @ mass @ idle + ridge, idle.T)
        speeds = np.append(velocity, -compliance @ mass @ motion @ velocity)
        changes = self.task.motions(state[None], joints, speeds[None], idle=True).changes[0]
        rates, accelerations = slopes @ speeds, motion @ acceleration + changes @ speeds
        accelerations -= idle @ compliance @ self.open_tree(positions, rates, accelerations).efforts
        return JointMotion(rates, accelerations)

    def reactions(
        self, u: Array, velocity: Array, acceleration: Array, torques: Array, wrench: Array
    ) -> Array:
        """Return force and moment at each movable joint, then each loop, for one sample."""
        mechanism, task, state = self.mechanism, self.task, self.solver.states(u[None])[0]
        tree = self.open_tree(state[POSE:], *self.joint_motion(state, velocity, acceleration))
        found = mechanism.linearize(state[POSE:], state[:POSE])

        # What the motors and the outside wrench leave unmet, the loops supply.
        outside = np.zeros(len(state))
        outside[task.coordinates] = wrench
        outside[task.motors] += torques
        unmet = tree.efforts - outside[POSE:] - outside[:POSE] @ found.pose_jacobian
        multipliers = np.zeros((len(mechanism.held) + 1, 6))
        inverse = pseudo_inverse(found.closure_jacobian * mechanism.units)[0]
        multipliers[:-1][mechanism.held] = (unmet * mechanism.units) @ inverse
        multipliers[-1] = outside[:POSE]

        # Each loop, and then the outside, pushes its child along its rows.
        loops = slice(len(mechanism.description.couplings), None)
        rows, ends = found.work.rows[loops], mechanism.tables.constraints[loops]
        along = (multipliers[loops] * numbers(rows["scale"], 6)).reshape(-1, 2, 1, 3)
        force, moment = (
            (along[:, k] @ numbers(rows[part], 9).reshape(-1, 3, 3))[:, 0]
            for k, part in enumerate(("linear", "angular"))
        )
        pushes = np.hstack([force, moment + np.cross(numbers(rows["point"], 3), force)])
        carried = np.zeros((len(unmet) + 1, 6))
        np.add.at(carried, ends["child"], pushes)
        np.subtract.at(carried, ends["parent"], pushes)
        for joint in reversed(range(len(unmet))):
            carried[mechanism.tables.joints["parent"][joint]] += carried[joint]
        at_joints = tree.wrenches - carried[:-1]
        origins = numbers(found.work.bodies["frame"]["origin"], 3)[:-1]
        at_joints[:, 3:] -= np.cross(origins, at_joints[:, :3])
        return np.vstack([at_joints, np.hstack([force, moment])[:-1]])


def _inertias(mechanism: Mechanism, payload: float, gravity: Array) -> Array:
    """Gather the links that each body is made of."""
    description, count = mechanism.description, len(mechanism.index)
    parts = [
        (link.name, link.mass, link.center, link.inertia) for link in description.links.values()
    ]
    parts.append((description.tool, payload, np.zeros(3), np.zeros((3, 3))))
    masses, moments = np.zeros(count + 1), np.zeros((count + 1, 3))
    tensors = np.zeros((count + 1, 3, 3))
    for name, mass, center, inertia in parts:
        body, frame = mechanism.mounts[name]
        turn, center = frame[:3, :3], frame[:3, :3] @ center + frame[:3, 3]
        masses[body] += mass
        moments[body] += mass * center
        tensors[body] += turn @ _positive(inertia) @ turn.T + mass * _about_origin(center)

    table = np.zeros(count + 1, kernels.INERTIA)
    for body, joint in enumerate(description.movable):
        center = moments[body] / (masses[body] or 1.0)
        rows = tuple(map(tuple, tensors[body] - masses[body] * _about_origin(center)))
        massive = bool(masses[body] or tensors[body].any())
        table[body] = tuple(center), rows, masses[body], joint.damping, joint.friction, massive
    table["center"][count] = tuple(gravity)
    return table


def _about_origin(point: Array) -> Array:
    """Return the inertia of a unit mass."""
    return point @ point * np.eye(3) - np.outer(point, point)


def _positive(inertia: Array) -> Array:
    """Drop negative principal moments, which `check` reports."""
    values, vectors = np.linalg.eigh(inertia)
    return np.asarray(vectors * values.clip(0) @ vectors.T)
