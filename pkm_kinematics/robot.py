"""The one interface to every robot's kinematics."""

from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy import empty  # saves a slow lookup for one sample
from numpy.typing import ArrayLike

from .arrays import (
    Array,
    as_floats,
    as_rows,
    as_vector,
    match_rows,
    require_finite,
    require_moderate,
    show,
    valid_rows,
)
from .errors import LimitError, SingularityError, UnreachableError
from .jit import in_chunks
from .linear import singular_values
from .read_only import ReadOnly
from .singularity import Singularity, fill_margins, weighted_matrices
from .solver import Solver


class PoseFit(NamedTuple):
    """The pose that fits the motors best, and their largest disagreement with it in metres."""

    pose: Array
    disagreement: Any


class Robot(ReadOnly):
    """A parallel robot's kinematics; `load` makes one.

    Every method takes one sample or a batch (N, ...), in SI units. A robot with rails takes their
    positions as `redundancy`, or appended to the pose; without them the rails are at home. A
    failure raises, unless `return_valid` asks for (result, valid), where failed samples are NaN.

    The attributes and their arrays are read-only: the description is the only source of them.
    """

    _READ_ONLY = dict.fromkeys(
        (
            *("name", "urdf", "axes", "motors", "redundant_motors", "joints"),
            *("base_frame", "tool_frame", "home"),
            *("position_limits", "velocity_limits", "effort_limits"),
        ),
        "load the robot again with a xacro argument or a side file, "
        "such as load(..., side={'motors': {...}})",
    )

    def __init__(self, solver: Solver) -> None:
        description = solver.description
        self._solver = solver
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
        self._coordinates = self.axes + self.redundant_motors
        self._one = (len(self._coordinates),)  # the shape of one sample
        # Where lengths are measured: x, y and z, or the angles of a robot that only turns.
        linear = [i for i, axis in enumerate(self.axes) if axis in ("x", "y", "z")]
        self._linear = linear or list(range(len(self.axes)))
        self._lock_arrays()

    def __repr__(self) -> str:
        return f"<Robot {self.name}: {len(self.motors)} motors, pose {' '.join(self.axes)}>"

    def inverse_kinematics(
        self,
        pose: ArrayLike,
        redundancy: ArrayLike | None = None,
        *,
        working_mode: ArrayLike | None = None,
        return_valid: bool = False,
    ) -> Any:
        """Return the motor positions. `working_mode` puts each elbow on side 1 or -1.

        Raises UnreachableError, or LimitError for a motor beyond its range.
        """
        if working_mode is not None:
            other = self._solver.in_working_mode(as_floats(working_mode, "working_mode"))
            return Robot(other).inverse_kinematics(pose, redundancy, return_valid=return_valid)
        if redundancy is None and not (return_valid or self.redundant_motors):
            pose, q = as_floats(pose, "pose"), empty(len(self.motors))
            if pose.shape == self._one and self._solver.inverse_one(pose, q):
                return q
        u, single = self._rows(pose, redundancy)
        q = empty((len(u), len(self.motors)))
        if in_chunks(self._solver.inverse, u, q, empty((len(u), 0, 0))) and not return_valid:
            self._refuse(u, q)
        return deliver(q, single, return_valid)

    def jacobian(
        self, pose: ArrayLike, redundancy: ArrayLike | None = None, *, return_valid: bool = False
    ) -> Any:
        """Return J of q̇ = J u̇, where u is the pose and then the rails (Corbel's J_m)."""
        u, single = self._rows(pose, redundancy)
        jacobian = empty((len(u), len(self.motors), u.shape[1]))

        def work(u: Array, out: Array) -> int:
            return self._solver.inverse(u, empty((len(u), 0)), out)

        if in_chunks(work, u, jacobian) and not return_valid:
            self._refuse(u, jacobian)
        return deliver(jacobian, single, return_valid)

    def jacobian_derivative(
        self, pose: ArrayLike, velocity: ArrayLike, redundancy: ArrayLike | None = None
    ) -> Array:
        """Return dJ/dt, so that q̈ = J ü + dJ/dt u̇."""
        u, single = self._rows(pose, redundancy)
        rates, one_rate = self._rates(velocity, "velocity")
        require_finite(rates, "velocity")
        count = len(rates) if single else len(u)
        u = match_rows(u, count, "pose")
        self.jacobian(u)
        derivative = self._solver.jacobian_derivative(u, match_rows(rates, count, "velocity"))
        return derivative[0] if single and one_rate else derivative

    def velocity_matrices(
        self, pose: ArrayLike, redundancy: ArrayLike | None = None
    ) -> tuple[Array, Array]:
        """Return A and B of A ẋ = B q̇, one row a limb, scaled to unit rod directions."""
        u, single = self._rows(pose, redundancy)
        self.inverse_kinematics(u)
        a, b = self._solver.velocity_matrices(u)
        return (a[0], b[0]) if single else (a, b)

    def joint_positions(self, pose: ArrayLike, redundancy: ArrayLike | None = None) -> Array:
        """Return the position of every joint in `joints`, passive ones too."""
        u, single = self._rows(pose, redundancy)
        self.inverse_kinematics(u)
        positions = self._solver.joint_positions(u)
        return positions[0] if single else positions

    def singularity(
        self, pose: ArrayLike, redundancy: ArrayLike | None = None, *, return_valid: bool = False
    ) -> Any:
        """Return the margins to each kind of singularity, as a `Singularity`."""
        u, single = self._rows(pose, redundancy)
        margins = empty((len(u), 4))

        def work(u: Array, out: Array) -> int:
            fill_margins(self._solver, u, out)
            return self._blank_unreachable(u, out)

        if in_chunks(work, u, margins) and not return_valid:
            self._refuse(u, margins)
        result = Singularity(*(margins[0].tolist() if single else margins.T))
        return (result, deliver(margins, single, True)[1]) if return_valid else result

    def condition_number(
        self, pose: ArrayLike, redundancy: ArrayLike | None = None, *, return_valid: bool = False
    ) -> Any:
        """Return the condition of the Jacobian with angles weighted to metres: Krut's cond(J W)."""
        u, single = self._rows(pose, redundancy)
        condition = empty(len(u))

        def work(u: Array, out: Array) -> int:
            a, own = weighted_matrices(self._solver, u)
            with np.errstate(divide="ignore", invalid="ignore"):
                values = singular_values(a / own[..., None])
                out[:] = values.max(axis=1) / values.min(axis=1)
            return self._blank_unreachable(u, out)

        if in_chunks(work, u, condition) and not return_valid:
            self._refuse(u, condition)
        return deliver(condition, single, return_valid)

    def forward_kinematics(
        self, q: ArrayLike, guess: ArrayLike | None = None, *, return_valid: bool = False
    ) -> Any:
        """Return the pose in the working mode, or the one nearest to `guess`.

        With more motors than the pose needs, this is a least-squares fit. Raises UnreachableError
        if the robot cannot be assembled, or if its motors disagree by over 2% of a limb's length.
        """
        if guess is not None and not return_valid:
            q, guess, pose = as_floats(q, "q"), as_floats(guess, "guess"), empty(len(self.axes))
            fits = q.shape == (len(self.motors),) and guess.shape == pose.shape
            if fits and self._solver.forward_one(q, guess, pose):
                return pose
        pose, _, single = self._forward(q, guess, return_valid)
        return deliver(pose, single, return_valid)

    def fit_pose(self, q: ArrayLike, guess: ArrayLike | None = None) -> PoseFit:
        """Return `forward_kinematics` together with the encoders' disagreement."""
        pose, disagreement, single = self._forward(q, guess, False)
        return PoseFit(pose[0], float(disagreement[0])) if single else PoseFit(pose, disagreement)

    def assembly_modes(self, q: ArrayLike) -> Any:
        """Return every real pose of these motor positions, one a row, or a list for a batch.

        A closed form finds them all. The general solver searches from many starts.
        """
        rows, single = as_rows(q, "q", self.motors)
        require_finite(rows, "q")
        modes = [self._solver.modes(row) for row in rows]
        return modes[0] if single else modes

    def _forward(
        self, q: ArrayLike, guess: ArrayLike | None, lenient: bool
    ) -> tuple[Array, Array, bool]:
        rows, single = as_rows(q, "q", self.motors)
        if guess is None:
            near = empty((len(rows), 0))
        else:
            near = match_rows(as_rows(guess, "guess", self.axes)[0], len(rows), "guess")
        pose, disagreement = empty((len(rows), len(self.axes))), empty(len(rows))
        with np.errstate(all="ignore"):
            failures = in_chunks(self._solver.forward, rows, near, pose, disagreement)
        if failures and not lenient:
            index = int(valid_rows(pose).argmin())
            require_finite(rows[index], "q")
            require_finite(near[index], "guess")
            require_moderate(near[index], "guess")
            gap = disagreement[index]
            cause = f"they disagree by {gap:.3g} m" if gap < np.inf else "the limbs do not meet"
            raise UnreachableError(
                f"{_sample(index, len(rows))}no pose has motors at {show(rows[index])}: {cause}"
            )
        return pose, disagreement, single

    def _rows(self, pose: ArrayLike, redundancy: ArrayLike | None = None) -> tuple[Array, bool]:
        """Return coordinates as (N, pose and rails), and whether there was one sample."""
        if redundancy is None:
            if not self.redundant_motors:
                return as_rows(pose, "pose", self.axes)
            return self._padded(pose, "pose", self._solver.home[len(self.axes) :])
        poses, one_pose = as_rows(pose, "pose", self.axes)
        given = as_floats(redundancy, "redundancy")
        if given.ndim == 0 and self.redundant_motors:
            given = np.full(len(self.redundant_motors), given)
        rails, one_rail = as_rows(given, "redundancy", self.redundant_motors)
        count = len(rails) if one_pose else len(poses)
        both = match_rows(poses, count, "pose"), match_rows(rails, count, "redundancy")
        return np.hstack(both), one_pose and one_rail

    def _rates(self, value: ArrayLike, name: str) -> tuple[Array, bool]:
        """Return velocities, accelerations or forces as (N, pose and rails), zero if not given."""
        if not self.redundant_motors:
            return as_rows(value, name, self.axes)
        return self._padded(value, name, np.zeros(len(self.redundant_motors)))

    def _padded(self, value: ArrayLike, name: str, rails: Array) -> tuple[Array, bool]:
        array = as_floats(value, name)
        if array.shape[-1:] == (len(self._coordinates),):
            return as_rows(array, name, self._coordinates)
        rows, single = as_rows(array, name, self.axes)
        return np.hstack([rows, np.tile(rails, (len(rows), 1))]), single

    def _vector(self, pose: ArrayLike, name: str) -> Array:
        """Return one finite sample of coordinates."""
        rows, single = self._padded(pose, name, self._solver.home[len(self.axes) :])
        return as_vector(rows[0] if single else rows, name, self._coordinates)

    def _tool_positions(self, u: Array) -> Array:
        """Return the tool's x, y and z, whichever of them the pose has."""
        if {"x", "y", "z"} <= set(self.axes):
            return u[:, [self.axes.index(axis) for axis in "xyz"]]
        frames = map(self._solver.description.frames, self._solver.joint_positions(u))
        return np.array([placed[self.tool_frame][:3, 3] for placed in frames]).reshape(-1, 3)

    def _blank_unreachable(self, u: Array, out: Array) -> int:
        q = empty((len(u), len(self.motors)))
        self._solver.inverse(u, q, empty((len(u), 0, 0)))
        out[~valid_rows(q)] = np.nan
        return int((~valid_rows(out)).sum())

    def _refuse(self, u: Array, result: Array) -> NoReturn:
        """Raise the cause of the first sample that has no result."""
        index = int(valid_rows(result).argmin())
        where, pose = _sample(index, len(u)), show(u[index, : len(self.axes)])
        require_finite(u[index], f"{where}pose")
        try:
            self._require_range(u[index, len(self.axes) :], f"{where}pose {pose}")
            q = self._solver.unlimited_inverse(u[index])
        except UnreachableError as cause:
            raise UnreachableError(f"{where}{cause}") from None
        self._require_range(q, f"{where}pose {pose}")
        margins = empty((1, 4))
        fill_margins(self._solver, u[index : index + 1], margins)
        found = Singularity(*np.nan_to_num(margins[0]))
        raise SingularityError(
            f"{where}pose {pose} is at a {found.nearest} singularity (margin {found.margin:.2g})"
        )

    def _require_range(self, last: Array, what: str) -> None:
        """Check the positions of the last motors."""
        first = len(self.motors) - len(last)
        for name, value, (lower, upper) in zip(
            self.motors[first:], last, self.position_limits[first:], strict=True
        ):
            if not lower <= value <= upper:
                raise LimitError(
                    f"{what} puts {name} at {value:.4g}, {max(lower - value, value - upper):.3g} "
                    f"beyond its range of {lower:.4g} to {upper:.4g}"
                )


def deliver(result: Array, single: bool, with_valid: bool) -> Any:
    """Shape a batch result as the caller asked for it."""
    if not with_valid:
        return result[0] if single else result
    valid = valid_rows(result)
    return (result[0], bool(valid[0])) if single else (result, valid)


def _sample(index: int, count: int) -> str:
    return f"sample {index}: " if count > 1 else ""
