"""Closed-loop dynamics of any robot: Pinocchio's tree, projected onto the closed motions."""

import numpy as np
import pinocchio as pin

from pkm_core.arrays import Array
from pkm_kinematics.general.mechanism import Mechanism, Task, pseudo_inverse
from pkm_kinematics.solver import Solver

from .model import SLIP_SPEED, Model


class TreeModel(Model):
    """Idle spins carry no momentum: they turn only as the links around them make them."""

    def __init__(self, solver: Solver, payload: float, gravity: Array) -> None:
        self.motor_count = len(solver.description.motors)
        description = solver.description
        self.solver, self.mechanism = solver, Mechanism(description)
        self.task = Task(self.mechanism, description)
        carrier, placement = self.mechanism.mounts[description.tool]
        load = pin.Inertia(payload, np.zeros(3), np.zeros((3, 3)))
        self.mechanism.model.appendBodyToJoint(carrier, load, placement)
        self.mechanism.model.gravity = pin.Motion(gravity.copy(), np.zeros(3))
        self._damping = np.array([joint.damping for joint in description.movable])
        self._dry = np.array([joint.friction for joint in description.movable])

    def inertia(self, positions: Array) -> Array:
        """Return the tree's mass matrix."""
        upper = np.triu(
            np.atleast_2d(pin.crba(self.mechanism.model, self.mechanism.data, positions))
        )
        return upper + np.triu(upper, 1).T

    def efforts(self, positions: Array, rates: Array, accelerations: Array) -> Array:
        """Return what every joint of the open tree would need, friction included."""
        rigid = pin.rnea(self.mechanism.model, self.mechanism.data, positions, rates, accelerations)
        return np.asarray(rigid + self._damping * rates + self._dry * np.tanh(rates / SLIP_SPEED))

    def energy(self, positions: Array, rates: Array) -> float:
        """Return kinetic plus potential energy."""
        model, data = self.mechanism.model, self.mechanism.data
        return float(pin.computeMechanicalEnergy(model, data, positions, rates))

    def friction_slope(self, rates: Array) -> Array:
        """Return each joint's friction, differentiated by its speed."""
        return self._damping + self._dry * (1 - np.tanh(rates / SLIP_SPEED) ** 2) / SLIP_SPEED

    def motion(self, positions: Array, velocity: Array) -> tuple[Array, Array, Array, Array]:
        """Return G and c of θ̈ = G ü + c, the mass matrix, and the idle motions' compliance."""
        motion, idle, inverse = self.solver.task.motion(positions)
        inertia = self.inertia(positions)
        compliance = np.zeros_like(inertia)
        if idle.size:
            # The ridge keeps a massless spin still.
            ridge = (1e-12 * np.trace(inertia) + 1e-100) * np.eye(idle.shape[1])
            compliance = idle @ np.linalg.solve(idle.T @ inertia @ idle + ridge, idle.T)
            motion = motion - compliance @ inertia @ motion
        rates, drift = motion @ velocity, np.zeros(len(positions))
        if rates.any():
            drift = -inverse @ self.task.jacobian_rate(positions, rates) @ rates
        return motion, drift, inertia, compliance

    def terms(self, u: Array, velocity: Array, jacobian: Array, mass: Array, bias: Array) -> int:
        jacobian[:], mass[:], bias[:] = np.nan, np.nan, np.nan
        q = np.empty(jacobian.shape[:2])
        self.solver.inverse(u, q, np.empty((len(u), 0, 0)))
        usable = np.isfinite(q).all(axis=1) & (abs(velocity) < 1e100).all(axis=1)
        joints = self.solver.joint_positions(u[usable])
        with self.mechanism.lock:
            for n, positions in zip(np.flatnonzero(usable), joints, strict=True):
                motion, drift, inertia, _ = self.motion(positions, velocity[n])
                jacobian[n], mass[n] = motion[self.mechanism.motors], motion.T @ inertia @ motion
                bias[n] = motion.T @ self.efforts(positions, motion @ velocity[n], drift)
        return int((~usable).sum())

    def reactions(
        self, u: Array, velocity: Array, acceleration: Array, torques: Array, wrench: Array
    ) -> Array:
        """Return force and moment at each movable joint, then each loop, for one sample."""
        mechanism, model, data = self.mechanism, self.mechanism.model, self.mechanism.data
        positions = self.solver.joint_positions(u[None])[0]
        with mechanism.lock:
            motion, drift, _, compliance = self.motion(positions, velocity)
            rates, accelerations = motion @ velocity, motion @ acceleration + drift
            accelerations -= compliance @ self.efforts(positions, rates, accelerations)
            unmet = self.efforts(positions, rates, accelerations)
            unmet[mechanism.motors] -= torques

            # What the motors and the outside wrench leave unmet, the loops supply.
            stacked = self.task.evaluate(positions)[2]
            closing, moving = stacked[: -len(u)], stacked[-len(u) :]
            unmet -= moving.T @ (wrench * self.task.units)
            multipliers = pseudo_inverse(closing * mechanism.units)[0].T @ (unmet * mechanism.units)
            multipliers = multipliers[len(self.solver.description.couplings) :]

            outside = [pin.Force.Zero() for _ in range(model.njoints)]
            carrier, load = self._tool_load(wrench)
            outside[carrier] += data.oMi[carrier].actInv(load)
            at_loops = []
            for index, ends in enumerate(mechanism.loop_ends):
                _, held, frame, _ = mechanism.loop_state(index)
                own, multipliers = multipliers[: len(held)], multipliers[len(held) :]
                local = own @ held / np.repeat([mechanism.size, 1], 3)
                at_loops.append((local.reshape(2, 3) @ frame.rotation.T).ravel())
                for (carrier, _, _), sign in zip(ends, (-1, 1), strict=True):
                    outside[carrier] += data.oMi[carrier].actInv(frame.act(pin.Force(sign * local)))
            turns = [data.oMi[joint].rotation.copy() for joint in range(model.njoints)]
            pin.rnea(model, data, positions, rates, accelerations, outside)
            at_joints = [
                (data.f[joint].vector.reshape(2, 3) @ turns[joint].T).ravel()
                for joint in range(1, model.njoints)
            ]
        return np.array(at_joints + at_loops)

    def _tool_load(self, wrench: Array) -> tuple[int, "pin.Force"]:
        """Turn forces along the pose's axes into a spatial force on the tool's joint."""
        mechanism, description = self.mechanism, self.solver.description
        pose, _ = mechanism.tool_state(description.tool)
        full = np.zeros(6)
        full[self.task.axes] = wrench[: len(description.axes)]
        moment = pin.rpy.computeRpyJacobianInverse(pose[3:], pin.WORLD).T @ full[3:]
        load = pin.Force(full[:3], moment + np.cross(pose[:3], full[:3]))
        return mechanism.mounts[description.tool][0], load
