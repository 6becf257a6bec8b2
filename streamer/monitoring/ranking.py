"""Which rows the live page lists, and in what order."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import msgspec

from streamer.engine.scoring.scoreboard import FORECAST, Standing
from streamer.monitoring.latest import Committed, LatestForecasts

# A ranking of very many symbols goes by scores that are some seconds old, to spare the main loop.
_COPIES_A_SECOND = 200

_Measure = Callable[[Committed, tuple[str, int]], float | None]


class PageRequest(msgspec.Struct, frozen=True):
    """What a page asks for.

    `sort` is `symbol`, `error`, `coverage` or `age`, after a minus sign for the highest first. `first` is
    the place of the first row in view. `symbol` and `target` name the row that was chosen.
    """

    search: str = ""
    sort: str = "symbol"
    horizon: int = 0
    first: int = 0
    symbol: str = ""
    target: str = ""

    @classmethod
    def of(cls, query: Mapping[str, Sequence[str]]) -> "PageRequest":
        """It raises `msgspec.ValidationError` for a number that is none."""
        return msgspec.convert({name: values[0] for name, values in query.items()}, cls, strict=False)


class Ranked(NamedTuple):
    symbol: str
    target: str


def ranked_rows(latest: LatestForecasts, symbols: Sequence[str], request: PageRequest) -> list[Ranked]:
    """A row for each target of those `symbols` that the search finds. Rows with no score come last."""
    wanted, column = request.search.casefold(), request.sort.removeprefix("-")
    found = [name for name in symbols if wanted in name.casefold()]
    if is_descending := request.sort != column:
        found.reverse()
    measure, settings = _MEASURES.get(column), latest.settings
    if measure is None and settings is not None and len(settings.targets) == 1:
        # The usual question, asked every second, needs no look at thousands of symbols' records.
        rows = [Ranked(name, settings.target) for name in found]
    else:
        if column in ("error", "coverage"):
            latest.update_details(found, older_than=len(found) / _COPIES_A_SECOND)
        values, sign = dict(_measured(latest, found, measure, request.horizon)), -1 if is_descending else 1
        rows = sorted(values, key=lambda row: math.inf if (value := values[row]) is None else sign * value)
    # A short symbol such as A would otherwise never get past all those that hold its letter.
    return sorted(rows, key=lambda row: row.symbol.casefold() != wanted) if wanted else rows


def _measured(
    latest: LatestForecasts, symbols: list[str], measure: _Measure | None, horizon: int
) -> Iterator[tuple[Ranked, float | None]]:
    for name in symbols:
        if (committed := latest.get(name)) is None:
            continue
        for target in committed.engine.settings.targets:
            if own := [key for key in committed.records if key[0] == target]:
                # Remaining volume has one record, whatever the horizon.
                key = (target, horizon) if (target, horizon) in own else min(own)
                yield Ranked(name, target), None if measure is None else measure(committed, key)


def _scored(measure: Callable[[Standing], float | None]) -> _Measure:
    def of(committed: Committed, key: tuple[str, int]) -> float | None:
        standing = committed.details.standings.get(key)
        return None if standing is None else measure(standing)

    return of


_MEASURES: dict[str, _Measure] = {
    "error": _scored(lambda standing: standing.error_ratios.get(FORECAST)),
    "coverage": _scored(lambda standing: standing.coverage),
    "age": lambda committed, key: -committed.records[key].time.timestamp(),
}
