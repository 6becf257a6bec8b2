"""Readings that are the likeliest, but that the user should check at once."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from streamer.config.reading import ReadSettings
from streamer.files.reading.layout.meaning import Layout
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.time_columns import previewed
from streamer.files.reading.rows.arrays import MOST_REMEMBERED, Rows
from streamer.files.reading.rows.notation import Notation
from streamer.files.reading.table import SEARCHED_COLUMNS, Floats
from streamer.text import NAME_WIDTH, quoted
from streamer.times import DAY, HOUR, SECOND

_OF_VOLUME = re.compile("vol|qty|quant|size|contracts|shares|lots|量")
_NOT_TRADED = re.compile("bid|ask|offer|volat|interest|seq|id$|count$|trades$|outstanding|float")
_AN_HOUR = re.compile(r"(h|he|hour)\W?\d\d?|\d\d?(:\d\d(\W+\d\d?:\d\d)?|\W+\d\d?)", re.IGNORECASE)
_FEW_ROWS = 10
_SUNDAY, _FRIDAY = 3, 1  # 1 January 1970 was a Thursday.
_MAX_TWINS = 5
_WATCHED_SYMBOLS, _FEWEST_RETURNS, _ENOUGH_RETURNS = 50, 20, 100
_EACH_SIGN = 0.2
_PERSISTENT = 0.4
"""A price's correlation with the one before is near 1, and a return's near 0."""
_PEGGED = 0.004
"""A price that is held at 1 strays less than this, and a day's gross return more."""

_LEAP = 10  # A usual step of one part in so many is no price's.
_MOSTLY_DISTINCT = 0.9
_LARGEST_RETURN = 1e6


def doubts(
    preview: Preview, layout: Layout, notation: Notation, reading: ReadSettings, expected: bool
) -> Iterator[str]:
    """Those that the first rows raise. `expected` says that running totals are no news."""
    series = layout.series[0]
    if layout.cumulative and not expected:
        column = series.fields["size" if layout.trades else "volume"]
        name = preview.names[column] or f"column {column + 1}"
        yield f"{name} only grows, so it is read as a running total"
    if layout.snapshots and "size" not in series.fields and preview.with_role("volume"):
        yield "its volume is neither a trade's nor the day's so far, so it is left out"
    elif not {"size", "volume"} & {*series.fields, *reading.columns} and (found := _volume(preview, layout)):
        field = "size" if layout.trades else "volume"
        yield f"no {field} was found; if {found} is it, give --column {quoted(f'{field}={found}')}"
    names = [one.symbol for one in layout.series if one.symbol == preview.names[one.price]]
    if any(name and name.islower() for name in names):
        yield "no column is named as a price, so each column of numbers is read as a symbol; see --column"
    if series.when.daily and sum(bool(name and _AN_HOUR.fullmatch(name)) for name in names) >= _FEW_ROWS:
        yield "each hour's column is read as a daily symbol; for one series, give rows of date, hour, price"
    if notation.unknown_zone and 0 in notation.zones_used and str(notation.zones[0]) == "UTC":
        yield f"its zone {notation.unknown_zone[:NAME_WIDTH]!r} is unknown, so UTC is taken; give --timezone"
    if not (layout.trades or series.when.daily or layout.final_column is not None):
        yield from _of_times(preview, layout)


def _volume(preview: Preview, layout: Layout) -> str | None:
    """An unused column that is named like a volume, or whose whole numbers leap about as one's do."""
    if len(layout.series) > 1 or layout.midpoints:
        return None
    series = layout.series[0]
    used = {*series.when.columns, *series.fields.values(), *layout.symbol_columns, layout.id_column}
    found = {}
    for column, name in enumerate(preview.plain[:SEARCHED_COLUMNS]):
        if column in used or preview.roles[column][0] or _NOT_TRADED.search(name):
            continue
        values = preview.numbers(column) if preview.is_numeric(column) else np.zeros(0)
        values = values[~np.isnan(values)]
        if values.any() and values.min() >= 0:
            leaps = (
                len(set(values)) >= _FEW_ROWS
                and np.median(np.abs(np.diff(values))) > np.median(values) / _LEAP
            )
            if (named := bool(_OF_VOLUME.search(name))) or (leaps and not np.any(values % 1)):
                found[preview.label(column)[:NAME_WIDTH]] = named
    return max(found, key=found.__getitem__, default=None)


