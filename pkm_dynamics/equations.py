"""A robot's equations of motion: the choice of model, the input checks and the errors."""

import logging
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple, NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import (
    Array,
    as_number,
    as_rows,
    match_rows,
    require_finite,
    require_moderate,
    valid_rows,
)
from pkm_core.errors import DescriptionError, InputError, unknown
from pkm_core.jit import CHUNK
from pkm_core.read_only import ReadOnly
from pkm_description.gravity import checked_gravity, gravity_vector
from pkm_kinematics import Robot
from pkm_kinematics.failures import raise_cause
from pkm_kinematics.rods.solver import RodSolver
from pkm_kinematics.rods.verify import sample_coordinates

from .distribution.distributor import Distribute
from .envelope import Envelope
from .joint_forces import JointForces
from .model import Model
from .rods.model import RodModel
from .tree.model import TreeModel

MODELS = ("full", "lumped")


class _Inputs(NamedTuple):
    """Arguments by name, with equally many rows, and whether each was one sample."""

    rows: dict[str, Array]
    single: bool


class Equations(ReadOnly):
    """What the methods of `Dynamics` share."""

    _READ_ONLY = dict.fromkeys(
        ("robot", "payload", "model", "gravity", "solver", "envelope", "joint_forces"),
        "make another with Dynamics(robot, payload, model, gravity)",
    )

    def __init__(
        self, robot: Robot, payload: float = 0.0, model: str = "full", gravity: ArrayLike = True
    ) -> None:
        if not isinstance(robot, Robot):
            raise InputError(f"Dynamics takes a Robot from load(), got {robot!r:.60}")
        if model not in MODELS:
            raise InputError(unknown("model", model, MODELS))
        self.robot, self.model, self.gravity = robot, model, checked_gravity(gravity)
        self.payload = as_number(payload, "payload")
        self.solver: Model = self._choose_model()
        """Unchecked batch calls for the suite's other packages, which may change."""
        self._default_distributors: dict[str, Distribute] = {}
        self.envelope = Envelope(robot)
        """The motors' bounds and curves, for the suite's other packages."""
        if self.envelope.one_sided:
            self.solver.efforts_one = Model.efforts_one  # the fast path knows no bounds
        forces = robot.description.ratings.forces
        checked = forces and "rod_force" not in robot.skipped_checks
        self.joint_forces = JointForces(self._tree, forces) if checked else None
        """The joints whose forces are checked, for the suite's other packages."""
        if robot.description.massless:
            logging.getLogger("pkm").warning(
                "%s: its links have no masses, so efforts and energies leave them out", robot.name
            )

    @property
    def massless(self) -> bool:
        """Whether neither the links nor a payload have any mass."""
        return self.robot.description.massless and not self.payload

    def __repr__(self) -> str:
        return f"<Dynamics of {self.robot.name}: {self.model} model, payload {self.payload:g} kg>"

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.robot, self.payload, self.model, self.gravity)

    @cached_property
    def _tree(self) -> TreeModel:
        gravity = gravity_vector(self.gravity)
        return TreeModel(self.robot.solver, self.payload, gravity, self.robot.effort_limits)

    def _choose_model(self) -> Model:
        """Use a closed form where there is one and it agrees with the tree."""
        solver = self.robot.solver
        if not isinstance(solver, RodSolver):
            if self.model == "lumped":
                raise InputError(
                    f"the lumped model needs a closed form; {self.robot.name} has none"
                )
            return self._tree
        closed = RodModel(
            solver,
            self.payload,
            gravity_vector(self.gravity),
            self.model == "lumped",
            self.robot.effort_limits,
        )
        if self.model == "lumped":
            return closed
        u = np.vstack([sample_coordinates(solver), solver.home])
        u = u[self.robot.inverse_kinematics(u, return_valid=True)[1]]
        velocity = np.cos(np.arange(u.size)).reshape(u.shape) / solver.scales
        results = []
        for model in (closed, self._tree):
            _, mass, bias = model.evaluate(u, velocity)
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

    def _inputs(self, pose: ArrayLike, others: Mapping[str, ArrayLike | None]) -> _Inputs:
        """Check the arguments, and give them all the same number of rows."""
        robot = self.robot
        u, single = robot.coordinates.rows(pose)
        inputs = {"pose": u}
        for name, value in others.items():
            if value is None and name == "wrench":
                continue
            given = cast(ArrayLike, value)  # any other None is rejected as not numbers
            if name == "torques":
                inputs[name], one = as_rows(given, name, robot.motors)
            else:
                inputs[name], one = robot.coordinates.rates(given, name)
            single &= one
        if not single:
            count = next((len(rows) for rows in inputs.values() if len(rows) != 1), 1)
            for name, rows in inputs.items():
                lazy = len(rows) == 1 and count > CHUNK  # `in_chunks` fills these in as it goes
                inputs[name] = (
                    np.broadcast_to(rows, (count, rows.shape[1]))
                    if lazy
                    else match_rows(rows, count, name)
                )
        return _Inputs(inputs, single)

    def _raise_cause(
        self, result: Array, inputs: dict[str, Array], needs_mass: bool = False
    ) -> NoReturn:
        """Raise the cause of the first sample that has no result."""
        index = int(valid_rows(result).argmin())
        for name, rows in inputs.items():
            require_finite(rows[index], name if len(rows) == 1 else f"sample {index}: {name}")
            if name != "pose":
                require_moderate(rows[index], name)
        u = inputs["pose"][index : index + 1]
        _, mass, bias = self.solver.evaluate(u, np.zeros_like(u))
        if needs_mass and valid_rows(bias).all():
            self._require_positive_definite(mass)
        raise_cause(self.robot.solver, inputs["pose"], result)

    def _require_positive_definite(self, mass: Array) -> Array:
        if (np.linalg.eigvalsh(mass)[:, 0] <= 0).any():
            raise DescriptionError(
                f"{self.robot.name} can move without moving any mass; give its links <inertial>"
            )
        return mass
