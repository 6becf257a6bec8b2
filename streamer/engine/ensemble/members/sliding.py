"""RLS-TS, which is brought up to date on every bar. On one input the compiled step does that."""

from typing import Any

import msgspec
import numpy as np

from streamer.engine.ensemble import fourier_ridge
from streamer.engine.ensemble.arrays import FEWEST_ROWS, FOURIER
from streamer.engine.ensemble.curves import KernelChoice
from streamer.engine.ensemble.fourier_ridge import LEAST_RIDGE, Fourier
from streamer.engine.ensemble.members.base import EVERY_BAR, Member
from streamer.engine.inputs.layout import VIEWS
from streamer.engine.state import codec
from streamer.engine.state.schema import columns
from streamer_models import RLSTS
from streamer_models.base.compiled import Array
from streamer_models.base.window import Window
from streamer_models.regressors.sliding_ridge import RidgeOptions, RidgeState, SlidingRidge


class _Saved(msgspec.Struct):
    ridge: RidgeState | None
    choice: KernelChoice | None = None


class SlidingMember(Member):
    """Where it follows the data, it takes up a new choice whenever its fit is due to be rebuilt."""

    runs_as = FOURIER

    _choice: KernelChoice | None
    _solver: SlidingRidge | None = None

    @staticmethod
    def takes(estimator: Any) -> bool:
        return isinstance(estimator, RLSTS)

    @staticmethod
    def rows_needed(estimator: Any) -> int:
        return int(estimator.window)

    def due(self) -> int:
        return EVERY_BAR if self._solver is not None else self._next_rebuild(self._count)

    def predict(self, row: Array) -> float | None:
        assert self._solver is not None
        prediction = self._solver.stage(
            row.copy() if self._choice is None else row.take(self._choice.columns)
        )
        return prediction if self._count >= FEWEST_ROWS else None

    def describe(self) -> dict[str, Any] | None:
        return None if self._choice is None else self._describe_choice(self._choice)

    def save(self, count: int) -> _Saved:
        return _Saved(None if self._solver is None else self._solver.state, self._choice)

    def _learn(self, outcome: float, day: int) -> None:
        if self.entry.tuned is not None and self._count == self._next_rebuild(self._count - 1):
            self._retune()
        elif self._solver is not None:
            self._solver.commit(outcome)

    def _next_rebuild(self, count: int) -> int:
        """While the window fills, that is each time that the rows have doubled."""
        window = self._options.window
        if self._choice is None:
            return max(count + 1, FEWEST_ROWS)
        if count < window:
            return min(1 << count.bit_length(), window)
        return count + window - (count + self._offset) % window

    def _retune(self) -> None:
        choice = self._choose()
        self._adopt(choice)
        options, self._solver = self._options, None
        X, y = self._latest(options.window, choice.columns)
        gamma, ridge = options.gamma, options.ridge
        is_plain = options.kernel == "rbf" and not options.standardize and X.shape[1] == 1
        if not (is_plain and gamma is not None and ridge is not None and ridge >= LEAST_RIDGE):
            self._arrays.clear({"term": 0, "sample": 0})
            self._factorise(RidgeState(Window(2 * options.window, X, y, len(y)), len(y)))
            return
        frequency, amplitudes = fourier_ridge.series(gamma)
        self._arrays.clear({"term": len(amplitudes), "sample": options.window})
        models = self._arrays.now
        state = columns(models.state)["fourier"]
        state[0] = Fourier.blank
        state["column"], state["frequency"] = choice.columns[0], frequency
        state["amplitudes"][0, : len(amplitudes)] = amplitudes
        np.fill_diagonal(models.inverse, 1.0 / ridge)
        fourier_ridge.learn_all(state[0], models.inverse, models.samples, X.ravel(), y)

    def _adopt(self, choice: KernelChoice | None) -> None:
        self._choice = choice
        self._options: RidgeOptions = self.entry.estimator.options
        if choice is not None and self.entry.tuned is not None:
            self._options = msgspec.structs.replace(self._options, **self.entry.tuned(choice))

    def _factorise(self, state: RidgeState) -> None:
        # With no phase, the factor's own rebuild comes a whole window on, so never before the next choice.
        self._solver = SlidingRidge(self._options, state, self._offset if self._choice is None else 0)

    def _start(self, saved: msgspec.Raw | None) -> None:
        state, inputs = _Saved(None) if saved is None else codec.decode(saved, _Saved), len(self.entry.inputs)
        self._check_choice(state.choice)
        self._adopt(state.choice)
        if state.ridge is not None:
            width = len(state.choice.columns) if state.choice else inputs
            self._require(state.ridge.rows.X.shape[1] == width, "rows are not as wide as its inputs")
            self._factorise(state.ridge)
            self.predict(self._arrays.now.rows[VIEWS.index(self.entry.view), :inputs])
        elif self.entry.tuned is None:
            self._factorise(RidgeState(Window.empty(2 * self._options.window, inputs)))
        elif state.choice is not None:
            terms = len(fourier_ridge.series(self._options.gamma or 1.0)[1])
            self._arrays.require({"term": terms, "sample": self._options.window}, self.entry.name)
            self._require(
                self._arrays.now.state[0].fourier.column == state.choice.columns[0], "input differs"
            )
