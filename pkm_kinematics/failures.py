"""Kernels mark a failed sample with NaN. These calls work out why, and raise."""

from typing import NoReturn

import numpy as np

from pkm_core.arrays import Array, Mask, require_finite, show, valid_rows
from pkm_core.errors import (
    InputError,
    JointLimitError,
    LimitError,
    SingularityError,
    UnreachableError,
)
from pkm_core.jit import in_chunks

from .singularity import Singularity, fill_margins
from .solver import Solver


def solve_motors(
    solver: Solver, u: Array, return_valid: bool = False, passive: bool = False
) -> Array:
    """Solve a batch within the motors' ranges, and those of the `passive` joints if asked."""

    def work(u: Array, q: Array) -> int:
        failures = solver.inverse(u, q, np.empty((len(u), 0, 0)))
        if passive and (beyond := beyond_ranges(solver, u)).any():
            q[beyond], failures = np.nan, failures + 1
        return failures

    if in_chunks(work, u, q := np.empty((len(u), len(solver.levers)))) and not return_valid:
        raise_cause(solver, u, q, passive)
    return q


def beyond_ranges(solver: Solver, u: Array) -> Mask:
    """Tell which samples put a passive joint beyond its range, in the working mode."""
    return solver.ranges.exceeded(solver.some_joints(u, solver.ranges.columns))


def require_within_ranges(solver: Solver, u: Array, index: int) -> None:
    """Raise if one sample does so."""
    ranges, pose = solver.ranges, show(u[index, : len(solver.description.axes)])
    positions = solver.some_joints(u[index : index + 1], ranges.columns)
    if ranges.exceeded(positions)[0]:
        joint = int(ranges.margins(positions).argmin())
        raise JointLimitError(
            f"{sample_prefix(index, len(u))}pose {pose} puts {ranges.joints[joint].name} "
            f"{ranges.excess(joint, positions[0])}"
        )


def raise_cause(solver: Solver, u: Array, result: Array, passive: bool = False) -> NoReturn:
    """Raise the cause of the first sample that has no result."""
    index, axes = int(valid_rows(result).argmin()), len(solver.description.axes)
    where, pose = sample_prefix(index, len(u)), show(u[index, :axes])
    require_finite(u[index], f"{where}pose")
    try:
        require_in_range(solver, u[index, axes:], f"{where}pose {pose}")
        q = solver.unlimited_inverse(u[index])
    except UnreachableError as cause:
        raise UnreachableError(f"{where}{cause}") from None
    require_in_range(solver, q, f"{where}pose {pose}")
    if passive:
        require_within_ranges(solver, u, index)
    margins = np.empty((1, 4))
    fill_margins(solver, u[index : index + 1], margins)
    found = Singularity(*np.nan_to_num(margins[0]))
    raise SingularityError(
        f"{where}pose {pose} is at a {found.nearest} singularity (margin {found.margin:.2g})"
    )


def raise_cause_near(solver: Solver, u: Array, guess: Array, q: Array, index: int) -> NoReturn:
    """Raise why one sample of `Solver.inverse_near` failed."""
    where, pose = sample_prefix(index, len(u)), show(u[index, : len(solver.description.axes)])
    require_finite(guess[index], f"{where}guess")
    if abs(guess[index]).max() >= 1e6:
        raise InputError(f"{where}guess is too large to count its turns: {show(guess[index])}")
    if np.isfinite(q[index]).all():
        require_in_range(solver, q[index], f"{where}pose {pose}, with the guess's turns,")
    raise_cause(solver, u, np.where(np.arange(len(u)) == index, np.nan, 0))


def require_in_range(solver: Solver, positions: Array, what: str) -> None:
    """Check the positions of all motors, or of the last ones, which are the rails."""
    motors = solver.description.motors
    first = len(motors) - len(positions)
    for name, value, (lower, upper) in zip(
        motors[first:], positions, solver.limits.T[first:], strict=True
    ):
        if not lower <= value <= upper:
            raise LimitError(
                f"{what} puts {name} at {value:.4g}, {max(lower - value, value - upper):.3g} "
                f"beyond its range of {lower:.4g} to {upper:.4g}"
            )


def require_path_in_range(solver: Solver, time: Array, positions: Array) -> None:
    """Check motors that have kept their turns, which inverse kinematics alone does not see."""
    lower, upper = solver.limits
    beyond = np.maximum(lower - positions, positions - upper).max(axis=1)
    if beyond.max() > 1e-9:
        worst = int(beyond.argmax())
        require_in_range(solver, positions[worst], f"at t = {time[worst]:.4g} s: the path")


def sample_prefix(index: int, count: int) -> str:
    """Begin a message about one sample of a batch."""
    return f"sample {index}: " if count > 1 else ""
