"""The one-step models of one symbol and target: their arrays, and the members that look after them."""

import math
from collections.abc import Mapping
from functools import cache
from operator import is_
from typing import Any

import msgspec

from streamer.engine.ensemble.arrays import FEWEST_ROWS, MOST_FITS, Ensemble, Models
from streamer.engine.ensemble.catalogue import KernelCurve
from streamer.engine.ensemble.combination import Vote
from streamer.engine.ensemble.lineup import Lineup
from streamer.engine.ensemble.members.base import EVERY_BAR, NEVER, NO_FIT
from streamer.engine.ensemble.members.refitted import RefittedMember
from streamer.engine.inputs.layout import VIEWS
from streamer.engine.state import codec
from streamer.engine.state.codec import SnapshotError
from streamer.engine.state.handle import Handle, Holder
from streamer.engine.state.schema import Arrays, Stored, Table, columns
from streamer_models.base.compiled import Array

_NOTABLE = 0.02
_NO_FITS = (NO_FIT,) * MOST_FITS


class Members:
    """`due` is the count of rows at which the compiled step must next stop, and `attend` be called."""

    def __init__(
        self, lineup: Lineup, seed: int, bars: int, stored: Stored | None, saved: Mapping[str, msgspec.Raw]
    ) -> None:
        self._lineup, design = lineup, lineup.design
        lengths = {
            f"{view} column": int(width) for view, width in zip(VIEWS, design.options[0].widths, strict=True)
        }
        self.arrays = Arrays(Models, lengths | {"view": len(VIEWS), "column": design.positions.shape[1]})
        if stored is not None:
            self.arrays.load(stored, "models")
            self.arrays.require(self.lengths(bars, 0), "models")
            for name in {entry.name for _, entry in lineup.members} - saved.keys():
                raise SnapshotError(f"the snapshot is damaged: it lacks the state of {name}")
        self._members = [
            kind(entry, seed, design, self.arrays, saved.get(entry.name)) for kind, entry in lineup.members
        ]
        self._refitted = [member for member in self._members if isinstance(member, RefittedMember)]
        self._fits = _no_fits()
        self._turns = [member.due() for member in self._members]
        self._day: int | None = None
        self._review()

    @property
    def count(self) -> int:
        """How many rows have been learned."""
        return int(self.arrays.now.state[0].rows)

    def ensemble(self) -> Handle[Ensemble]:
        """For the step, until the next `attend`."""
        return self.arrays.handle(True, self._fits, Ensemble, self._lineup.design, self.arrays.now)

    def lengths(self, bars: int, more: int) -> dict[str, int]:
        """How long the growing axes must be after `more` bars. A symbol that is seen once costs little."""
        lineup, rows, learns = self._lineup, self.count + more, bars + more > 1
        lengths = {f"{view} row": min(rows, lineup.window_sizes.get(view, 0)) for view in VIEWS}
        return lengths | {
            "outcome": max(lengths.values()),
            "expert": learns * len(lineup.experts),
            "curve": learns * lineup.searches * len(lineup.layout.likely),
        }

    def attend(self, count: int, outcome: float, day: int, votes: Table[Vote]) -> None:
        """Do what the step has stopped for, now that `count` rows are learned and the next are staged."""
        is_new_day, self._day = day != self._day, day
        for place, member in enumerate(self._members):
            if is_new_day or self._turns[place] <= count:
                member.attend(count, outcome, day)
                self._turns[place] = member.due()
        for member in self._review():
            entry = member.entry
            value = member.predict(self.arrays.now.rows[VIEWS.index(entry.view), : len(entry.inputs)])
            # In a vote NaN means that there is no prediction, so one that failed goes as infinity.
            value = math.nan if value is None else math.inf if math.isnan(value) else value
            columns(votes)["prediction"][entry.place] = value

    def start_fits(self) -> None:
        """Only after the step that follows `attend`, as that frees the GIL for a fit's thread to take."""
        for member in self._refitted:
            member.start_fit()

    def count_failures(self, votes: Table[Vote]) -> None:
        failures = columns(votes)["failures"]
        for place in failures.nonzero()[0]:
            self._lineup.entries[place].count_failure("not_finite", int(failures[place]))
        failures[:] = 0

    def fits(self) -> dict[str, dict[str, Any]]:
        """What the models have chosen for themselves."""
        lineup, models = self._lineup, self.arrays.now
        inputs, found = (
            lineup.layout.names["wide"],
            {each.entry.name: each.describe() for each in self._members},
        )
        for index, entry in enumerate(lineup.experts):
            found[entry.name] = {"weights": _notable(inputs, models.weights[index : index + 1].ravel())}
        for entry in lineup.entries:
            if isinstance(entry.estimator, KernelCurve):
                found[entry.name] = {"shares": _notable(inputs, columns(models.curves)["share"])}
        return {name: fit for name in lineup.names if (fit := found[name])}

    def fit_ages(self) -> dict[str, int]:
        """For each model that has a fit, the bars since it took effect."""
        count = self.count
        ages = dict.fromkeys(self._lineup.names, 0 if count >= FEWEST_ROWS else -1)
        ages |= {each.entry.name: age for each in self._members if (age := each.fit_age(count)) is not None}
        return {name: age for name, age in ages.items() if age >= 0}

    def save(self, bars: int) -> tuple[Stored, dict[str, msgspec.Raw]]:
        count, kept = self.count, {axis: range(length) for axis, length in self.lengths(bars, 0).items()}
        saved = {each.entry.name: msgspec.Raw(codec.encode(each.save(count))) for each in self._members}
        return self.arrays.save(kept), saved

    def _review(self) -> list[Any]:
        """Note the members' fits and their next turn, and return those that predict in Python."""
        self.due = min(self._turns, default=NEVER)
        fits = [member.packed for member in self._refitted]
        if not all(map(is_, fits, self._fits.value)):
            packed = (*fits, *_NO_FITS[len(fits) :])
            if self._fits is _no_fits():
                self._fits = Holder(packed)
            else:
                self._fits.refill(packed)
        if self.due != EVERY_BAR:
            return []
        return [member for member, turn in zip(self._members, self._turns, strict=True) if turn == EVERY_BAR]


@cache
def _no_fits() -> Holder[tuple[Array, ...]]:
    """Young symbols share it."""
    return Holder(_NO_FITS)


def _notable(names: tuple[str, ...], values: Array) -> dict[str, float]:
    pairs = zip(names, values.tolist(), strict=False)
    return {name: value for name, value in pairs if abs(value) >= _NOTABLE}
