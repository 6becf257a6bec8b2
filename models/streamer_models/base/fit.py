"""What a fit returns: an immutable function of one row."""

import functools
import math
from collections.abc import Sequence

import msgspec
import numpy as np
from msgspec.structs import force_setattr

from streamer_models.base.bounds import UNBOUNDED, Bounds
from streamer_models.base.compiled import Array, compiled
from streamer_models.base.kernels import Kernel
from streamer_models.base.packed import pack, piece_of, predict_packed
from streamer_models.base.shapes import require_shape


class FitError(ArithmeticError):
    """A solver did not converge, or its answer is not finite."""


class Fit(msgspec.Struct, frozen=True, eq=False):
    """The result of a fit. Fields hold numbers, text, arrays and other structs, so a snapshot can too."""

    def predict(self, row: Array) -> float:
        """The fitted function at `row`. Columns beyond those that were fitted are ignored."""
        raise NotImplementedError

    def packed(self, columns: Sequence[int] | None = None) -> Array | None:
        """What `predict_packed` takes, or `None` if only `predict` can give this fit's values.

        `columns` are the places in a row of the columns that were fitted, by default the first.
        """
        return None

    @property
    def used_fallback(self) -> bool:
        """Whether the fast solver gave up, and the reference solver gave this result."""
        return False


class PackedFit(Fit, frozen=True, eq=False, dict=True):
    """A fit that always has a packed form, and predicts from it."""

    def packed(self, columns: Sequence[int] | None = None) -> Array:
        raise NotImplementedError

    def predict(self, row: Array) -> float:
        return predict_packed(self._packed, row)

    @functools.cached_property
    def _packed(self) -> Array:
        return self.packed()


class BoundedFit(PackedFit, frozen=True, eq=False, kw_only=True):
    """A fit of one piece, whose predictions stay within `bounds`."""

    bounds: Bounds = UNBOUNDED


class Expansion(BoundedFit, frozen=True, eq=False):
    """f(x) = Σ weights[i] · k(support[:, i], (x − shift) / spread) + bias."""

    kernel: Kernel
    shift: Array
    spread: Array
    support: Array
    weights: Array
    bias: float

    @classmethod
    def of_rows(
        cls,
        kernel: Kernel,
        shift: Array,
        spread: Array,
        rows: Array,
        weights: Array,
        bias: float,
        bounds: Bounds = UNBOUNDED,
    ) -> "Expansion":
        """The expansion over `rows`, which are already shifted and divided by `spread`."""
        return cls(kernel, shift, spread, np.ascontiguousarray(rows.T), weights, bias, bounds=bounds)

    def __post_init__(self) -> None:
        width, count = require_shape(self, "support", None, None)
        require_shape(self, "shift", width)
        require_shape(self, "spread", width)
        require_shape(self, "weights", count)
        if not (math.isfinite(self.bias) and np.isfinite(self.weights).all()):
            raise FitError("the solution is not finite")

    def packed(self, columns: Sequence[int] | None = None) -> Array:
        (used,) = self.weights.nonzero()
        piece = piece_of((*self.kernel.code, self.bias, 1.0, len(used)), self.shift, 1 / self.spread)
        if len(used) < len(self.weights):
            return pack(
                piece, [self.bounds], self.weights.take(used), self.support.take(used, axis=1), columns
            ).array
        packed, _, terms = pack(piece, [self.bounds], self.weights, self.support, columns)
        force_setattr(self, "weights", terms[0])
        force_setattr(self, "support", terms[1:])
        return packed

    def weights_at(self, X: Array) -> Array:
        """The weight of each row of a window that has slid on from the support rows: 0 for a new row.

        It is empty if `X` does not begin with the last of them.
        """
        return _slid(self.shift, self.spread, self.support, self.weights, X)


@compiled
def _slid(shift: Array, spread: Array, support: Array, weights: Array, X: Array) -> Array:
    """`Expansion.weights_at`, by the longest overlap."""
    (rows, width), out = X.shape, np.zeros(len(X))
    for first in range(max(len(weights) - rows, 0), len(weights) if width == len(shift) else 0):
        cell, cells = 0, (len(weights) - first) * width
        while cell < cells:
            i, k = cell // width, cell % width
            if (X[i, k] - shift[k]) / spread[k] != support[k, first + i]:
                break
            cell += 1
        if cell == cells:
            for i in range(len(weights) - first):
                out[i] = weights[first + i]
            return out
    return out[:0]
