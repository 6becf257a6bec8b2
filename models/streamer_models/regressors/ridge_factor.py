"""Kernel ridge regression on array rows: its scaling, its search and the choice of its form."""

import math

import msgspec
import numpy as np

from streamer_models.base.compiled import Array
from streamer_models.base.kernels import Kernel, gamma_for
from streamer_models.base.scaling import standardised
from streamer_models.regressors.ridge_forms import ExactRidge, ShortRidge
from streamer_models.solvers import ridge_search

Chosen = tuple[Kernel, float]
"""A kernel and a ridge."""

_FEWEST_TO_SEARCH = 8
_DEGREE_UNTIL_SEARCHED, _RIDGE_UNTIL_SEARCHED = 3, 0.1
# Below these, rounding in a short basis would outgrow what it leaves out.
_LEAST_NEGLIGIBLE, _LEAST_RIDGE_PER_ROW = 1e-11, 1e-5


class RidgeOptions(msgspec.Struct, frozen=True):
    """The arguments of `RLSTS`."""

    window: int
    kernel: str | None
    gamma: float | None
    ridge: float | None
    standardize: bool
    degree: int | None
    tol: float = 0.0


class RidgeFactor:
    """The fit to the rows `X`, which then slides: `stage` a row, `commit` its target, and so on.

    Its owner replaces it every `window` rows, so that rounding can't build up. It has room for twice the rows
    that it began with, so while the window fills it must be replaced sooner.

    What the options leave open is taken from `chosen`, or found by `search`, or else given a plain default.
    """

    def __init__(
        self, options: RidgeOptions, X: Array, y: Array, chosen: Chosen | None = None, search: bool = False
    ) -> None:
        rows, width = X.shape
        self._window, self._standardize = options.window, options.standardize
        self._shift, self._spread, self._mean = np.zeros(width), np.ones(width), 0.0
        if options.standardize and rows:
            X, self._shift, self._spread = standardised(X, True)
            self._mean = float(y.mean())
            y = y - self._mean
        self.chosen = _search(options, X, y) if search else chosen
        self.kernel, self.ridge = self.chosen or _default(options, width)
        self._code = self.kernel.code
        # An error in the kernel moves the forecast by as much times Σ|α|, which is about window / ridge.
        self._negligible = options.tol * self.ridge / options.window
        self._form = self._staged = self._form_for(X, y)

    @property
    def has_room(self) -> bool:
        """Whether one more row can be learned without dropping any that belongs in the window."""
        return self._form.rows < self._form.most or self._form.rows == self._window

    def predict(self, row: Array) -> float:
        """The forecast at `row`. Nothing changes."""
        x = self._scaled(row)
        forecast = self._form.predict(x)
        if math.isnan(forecast) and isinstance(self._form, ShortRidge):
            forecast = self._spanning(self._form, x).predict(x)
        return self._mean + forecast

    def stage(self, row: Array) -> float:
        """The forecast at `row`, keeping the work for `commit`. Without that, it leaves no trace."""
        x, self._staged = self._scaled(row), self._form
        forecast = self._form.stage(x)
        if math.isnan(forecast) and isinstance(self._form, ShortRidge):
            self._staged = self._spanning(self._form, x)
            forecast = self._staged.stage(x)
        return self._mean + forecast

    def commit(self, target: float) -> None:
        """Learn the target of the row that was last staged."""
        self._form = self._staged
        self._form.commit(target - self._mean)

    def _scaled(self, row: Array) -> Array:
        if len(row) != len(self._shift):
            raise ValueError(f"a row must have {len(self._shift)} values, not {len(row)}")
        return (row - self._shift) / self._spread if self._standardize else row

    def _spanning(self, form: ShortRidge, x: Array) -> ExactRidge | ShortRidge:
        """The same fit, in a form that can forecast at `x`."""
        X, y = form.latest()
        wider = self._form_for(np.vstack((X, x)), y)
        return self._exact(X, y) if math.isnan(wider.predict(x)) else wider

    def _form_for(self, X: Array, y: Array) -> ExactRidge | ShortRidge:
        is_stable = self._negligible >= _LEAST_NEGLIGIBLE and self.ridge >= _LEAST_RIDGE_PER_ROW * len(y)
        if is_stable and len(y) == self._window:
            short = ShortRidge(self._code, self.ridge, X, y, self._negligible)
            if short.is_found:
                return short
        return self._exact(X[: len(y)], y)

    def _exact(self, X: Array, y: Array) -> ExactRidge:
        return ExactRidge(self._code, self.ridge, X, y, min(max(2 * len(y), 1), self._window))


def _default(options: RidgeOptions, width: int) -> Chosen:
    name = options.kernel or "rbf"
    gamma = gamma_for(options.gamma, width if name == "rbf" else 1)
    kernel = Kernel(name, gamma, options.degree or _DEGREE_UNTIL_SEARCHED)
    return kernel, float(options.ridge or _RIDGE_UNTIL_SEARCHED)


def _search(options: RidgeOptions, X: Array, y: Array) -> Chosen | None:
    """The best of the grid, or `None` if the rows are too few or too flat to tell."""
    kernels = ridge_search.candidates(options.kernel, options.gamma, options.degree)
    ridges = ridge_search.DECADES if options.ridge is None else (float(options.ridge),)
    if len(kernels) == len(ridges) == 1:
        return kernels[0], ridges[0]
    if len(y) < min(_FEWEST_TO_SEARCH, options.window) or y.min() == y.max():
        return None
    return ridge_search.search(X, y, kernels, ridges)
