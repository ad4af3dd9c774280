"""The one interface to every robot's dynamics."""

import logging
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from pkm_kinematics import DescriptionError, InputError, LimitError, Robot
from pkm_kinematics.arrays import (
    Array,
    as_number,
    as_rows,
    as_vector,
    match_rows,
    require_finite,
    show,
    valid_rows,
)
from pkm_kinematics.description.model import GRAVITY
from pkm_kinematics.errors import unknown
from pkm_kinematics.jit import in_chunks
from pkm_kinematics.robot import deliver
from pkm_kinematics.rods.solver import RodSolver
from pkm_kinematics.rods.verify import probes

from . import motion_kernels, zonotope, zonotope_kernels
from .distribution import Distribute, distributor, rated_limits
from .model import Model
from .rod_model import RodModel
from .zonotope import Polytope

if TYPE_CHECKING:
    from .tree_model import TreeModel

MODELS = ("full", "lumped")


class Dynamics:
    """Solves Jᵀ τ + wrench = M ü + h for a robot, where u is its pose and then its rails.

    `payload` is a point mass at the tool, kg. The "full" model has every link as a rigid body; the
    "lumped" one puts each rod's mass at its two ends. Joint friction comes from the URDF.

    Arguments are one sample or a batch, as for `Robot`. Rails may follow the pose in any of them,
    and otherwise rest at home. A wrench acts on the tool, with one force or moment an axis.
    """

    def __init__(
        self, robot: Robot, payload: float = 0.0, model: str = "full", gravity: bool = True
    ) -> None:
        if not isinstance(robot, Robot):
            raise InputError(f"Dynamics takes a Robot from load(), got {robot!r:.60}")
        if model not in MODELS:
            raise InputError(unknown("model", model, MODELS))
        self.robot, self.model, self.gravity = robot, model, bool(gravity)
        self.payload = as_number(payload, "payload")
        self._model: Model = self._choose_model()
        self._plain: dict[str, Distribute] = {}

    def __repr__(self) -> str:
        return f"<Dynamics of {self.robot.name}: {self.model} model, payload {self.payload:g} kg>"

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
    ) -> Any:
        """Return the motors' efforts (inverse dynamics). With spare motors, they minimise:

        - "min_norm": Σ τ².
        - "weighted": Σ weights τ², by default Σ (τ / limit)².
        - "min_peak": the largest |τ| / limit.
        - "within_limits": Σ τ² among those within the limits; raises LimitError if there are none.

        `preload` asks for efforts that only strain the robot. The part of it that would move the
        robot is dropped. One number p stands for (p, -p, p, ...). Raises SingularityError at a
        singularity.
        """
        distribute = self._distributor(distribution, weights, preload)
        rates = {"velocity": velocity, "acceleration": acceleration, "wrench": wrench}
        inputs, single = self._inputs(pose, rates)
        out = np.empty((len(inputs["pose"]), len(self.robot.motors)))

        def work(out: Array, u: Array, rate: Array, wanted: Array, outside: Any = None) -> int:
            jacobian, mass, force = self._terms(u, rate)
            motion_kernels.add_inertial(mass, wanted, force)
            return distribute(jacobian, force if outside is None else force - outside, out)

        failures = in_chunks(work, out, *inputs.values())
        return self._efforts(out, failures, inputs, distribution, single, return_valid)

    def distribute(
        self,
        pose: ArrayLike,
        wrench: ArrayLike,
        distribution: str = "min_norm",
        *,
        weights: ArrayLike | None = None,
        preload: ArrayLike | None = None,
        return_valid: bool = False,
    ) -> Any:
        """Return the efforts that make the tool exert a wrench, with no weight or inertia."""
        distribute = self._distributor(distribution, weights, preload)
        inputs, single = self._inputs(pose, {"wrench": wrench})
        out = np.empty((len(inputs["pose"]), len(self.robot.motors)))

        def work(out: Array, u: Array, force: Array) -> int:
            return distribute(self._terms(u, np.zeros_like(u))[0], force, out)

        failures = in_chunks(work, out, *inputs.values())
        return self._efforts(out, failures, inputs, distribution, single, return_valid)

    def acceleration(
        self,
        pose: ArrayLike,
        velocity: ArrayLike,
        torques: ArrayLike,
        *,
        wrench: ArrayLike | None = None,
        return_valid: bool = False,
    ) -> Any:
        """Return the acceleration (forward dynamics). It has the rails' if `velocity` has."""
        rates = {"velocity": velocity, "torques": torques, "wrench": wrench}
        inputs, single = self._inputs(pose, rates)
        out = np.empty(inputs["pose"].shape)
        if in_chunks(self._accelerate, out, *inputs.values()) and not return_valid:
            self._refuse(out, inputs, massive=True)
        if self.robot.redundant_motors:
            out = out[:, : np.shape(velocity)[-1]]
        return deliver(out, single, return_valid)

    def mass_matrix(self, pose: ArrayLike) -> Array:
        """Return M, the inertia that the pose and the rails feel."""
        inputs, single = self._inputs(pose, {})
        _, mass, bias = self._terms(inputs["pose"], np.zeros_like(inputs["pose"]))
        if not valid_rows(bias).all():
            self._refuse(bias, inputs)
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
        leave them open, as across the plane of a planar robot, the loops take the least.
        """
        full = (
            self
            if self.model == "full"
            else Dynamics(self.robot, self.payload, "full", self.gravity)
        )
        state = pose, velocity, acceleration
        torques = full.torques(*state, distribution, wrench=wrench, preload=preload)
        outside = np.zeros(len(self.robot.axes)) if wrench is None else wrench
        rates = {"velocity": velocity, "acceleration": acceleration, "torques": torques}
        inputs, single = self._inputs(pose, rates | {"wrench": outside})
        names = [*self.robot.joints, *(loop.name for loop in self.robot._solver.description.loops)]
        found = [self._tree.reactions(*sample) for sample in zip(*inputs.values(), strict=True)]
        by_name = np.reshape(found, (-1, len(names), 6)).transpose(1, 0, 2)
        return dict(zip(names, by_name[:, 0] if single else by_name, strict=True))

    def isotropic_acceleration(
        self, pose: ArrayLike, *, failed: str | None = None, return_valid: bool = False
    ) -> Any:
        """Return the acceleration available from rest in every direction (Corbel, eq. 36), m/s².

        This and the other capabilities concern x, y and z, with angles and rails held still.
        `failed` names a motor that gives no effort and turns freely.
        """
        return self._reach(pose, True, None, failed, return_valid)

    def best_acceleration(self, pose: ArrayLike, *, return_valid: bool = False) -> Any:
        """Return the acceleration available from rest in the best direction (Corbel, eq. 37)."""
        limits = rated_limits(self.robot, "capability")

        def measure(jacobian: Array, mass: Array, bias: Array, out: Array) -> None:
            out[:] = np.nan
            valid = np.flatnonzero(valid_rows(bias))
            for rows in np.array_split(valid, 1 + (len(valid) << len(limits) >> 17)):
                terms = jacobian[rows], self._massive(mass[rows]), bias[rows]
                points = zonotope.corners(*terms, limits, self.robot._linear)
                out[rows] = np.nan_to_num(np.linalg.norm(points, axis=2)).max(axis=1)

        return self._at_rest(pose, measure, return_valid)

    def max_force(
        self,
        pose: ArrayLike,
        direction: ArrayLike | None = None,
        *,
        failed: str | None = None,
        return_valid: bool = False,
    ) -> Any:
        """Return the force that the tool can exert along a direction, or else along any, N."""
        unit = None
        if direction is not None:
            unit = as_vector(
                direction, "direction", [self.robot.axes[i] for i in self.robot._linear]
            )
            if not unit.any():
                raise InputError("direction must not be zero")
            unit /= abs(unit).max()
            unit /= np.linalg.norm(unit)
        return self._reach(pose, False, unit, failed, return_valid)

    def acceleration_polytope(self, pose: ArrayLike) -> Polytope:
        """Return every acceleration available from rest at one pose: Corbel's zonotope."""
        return self._polytope(pose, inertial=True)

    def force_polytope(self, pose: ArrayLike) -> Polytope:
        """Return every force that the tool can exert at one pose, on top of holding the robot."""
        return self._polytope(pose, inertial=False)

    @cached_property
    def _tree(self) -> "TreeModel":
        from .tree_model import TreeModel

        return TreeModel(self.robot._solver, self.payload, GRAVITY * self.gravity)

    def _choose_model(self) -> Model:
        """Use a closed form where there is one and it agrees with the tree."""
        solver = self.robot._solver
        if not isinstance(solver, RodSolver):
            if self.model == "lumped":
                raise InputError(
                    f"the lumped model needs a closed form; {self.robot.name} has none"
                )
            return self._tree
        closed = RodModel(solver, self.payload, GRAVITY * self.gravity, self.model == "lumped")
        if self.model == "lumped":
            return closed
        u = np.vstack([probes(solver), solver.home])
        u = u[self.robot.inverse_kinematics(u, return_valid=True)[1]]
        velocity = np.cos(np.arange(u.size)).reshape(u.shape) / solver.scales
        results = []
        for model in (closed, self._tree):
            self._model = model
            _, mass, bias = self._terms(u, velocity)
            results.append((mass / np.outer(solver.scales, solver.scales), bias / solver.scales))
        pairs = zip(*results, strict=True)
        if not len(u) or all(abs(a - b).max() <= 1e-6 * abs(b).max() for a, b in pairs):
            return closed
        logging.getLogger("pkm").warning(
            "%s has masses or passive friction beyond its closed form; "
            "its dynamics use the slower general model",
            self.robot.name,
        )
        return self._tree

    def _terms(self, u: Array, velocity: Array) -> tuple[Array, Array, Array]:
        count, size = u.shape
        jacobian = np.empty((count, len(self.robot.motors), size))
        mass, bias = np.empty((count, size, size)), np.empty((count, size))
        self._model.terms(u, velocity, jacobian, mass, bias)
        return jacobian, mass, bias

    def _accelerate(
        self, out: Array, u: Array, velocity: Array, torques: Array, wrench: Any = None
    ) -> int:
        jacobian, mass, bias = self._terms(u, velocity)
        bias = bias if wrench is None else bias - wrench
        return motion_kernels.accelerate(jacobian, mass, bias, torques, out)

    def _inputs(self, pose: ArrayLike, others: dict[str, Any]) -> tuple[dict[str, Array], bool]:
        """Check the arguments, and give them all the same number of rows."""
        robot = self.robot
        u, single = robot._rows(pose)
        inputs = {"pose": u}
        for name, value in others.items():
            if name == "torques":
                inputs[name], one = as_rows(value, name, robot.motors)
            elif value is not None or name != "wrench":
                inputs[name], one = robot._rates(value, name)
            else:
                continue
            single &= one
        if not single:
            count = next((len(rows) for rows in inputs.values() if len(rows) != 1), 1)
            inputs = {name: match_rows(rows, count, name) for name, rows in inputs.items()}
        return inputs, single

    def _distributor(self, name: str, weights: Any, preload: Any) -> Distribute:
        if weights is not None or preload is not None or not isinstance(name, str):
            return distributor(self.robot, name, weights, preload)
        if name not in self._plain:
            self._plain[name] = distributor(self.robot, name)
        return self._plain[name]

    def _efforts(
        self,
        out: Array,
        failures: int,
        inputs: dict[str, Array],
        distribution: str,
        single: bool,
        return_valid: bool,
    ) -> Any:
        if failures and not return_valid:
            self._refuse(out, inputs)
        if distribution == "within_limits":
            over = (abs(out) > self.robot.effort_limits * (1 + 1e-12)).any(axis=1)
            if over.any() and not return_valid:
                where = "" if single else f"sample {over.argmax()}: "
                needs = excess(self.robot, out[over][0], self.robot.effort_limits)
                raise LimitError(f"{where}infeasible: at best {needs}")
            out[over] = np.nan
        return deliver(out, single, return_valid)

    def _refuse(self, result: Array, inputs: dict[str, Array], massive: bool = False) -> NoReturn:
        """Raise the cause of the first sample that has no result."""
        index = int(valid_rows(result).argmin())
        for name, rows in inputs.items():
            require_finite(rows[index], name if len(rows) == 1 else f"sample {index}: {name}")
            if name != "pose" and abs(rows[index]).max() > 1e50:
                raise InputError(f"{name} is too large to compute with: {show(rows[index])}")
        u = inputs["pose"][index : index + 1]
        _, mass, bias = self._terms(u, np.zeros_like(u))
        if massive and valid_rows(bias).all():
            self._massive(mass)
        self.robot._refuse(inputs["pose"], result)

    def _massive(self, mass: Array) -> Array:
        if (np.linalg.eigvalsh(mass)[:, 0] <= 0).any():
            raise DescriptionError(
                f"{self.robot.name} can move without moving any mass; give its links <inertial>"
            )
        return mass

    def _at_rest(
        self, pose: ArrayLike, measure: Callable[[Array, Array, Array, Array], None], lenient: bool
    ) -> Any:
        inputs, single = self._inputs(pose, {})
        out = np.empty(len(inputs["pose"]))

        def work(out: Array, u: Array) -> int:
            measure(*self._terms(u, np.zeros(u.shape)), out)
            return int(np.isnan(out).sum())

        if in_chunks(work, out, inputs["pose"]) and not lenient:
            self._refuse(out, inputs)
        return deliver(out, single, lenient)

    def _reach(
        self, pose: ArrayLike, inertial: bool, unit: Array | None, failed: str | None, lenient: bool
    ) -> Any:
        limits, size = rated_limits(self.robot, "capability"), len(self.robot._coordinates)
        if failed is not None:
            if failed not in self.robot.motors:
                raise InputError(unknown("motor", failed, self.robot.motors))
            limits = limits * [motor != failed for motor in self.robot.motors]
        spans = zonotope.spans(len(limits), size)
        columns = np.eye(size)[self.robot._linear]
        columns = columns if unit is None else unit[None] @ columns

        def measure(jacobian: Array, mass: Array, bias: Array, out: Array) -> None:
            if not inertial:
                forces = np.tile(columns, (len(out), 1, 1))
            else:
                forces = mass if len(columns) == size else mass.take(self.robot._linear, axis=1)
            zonotope_kernels.reach(jacobian, limits, spans, forces, bias, unit is None, out)

        return self._at_rest(pose, measure, lenient)

    def _polytope(self, pose: ArrayLike, inertial: bool) -> Polytope:
        limits, u = rated_limits(self.robot, "capability"), self.robot._vector(pose, "pose")[None]
        jacobian, mass, bias = self._terms(u, np.zeros_like(u))
        if not valid_rows(bias).all():
            self._refuse(bias, {"pose": u})
        weight = self._massive(mass) if inertial else np.eye(u.shape[1])[None]
        return zonotope.polytope(jacobian, weight, bias, limits, self.robot._linear)


def excess(
    robot: Robot, values: Array, limits: Array, units: tuple[str, str] = ("N", "N m")
) -> str:
    """Name the motor that is farthest over its limit. `units` are for a slide and for a hinge."""
    worst = int((abs(values) / limits).argmax())
    name, needed, limit = robot.motors[worst], abs(values[worst]), limits[worst]
    unit = units[robot._solver.description.joints[name].kind == "revolute"]
    return f"{name} needs {needed:.4g} {unit}, {needed - limit:.3g} over its limit of {limit:.4g}"
