"""One table, understood and turned into events."""

import re
from collections.abc import Callable, Iterator
from pathlib import PurePath

import numpy as np

from streamer.config import Settings
from streamer.config.reading import ReadSettings
from streamer.errors import StreamerError, UsageError
from streamer.events import MAX_SYMBOL_LENGTH, Event, Rejection
from streamer.files.reading.account import Account
from streamer.files.reading.cells.field_names import TRADING_DAY
from streamer.files.reading.doubts import Twins, doubts, noticing_returns
from streamer.files.reading.formats.detection import TableInput
from streamer.files.reading.formats.selection import select
from streamer.files.reading.layout.preview import Hints, day_of, first_rows
from streamer.files.reading.layout.quotes import only_quotes
from streamer.files.reading.layout.search import find_layout
from streamer.files.reading.rows.arrays import HEARTBEAT, Rows
from streamer.files.reading.rows.bar_length import bar_length, can_merge
from streamer.files.reading.rows.candles import mark_updates
from streamer.files.reading.rows.carryover import Carryover
from streamer.files.reading.rows.chosen import only_these, only_this
from streamer.files.reading.rows.events import as_events
from streamer.files.reading.rows.latest_day import without_latest_day
from streamer.files.reading.rows.leading_zeros import without_leading_zeros
from streamer.files.reading.rows.midpoints import midpoints
from streamer.files.reading.rows.notation import Notation
from streamer.files.reading.rows.ordering import OldestFirst
from streamer.files.reading.rows.parsing import Parser
from streamer.files.reading.rows.periods import shared_symbols
from streamer.files.reading.rows.tape import TapeColumns
from streamer.files.reading.rows.targets import why_lacking
from streamer.files.reading.rows.trading_days import CalendarDays
from streamer.files.reading.rows.vwap import VwapFromTurnover
from streamer.files.reading.rows.zones import Localizer
from streamer.files.reading.spool import Lookahead
from streamer.times import EARLIEST

_SUFFIXES = re.compile(
    r"(\.(csv|tsv|psv|tab|txt|dat|prn|asc|jsonl?|ndjson|parquet|pq|feather|arrow|xls[xm]|gz|gzip|bz2|xz|lzma|zstd?|lz4|zip))+$",
    re.IGNORECASE,
)
_MAX_UNREADABLE = 20_000


