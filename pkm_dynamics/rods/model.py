"""Gather a closed-form robot's masses from its URDF into the table that its kernel takes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_kinematics.rods import limb
from pkm_kinematics.rods.geometry import Rod
from pkm_kinematics.rods.solver import RodSolver

from ..model import Model
from . import kernels as table
from . import sample_kernels


class _MassProperties(NamedTuple):
    """Of one link, in the root frame at joint zero."""

    mass: float
    center: Array
    inertia: Array


class RodModel(Model):
    """The full rigid-body model (Corves, eq. 12), or with `lumped` Corbel's (eq. 24 and 26)."""

    def __init__(
        self, solver: RodSolver, payload: float, gravity: Array, lumped: bool, limits: Array
    ) -> None:
        self.motor_count = len(solver.description.motors)
        self._solver, self._frames = solver, solver.description.frames()
        self._bodies = np.zeros((len(solver.limbs) + 1, table.COLUMNS))
        self._bodies[-1, table.PLATE_MASS] = payload
        self._bodies[-1, table.LIFT : table.LIFT + 3] = -gravity
        for index, rods in enumerate(solver.rods):
            self._add_arm(index)
            for rod in rods:
                self._add_rod(index, rod, lumped)
        self._add_plate()
        self._robot = solver.limbs, self._bodies, solver.translations, solver.turns
        self.accelerate_one = partial(sample_kernels.accelerate, *self._robot)
        self.efforts_one = partial(sample_kernels.efforts, *self._robot, limits.copy())

    def terms(self, u: Array, velocity: Array, jacobian: Array, mass: Array, bias: Array) -> int:
        return table.terms(*self._robot, u, velocity, jacobian, mass, bias)

    def _carried_by(self, joint: str) -> list[_MassProperties]:
        """List the mass, centre and inertia, at joint zero, of the links fixed to a joint."""
        description, parts = self._solver.description, []
        for link in description.links.values():
            above = [j.name for j in description.chain(link.name) if j.kind != "fixed"]
            if above[-1:] == [joint]:
                rotation, origin = self._frames[link.name][:3, :3], self._frames[link.name][:3, 3]
                center, inertia = (
                    origin + rotation @ link.center,
                    rotation @ link.inertia @ rotation.T,
                )
                parts.append(_MassProperties(link.mass, center, inertia))
        return parts

    def _add_arm(self, index: int) -> None:
        description, geometry = self._solver.description, self._solver.limbs[index]
        row, motor = self._bodies[index], description.joints[description.motors[index]]
        axis = self._frames[motor.child][:3, :3] @ motor.axis
        pivot = geometry[limb.PIVOT : limb.PIVOT + 3]
        arm = np.mean([rod.elbow for rod in self._solver.rods[index]], axis=0) - pivot
        for mass, center, inertia in self._carried_by(motor.name):
            radial = np.cross(axis, center - pivot)
            row[table.CARRIED] += mass
            row[table.INERTIA] += axis @ inertia @ axis + mass * radial @ radial
            row[table.MOMENT] += mass * (center - pivot) @ arm / (arm @ arm)
            row[table.SIDE_MOMENT] -= mass * radial @ arm / (arm @ arm)
        row[[table.DAMPING, table.DRY]] = motor.damping, motor.friction
        if geometry[limb.RAIL_INDEX] >= 0:
            rail = description.joints[description.redundant[int(geometry[limb.RAIL_INDEX])]]
            row[table.CARRIED] += sum(mass for mass, _, _ in self._carried_by(rail.name))
            row[[table.RAIL_DAMPING, table.RAIL_DRY]] = rail.damping, rail.friction

    def _add_rod(self, index: int, rod: Rod, lumped: bool) -> None:
        row, span = self._bodies[index], rod.tip - rod.elbow
        hinge = self._frames[rod.swing.child][:3, :3] @ rod.swing.axis
        for mass, center, inertia in self._carried_by((rod.sway or rod.swing).name):
            fraction = float((center - rod.elbow) @ span / (span @ span))
            coupling_mass = (
                0
                if lumped
                else mass * fraction * (1 - fraction) - hinge @ inertia @ hinge / (span @ span)
            )
            row[table.M_AA] += mass * (1 - fraction) - coupling_mass
            row[table.M_AB] += coupling_mass
            swept, slide = self._solver.limbs[index, limb.SWEPT : limb.SLIDE + 3].reshape(2, 3)
            self._add_point(float(mass * fraction - coupling_mass), swept, slide)

    def _add_plate(self) -> None:
        solver, description = self._solver, self._solver.description
        origin = self._frames[description.tool][:3, 3]
        for name in ("wrist_swing", *solver.plate_joints(np.zeros(0))):
            for mass, center, inertia in self._carried_by(name):
                _, swept, slide = solver.split_anchor(
                    center - origin, description.joints[name].child
                )
                self._add_point(mass, swept, slide)
                if solver.period or name == "pulley":
                    self._bodies[-1, table.PLATE_INERTIA] += inertia[2, 2]

    def _add_point(self, mass: float, swept: Array, slide: Array) -> None:
        plate = self._bodies[-1]
        plate[table.PLATE_MASS] += mass
        plate[table.PLATE_INERTIA] += mass * (swept @ swept + slide @ slide)
        plate[table.SWEPT_MOMENT : table.SLIDE_MOMENT + 3] += mass * np.concatenate([swept, slide])
