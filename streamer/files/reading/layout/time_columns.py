"""The columns that hold a row's time, and how they write it."""

import re
from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import Literal

import msgspec
import numpy as np

from streamer.files.reading.cells.clock_forms import ClockForm, as_clocks, clock_form
from streamer.files.reading.cells.date_order import ORDERS
from streamer.files.reading.cells.months import language_of
from streamer.files.reading.cells.numbers import parse_numbers
from streamer.files.reading.cells.ranges import are_ranges, halves
from streamer.files.reading.cells.stamps import SERIAL_1970, Digits, Stamps, kind_of_digits, parse_stamps
from streamer.files.reading.cells.time_shapes import month_words
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.seconds import counts_seconds
from streamer.files.reading.table import Cells, Flags, Ints
from streamer.times import DAY, HOUR, LATEST, MILLISECOND, MINUTE, QUARTER, SECOND, to_datetime, utc_offset

_MOST, _FEW_DAYS = 0.8, 3
_FIRST_YEAR, _LAST_YEAR = 1700, 2100
_NUMBERED = re.compile(r"(?:[A-Za-z]{1,6} ?)?([0-9]{1,9})(?:[.,]0+)?")
CLOCK_NAME = re.compile("time|sec|zeit|hora|heure|ora|tijd|czas|время|时间|時|시간", re.IGNORECASE)


class TimeColumns(msgspec.Struct, frozen=True):
    """The columns of the date or the whole time, and those of the time of day if it is apart."""

    date: tuple[int, ...]
    digits: Digits
    daily: bool
    """Nearly all bare dates, or midnights on several days or in the whole file."""
    midnights: bool = False
    clock: tuple[int, ...] = ()
    clock_form: ClockForm = 0
    ends: Literal["", "exact", "second"] = ""
    """Set for a bar's closing time: `second` if it is the bar's last whole second."""
    milliseconds: tuple[int, ...] = ()
    """A column that holds them apart from the rest."""
    day: int = 0
    """The midnight that times of day count from, where no column holds a date."""
    language: str = "en"
    """Of the months' names."""
    ranged: bool = False
    """Whether the time of day, or else the date, is a range."""
    period: int = 0
    """The length of the periods that `clock` numbers, if that is what it does."""
    part: str | None = None
    """Set if `date` is a year and a part of it: the letter that goes before the part's number."""
    local: bool = False
    """Whether the times are the market's midnights, written in another zone."""

    @property
    def columns(self) -> tuple[int, ...]:
        return self.date + self.clock + self.milliseconds

    def date_cells(self, columns: Sequence[Cells]) -> Cells:
        if self.part is not None:
            years, parts = (columns[column] for column in self.date)
            width = 1 if self.part == "Q" else 2
            parts = [self.part + bare_number(cell).zfill(width) for cell in parts]
            return [f"{bare_number(year)}-{part}" for year, part in zip(years, parts, strict=True)]
        cells = _joined(columns, self.date, "-")
        return halves(cells)[0] if self.ranged and not self.clock else cells

    def stamps(self, columns: Sequence[Cells], order: str | None) -> Stamps:
        def dates(cells: Cells) -> Stamps:
            return parse_stamps(cells, self.digits, order, self.language)

        if not self.date:
            stamps = self._times_of_day(columns)
            stamps.time += self.day
        elif self.ranged and not self.clock:
            stamps = _of_ranges(columns[self.date[0]], dates)
        else:
            stamps = dates(self.date_cells(columns))
        if self.date and self.clock:
            clock = self._times_of_day(columns)
            stamps.time += stamps.offset + clock.time
            stamps.valid &= clock.valid
            stamps.offset, stamps.zoned, stamps.zones = clock.offset, clock.zoned, clock.zones
            stamps.clocked, stamps.elapsed = clock.valid, clock.time if self.period else None
        for column in self.milliseconds:
            count = parse_numbers(columns[column], ".")[0]
            stamps.time += np.where((count > 0) & (count < 1000), count, 0).astype(np.int64) * MILLISECOND
        if self.ends:
            # Many vendors end a bar on its last millisecond or second.
            last = on_last_millisecond(stamps) | (self.ends == "second")
            stamps.time[last] += SECOND - stamps.time[last] % SECOND
        return stamps

    def _times_of_day(self, columns: Sequence[Cells]) -> Stamps:
        cells = _joined(columns, self.clock, " - " if self.ranged else ":")
        if self.period:
            return self._periods(cells)
        return _of_ranges(cells, self._clocks) if self.ranged else self._clocks(cells)

    def _periods(self, cells: Cells) -> Stamps:
        """With no date they are steps, which go on from `day` whatever the clocks do."""
        numbers, stamps = parse_numbers(list(map(bare_number, cells)), ".")[0], Stamps(len(cells))
        most = (DAY + HOUR if self.date else LATEST - max(self.day, 0)) // self.period
        stamps.clocked = stamps.valid = (numbers >= 0) & (numbers <= most) & (np.floor(numbers) == numbers)
        stamps.time = np.where(stamps.valid, numbers, 0).astype(np.int64) * self.period
        stamps.zoned[:] = not self.date
        return stamps

    def _clocks(self, cells: Cells) -> Stamps:
        if self.clock_form == "fraction":
            return parse_stamps([f"{SERIAL_1970}{cell.strip()[1:]}" for cell in cells], "serial", None)
        cells = as_clocks(cells, self.clock_form)
        stamps = parse_stamps([f"1970-01-01 {cell}" for cell in cells], "epoch", None)
        stamps.valid &= stamps.clocked
        return stamps


