"""Vectors, screws and frames: records in memory, and tuples in registers.

A screw is a twist or a wrench in the base's axes, taken at the base's origin.
"""

from typing import Any, TypeAlias

import numpy as np

from pkm_core.jit import helper

from ..rods.vectors import Vector, add, cross, dot

Record: TypeAlias = Any
"""One row of a structured array. Its fields are attributes, which no type checker can see."""
Screw: TypeAlias = tuple[Vector, Vector]
"""The linear part, then the angular one."""
Matrix: TypeAlias = tuple[Vector, Vector, Vector]


def record(**fields: object) -> np.dtype[np.void]:
    """Define a structured type whose fields read the same compiled and uncompiled."""
    return np.dtype((np.record, list(fields.items())))


VECTOR = record(x="f8", y="f8", z="f8")
SCREW = record(linear=VECTOR, angular=VECTOR)
MATRIX = record(x=VECTOR, y=VECTOR, z=VECTOR)
FRAME = record(axes=MATRIX, origin=VECTOR)

ZERO = (0.0, 0.0, 0.0)
IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@helper
def vector(source: Record) -> Vector:
    return source.x, source.y, source.z


@helper
def put_vector(target: Record, value: Vector) -> None:
    target.x, target.y, target.z = value


@helper
def screw(source: Record) -> Screw:
    return vector(source.linear), vector(source.angular)


@helper
def put_screw(target: Record, value: Screw) -> None:
    put_vector(target.linear, value[0])
    put_vector(target.angular, value[1])


@helper
def matrix(source: Record) -> Matrix:
    return vector(source.x), vector(source.y), vector(source.z)


@helper
def put_matrix(target: Record, value: Matrix) -> None:
    put_vector(target.x, value[0])
    put_vector(target.y, value[1])
    put_vector(target.z, value[2])


@helper
def rotate(axes: Matrix, local: Vector) -> Vector:
    """Express a vector, given along these axes, in the base's."""
    (x, y, z), (a, b, c) = axes, local
    return (
        a * x[0] + b * y[0] + c * z[0],
        a * x[1] + b * y[1] + c * z[1],
        a * x[2] + b * y[2] + c * z[2],
    )


@helper
def resolve(axes: Matrix, value: Vector) -> Vector:
    """Return a vector's components along these axes."""
    return dot(axes[0], value), dot(axes[1], value), dot(axes[2], value)


@helper
def compose(outer: Record, inner: Record) -> tuple[Matrix, Vector]:
    """Place a frame that is given in another: its axes and its origin."""
    axes, (x, y, z) = matrix(outer.axes), matrix(inner.axes)
    origin = add(vector(outer.origin), rotate(axes, vector(inner.origin)))
    return (rotate(axes, x), rotate(axes, y), rotate(axes, z)), origin


@helper
def add_scaled(a: Screw, k: float, b: Screw) -> Screw:
    """Return a + k b."""
    (v, w), (p, q) = a, b
    return (
        (v[0] + k * p[0], v[1] + k * p[1], v[2] + k * p[2]),
        (w[0] + k * q[0], w[1] + k * q[1], w[2] + k * q[2]),
    )


@helper
def inner(a: Screw, b: Screw) -> float:
    return dot(a[0], b[0]) + dot(a[1], b[1])


@helper
def bracket(a: Screw, b: Screw) -> Screw:
    """Return the rate of a twist b that is fixed in a body with the twist a."""
    return add(cross(a[1], b[0]), cross(a[0], b[1])), cross(a[1], b[1])


@helper
def at_point(twist: Screw, point: Vector) -> Vector:
    """Return the velocity that a twist gives a point."""
    return add(twist[0], cross(twist[1], point))
