"""The one interface to every robot's kinematics."""

import os
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy import empty  # saves a slow lookup for one sample
from numpy.typing import ArrayLike

from pkm_core.arrays import (
    Array,
    as_floats,
    as_rows,
    match_rows,
    require_finite,
    require_moderate,
    show,
    valid_rows,
)
from pkm_core.errors import InputError, UnreachableError
from pkm_core.jit import in_chunks
from pkm_core.read_only import ReadOnly, lock_arrays
from pkm_core.results import Masked, maskable, shape_result, validity
from pkm_description.formats.scene_file import read_scene
from pkm_description.ratings import Ratings
from pkm_description.scene import EMPTY_SCENE, Scene

from .clearance.model import Clearance, ClearanceModel
from .coordinates import Coordinates
from .failures import (
    beyond_ranges,
    raise_cause,
    raise_cause_near,
    require_within_ranges,
    sample_prefix,
    solve_motors,
)
from .linear import singular_values
from .singularity import Singularity, fill_margins, weighted_matrices
from .solver import Solver, VelocityMatrices


class PoseFit(NamedTuple):
    """The pose that fits the motors best, and their largest disagreement with it in metres."""

    pose: Array
    disagreement: float | Array


class _ForwardSolution(NamedTuple):
    pose: Array
    disagreement: Array
    single: bool