def _of_times(preview: Preview, layout: Layout) -> Iterator[str]:
    stamps = previewed(preview, layout.series[0].when)
    times = stamps.time[stamps.valid]
    distinct = np.unique(times)
    if len(distinct) < _FEW_ROWS:
        return
    if (
        len(set((distinct % SECOND).tolist())) > _FEW_ROWS / 2
        and len(distinct) < _MOSTLY_DISTINCT * len(times)
        and not layout.symbol_columns
    ):
        price = quoted(f"price={preview.label(layout.series[0].price)}")
        yield f"its rows are read as bars, but come at odd times; if they are trades, give --column {price}"
    weekdays = set((distinct // DAY % 7).tolist())
    if np.diff(distinct).min() >= DAY - HOUR and _SUNDAY in weekdays and _FRIDAY not in weekdays:
        yield (
            "its daily bars fall on Sunday to Thursday; if their times are midnights in the market's zone, "
            "give that with --timezone or --calendar"
        )


class Twins:
    """Tells of symbols that differ only in case or in Unicode form. `known` are an earlier run's."""

    def __init__(self, known: Collection[str], note: Callable[[str], None]) -> None:
        self._note = note
        self._seen = set(known)
        self._first = {_folded(name): name for name in known}
        self._told = 0

    def add(self, names: Iterable[str]) -> None:
        for name in [name for name in names if name not in self._seen][: MOST_REMEMBERED - len(self._seen)]:
            self._seen.add(name)
            first = self._first.setdefault(_folded(name), name)
            if first != name and self._told < _MAX_TWINS:
                self._told += 1
                how = "case" if first.lower() == name.lower() else "Unicode form"
                one, other = map(repr if how == "case" else ascii, (first[:NAME_WIDTH], name[:NAME_WIDTH]))
                self._note(f"{one} and {other} differ only in {how}, and are taken for two symbols")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def noticing_returns(batches: Iterable[Rows], label: str, note: Callable[[str], None]) -> Iterator[Rows]:
    """The same rows, oldest first. The first prices of the first symbols are looked at on the way."""
    batches = iter(batches)
    firsts: dict[str, Floats] = {}
    for rows in batches:
        prices = rows.values["price" if "price" in rows.values else "close"]
        for symbol, places in rows.by_symbol():
            if symbol not in firsts and len(firsts) == _WATCHED_SYMBOLS:
                break
            firsts[symbol] = np.append(firsts.get(symbol, ()), prices[places[:_ENOUGH_RETURNS]])[
                :_ENOUGH_RETURNS
            ]
        yield rows
        if firsts and np.median(list(map(len, firsts.values()))) == _ENOUGH_RETURNS:
            break
    if found := [symbol for symbol, values in firsts.items() if _are_returns(values)]:
        whose = f" of {', '.join(name[:NAME_WIDTH] for name in found[:3])}" if found[0] else f" in {label}"
        note(
            f"the prices{whose} look like returns, whose forecasts and scores would mean nothing; unless "
            "they are prices such as a spread's, give the prices, or make them as (1 + returns).cumprod()"
        )
    yield from batches


def _are_returns(values: Floats) -> bool:
    """Whether they scatter about 0, or about 1, with no memory. A spread crosses zero too, but slowly."""
    if len(values) < _FEWEST_RETURNS or np.abs(values).max() > _LARGEST_RETURN:
        return False
    middle = 1.0 if values.min() > 0 and values.std() > _PEGGED else 0.0
    if min(np.mean(values > middle), np.mean(values < middle)) < _EACH_SIGN:
        return False
    gaps = values - values.mean()
    return bool(gaps[1:] @ gaps[:-1] < _PERSISTENT * (gaps @ gaps))