class TableSource:
    """Reads as far as the first events when it is made, so that what is wrong with the file shows at once."""

    def __init__(
        self,
        member: TableInput,
        reading: ReadSettings,
        settings: Settings,
        note: Callable[[str], None],
        alone: bool,
        earlier: Carryover,
        twins: Twins,
    ) -> None:
        self._twins = twins
        self._reading, self._settings, self._note, self._earlier = reading, settings, note, earlier
        table = select(member.read(note), reading.where)
        preview = first_rows(
            table, Hints(day_of(member.source.name, reading.date), settings.zone, settings.bar_length)
        )
        totals = settings.cumulative_volume or earlier.cumulative
        self._layout = layout = find_layout(table.header, preview, reading, settings.features, totals)
        layout.cumulative |= settings.cumulative_volume and any(
            {"size", "volume"} & set(one.fields) for one in layout.series
        )
        self._notation = Notation(table, layout, reading, settings, note, earlier.clocked)
        is_tape = layout.trades and not layout.midpoints
        tape = TapeColumns(preview, reading.columns, bool(settings.conditions), note) if is_tape else None
        parser = Parser(table, layout, self._notation, tape)
        parsed = Lookahead(parser)
        _require_data(parsed, None if reading.quotes else only_quotes(preview, range(len(preview.names))))
        self.named_after_file = (
            not layout.symbol_columns and not layout.series[0].symbol and not reading.symbol
        )
        stem = _SUFFIXES.sub("", PurePath(member.source.name).name) or PurePath(member.source.name).name
        stem = member.symbol or stem
        self.symbol = reading.symbol or stem.encode(errors="replace").decode()[:MAX_SYMBOL_LENGTH]
        self._vwap = VwapFromTurnover(settings.multiplier, settings.max_symbols)
        self.account = Account(preview, layout, self._notation, parser.skipped, self._vwap)
        when = layout.series[0].when
        clocked = not self._notation.is_daily(when)
        trading = any(TRADING_DAY.fullmatch(preview.plain[column]) for column in when.date)
        self._days = CalendarDays(parsed, bool(when.date or when.period), trading, earlier.evening)
        dated = Lookahead(self._days) if clocked else parsed
        if reading.symbols:
            dated = Lookahead(only_these(dated, reading.symbols, self.symbol, alone, parser.skipped, note))
        elif reading.symbol:
            dated = Lookahead(only_this(dated, reading.symbol, alone, parser.skipped, note))
        self._order = OldestFirst(dated, earlier)
        self.carryover = Carryover(
            clocked=clocked, backwards=self._order.backwards, cumulative=layout.cumulative
        )
        self._batches = Lookahead(self._finished(Lookahead(self._in_utc())))
        first = next((rows for rows in self._batches.ahead() if rows.valid.any() or rows.paused), None)
        if first is None:
            self._batches.raise_error()
        # The very first time may be a stray one.
        opening = first.times[first.valid][:3].tolist() if first else []
        self.start = min(opening[0], sorted(opening)[len(opening) // 2]) if opening else 0
        self._require_targets()
        for doubt in doubts(preview, layout, self._notation, reading, totals):
            note(doubt)

    def __iter__(self) -> Iterator[Rows]:
        label = self.account.labels["price" if self._layout.trades else "close"]
        for rows in noticing_returns(self._batches, label, self._note):
            if self.named_after_file:
                rows.rename(self.symbol)
            self._twins.add(rows.names())
            self.carryover.evening = self._days.opening
            self.account.add(rows, self._order.turned, self._days.opening)
            yield rows

    @property
    def plain_trades(self) -> bool:
        """Whether a block can stand for its trades."""
        layout, settings = self._layout, self._settings
        return layout.trades and not (layout.cumulative or settings.features or settings.conditions)

    def events(self, rows: Rows) -> list[Event]:
        return as_events(rows, len(self._settings.features), self._layout.cumulative)

    def close(self) -> None:
        """Lets go of the generators, which refer back to this, and so of their files and blocks."""
        del self._batches, self._order, self._days

    def _in_utc(self) -> Iterator[Rows]:
        when = self._layout.series[0].when
        localizer = Localizer(self._notation.zones, when, self._layout.trades, self.carryover.repeats)
        earlier = dict(self._earlier.repeats)
        for rows in self._order:
            if earlier and rows.valid.any():
                if self.named_after_file:
                    [symbol] = shared_symbols([(self.symbol, int(rows.times[rows.valid][0]))], earlier)
                    earlier = {"": earlier[symbol]} if symbol in earlier else {}
                localizer.resume(rows, earlier)
            if not rows.valid.all():
                rows.times = np.where(rows.valid | (rows.others == HEARTBEAT), rows.times, EARLIEST)
            localizer.to_utc(rows)
            yield rows

    def _finished(self, batches: Lookahead[Rows]) -> Iterator[Rows]:
        when = self._layout.series[0].when
        stamped_at_close = self._layout.trades or when.ends or self._notation.is_daily(when)
        if (self._reading.stamped == "open" or self._layout.opens is not None) and not stamped_at_close:
            known = self._layout.opens or when.period
            self.account.added = known or bar_length(batches, self._earlier.added, self._settings.bar_length)
            self.carryover.added = self.account.added
        if self._settings.session is not None and self._notation.is_daily(when):
            raise UsageError(
                "its rows have dates and no time of day, so --session cannot apply; leave it out"
            )
        length = self._settings.bar_length
        if length is not None and not self._layout.trades and not can_merge(batches, length):
            self._note(f"--bar {self._settings.bar} is not a whole number of its bars, which cannot be split")
        layout = self._layout
        labelled: Iterator[Rows] = batches
        if layout.trades and layout.midpoints:
            labelled = midpoints(batches, self._settings.max_symbols, self.account.skipped)
        elif not layout.trades and layout.final_column is None:
            labelled = mark_updates(batches)
        if not (layout.trades or self._settings.keep_bad_prints):
            labelled = without_leading_zeros(labelled, self.account.skipped)
        if not layout.trades and self._notation.is_daily(when):
            labelled = without_latest_day(Lookahead(labelled), self.account.skipped, self._note)
        for rows in labelled:
            rows.times = rows.times + self.account.added * rows.valid
            if not (layout.trades or layout.cumulative or self._reading.columns.get("vwap") == ""):
                with np.errstate(all="ignore"):
                    self._vwap.fill(rows)
            yield rows

    def _require_targets(self) -> None:
        """It is an error only if no target can run."""
        lacking = {t: why_lacking(t, self._layout, self._batches, self._vwap) for t in self._settings.targets}
        causes = [f"--target {target} cannot run: {why}" for target, why in lacking.items() if why]
        if len(causes) == len(lacking):
            raise StreamerError(causes[0])
        for cause in causes:
            self._note(cause)


def _require_data(batches: Lookahead[Rows], if_unpriced: StreamerError | None) -> None:
    first, count = "", 0
    for rows in batches.ahead():
        if rows.valid.any() or rows.paused:
            return
        for line, other in zip(rows.lines.tolist(), rows.others, strict=True):
            first = first or (f"line {line}: {other.detail}" if isinstance(other, Rejection) else "")
        if (count := count + len(rows)) > _MAX_UNREADABLE:
            break
    batches.raise_error()
    if first:
        raise StreamerError(f"no row can be read; {first}")
    raise if_unpriced or StreamerError("no row has a price")