def bare_number(cell: str) -> str:
    """The digits of a period's number, such as `Q3`, `HE07` or `48.0`. Any other cell stays as it is."""
    return found[1] if (found := _NUMBERED.fullmatch(cell.strip())) else cell.strip()


def _of_ranges(cells: Cells, parse: Callable[[Cells], Stamps]) -> Stamps:
    """The ends, except that whole days go by the first of them, as a month does."""
    starts, ends = map(parse, halves(cells))
    ends.valid &= starts.valid
    opens, closes = starts.time + starts.offset, ends.time + ends.offset
    if not np.any((opens % DAY + closes % DAY)[ends.valid]):
        return starts
    # An end has passed midnight if it is further back than the clocks ever go.
    ends.time += DAY * (opens - closes > HOUR)
    return ends


def offsets_in(zone: tzinfo, instants: Ints) -> Ints:
    """How far the zone's clock is ahead of UTC at each instant."""
    quarters, which = np.unique(instants // QUARTER, return_inverse=True)
    moments = (to_datetime(quarter * QUARTER).astimezone(zone) for quarter in quarters.tolist())
    return np.fromiter(map(utc_offset, moments), np.int64)[which]


def on_last_millisecond(stamps: Stamps) -> Flags:
    return stamps.time % SECOND >= SECOND - MILLISECOND


def _joined(columns: Sequence[Cells], chosen: tuple[int, ...], mark: str) -> Cells:
    if len(chosen) == 1:
        return columns[chosen[0]]
    return [mark.join(map(str.strip, parts)) for parts in zip(*(columns[i] for i in chosen), strict=True)]


def describe(
    preview: Preview, date: tuple[int, ...], clock: tuple[int, ...] = (), ranged: bool = False
) -> TimeColumns | None:
    """How these columns write the time, if most of their cells do."""
    cells = preview.filled(date[0])
    if not cells:
        return None
    digits = _digits_of(preview, date[0]) if len(date) == 1 else "epoch"
    if digits == "serial" and not clock and counts_seconds(preview, date[0]):
        return None
    ranged |= len(last := clock or date) == 1 and are_ranges(preview.filled(last[0]))
    when = TimeColumns(date, digits, False, False, clock, ranged=ranged)
    words = month_words(when.date_cells([preview.cells(column) for column in range(max(date) + 1)]))
    form = (
        clock_form(preview.filled(clock[0]), preview.roles[clock[0]][0] == "hour") if len(clock) == 1 else 0
    )
    when = msgspec.structs.replace(when, clock_form=form, language=language_of(words))
    stamps = previewed(preview, when)
    if not stamps.valid.any() or 2 * stamps.valid.sum() < sum(any(map(str.isdecimal, c)) for c in cells):
        return None
    times = (stamps.time + stamps.offset)[stamps.valid]
    dates = not stamps.clocked[stamps.valid].any()
    local = False
    if stamps.zoned[stamps.valid].all() and np.any(times % DAY):
        in_market = stamps.time[stamps.valid] + offsets_in(preview.zone, stamps.time[stamps.valid])
        local = bool(np.mean(in_market % DAY == 0) >= _MOST)
        times = in_market if local else times
    midnights = not (dates or np.any(times % DAY))
    # The first row of a day's trading may fall on midnight too.
    daily = dates or (midnights and (times.min() < times.max() or preview.whole))
    # A daily table may have a stray row with a time of day, such as the latest quote.
    daily = daily or (np.mean(times % DAY == 0) >= _MOST and len(set(times // DAY)) > _FEW_DAYS)
    if ranged and (clock or not (daily or midnights)):
        return msgspec.structs.replace(when, ends="exact")
    return msgspec.structs.replace(when, daily=bool(daily), midnights=bool(midnights), local=local)


def _digits_of(preview: Preview, column: int) -> Digits:
    """Four digits are years under a date's name, or steps if they count on past the 59 of a time of day."""
    cells = preview.filled(column)
    if preview.roles[column][0] in ("time", "year") and preview.mostly(
        column, re.compile(r"\d{4}(\.0)?").fullmatch
    ):
        numbers = np.unique(preview.numbers(column))
        numbers = numbers[~np.isnan(numbers)]
        named = not (CLOCK_NAME.search(preview.names[column]) or preview.with_role("month"))
        if named and numbers[0] >= _FIRST_YEAR and numbers[-1] <= _LAST_YEAR:
            return "year"
        if np.all(np.diff(numbers) == 1) and np.any(numbers % 100 >= 60):
            return "early epoch"
    return kind_of_digits(cells)


def previewed(preview: Preview, when: TimeColumns) -> Stamps:
    """The first rows' times, in the order of day and month that makes most of them possible."""
    columns = [preview.cells(index) for index in range(max(when.columns) + 1)]
    stamps = when.stamps(columns, None)
    if stamps.needs_order.any():
        return max(
            (when.stamps(columns, order) for order in ORDERS), key=lambda found: int(found.valid.sum())
        )
    return stamps


def closing(preview: Preview, when: TimeColumns) -> TimeColumns:
    stamps = previewed(preview, when)
    whole = np.all(stamps.time[stamps.valid] % MINUTE == 59 * SECOND)
    return msgspec.structs.replace(when, ends="second" if whole else "exact")


def on_whole_minutes(preview: Preview, when: TimeColumns) -> bool:
    stamps = previewed(preview, when)
    return not np.any(stamps.time[stamps.valid] % MINUTE)
