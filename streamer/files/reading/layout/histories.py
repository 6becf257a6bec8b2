"""What a symbol's successive rows show: running totals, snapshots, and rows that share a time."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.cells.field_names import CONTRACT, RUNNING
from streamer.files.reading.cells.stamps import looks_like_time
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.symbol_column import WHOLE
from streamer.files.reading.layout.time_columns import TimeColumns, on_whole_minutes, previewed
from streamer.files.reading.table import Flags, Floats, Ints
from streamer.text import quoted
from streamer.times import DAY

_TELLING_STEPS = 12
_NEARLY_ALL = 0.95
_SOME, _MANY = 0.1, 0.3
_DRIFT = 0.02
_GAPS_IN_A_BREAK = 10
# A running total falls after breaks, and seldom elsewhere: once for so many rises at most.
_RISES_FOR_A_STRAY_FALL, _RISES_FOR_ANY_FALL = 30, 3
_MOSTLY_RISING = 0.75
_ROWS_IN_A_CLASH = 2.5  # With more on average, the rows of one time are no mere corrections.


class Histories:
    """The first rows as pairs: each `later` row follows its `earlier` one, among a symbol's rows in time."""

    def __init__(self, preview: Preview, when: TimeColumns, symbols: Sequence[int]) -> None:
        self._preview, self._when, self._symbols = preview, when, symbols
        stamps = previewed(preview, when)
        self._times = stamps.time
        rows: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for row in np.flatnonzero(stamps.valid).tolist():
            rows[tuple(preview.cells(column)[row] for column in symbols)].append(row)
        self._groups = list(rows.values())
        pairs = [pair for group in self._groups for pair in pairwise(group)]
        earlier, later = np.array(pairs, int).reshape(-1, 2).T
        backwards = np.sign(stamps.time[later] - stamps.time[earlier]).sum() < 0
        self._earlier, self._later = (later, earlier) if backwards else (earlier, later)
        self._gaps: Ints = stamps.time[self._later] - stamps.time[self._earlier]

    @property
    def steps(self) -> int:
        """How many pairs there are."""
        return len(self._gaps)

    def _changes_in(self, column: int) -> Floats:
        values = self._preview.numbers(column)
        return values[self._later] - values[self._earlier]

    def _after_a_break(self) -> Flags:
        usual = np.median(self._gaps[self._gaps > 0]) if (self._gaps > 0).any() else 0
        new_day = self._times[self._later] // DAY != self._times[self._earlier] // DAY
        return (np.abs(self._gaps) > _GAPS_IN_A_BREAK * usual) | new_day  # type: ignore[no-any-return]

    def shows_trading(self, column: int) -> bool:
        """Whether enough rows follow one of their symbol that has a volume, to tell how volumes behave."""
        return bool((self._preview.numbers(column)[self._earlier] > 0).sum() >= 4 * _TELLING_STEPS)

    def is_rolling(self, column: int) -> bool:
        """Whether a volume only drifts, as that of the last 24 hours does."""
        steps, level = np.abs(self._changes_in(column)), self._preview.numbers(column)[self._earlier]
        return bool((steps > 0).any() and np.mean(steps < _DRIFT * level) >= _NEARLY_ALL)

    def is_running_total(self, column: int, trades: bool, expected: bool) -> bool:
        """Whether a volume only grows, but for breaks in trading. If `expected`, a few rows are enough."""
        if self._when.daily:
            return False
        steps = self._changes_in(column)
        # The updates of one candle grow too.
        known = ~np.isnan(steps) & (trades | (self._gaps != 0))
        rises, falls = steps[known & (steps > 0)], (known & (steps < 0))
        strays = (falls & ~self._after_a_break()).sum()
        if strays > len(rises) / _RISES_FOR_A_STRAY_FALL or falls.sum() > len(rises) / _RISES_FOR_ANY_FALL:
            return False
        if expected or (RUNNING.search(self._preview.plain[column]) and len(rises) >= _TELLING_STEPS / 2):
            return bool(len(rises) or not known.any())
        enough = known.sum() >= _TELLING_STEPS and len(rises) >= min(
            known.sum() * _MOSTLY_RISING, _TELLING_STEPS
        )
        return bool(enough and (len(set(rises)) > 2 or (trades and rises.min() > 1)))

    def has_running_range(self, fields: dict[str, int], expected: bool) -> bool:
        """Whether the open stays and the range only widens, as the day's do beside a last price."""
        if self._when.daily or not {"high", "low"} <= set(fields):
            return False
        high, low = (self._changes_in(fields[name]) for name in ("high", "low"))
        same_open = self._changes_in(fields["open"]) == 0 if "open" in fields else True
        known = (
            ~np.isnan(high + low)
            & (self._gaps != 0)
            & (self._preview.numbers(fields["low"])[self._earlier] != 0)
        )
        kept = (high >= 0) & (low <= 0) & same_open
        known &= kept | ~self._after_a_break()
        if kept[known].sum() < _NEARLY_ALL * known.sum():
            return False
        return bool(expected or (known.sum() >= _TELLING_STEPS and (high - low)[known].any()))

    def has_standing_range(self, fields: dict[str, int]) -> bool:
        """Whether the price moves well inside a range that seldom does, as that of the last 24 hours."""
        if self._when.daily or not {"high", "low"} <= set(fields) or self.steps < _TELLING_STEPS:
            return False
        high, low, close = (self._changes_in(fields[name]) for name in ("high", "low", "close"))
        width = (self._preview.numbers(fields["high"]) - self._preview.numbers(fields["low"]))[self._earlier]
        return bool(
            np.mean((high == 0) & (low == 0) & (np.abs(close) < width / 4)) >= 1 - _MANY and close.any()
        )

    def are_trades(self, fields: dict[str, int]) -> bool:
        """For rows that were taken for bars: whether they have no range, and come when they like."""
        preview = self._preview
        ranged = {"high", "low"} <= set(fields) and preview.cells(fields["high"]) != preview.cells(
            fields["low"]
        )
        if self._when.daily or ranged or not self._gaps.size:
            return False
        differ = self._changes_in(fields["close"]) != 0
        may_be_updates = named_close = preview.roles[fields["close"]][0] == "close"
        if "volume" in fields:
            growth = self._changes_in(fields["volume"])
            differ |= growth != 0
            # The volume of a candle's updates moves one way, which is down if they are newest first.
            signs = np.sign(growth[(self._gaps == 0) & (growth != 0)])
            may_be_updates &= signs.size < _TELLING_STEPS or abs(signs.mean()) >= 1 - _MANY
        shared = np.mean((self._gaps == 0) & differ)
        if on_whole_minutes(preview, self._when):
            return bool(shared >= _MANY and not may_be_updates and not self.contract_columns(fields))
        irregular = len(set(self._gaps.tolist())) > max(len(self._gaps) / 2, _TELLING_STEPS / 2)
        return bool(shared >= _SOME or (irregular and "volume" in fields and not named_close))

    def share_times(self) -> bool:
        return not self._when.daily and self._gaps.size > 0 and bool(np.mean(self._gaps == 0) >= _MANY)

    def contract_columns(self, fields: dict[str, int]) -> list[int]:
        """The columns that tell apart several instruments under one symbol, if that is what it has."""
        preview = self._preview
        taken = {*fields.values(), *self._when.columns, *self._symbols}
        free = [column for column in range(min(len(preview.names), 60)) if column not in taken]
        named = [column for column in free if CONTRACT.search(preview.plain[column])]
        if "price" in fields:
            varied = [column for column in named if self._differs(column).sum() > 1]
            return named if varied else []
        clashes = self._clashes(fields.get("open", fields["close"]))
        if not clashes or sum(map(len, clashes)) < _MANY * len(self._times):
            return []

        def told_apart(columns: list[int]) -> int:
            return sum(
                len({tuple(preview.cells(c)[row] for c in columns) for row in rows}) for rows in clashes
            )

        chosen = named
        for column in free:
            if self._is_label(column, clashes) and told_apart([*chosen, column]) > told_apart(chosen):
                chosen = [*chosen, column]
        return sorted(chosen) if told_apart(chosen) >= _NEARLY_ALL * sum(map(len, clashes)) else []

    def require_one_instrument(self, fields: dict[str, int]) -> None:
        if columns := self.contract_columns(fields):
            names = [self._preview.label(column) for column in (*self._symbols, *columns)]
            option = quoted(f"symbol={'+'.join(names)}")
            date, last = self._preview.label(self._when.columns[0]), self._preview.label(columns[-1])
            may_count = self._when.daily and len(columns) == 1 and self._preview.is_numeric(columns[0])
            periods = f"; if {last} numbers the day's periods, give --column 'time={date}+{last}'" * may_count
            raise StreamerError(
                f"it has several instruments under one symbol; tell them apart with --column {option}, "
                f"or keep one with --where{periods}"
            )
        clashes = self._clashes(fields["open"]) if "open" in fields else []
        if sum(map(len, clashes)) > max(
            _ROWS_IN_A_CLASH * len(clashes), _NEARLY_ALL * len(self._times), _TELLING_STEPS
        ):
            raise StreamerError(
                "it has several different bars for each time; if a column tells their instruments apart, "
                "give --column symbol=HEADER, or if one has the time of day, give --column time=DATE+TIME"
            )

    def _clashes(self, column: int) -> list[list[int]]:
        """Rows of one symbol and time that differ in a price. The updates of a candle keep its open."""
        by_time: dict[tuple[int, int], list[int]] = defaultdict(list)
        for place, group in enumerate(self._groups):
            for row in group:
                by_time[place, int(self._times[row])].append(row)
        prices = self._preview.cells(column)
        return [rows for rows in by_time.values() if len({prices[row] for row in rows}) > 1]

    def _differs(self, column: int) -> Flags:
        cells = np.array(self._preview.cells(column), object)
        return cells[self._later] != cells[self._earlier]  # type: ignore[no-any-return]

    def _is_label(self, column: int, clashes: list[list[int]]) -> bool:
        preview = self._preview
        kinds = len(set(preview.cells(column)))
        recurs = kinds <= len(preview.cells(column)) / 2
        if preview.is_numeric(column):
            # A number is a label if it is a contract's month, or takes the same few values at every time.
            is_month = preview.mostly(column, re.compile(r"20\d{4,6}(\.0)?").fullmatch)
            is_few = kinds <= max(map(len, clashes)) + 1 and preview.mostly(column, WHOLE.fullmatch)
            return recurs and preview.roles[column][0] in ("", "month", "year") and (is_month or is_few)
        return recurs or not preview.mostly(column, looks_like_time)
