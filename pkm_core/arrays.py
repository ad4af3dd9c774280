"""Checks that turn users' arguments into the arrays that kernels take."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy import ndarray  # saves a slow lookup for one sample
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]

_FLOAT = np.dtype(np.float64)


class Batch(NamedTuple):
    """Samples, one a row, and whether the caller gave just one."""

    rows: Array
    single: bool


def as_floats(value: ArrayLike, name: str) -> Array:
    """Return a contiguous, writable float array: the one type that kernels are compiled for."""
    # Arrays from a cached kernel or a pickle have an equal dtype, but not the same object.
    if type(value) is ndarray and value.dtype == _FLOAT and value.flags.carray:
        return value
    try:
        array = np.asarray(value, order="C")
        if array.dtype != _FLOAT:
            if array.dtype.kind not in "fiuO":
                raise TypeError
            array = array.astype(_FLOAT)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, got {value!r:.60}") from None
    return array if array.flags.writeable else array.copy()


def as_rows(value: ArrayLike, name: str, columns: Sequence[str]) -> Batch:
    """Return one sample or a batch as (N, len(columns)), and whether it was one sample.

    Values are not checked here: kernels fail on NaN, and the failure's diagnosis names it.
    """
    array = as_floats(value, name)
    shape = array.shape
    if shape == (len(columns),):
        return Batch(array[None], True)
    if len(shape) != 2 or shape[1] != len(columns):
        got = shape[0] if len(shape) == 1 else f"shape {shape}"
        raise InputError(f"{name} needs {len(columns)} values ({', '.join(columns)}), got {got}")
    return Batch(array, False)


def as_vector(value: ArrayLike, name: str, columns: Sequence[str]) -> Array:
    """Return exactly one finite sample."""
    rows, single = as_rows(value, name, columns)
    if not single:
        raise InputError(f"{name} needs {len(columns)} values, got shape {rows.shape}")
    require_finite(rows[0], name)
    return rows[0].copy()


def as_number(value: object, name: str, *, positive: bool = False) -> float:
    """Return a finite number that is not negative, or with `positive` above zero."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or number < 0 or (positive and number == 0):
        bound = "above zero" if positive else "of zero or more"
        plain = value.item() if isinstance(value, np.generic) else value
        raise InputError(f"{name} must be a finite number {bound}, got {plain!r:.40}")
    return number


def match_rows(rows: Array, count: int, name: str) -> Array:
    """Repeat a single row `count` times, or check that a batch has that many."""
    if len(rows) == count:
        return rows
    if len(rows) != 1:
        raise InputError(f"{name} has {len(rows)} samples, expected 1 or {count}")
    return np.repeat(rows, count, axis=0)


def require_finite(array: Array, name: str) -> None:
    """Raise InputError on NaN or infinity."""
    finite = np.isfinite(array)
    if not finite.all():
        row = array if array.ndim == 1 else array[finite.all(axis=-1).argmin()]
        raise InputError(f"{name} must be finite, got {show(row)}")


def require_moderate(vector: Array, name: str) -> None:
    """Raise InputError on a finite value whose powers would overflow."""
    if abs(vector).max(initial=0) > 1e50:
        raise InputError(f"{name} is too large to compute with: {show(vector)}")


def valid_rows(array: Array) -> Mask:
    """Tell the samples that have a result from those that a kernel marked with NaN."""
    return np.asarray(np.isfinite(array).all(axis=tuple(range(1, array.ndim))))


def show(vector: Array) -> str:
    """Format a vector for a message."""
    return "(" + ", ".join(f"{0 if abs(x) < 1e-12 else x:.4g}" for x in vector) + ")"
