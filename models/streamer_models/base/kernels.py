"""The four kernels, written once for every model.

    linear   x·z
    poly     (γ x·z + coef0)^degree
    rbf      exp(−γ ‖x − z‖²)
    sigmoid  tanh(γ x·z + coef0)

Each is a function of one number, the *pairing* of two rows: their squared distance for `rbf`, their dot
product otherwise. A parameter search computes the pairings once and applies many kernels to them.
The loops run over many rows at once, held as columns, so that they compile to SIMD: the C library's `exp`
and `tanh` would take most of a fit's time.
"""

import functools
import math
from typing import Any

import msgspec
import numpy as np

from streamer_models.base.compiled import Array, compiled
from streamer_models.base.machine import multiply_add

KERNELS = ("linear", "poly", "rbf", "sigmoid")
LINEAR, POLY, RBF, SIGMOID = range(4)

KernelCode = tuple[int, float, int, float]
"""A kernel as compiled code takes it: kind, gamma, degree, coef0."""

_LOG_2 = math.log(2)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_SHORT_TAYLOR = tuple(np.float32(coefficient) for coefficient in _TAYLOR[-8:])


class Kernel(msgspec.Struct, frozen=True, dict=True):
    """A kernel and its parameters."""

    name: str = "rbf"
    gamma: float = 1.0
    degree: int = 3
    coef0: float = 1.0

    def __post_init__(self) -> None:
        if self.name not in KERNELS:
            raise ValueError(f"kernel must be one of {', '.join(KERNELS)}, not {self.name!r}")

    @functools.cached_property
    def code(self) -> KernelCode:
        return KERNELS.index(self.name), float(self.gamma), int(self.degree), float(self.coef0)


def gamma_for(given: float | None, width: int) -> float:
    """Unless it is given, γ is one over the number of columns."""
    return float(given or 1 / max(width, 1))


@compiled
def pair_with(kind: int, columns: Array, start: int, z: Array, out: Array) -> None:
    """Write the pairing of `z` with `columns[:, start + i]` to `out[i]`. All have the same precision."""
    for i in range(len(out)):
        out[i] = 0
    k = 0
    # Three columns a pass, so that `out` is read and written a third as often.
    while kind == RBF and k + 3 <= len(z):
        za, zb, zc = z[k], z[k + 1], z[k + 2]
        for i in range(len(out)):
            j = np.uint64(start + i)
            a, b, c = columns[k, j] - za, columns[k + 1, j] - zb, columns[k + 2, j] - zc
            out[i] = multiply_add(a, a, multiply_add(b, b, multiply_add(c, c, out[i])))
        k += 3
    for rest in range(k, len(z)):
        value = z[rest]
        for i in range(len(out)):
            x = columns[rest, np.uint64(start + i)]
            out[i] = (
                multiply_add(x - value, x - value, out[i]) if kind == RBF else multiply_add(x, value, out[i])
            )


@compiled
def apply_kernel(kernel: KernelCode, values: Array, out: Array) -> None:
    """Write the kernel's value at each pairing in `values` to `out`, which must be another array."""
    kind, gamma, degree, coef0 = kernel
    if kind == RBF:
        for i in range(len(out)):
            out[i] = _decay(out.dtype.type(gamma) * values[i])
    elif kind == SIGMOID:
        for i in range(len(out)):
            x = gamma * values[i] + coef0
            tail = _decay(2 * abs(x))
            out[i] = math.copysign((1 - tail) / (1 + tail), x)
    else:
        if kind == LINEAR:
            gamma, degree, coef0 = 1.0, 1, 0.0
        for i in range(len(out)):
            out[i] = gamma * values[i] + coef0
        for _ in range(1, degree):
            for i in range(len(out)):
                out[i] *= gamma * values[i] + coef0


@compiled
def _decay(x: Any) -> Any:
    """exp(−x) for x ≥ 0 in the precision of x, as a power of two times a Taylor series.

    It stops falling at exp(−200), or at exp(−80) in single precision. That floor keeps later products clear
    of subnormal numbers, which are very slow.
    """
    if isinstance(x, np.float32):
        short = np.float32(80) if x > np.float32(80) else x
        steps = np.int32(short * np.float32(1 / _LOG_2) + np.float32(0.5))
        little, value = multiply_add(np.float32(steps), np.float32(_LOG_2), -short), np.float32(0)
        for factor in _SHORT_TAYLOR:
            value = multiply_add(value, little, factor)
        return value * np.int32((127 - steps) << 23).view(np.float32)
    x = 200.0 if x > 200.0 else x
    halvings = np.int32(x * (1 / _LOG_2) + 0.5)
    rest, total = multiply_add(np.float64(halvings), _LOG_2, -x), 0.0
    for coefficient in _TAYLOR:
        total = multiply_add(total, rest, coefficient)
    return total * np.int64((1023 - halvings) << 52).view(np.float64)


def gram(kernel: KernelCode, Z: Array, rows: int) -> Array:
    """The matrix of k(Z[i], Z[j]), for the first `rows` values of i and every j."""
    K = np.empty((rows, len(Z)))
    _fill_gram(kernel, np.ascontiguousarray(Z, np.float64), np.ascontiguousarray(Z.T, np.float64), K)
    return K


@compiled
def _fill_gram(kernel: KernelCode, Z: Array, columns: Array, K: Array) -> None:
    paired = np.empty(len(Z))
    for i in range(len(K)):
        pair_with(kernel[0], columns, 0, Z[i], paired)
        apply_kernel(kernel, paired, K[i])
