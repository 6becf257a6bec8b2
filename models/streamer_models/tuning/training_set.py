"""Training rows in the solver's units, and the ε-SVR fit that every model of that family ends with."""

import math

import msgspec
import numpy as np

from streamer_models.base.bounds import UNBOUNDED, Bounds
from streamer_models.base.compiled import Array
from streamer_models.base.fit import Expansion, FitError
from streamer_models.base.kernels import Kernel
from streamer_models.base.scaling import moments, standardised
from streamer_models.solvers.holdout import squared_error
from streamer_models.solvers.kernel_rows import KernelRows, kernel_rows, pairings_of
from streamer_models.solvers.smo import smo

Start = tuple[KernelRows, Array]
"""A kernel matrix as far as it has been worked out, and a weight for each row."""

_MOST_STEPS = 5_000_000


class TrainingSet(msgspec.Struct, frozen=True, eq=False):
    """Z = (X − shift) / spread and t = (y − centre) / unit. `deviation` is the standard deviation of t."""

    Z: Array
    t: Array
    shift: Array
    spread: Array
    centre: float
    unit: float
    deviation: float
    bounds: Bounds = UNBOUNDED

    @classmethod
    def of(cls, X: Array, y: Array, standardize: bool, bounds: Bounds = UNBOUNDED) -> "TrainingSet":
        """The target is always centred: that moves only the bias, and keeps rounding errors small."""
        Z, shift, spread = standardised(X, standardize)
        centre, deviation = moments(y)
        if not (math.isfinite(deviation) and np.isfinite(spread).all()):
            raise FitError("the values are too large")
        unit = deviation if standardize else 1.0
        return cls(Z, (y - centre) / unit, shift, spread, centre, unit, deviation / unit, bounds)

    def fit(
        self, kernel: Kernel, C: float, epsilon: float, tolerance: float, start: Start | None = None
    ) -> tuple[Expansion, float]:
        """The ε-SVR of all rows, in the target's own units, and its mean squared error on `t`.

        `start` is where a search has got to with this kernel.
        """
        code, rows = kernel.code, len(self.t)
        matrix, beta = start or (kernel_rows(code, pairings_of(code[0], self.Z), rows), np.zeros(rows))
        bias = smo(matrix, self.t, float(C), float(epsilon), tolerance * self.deviation, _MOST_STEPS, beta)
        if not math.isfinite(bias):
            raise FitError("SMO did not converge; standardise the inputs or lower C")
        error = squared_error(matrix.K, self.t, beta, bias, 0)
        (used,) = beta.nonzero()
        support, weights = self.Z.take(used, axis=0), beta.take(used) * self.unit
        bias = self.centre + bias * self.unit
        return Expansion.of_rows(kernel, self.shift, self.spread, support, weights, bias, self.bounds), error
