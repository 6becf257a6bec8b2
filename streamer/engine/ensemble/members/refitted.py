"""The batch methods. A fit runs beside the hot path, and takes effect a fixed number of bars later."""

import abc
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

import msgspec

from streamer.engine.ensemble.arrays import FEWEST_ROWS, PACKED
from streamer.engine.ensemble.curves import KernelChoice
from streamer.engine.ensemble.members.base import EVERY_BAR, NEVER, NO_FIT, Member
from streamer.engine.state import codec
from streamer.errors import UsageError
from streamer_models.base.compiled import Array
from streamer_models.base.fit import Fit, FitError
from streamer_models.base.packed import HEADER, HEADER_LENGTH
from streamer_models.base.windowed import WindowedRegressor
from streamer_models.tuning.subspaces import MOST_ROWS, DayClock, Subspaces

F = TypeVar("F")
_Result = tuple[Fit, Array | None] | str
"""A fit, with its packed form if that is ready, or else why it failed."""

# No subspace is shorter than this, so each one's fit starts before the next has ended.
_STAGGER = 16


class _Saved(msgspec.Struct, Generic[F]):
    fit: F | None
    coming: F | str | None
    """The fit that takes effect at row `due`, or the reason why it failed."""
    due: int
    clock: DayClock | None = None
    finished: tuple[int, int] | None = None
    landed: int | None = None
    """The row at which `fit` took effect."""
    choice: KernelChoice | None = None
    coming_choice: KernelChoice | None = None


def _attempt(estimator: Any, X: Array, y: Array, previous: Fit | None) -> _Result:
    try:
        return estimator.solve(X, y, previous), None
    except FitError:
        return "not_converged"
    except (ArithmeticError, ValueError) as error:
        return type(error).__name__


def _attempt_packed(columns: Sequence[int] | None, *problem: Any) -> _Result:
    """Packing is done beside the hot path too."""
    result = _attempt(*problem)
    return result if isinstance(result, str) else (result[0], result[0].packed(columns))


class RefittedMember(Member):
    runs_as = PACKED

    _fit: Fit | None
    _coming: Callable[[], _Result] | None
    _unstarted: Callable[[], _Result] | None = None
    _lands: int
    _landed: int
    _choice: KernelChoice | None
    _coming_choice: KernelChoice | None

    def due(self) -> int:
        if self._fit is not None and self.packed is NO_FIT:
            return EVERY_BAR
        return min(self._lands if self._coming or self._unstarted else NEVER, self._next_launch())

    def start_fit(self) -> None:
        """Hand the runner the fit that `attend` has made ready, if any."""
        if self._unstarted is not None:
            self._coming, self._unstarted = self._begin(self._unstarted), None

    def predict(self, row: Array) -> float | None:
        if self._fit is None:
            return None
        return self._fit.predict(row if self._choice is None else row.take(self._choice.columns))

    def fit_age(self, count: int) -> int | None:
        return -1 if self._fit is None else count - self._landed

    def save(self, count: int) -> _Saved[Fit]:
        result = None if self._coming is None else self._coming()
        coming = result[0] if isinstance(result, tuple) else result
        return _Saved(
            self._fit, coming, self._lands, None, None, self._landed, self._choice, self._coming_choice
        )

    def describe(self) -> dict[str, Any] | None:
        if self._choice is not None:
            return self._describe_choice(self._choice)
        describe = getattr(self._fit, "describe", None)
        return describe(self.entry.inputs) if describe else None

    @abc.abstractmethod
    def _next_launch(self) -> int: ...

    def _launch(self, fit: Callable[[], _Result]) -> None:
        self._unstarted, self._lands = fit, self._count + self.entry.delay

    def _begin(self, fit: Callable[[], _Result]) -> Callable[[], _Result]:
        return self.entry.runner.start(self.entry.name, fit)

    def _land(self) -> None:
        if self._coming is None:
            return
        outcome, self._coming = self._coming(), None
        if isinstance(outcome, str):
            self.entry.count_failure(outcome)
            return
        fit, packed = outcome
        self._adopt(fit, self._coming_choice, packed)
        self._landed = self._count
        if fit.used_fallback:
            fallbacks = self.entry.counts.fallbacks
            fallbacks[self.entry.name] = fallbacks.get(self.entry.name, 0) + 1

    def _adopt(self, fit: Fit | None, choice: KernelChoice | None, packed: Array | None = None) -> None:
        self._fit, self._choice = fit, choice
        if packed is None and fit is not None:
            packed = fit.packed(None if choice is None else choice.columns)
        self.packed = NO_FIT if packed is None else packed

    def _start(self, saved: msgspec.Raw | None) -> None:
        kind: Any = _Saved
        state: _Saved[Any] = _Saved(None, None, 0)
        if saved is not None:
            state = codec.decode(saved, kind[self.entry.estimator.fit_type])
            for fit, choice in ((state.fit, state.choice), (state.coming, state.coming_choice)):
                self._check_choice(choice)
                if isinstance(fit, Fit):
                    width = len(choice.columns if choice else self.entry.inputs)
                    self._require(_reads(fit, width), "fit has more inputs than its rows")
                if swarms := getattr(fit, "swarms", None):
                    self._require(
                        len(swarms.leaders) == len(self.entry.estimator.kernels), "swarms are too few"
                    )
        self._resume(state)

    def _resume(self, state: _Saved[Any]) -> None:
        coming = (state.coming, None) if isinstance(state.coming, Fit) else state.coming
        self._coming = None if coming is None else lambda: coming
        self._lands, self._coming_choice = state.due, state.coming_choice
        self._landed = self._count if state.landed is None else state.landed
        self._adopt(state.fit, state.choice)


