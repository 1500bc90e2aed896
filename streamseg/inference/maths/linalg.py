"""Vectors and 2x2 matrices as tuples, so that kernels keep them in registers."""

from streamseg.arrays import Floats
from streamseg.kernels.jit import kernel_helper

Vector = tuple[float, float]
Matrix = tuple[float, float, float, float]  # row by row

IDENTITY: Matrix = (1.0, 0.0, 0.0, 1.0)


@kernel_helper
def vector(array: Floats) -> Vector:
    return array[0], array[1]


@kernel_helper
def matrix(array: Floats) -> Matrix:
    return array[0, 0], array[0, 1], array[1, 0], array[1, 1]


@kernel_helper
def store_vector(array: Floats, v: Vector) -> None:
    array[0], array[1] = v


@kernel_helper
def store_matrix(array: Floats, m: Matrix) -> None:
    array[0, 0], array[0, 1], array[1, 0], array[1, 1] = m


@kernel_helper
def plus(u: Vector, v: Vector) -> Vector:
    return u[0] + v[0], u[1] + v[1]


@kernel_helper
def minus(u: Vector, v: Vector) -> Vector:
    return u[0] - v[0], u[1] - v[1]


@kernel_helper
def dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1]


@kernel_helper
def apply(m: Matrix, v: Vector) -> Vector:
    return m[0] * v[0] + m[1] * v[1], m[2] * v[0] + m[3] * v[1]


@kernel_helper
def outer(u: Vector, v: Vector) -> Matrix:
    return u[0] * v[0], u[0] * v[1], u[1] * v[0], u[1] * v[1]


@kernel_helper
def add(m: Matrix, n: Matrix) -> Matrix:
    return m[0] + n[0], m[1] + n[1], m[2] + n[2], m[3] + n[3]


@kernel_helper
def subtract(m: Matrix, n: Matrix) -> Matrix:
    return m[0] - n[0], m[1] - n[1], m[2] - n[2], m[3] - n[3]


@kernel_helper
def times(m: Matrix, n: Matrix) -> Matrix:
    return (
        m[0] * n[0] + m[1] * n[2],
        m[0] * n[1] + m[1] * n[3],
        m[2] * n[0] + m[3] * n[2],
        m[2] * n[1] + m[3] * n[3],
    )


@kernel_helper
def transpose(m: Matrix) -> Matrix:
    return m[0], m[2], m[1], m[3]


@kernel_helper
def sandwich(m: Matrix, middle: Matrix) -> Matrix:
    """M P M'."""
    return times(times(m, middle), transpose(m))


@kernel_helper
def determinant(m: Matrix) -> float:
    return m[0] * m[3] - m[1] * m[2]


@kernel_helper
def inverse(m: Matrix) -> Matrix:
    scale = 1.0 / determinant(m)
    return m[3] * scale, -m[1] * scale, -m[2] * scale, m[0] * scale
