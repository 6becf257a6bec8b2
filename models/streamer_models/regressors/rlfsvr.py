"""Regularised least-squares fuzzy support vector regression on a sliding window."""

import numpy as np

from streamer_models.base.arguments import (
    among,
    flag,
    optional,
    positive,
)
from streamer_models.base.compiled import Array
from streamer_models.base.fit import Expansion, FitError
from streamer_models.base.kernels import KERNELS, Kernel, gamma_for, gram
from streamer_models.base.scaling import standardised
from streamer_models.base.windowed import WindowedRegressor


def _membership(name: str, value: float) -> float:
    if positive(name, value) > 1:
        raise ValueError(f"{name} must be at most 1, not {value!r}")
    return value


class RLFSVR(WindowedRegressor[Expansion]):
    """Least-squares SVR in which recent rows count for more. It is a comparator of LSVR's paper.

    It minimises ½‖w‖² + ½C Σ s_i (y_i − w·φ(x_i) − b)², where the membership s rises linearly with time.

    Parameters
    ----------
    window
        How many of the latest rows a fit uses.
    kernel
        `"linear"`, `"poly"`, `"rbf"` or `"sigmoid"`.
    gamma
        The kernel's scale. `None` is one over the number of features.
    C
        The cost of a squared error. Smaller is smoother.
    membership
        The oldest row's weight, above 0 and at most 1. The newest row's is 1.
    standardize
        Whether to standardise the features within the window. The target's units never matter.
    refit_every
        Rows between refits. With `None`, it refits only when `refit` is called.

    Examples
    --------
    >>> import math
    >>> from streamer_models import RLFSVR
    >>> model = RLFSVR()
    >>> for i in range(128):
    ...     x = 3 * math.sin(i)
    ...     model.learn_one({"x": x}, x * x)
    >>> round(model.predict_one({"x": 2.0}))
    4

    References
    ----------
    [^1]: "Localized support vector regression for time series prediction". Section 6.
    """

    _fit_type = Expansion
    _rules = WindowedRegressor._rules | {
        "kernel": among(KERNELS),
        "gamma": optional(positive),
        "C": positive,
        "membership": _membership,
        "standardize": flag,
    }

    def __init__(
        self,
        window: int = 256,
        kernel: str = "rbf",
        gamma: float | None = None,
        C: float = 20.0,
        membership: float = 0.4,
        standardize: bool = True,
        refit_every: int | None = 32,
    ) -> None:
        super().__init__(window, refit_every)
        self.kernel = kernel
        self.gamma = gamma
        self.C = C
        self.membership = membership
        self.standardize = standardize

    def _solve(self, X: Array, y: Array, previous: Expansion | None) -> Expansion:
        kernel = Kernel(self.kernel, gamma_for(self.gamma, X.shape[1]))
        (Z, shift, spread), rows = standardised(X, self.standardize), len(y)
        # The matrix of (K + diag(1 / Cs))α + b = y and Σα = 0.
        system = np.ones((rows + 1, rows + 1))
        system[:rows, :rows], system[rows, rows] = gram(kernel.code, Z, rows), 0.0
        system[np.diag_indices(rows)] += 1 / (self.C * np.linspace(1.0, self.membership, rows)[::-1])
        try:
            solution = np.linalg.solve(system, np.append(y, 0.0))
        except np.linalg.LinAlgError as error:
            raise FitError("the system is singular; scale the inputs or lower C") from error
        return Expansion.of_rows(
            kernel, shift, spread, Z, solution[:-1], float(solution[-1]), self._bounds(y)
        )