def _reads(fit: Fit, width: int) -> bool:
    packed = fit.packed()
    return packed is None or bool(packed[:HEADER_LENGTH].view(HEADER)["row_length"] <= width)


class PeriodicMember(RefittedMember):
    """Refits the latest `window` rows every `refit_every` bars."""

    @staticmethod
    def takes(estimator: Any) -> bool:
        return isinstance(estimator, WindowedRegressor)

    @staticmethod
    def rows_needed(estimator: Any) -> int:
        if estimator.refit_every is None:
            raise UsageError(f"{type(estimator).__name__} needs a refit_every to run on a stream")
        return int(estimator.window)

    def _every(self) -> int:
        """The first fit does not wait for a long schedule."""
        every: int = self.entry.estimator.refit_every
        return min(every, FEWEST_ROWS) if self._fit is None else every

    def _next_launch(self) -> int:
        return self._next_multiple(self._every())

    def _learn(self, outcome: float, day: int) -> None:
        if self._count == self._lands:
            self._land()
        if (self._count + self._offset) % self._every() == 0 and self._count >= FEWEST_ROWS:
            self._land()  # A fit starts from the one before.
            self._launch(self._next_fit())

    def _next_fit(self) -> Callable[[], _Result]:
        entry, previous, estimator, columns = self.entry, self._fit, self.entry.estimator, None
        if entry.tuned is not None:
            choice = self._coming_choice = self._choose()
            columns, estimator = choice.columns, entry.estimator_for(choice)
            if self._choice is None or columns != self._choice.columns:
                previous = None
        X, y = self._latest(entry.estimator.window, columns)
        return partial(_attempt_packed, columns, estimator, X, y, previous)


class SubspaceMember(RefittedMember):
    """PSO-ISVR: fits each subspace once, a few bars after it ends, since all symbols' days end together."""

    _fit: Subspaces | None
    _clock: DayClock
    _ticks: int
    _finished: tuple[int, int] | None

    @staticmethod
    def takes(estimator: Any) -> bool:
        return getattr(estimator, "split", None) == "time"

    @staticmethod
    def rows_needed(estimator: Any) -> int:
        return MOST_ROWS + _STAGGER

    def save(self, count: int) -> _Saved[Fit]:
        self._tick(count, self._clock.day)
        return msgspec.structs.replace(super().save(count), clock=self._clock, finished=self._finished)

    def _next_launch(self) -> int:
        ends = self._ticks + self._clock.rows_left() + 1
        return ends if self._finished is None else min(ends, self._next_multiple(_STAGGER))

    def _learn(self, outcome: float, day: int) -> None:
        count = self._count
        if count == self._lands:
            self._land()
        # The step stops at each new day, so the rows since its last stop were of the day before.
        self._tick(count - 1, self._clock.day)
        self._tick(count, day or None)
        if self._finished is not None and (count + self._offset) % _STAGGER == 0:
            (first, end), self._finished = self._finished, None
            self._land()
            X, y = (each[: end - first] for each in self._latest(count - first))
            previous = self._fit and Subspaces((), self._fit.swarms)
            self._launch(partial(_attempt, self.entry.estimator, X, y, previous))

    def _begin(self, fit: Callable[[], _Result]) -> Callable[[], _Result]:
        """The new subspace joins the older ones only as it lands, so that those are not held twice."""
        alone = super()._begin(fit)

        def joined() -> _Result:
            result: Any = alone()
            if isinstance(result, str):
                return result
            return result[0].after(self._fit, self.entry.estimator.window), None

        return joined

    def _tick(self, count: int, day: int | None) -> None:
        while self._ticks < count:
            if rows := self._clock.advance(day):
                self._finished = (self._ticks - rows, self._ticks)
            self._ticks += 1 + self._clock.skip(count - self._ticks - 1)

    def _resume(self, state: _Saved[Any]) -> None:
        super()._resume(state)
        self._clock, self._finished, self._ticks = state.clock or DayClock(), state.finished, self._count
