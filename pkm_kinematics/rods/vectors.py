"""3-vectors as tuples, which compiled code keeps in registers."""

from typing import TypeAlias

from pkm_core.arrays import Array
from pkm_core.jit import helper

Vector: TypeAlias = tuple[float, float, float]


@helper
def at(table: Array, row: int, column: int) -> Vector:
    """Read three neighbouring entries."""
    return table[row, column], table[row, column + 1], table[row, column + 2]


@helper
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@helper
def sub(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@helper
def times(k: float, a: Vector) -> Vector:
    return k * a[0], k * a[1], k * a[2]


@helper
def mix(j: float, a: Vector, k: float, b: Vector) -> Vector:
    """Return j a + k b."""
    return j * a[0] + k * b[0], j * a[1] + k * b[1], j * a[2] + k * b[2]


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
