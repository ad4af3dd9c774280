"""What a robot at rest can do within its motors' limits."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_vector, valid_rows
from pkm_core.errors import InputError, unknown
from pkm_core.jit import in_chunks
from pkm_core.results import Masked, maskable, shape_result

from ..distribution.distributor import rated_limits
from ..equations import Equations
from ..model import Terms
from . import kernels as zonotope_kernels
from . import zonotope
from .zonotope import Polytope


class Capability(Equations):
    """The part of `Dynamics` that concerns the limits. One pose gives a NumPy scalar."""

    @maskable
    def isotropic_acceleration(
        self, pose: ArrayLike, *, failed: str | None = None, return_valid: bool = False
    ) -> Array | Masked[Array]:
        """Return the acceleration available from rest in every direction (Corbel, eq. 36), m/s².

        This and the other capabilities concern x, y and z, with angles and rails held still.
        `failed` names a motor that gives no effort and turns freely.
        """
        self.robot.description.require_masses("an acceleration", self.payload)
        return self._max_magnitude(pose, True, None, failed, return_valid)

    @maskable
    def best_acceleration(
        self, pose: ArrayLike, *, return_valid: bool = False
    ) -> Array | Masked[Array]:
        """Return the acceleration available from rest in the best direction (Corbel, eq. 37)."""
        self.robot.description.require_masses("an acceleration", self.payload)
        limits, center = self._intervals()

        def measure(jacobian: Array, mass: Array, bias: Array, out: Array) -> None:
            out[:] = np.nan
            valid = np.flatnonzero(valid_rows(bias))
            for rows in np.array_split(valid, 1 + (len(valid) << len(limits) >> 17)):
                terms = jacobian[rows], self._require_positive_definite(mass[rows]), bias[rows]
                points = zonotope.vertex_candidates(*terms, limits, self.robot.coordinates.linear)
                out[rows] = np.nan_to_num(np.linalg.norm(points, axis=2)).max(axis=1)

        return self._evaluate_at_rest(pose, measure, center, return_valid)

    @maskable
    def max_force(
        self,
        pose: ArrayLike,
        direction: ArrayLike | None = None,
        *,
        failed: str | None = None,
        return_valid: bool = False,
    ) -> Array | Masked[Array]:
        """Return the force that the tool can exert along a direction, or else along any, N."""
        unit = None
        if direction is not None:
            unit = as_vector(
                direction, "direction", [self.robot.axes[i] for i in self.robot.coordinates.linear]
            )
            if not unit.any():
                raise InputError("direction must not be zero")
            unit /= abs(unit).max()
            unit /= np.linalg.norm(unit)
        return self._max_magnitude(pose, False, unit, failed, return_valid)

    def acceleration_polytope(self, pose: ArrayLike) -> Polytope:
        """Return every acceleration available from rest at one pose: Corbel's zonotope."""
        return self._polytope(pose, inertial=True)

    def force_polytope(self, pose: ArrayLike) -> Polytope:
        """Return every force that the tool can exert at one pose, on top of holding the robot."""
        return self._polytope(pose, inertial=False)

    def _intervals(self) -> tuple[Array, Array]:
        """Return the half-widths and the centres of the motors' efforts."""
        limits = rated_limits(self.robot, "capability")
        if self.envelope.one_sided:
            return self.envelope.at_rest.radius, self.envelope.at_rest.center
        return limits, np.zeros(len(limits))

    def _at_rest(self, u: Array, center: Array) -> Terms:
        """The motors' central efforts carry some of the weight."""
        jacobian, mass, bias = terms = self.solver.evaluate(u, np.zeros(u.shape))
        return Terms(jacobian, mass, bias - center @ jacobian) if self.envelope.one_sided else terms

    def _evaluate_at_rest(
        self,
        pose: ArrayLike,
        measure: Callable[[Array, Array, Array, Array], None],
        center: Array,
        return_valid: bool,
    ) -> Array | Masked[Array]:
        inputs, single = self._inputs(pose, {})
        out = np.empty(len(inputs["pose"]))

        def work(out: Array, u: Array) -> int:
            measure(*self._at_rest(u, center), out)
            return int(np.isnan(out).sum())

        if in_chunks(work, out, inputs["pose"]) and not return_valid:
            self._raise_cause(out, inputs)
        return shape_result(out, single, return_valid)

    def _max_magnitude(
        self,
        pose: ArrayLike,
        inertial: bool,
        unit: Array | None,
        failed: str | None,
        return_valid: bool,
    ) -> Array | Masked[Array]:
        (limits, center), size = self._intervals(), len(self.robot.coordinates.names)
        if failed is not None:
            if failed not in self.robot.motors:
                raise InputError(unknown("motor", failed, self.robot.motors))
            working = [motor != failed for motor in self.robot.motors]
            limits, center = limits * working, center * working
        spanning_sets = zonotope.spanning_sets(len(limits), size)
        columns = np.eye(size)[self.robot.coordinates.linear]
        columns = columns if unit is None else unit[None] @ columns

        def measure(jacobian: Array, mass: Array, bias: Array, out: Array) -> None:
            if not inertial:
                forces = np.tile(columns, (len(out), 1, 1))
            else:
                forces = (
                    mass
                    if len(columns) == size
                    else mass.take(self.robot.coordinates.linear, axis=1)
                )
            zonotope_kernels.reach(jacobian, limits, spanning_sets, forces, bias, unit is None, out)

        return self._evaluate_at_rest(pose, measure, center, return_valid)

    def _polytope(self, pose: ArrayLike, inertial: bool) -> Polytope:
        (limits, center), u = self._intervals(), self.robot.coordinates.vector(pose, "pose")[None]
        jacobian, mass, bias = self._at_rest(u, center)
        if not valid_rows(bias).all():
            self._raise_cause(bias, {"pose": u})
        weight = self._require_positive_definite(mass) if inertial else np.eye(u.shape[1])[None]
        return zonotope.polytope(jacobian, weight, bias, limits, self.robot.coordinates.linear)
