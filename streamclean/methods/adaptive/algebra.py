"""Small linear algebra. NumPy's, inside Numba, allocates, loads LAPACK and takes seconds to compile."""

import math

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels.jit import inner_kernel


@inner_kernel
def dot(left: NDArray[np.float64], right: NDArray[np.float64], length: int) -> float:
    total = 0.0
    for k in range(length):
        total += left[k] * right[k]
    return total


@inner_kernel
def solve(matrix: NDArray[np.float64], vector: NDArray[np.float64], size: int) -> None:
    """Replace `vector` by the solution, and the lower triangle of the positive definite `matrix` by its factor."""
    for row in range(size):
        for column in range(row + 1):
            rest = matrix[row, column]
            for k in range(column):
                rest -= matrix[row, k] * matrix[column, k]
            if column < row:
                matrix[row, column] = rest / matrix[column, column]
                vector[row] -= matrix[row, column] * vector[column]
            else:
                # An unknown that the others already explain comes out as zero.
                matrix[row, row] = math.sqrt(rest) if rest > 1e-13 * matrix[row, row] else 1e150
                vector[row] /= matrix[row, row]
    for row in range(size - 1, -1, -1):
        vector[row] /= matrix[row, row]
        for k in range(row):
            vector[k] -= matrix[row, k] * vector[row]
