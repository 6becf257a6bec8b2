"""What every kind of member does."""

import abc
import zlib
from collections.abc import Callable
from typing import Any, ClassVar

import msgspec
import numpy as np

from streamer.engine.ensemble import curves
from streamer.engine.ensemble.arrays import IN_PYTHON, Design, Models
from streamer.engine.ensemble.curves import KernelChoice
from streamer.engine.ensemble.runner import Runner
from streamer.engine.inputs.layout import InputLayout, View
from streamer.engine.scoring.scoreboard import Counts
from streamer.engine.state.codec import SnapshotError
from streamer.engine.state.schema import Arrays
from streamer_models.base.compiled import Array

NO_FIT = np.zeros(0)
EVERY_BAR, NEVER = 0, 2**62


class Entry(msgspec.Struct, frozen=True, eq=False):
    """A model in an engine's lineup. `estimator` is a prototype that never learns.

    If the model follows the data, `tuned` gives the parameters that replace the prototype's.
    """

    name: str
    place: int
    estimator: Any
    view: View
    delay: int
    runner: Runner
    counts: Counts
    layout: InputLayout
    tuned: Callable[[KernelChoice], dict[str, float]] | None
    variants: dict[tuple[float, float], Any] = {}
    """The prototype's clones. There are few, since the kernel search has a grid."""

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.layout.names[self.view]

    def estimator_for(self, choice: KernelChoice) -> Any:
        """The prototype with the parameters that follow from `choice`."""
        assert self.tuned is not None
        if (key := (choice.gamma, choice.ridge)) not in self.variants:
            self.variants[key] = self.estimator.clone(self.tuned(choice))
        return self.variants[key]

    def count_failure(self, reason: str, count: int = 1) -> None:
        reasons = self.counts.failures.setdefault(self.name, {})
        reasons[reason] = reasons.get(reason, 0) + count


class Member(abc.ABC):
    """The compiled step stops for a member once it has learned `due` rows, between learning and predicting.

    Attributes
    ----------
    packed
        Its fit as compiled code predicts from it, if it has one.
    """

    runs_as: ClassVar[int] = IN_PYTHON

    def __init__(
        self, entry: Entry, seed: int, design: Design, arrays: Arrays[Models], saved: msgspec.Raw | None
    ) -> None:
        """`seed` is the symbol's. `saved` is what `save` gave, to resume from."""
        self.entry, self._design, self._arrays = entry, design, arrays
        # A stable hash spreads the symbols' and the models' refits over different bars.
        self._offset = zlib.crc32(f"\0{entry.name}".encode(), seed)
        self.packed = NO_FIT
        self._count = int(arrays.now.state[0].rows) if saved else 0
        self._start(saved)

    @staticmethod
    def takes(estimator: Any) -> bool:
        return False

    @staticmethod
    def rows_needed(estimator: Any) -> int:
        """How many rows the symbol's window must hold."""
        return 1

    @abc.abstractmethod
    def due(self) -> int:
        """The count of rows at which it next has work to do, or `EVERY_BAR` if it predicts in Python."""

    def attend(self, count: int, outcome: float, day: int) -> None:
        """Catch up with the `count` rows that have been learned. The last had this outcome, on this day."""
        if count > self._count:
            self._count = count
            self._learn(outcome, day)

    def predict(self, row: Array) -> float | None:
        """The prediction for `row`, if it has one that compiled code does not make."""
        return None

    def fit_age(self, count: int) -> int | None:
        """The bars since the fit in use took effect, or `None` if it is renewed on every bar."""
        return None

    @abc.abstractmethod
    def save(self, count: int) -> Any:
        """The state after `count` rows, as plain values and structs."""

    def describe(self) -> dict[str, Any] | None:
        """What the model has chosen for itself, if it chooses anything."""
        return None

    @abc.abstractmethod
    def _start(self, saved: msgspec.Raw | None) -> None: ...

    @abc.abstractmethod
    def _learn(self, outcome: float, day: int) -> None: ...

    def _next_multiple(self, every: int) -> int:
        """The next count at which this member's turn comes, if it comes so often."""
        return self._count + every - (self._count + self._offset) % every

    def _latest(self, rows: int, columns: tuple[int, ...] | None = None) -> tuple[Array, Array]:
        """Copies of the last rows of its view, oldest first, and their outcomes."""
        models, count = self._arrays.now, self._count
        window, numbers = getattr(models, self.entry.view), np.arange(max(count - rows, 0), count)
        if columns is not None:
            window = window.take(columns, axis=1)
        # A ring that has not filled has room for every row so far, so its length serves as its size.
        X = window.take(numbers % len(window), axis=0)
        return X.astype(float), models.outcomes.take(numbers % len(models.outcomes)).astype(float)

    def _choose(self) -> KernelChoice:
        return curves.choose(self._arrays.now.curves, self._design.curve_priors, self.entry.layout.kinds)

    def _describe_choice(self, choice: KernelChoice) -> dict[str, Any]:
        assert self.entry.tuned is not None
        inputs = [self.entry.inputs[column] for column in choice.columns]
        return {"inputs": inputs, **self.entry.tuned(choice)}

    def _require(self, is_sound: bool, what: str) -> None:
        if not is_sound:
            raise SnapshotError(f"the snapshot is damaged: {self.entry.name}'s {what}")

    def _check_choice(self, choice: KernelChoice | None) -> None:
        columns = range(len(self.entry.inputs))
        is_sound = choice is None or bool(choice.columns and all(k in columns for k in choice.columns))
        self._require(is_sound, "choice names no input")
