"""The rows of a kernel matrix, each worked out when it is first needed.

An ε-SVR reads only the rows of its support vectors. A search tries many kernels on the same `Pairings`, so a
row's pairings are worked out once for all of them. Both matrices have the precision of the rows given.
"""

from typing import NamedTuple

import numpy as np

from streamer_models.base.compiled import Array, compiled
from streamer_models.base.kernels import RBF, KernelCode, apply_kernel, pair_with


class Pairings(NamedTuple):
    rows: Array
    columns: Array
    """The same, transposed."""
    pairs: Array
    own: Array
    """Each row's pairing with itself."""
    is_paired: Array


class KernelRows(NamedTuple):
    kernel: KernelCode
    pairings: Pairings
    K: Array
    is_filled: Array


@np.errstate(over="ignore")
def pairings_of(kind: int, Z: Array) -> Pairings:
    """Room for the pairings of the rows of `Z`, for kernels of this kind."""
    rows, width = Z.shape
    own = np.zeros(rows, Z.dtype) if kind == RBF else (Z * Z).dot(np.ones(width))
    return Pairings(Z, Z.T.copy(), np.empty((rows, rows), Z.dtype), own, np.zeros(rows))


def kernel_rows(kernel: KernelCode, pairings: Pairings, rows: int) -> KernelRows:
    """Room for the first `rows` rows of a kernel's matrix."""
    return KernelRows(kernel, pairings, np.empty_like(pairings.pairs[:rows]), np.zeros(rows))


@compiled
def fill_rows(matrix: KernelRows, first: int, count: int) -> None:
    """Work out `count` rows from `first` on."""
    kernel, (Z, columns, P, _, is_paired), K, is_filled = matrix
    for i in range(first, first + count):
        if not is_paired[i]:
            pair_with(kernel[0], columns, 0, Z[i], P[i])
        is_paired[i] = is_filled[i] = 1.0
    start, end = first * len(P), (first + count) * len(P)
    apply_kernel(kernel, P.ravel()[start:end], K.ravel()[start:end])