class Robot(ReadOnly):
    """A parallel robot's kinematics; `load` makes one.

    Every method takes one sample or a batch (N, ...), in SI units. A robot with rails takes their
    positions as `redundancy`, or appended to the pose; without them the rails are at home. A
    failure raises, unless `return_valid` asks for (value, valid), where failed samples are NaN.

    The attributes and their arrays are read-only: the description is the only source of them.
    `description`, `solver` and `coordinates` serve the suite's other packages, and may change.
    """

    _READ_ONLY = dict.fromkeys(
        (
            *("name", "urdf", "axes", "motors", "redundant_motors", "joints"),
            *("description", "solver", "coordinates"),
            *("base_frame", "tool_frame", "home"),
            *("position_limits", "velocity_limits", "effort_limits", "effort_bounds"),
            *("skipped_checks", "scene"),
        ),
        "load the robot again with a xacro argument or a side file, "
        "such as load(..., side={'motors': {...}})",
    )

    def __init__(self, solver: Solver, scene: Scene = EMPTY_SCENE) -> None:
        self.description = description = solver.description
        self.solver = solver
        self.coordinates = Coordinates(self.description, solver.home)
        self.name = description.name
        self.urdf = description.urdf
        """The description with its loops, motors and roles, as one self-contained URDF."""
        self.axes = description.axes
        self.motors = description.motors
        self.redundant_motors = description.redundant
        """The motors, last in `motors`, that the pose leaves free: the rails."""
        self.joints = tuple(joint.name for joint in description.movable)
        self.base_frame = description.root
        self.tool_frame = description.tool
        self.home = solver.home[: len(self.axes)].copy()
        self.position_limits = solver.limits.T.copy()
        motors = [description.joints[name] for name in self.motors]
        self.velocity_limits = np.array([motor.velocity for motor in motors])
        self.effort_limits = np.array([motor.effort for motor in motors])
        ratings = (
            Ratings() if "effort_bounds" in description.skipped_checks else description.ratings
        )
        self.effort_bounds = ratings.bounds(self.motors, self.effort_limits)
        """Each motor's least and greatest effort: ± its limit, unless it is one-sided."""
        self.skipped_checks = description.skipped_checks
        """The names of the checks that its motions need not pass."""
        self.scene = scene
        """What stands round it and what it holds; `in_scene` gives another."""
        self._has_ranges = bool(solver.ranges.joints)
        self._sample_shape = (len(self.coordinates.names),)
        lock_arrays(self)

    def __repr__(self) -> str:
        return f"<Robot {self.name}: {len(self.motors)} motors, pose {' '.join(self.axes)}>"

    @maskable
    def inverse_kinematics(
        self,
        pose: ArrayLike,
        redundancy: ArrayLike | None = None,
        *,
        working_mode: ArrayLike | None = None,
        guess: ArrayLike | None = None,
        return_valid: bool = False,
    ) -> Array | Masked[Array]:
        """Return the motor positions. `working_mode` puts each elbow on side 1 or -1.

        The answer never depends on earlier calls. Along a path, give the previous one as `guess`:
        motors keep its whole turns, and another working mode is kept if the guess is near it.

        Raises UnreachableError, or LimitError for a motor or passive joint beyond its range.
        """
        if working_mode is not None:
            other = Robot(self.solver.in_working_mode(as_floats(working_mode, "working_mode")))
            if guess is None:
                return other.inverse_kinematics(pose, redundancy, return_valid=return_valid)
            return other._inverse_near(pose, redundancy, guess, False, return_valid)
        if guess is not None:
            return self._inverse_near(pose, redundancy, guess, True, return_valid)
        if redundancy is None and not (return_valid or self.redundant_motors):
            pose, q = as_floats(pose, "pose"), empty(len(self.motors))
            solved = pose.shape == self._sample_shape and self.solver.inverse_one(pose, q)
            if solved and (not self._has_ranges or self.solver.within_ranges_one(pose)):
                return q
        u, single = self.coordinates.rows(pose, redundancy)
        q = solve_motors(self.solver, u, return_valid, passive=self._has_ranges)
        return shape_result(q, single, return_valid)

    @maskable
    def jacobian(
        self, pose: ArrayLike, redundancy: ArrayLike | None = None, *, return_valid: bool = False
    ) -> Array | Masked[Array]:
        """Return J of q̇ = J u̇, where u is the pose and then the rails (Corbel's J_m)."""
        u, single = self.coordinates.rows(pose, redundancy)
        jacobian = empty((len(u), len(self.motors), u.shape[1]))

        def work(u: Array, out: Array) -> int:
            return self.solver.inverse(u, empty((len(u), 0)), out)

        if in_chunks(work, u, jacobian) and not return_valid:
            raise_cause(self.solver, u, jacobian)
        return shape_result(jacobian, single, return_valid)

    def jacobian_derivative(
        self, pose: ArrayLike, velocity: ArrayLike, redundancy: ArrayLike | None = None
    ) -> Array:
        """Return dJ/dt, so that q̈ = J ü + dJ/dt u̇."""
        u, single = self.coordinates.rows(pose, redundancy)
        rates, one_rate = self.coordinates.rates(velocity, "velocity")
        require_finite(rates, "velocity")
        count = len(rates) if single else len(u)
        u = match_rows(u, count, "pose")
        self.jacobian(u)
        derivative = self.solver.jacobian_derivative(u, match_rows(rates, count, "velocity"))
        return derivative[0] if single and one_rate else derivative

    def velocity_matrices(
        self, pose: ArrayLike, redundancy: ArrayLike | None = None
    ) -> VelocityMatrices:
        """Return A and B of A ẋ = B q̇, one row a limb, scaled to unit rod directions."""
        u, single = self.coordinates.rows(pose, redundancy)
        solve_motors(self.solver, u)
        a, b = self.solver.velocity_matrices(u)
        return VelocityMatrices(a[0], b[0]) if single else VelocityMatrices(a, b)

    def joint_positions(
        self,
        pose: ArrayLike,
        redundancy: ArrayLike | None = None,
        *,
        guess: ArrayLike | None = None,
    ) -> Array:
        """Return the position of every joint in `joints`, passive ones too, in the working mode.

        `guess` is such a result, whose whole turns the joints keep.
        """
        u, single = self.coordinates.rows(pose, redundancy)
        solve_motors(self.solver, u)
        positions = self.solver.joint_positions(u)
        if guess is not None:
            near = match_rows(as_rows(guess, "guess", self.joints)[0], len(u), "guess")
            require_finite(near, "guess")
            positions += self.solver.joint_turns.nearest(near - positions)
        return positions[0] if single else positions

    def in_scene(self, scene: Scene | str | os.PathLike[str]) -> "Robot":
        """Return the same robot in a `Scene`, or in that of a file. Plans and maps respect it."""
        scene = scene if isinstance(scene, Scene) else read_scene(scene)
        for obstacle in scene.obstacles:
            if obstacle.name in self.description.links:
                raise InputError(f"the obstacle {obstacle.name} has the name of a link")
        return Robot(self.solver, scene)

    def clearance(self, pose: ArrayLike, redundancy: ArrayLike | None = None) -> Clearance:
        """Return the nearest two bodies and the tightest passive joint, as a `Clearance`."""
        u, single = self.coordinates.rows(pose, redundancy)
        solve_motors(self.solver, u)
        return clearances(self).measure(u, single)

    @maskable
    def singularity(
        self, pose: ArrayLike, redundancy: ArrayLike | None = None, *, return_valid: bool = False
    ) -> Singularity | Masked[Singularity]:
        """Return the margins to each kind of singularity, as a `Singularity`."""
        u, single = self.coordinates.rows(pose, redundancy)
        margins = empty((len(u), 4))

        def work(u: Array, out: Array) -> int:
            fill_margins(self.solver, u, out)
            return self._mask_unreachable(u, out)

        if in_chunks(work, u, margins) and not return_valid:
            raise_cause(self.solver, u, margins)
        result = Singularity(*(margins[0].tolist() if single else margins.T))
        return Masked(result, validity(margins, single)) if return_valid else result

    @maskable
    def condition_number(
        self, pose: ArrayLike, redundancy: ArrayLike | None = None, *, return_valid: bool = False
    ) -> Array | Masked[Array]:
        """Return the Jacobian's condition number, with angles in metres: Krut's cond(J W)."""
        u, single = self.coordinates.rows(pose, redundancy)
        condition = empty(len(u))

        def work(u: Array, out: Array) -> int:
            a, b_diagonal = weighted_matrices(self.solver, u)
            with np.errstate(divide="ignore", invalid="ignore"):
                values = singular_values(a / b_diagonal[..., None])
                out[:] = values.max(axis=1) / values.min(axis=1)
            return self._mask_unreachable(u, out)

        if in_chunks(work, u, condition) and not return_valid:
            raise_cause(self.solver, u, condition)
        return shape_result(condition, single, return_valid)

    @maskable
    def forward_kinematics(
        self, q: ArrayLike, guess: ArrayLike | None = None, *, return_valid: bool = False
    ) -> Array | Masked[Array]:
        """Return the pose in the working mode, or the one nearest to `guess`.

        With more motors than the pose needs, this is a least-squares fit. Raises UnreachableError
        if the robot cannot be assembled, or if its motors disagree by over 2% of a limb's length.
        """
        if guess is not None and not return_valid:
            q, guess, pose = as_floats(q, "q"), as_floats(guess, "guess"), empty(len(self.axes))
            fits = q.shape == (len(self.motors),) and guess.shape == pose.shape
            if fits and self.solver.forward_one(q, guess, pose):
                return pose
        pose, _, single = self._forward(q, guess, return_valid)
        return shape_result(pose, single, return_valid)

    def fit_pose(self, q: ArrayLike, guess: ArrayLike | None = None) -> PoseFit:
        """Return `forward_kinematics` together with the encoders' disagreement."""
        pose, disagreement, single = self._forward(q, guess, False)
        return PoseFit(pose[0], float(disagreement[0])) if single else PoseFit(pose, disagreement)

    def assembly_modes(self, q: ArrayLike) -> Array | list[Array]:
        """Return every real pose of these motor positions, one a row, or a list for a batch.

        Raises SingularityError if there are infinitely many.
        """
        rows, single = as_rows(q, "q", self.motors)
        require_finite(rows, "q")
        modes = [self.solver.modes(row) for row in rows]
        return modes[0] if single else modes

    def _inverse_near(
        self,
        pose: ArrayLike,
        redundancy: ArrayLike | None,
        guess: ArrayLike,
        any_mode: bool,
        return_valid: bool,
    ) -> Array | Masked[Array]:
        u, single = self.coordinates.rows(pose, redundancy)
        near = match_rows(as_rows(guess, "guess", self.motors)[0], len(u), "guess")
        q = empty(near.shape)
        with np.errstate(all="ignore"):
            failures = in_chunks(partial(self.solver.inverse_near, any_mode), u, near, q)
        if failures:
            lower, upper = self.solver.limits
            valid = ((lower - 1e-12 <= q) & (q <= upper + 1e-12)).all(axis=1)
            if not return_valid:
                raise_cause_near(self.solver, u, near, q, int(valid.argmin()))
            q[~valid] = np.nan
        if self._has_ranges:
            # The passive joints are known in the working mode only.
            apart = q - self.solver.motor_positions(u)
            same = abs(apart - self.solver.motor_turns.nearest(np.nan_to_num(apart))) < 1e-6
            beyond = same.all(axis=1) & beyond_ranges(self.solver, u)
            if beyond.any() and not return_valid:
                require_within_ranges(self.solver, u, int(beyond.argmax()))
            q[beyond] = np.nan
        return shape_result(q, single, return_valid)

    def _forward(
        self, q: ArrayLike, guess: ArrayLike | None, return_valid: bool
    ) -> _ForwardSolution:
        rows, single = as_rows(q, "q", self.motors)
        if guess is None:
            near = empty((len(rows), 0))
        else:
            near = match_rows(as_rows(guess, "guess", self.axes)[0], len(rows), "guess")
        pose, disagreement = empty((len(rows), len(self.axes))), empty(len(rows))
        with np.errstate(all="ignore"):
            failures = in_chunks(self.solver.forward, rows, near, pose, disagreement)
        if failures and not return_valid:
            index = int(valid_rows(pose).argmin())
            require_finite(rows[index], "q")
            require_finite(near[index], "guess")
            require_moderate(near[index], "guess")
            gap = disagreement[index]
            cause = f"they disagree by {gap:.3g} m" if gap < np.inf else "the limbs do not meet"
            where = sample_prefix(index, len(rows))
            raise UnreachableError(f"{where}no pose has motors at {show(rows[index])}: {cause}")
        return _ForwardSolution(pose, disagreement, single)

    def _mask_unreachable(self, u: Array, out: Array) -> int:
        q = empty((len(u), len(self.motors)))
        self.solver.inverse(u, q, empty((len(u), 0, 0)))
        out[~valid_rows(q)] = np.nan
        return int((~valid_rows(out)).sum())


# A robot does not keep its own, so that it stays small to pickle.
_CLEARANCES: WeakKeyDictionary[Robot, ClearanceModel] = WeakKeyDictionary()


def clearances(robot: Robot) -> ClearanceModel:
    """Return the check of clearances that plans, trajectories and maps all pass."""
    if robot not in _CLEARANCES:
        _CLEARANCES[robot] = ClearanceModel(robot.solver, robot.scene)
    return _CLEARANCES[robot]
