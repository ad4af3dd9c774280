"""The one interface to every robot's dynamics."""

import os
from functools import lru_cache

import numpy as np
from numpy import empty  # saves a slow lookup for one sample
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, valid_rows
from pkm_core.errors import LimitError
from pkm_core.jit import in_chunks
from pkm_core.results import Masked, maskable, shape_result
from pkm_description.gravity import gravity_vector
from pkm_kinematics import Robot, Scene

from . import motion_kernels
from .capability.capability import Capability
from .distribution.bounded import BoundedDistributor, kept_bounds, within
from .distribution.distributor import Distribute, distributor


class Dynamics(Capability):
    """Solves Jᵀ τ + wrench = M ü + h for a robot, where u is its pose and then its rails.

    `payload` is a point mass at the tool, kg. The "full" model has every link as a rigid body; the
    "lumped" one puts each rod's mass at its two ends. Joint friction comes from the URDF. `gravity`
    is True for 9.81 m/s² along -z, False for none, another strength, or a vector in the base frame.
    These settings are read-only, since plans and controllers go on using them.

    Arguments are one sample or a batch, as for `Robot`. Rails may follow the pose in any of them,
    and otherwise rest at home. A wrench acts on the tool, with one force or moment an axis.
    """

    def in_scene(self, scene: Scene | str | os.PathLike[str]) -> "Dynamics":
        """Return the same model of `robot.in_scene(scene)`."""
        return Dynamics(self.robot.in_scene(scene), self.payload, self.model, self.gravity)

    @maskable
    def torques(
        self,
        pose: ArrayLike,
        velocity: ArrayLike,
        acceleration: ArrayLike,
        distribution: str = "min_norm",
        *,
        wrench: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        preload: ArrayLike | None = None,
        return_valid: bool = False,
    ) -> Array | Masked[Array]:
        """Return the motors' efforts (inverse dynamics). Redundant actuation minimises:

        - "min_norm": Σ τ².
        - "weighted": Σ weights τ², by default Σ (τ / limit)².
        - "min_peak": the largest |τ| / limit.
        - "within_limits": Σ τ² among those within the limits; raises LimitError if there are none.

        Each keeps the bounds of one-sided motors, or raises LimitError. "within_limits" also keeps
        under the torque-speed curves.

        `preload` asks for internal efforts. It is projected onto the null space of Jᵀ, so it moves
        nothing. One number p stands for (p, -p, p, ...). Raises SingularityError at a
        singularity.
        """
        defaults = wrench is None and weights is None and preload is None and not return_valid
        if defaults and type(distribution) is str and distribution in ("min_peak", "min_norm"):
            pose, velocity = as_floats(pose, "pose"), as_floats(velocity, "velocity")
            acceleration = as_floats(acceleration, "acceleration")
            out = empty(len(self.robot.motors))
            single = pose.ndim == velocity.ndim == acceleration.ndim == 1
            peak = distribution == "min_peak"
            if single and self.solver.efforts_one(peak, pose, velocity, acceleration, out):
                return out
        distribute = self.distributor(distribution, weights, preload)
        rates = {"velocity": velocity, "acceleration": acceleration, "wrench": wrench}
        inputs, single = self._inputs(pose, rates)
        out = empty((len(inputs["pose"]), len(self.robot.motors)))

        def work(
            out: Array, u: Array, rate: Array, u_ddot: Array, external: Array | None = None
        ) -> int:
            jacobian, mass, force = self.solver.evaluate(u, rate)
            motion_kernels.add_inertial(mass, u_ddot, force)
            force = force if external is None else force - external
            if isinstance(distribute, BoundedDistributor):
                return distribute(jacobian, force, out, rate)
            return distribute(jacobian, force, out)

        failures = in_chunks(work, out, *inputs.values())
        return self._checked_efforts(out, failures, inputs, distribution, single, return_valid)

    @maskable
    def distribute(
        self,
        pose: ArrayLike,
        wrench: ArrayLike,
        distribution: str = "min_norm",
        *,
        weights: ArrayLike | None = None,
        preload: ArrayLike | None = None,
        return_valid: bool = False,
    ) -> Array | Masked[Array]:
        """Return the efforts that make the tool exert a wrench, with no weight or inertia."""
        distribute = self.distributor(distribution, weights, preload)
        inputs, single = self._inputs(pose, {"wrench": wrench})
        out = empty((len(inputs["pose"]), len(self.robot.motors)))

        def work(out: Array, u: Array, force: Array) -> int:
            return distribute(self.solver.evaluate(u, np.zeros_like(u))[0], force, out)

        failures = in_chunks(work, out, *inputs.values())
        return self._checked_efforts(out, failures, inputs, distribution, single, return_valid)

    @maskable
    def acceleration(
        self,
        pose: ArrayLike,
        velocity: ArrayLike,
        torques: ArrayLike,
        *,
        wrench: ArrayLike | None = None,
        return_valid: bool = False,
    ) -> Array | Masked[Array]:
        """Return the acceleration (forward dynamics). It has the rails' if `velocity` has."""
        if wrench is None and not return_valid:
            pose, velocity = as_floats(pose, "pose"), as_floats(velocity, "velocity")
            torques, out = as_floats(torques, "torques"), empty(len(self.robot.coordinates.names))
            single = pose.ndim == velocity.ndim == torques.ndim == 1
            if single and self.solver.accelerate_one(pose, velocity, torques, out):
                return out
        rates = {"velocity": velocity, "torques": torques, "wrench": wrench}
        inputs, single = self._inputs(pose, rates)
        out = np.empty_like(inputs["pose"], order="C")
        if in_chunks(self._accelerate, out, *inputs.values()) and not return_valid:
            self._raise_cause(out, inputs, needs_mass=True)
        if self.robot.redundant_motors:
            out = out[:, : np.shape(velocity)[-1]]
        return shape_result(out, single, return_valid)

    def with_payload(self, payload: float) -> "Dynamics":
        """Return the same robot with another mass at its tool."""
        mass = as_number(payload, "payload")
        if mass == self.payload:
            return self
        return _cached_dynamics(self.robot, mass, self.model, tuple(gravity_vector(self.gravity)))

    def mass_matrix(self, pose: ArrayLike) -> Array:
        """Return M, the mass matrix in the coordinates of the pose and the rails."""
        inputs, single = self._inputs(pose, {})
        _, mass, bias = self.solver.evaluate(inputs["pose"], np.zeros_like(inputs["pose"]))
        if not valid_rows(bias).all():
            self._raise_cause(bias, inputs)
        return mass[0] if single else mass

    def reactions(
        self,
        pose: ArrayLike,
        velocity: ArrayLike,
        acceleration: ArrayLike,
        distribution: str = "min_norm",
        *,
        wrench: ArrayLike | None = None,
        preload: ArrayLike | None = None,
    ) -> dict[str, Array]:
        """Return, for each joint and loop, the force and moment that the parent puts on the child.

        Both are in the base's axes, about the joint, and from the full model. Where rigid bodies
        leave them indeterminate, as across a planar robot's plane, the loops' are of least norm.
        """
        full = (
            self
            if self.model == "full"
            else Dynamics(self.robot, self.payload, "full", self.gravity)
        )
        state = pose, velocity, acceleration
        torques = full.torques(*state, distribution, wrench=wrench, preload=preload)
        external = np.zeros(len(self.robot.axes)) if wrench is None else wrench
        rates = {"velocity": velocity, "acceleration": acceleration, "torques": torques}
        inputs, single = self._inputs(pose, rates | {"wrench": external})
        names = [*self.robot.joints, *(loop.name for loop in self.robot.description.loops)]
        found = [self._tree.reactions(*sample) for sample in zip(*inputs.values(), strict=True)]
        by_name = np.reshape(found, (-1, len(names), 6)).transpose(1, 0, 2)
        return dict(zip(names, by_name[:, 0] if single else by_name, strict=True))

    def _accelerate(
        self, out: Array, u: Array, velocity: Array, torques: Array, wrench: Array | None = None
    ) -> int:
        jacobian, mass, bias = self.solver.evaluate(u, velocity)
        bias = bias if wrench is None else bias - wrench
        return motion_kernels.accelerate(jacobian, mass, bias, torques, out)

    def distributor(
        self, name: str, weights: ArrayLike | None = None, preload: ArrayLike | None = None
    ) -> Distribute:
        """Return the unchecked batch call, for the suite's other packages, which may change."""
        if weights is not None or preload is not None or not isinstance(name, str):
            return distributor(self.robot, name, weights, preload)
        if name not in self._default_distributors:
            self._default_distributors[name] = distributor(self.robot, name)
        return self._default_distributors[name]

    def _checked_efforts(
        self,
        out: Array,
        failures: int,
        inputs: dict[str, Array],
        distribution: str,
        single: bool,
        return_valid: bool,
    ) -> Array | Masked[Array]:
        if failures and not return_valid:
            self._raise_cause(out, inputs)
        if self.envelope.shaped and (self.envelope.one_sided or distribution == "within_limits"):
            self._mask_unbounded(out, inputs, distribution, single, return_valid)
        elif distribution == "within_limits":
            over = (abs(out) > self.robot.effort_limits * (1 + 1e-12)).any(axis=1)
            if over.any() and not return_valid:
                where = "" if single else f"sample {over.argmax()}: "
                needs = excess(self.robot, out[over][0], self.robot.effort_limits)
                raise LimitError(f"{where}infeasible: at best {needs}")
            out[over] = np.nan
        return shape_result(out, single, return_valid)

    def _mask_unbounded(
        self, out: Array, inputs: dict[str, Array], name: str, single: bool, return_valid: bool
    ) -> None:
        """Refuse the efforts that pass a bound or a curve."""
        speeds = None
        if self.envelope.curved and name == "within_limits" and "velocity" in inputs:
            jacobian, _ = self.robot.jacobian(inputs["pose"], return_valid=True)
            speeds = np.einsum("nij,nj->ni", jacobian, inputs["velocity"])
        over = ~within(kept_bounds(self.envelope, name, speeds), out)
        if over.any() and not return_valid:
            row = int(over.argmax())
            needs = self.envelope.excess(out[row], None if speeds is None else speeds[row])
            raise LimitError(f"{'' if single else f'sample {row}: '}infeasible: at best {needs}")
        out[over] = np.nan


@lru_cache(32)
def _cached_dynamics(
    robot: Robot, payload: float, model: str, gravity: tuple[float, ...]
) -> Dynamics:
    return Dynamics(robot, payload, model, gravity)


def excess(
    robot: Robot, values: Array, limits: Array, units: tuple[str, str] = ("N", "N m")
) -> str:
    """Name the motor that is farthest over its limit. `units` are for a slide and for a hinge."""
    worst = int((abs(values) / limits).argmax())
    name, needed, limit = robot.motors[worst], abs(values[worst]), limits[worst]
    unit = units[robot.description.joints[name].kind == "revolute"]
    return f"{name} needs {needed:.4g} {unit}, {needed - limit:.3g} over its limit of {limit:.4g}"
