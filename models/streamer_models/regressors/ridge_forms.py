"""The two forms in which a kernel ridge regression slides: `stage` a row, `commit` its target, and so on."""

import numpy as np

from streamer_models.base.compiled import Array
from streamer_models.base.kernels import KernelCode
from streamer_models.solvers import cholesky, sliding_basis


class ExactRidge:
    """A Cholesky factor of the whole kernel matrix, with room for `most` rows."""

    _predicted: tuple[bytes, Array, float] | None = None
    """The last row that was predicted, which is mostly the next to be staged, and its projection."""

    def __init__(self, kernel: KernelCode, ridge: float, X: Array, y: Array, most: int) -> None:
        self._kernel, self._ridge = kernel, ridge
        self._U = np.zeros((most + 1) * (most + 2) // 2)
        self._z, self._w, self._X = np.zeros(most + 1), np.zeros(most + 1), np.zeros((X.shape[1], most + 1))
        self.rows, self.most = 0, most
        # With no rows nothing is called, so that making an estimator compiles nothing.
        if len(y):
            self.rows = cholesky.factorise(kernel, ridge, self._U, self._z, self._X, X, self._w, y)

    def predict(self, x: Array) -> float:
        scratch = np.empty_like(self._w)
        forecast = cholesky.project(self._kernel, self._U, self._z, self._X.copy(), self.rows, x, scratch)
        self._predicted = x.tobytes(), scratch[: self.rows + 1], forecast
        return forecast

    def stage(self, x: Array) -> float:
        if self._predicted is None or self._predicted[0] != x.tobytes():
            return cholesky.project(self._kernel, self._U, self._z, self._X, self.rows, x, self._w)
        _, self._w[: self.rows + 1], forecast = self._predicted
        self._X[:, self.rows] = x
        return forecast

    def commit(self, target: float) -> None:
        self._predicted = None
        self.rows = cholesky.slide(self._ridge, self._U, self._z, self._X, self.rows, self._w, target)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_predicted"}


class ShortRidge:
    """The same fit to a full window, in a short basis. It forecasts NaN for a row that the basis misses.

    The basis spans all of `X`, which may have one more row than `y` has targets.
    """

    def __init__(self, kernel: KernelCode, ridge: float, X: Array, y: Array, negligible: float) -> None:
        self._kernel, self._negligible = kernel, negligible
        found = sliding_basis.build(kernel, ridge, X, y, negligible)
        self._pivots, self._U, self._features, self._M, self._w = found
        self._X, self._y, self._oldest = X[: len(y)].copy(), y.copy(), 0
        self._phi = np.zeros(len(self._w))
        self.rows = self.most = len(y)

    @property
    def is_found(self) -> bool:
        """Whether there is a basis that is short enough."""
        return len(self._w) > 0

    def latest(self) -> tuple[Array, Array]:
        """The window's rows and targets, oldest first."""
        order = np.arange(self._oldest - self.rows, self._oldest)
        return self._X.take(order, axis=0), self._y.take(order)

    def predict(self, x: Array) -> float:
        scratch = np.empty_like(self._phi)
        return sliding_basis.project(
            self._kernel, self._pivots, self._U, self._w, self._negligible, x, scratch
        )

    def stage(self, x: Array) -> float:
        self._x = x
        return sliding_basis.project(
            self._kernel, self._pivots, self._U, self._w, self._negligible, x, self._phi
        )

    def commit(self, target: float) -> None:
        slot = self._oldest
        sliding_basis.replace(
            self._M, self._w, self._features, self._X, self._y, slot, self._phi, self._x, target
        )
        self._oldest = (slot + 1) % self.rows
