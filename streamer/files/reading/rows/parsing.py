"""From cells to rows of values. Every row becomes an event or a rejection, or is counted as skipped."""

import re
import time
from collections.abc import Iterator

import numpy as np

from streamer.decoding.values import as_flag, as_id, joined_symbol
from streamer.events import REQUIRED_NUMBERS, Rejection
from streamer.files.reading.cells.columns import factorize
from streamer.files.reading.layout.labels import is_trade_mark
from streamer.files.reading.layout.meaning import PRICES, Layout, SymbolColumns
from streamer.files.reading.layout.symbol_column import WHOLE
from streamer.files.reading.rows.arrays import ABSOLUTE, ELAPSED, HEARTBEAT, Rows, join
from streamer.files.reading.rows.faults import Faults, symbol_fault
from streamer.files.reading.rows.notation import Notation, Times
from streamer.files.reading.rows.tape import Marks, TapeColumns
from streamer.files.reading.rows.values import Values, has_prices, is_all_zeros, is_empty, values_of
from streamer.files.reading.table import Block, Flags, Ints, Objects, RawTable
from streamer.times import DAY

_MAX_FOOTER = 200
_FUTURE = "its time is over a day ahead of the clock"


class Parser:
    def __init__(self, table: RawTable, layout: Layout, notation: Notation, tape: TapeColumns | None) -> None:
        self._tape = tape
        self._table = table
        self._layout = layout
        self._notation = notation
        self._fields = list(dict.fromkeys(field for series in layout.series for field in series.fields))
        self._priced = False
        self.skipped = table.skipped

    def __iter__(self) -> Iterator[Rows]:
        """Lines of mere text wait for the next row of data. If none comes, they were a footer."""
        held: list[Rows] = []
        for block in self._table.blocks:
            with np.errstate(all="ignore"):
                rows, footer = self._parse(block)
            end = len(rows)
            while end and rows.lines[end - 1] in footer:
                end -= 1
            if len(rows) - end + sum(map(len, held)) > _MAX_FOOTER:
                end = len(rows)
            if end:
                yield join([*held, rows if end == len(rows) else rows.take(np.arange(end))])
                held = []
            if end < len(rows):
                held.append(rows.take(np.arange(end, len(rows))))
        self.skipped["in the footer"] += sum(map(len, held))

    def _parse(self, block: Block) -> tuple[Rows, set[int]]:
        """The block's rows, and the lines among them that could belong to a footer."""
        all_series = self._layout.series
        numbers = self._notation.numbers(block)
        times = {when: self._notation.times(block, when) for when in {series.when for series in all_series}}
        for row, instant in block.heartbeats.items():
            if instant is not None:
                for found in times.values():
                    found.clock[row], found.zones[row], found.valid[row] = instant, ABSOLUTE, True
        faults = Faults(block, self._table.header.names, self._layout, numbers)
        symbols, misnamed, codes = self._symbols(block)
        timed = np.logical_or.reduce([found.valid for found in times.values()])
        all_values = [values_of(series, numbers) for series in all_series]
        empty = [is_empty(values) | self._is_suspended(values) for values in all_values]
        holiday = np.logical_and.reduce(empty)

        # What concerns a whole row is said once, however many symbols it holds.
        verdicts: dict[int, Rejection | str] = {
            row: fault for row, fault in misnamed.items() if not holiday[row]
        }
        for row in block.widths:
            if fault := faults.of_width(row, bool(holiday[row])):
                verdicts[row] = fault
        marks = Marks({}, {}, {}) if self._tape is None else self._tape.read(block)
        verdicts = marks.faults | verdicts | dict.fromkeys(block.heartbeats, HEARTBEAT)
        footer = set()
        for row in np.flatnonzero(~timed).tolist():
            if row not in block.unreadable and (why := faults.why_skipped(row)):
                self.skipped[why] += 1
                verdicts.pop(row, None)
                continue
            verdicts[row] = block.unreadable.get(row) or faults.of_time(row)
            if row not in block.unreadable and self._table.has_footer and faults.may_be_footer(row):
                footer.add(block.lines[row])
        usable = timed.copy()
        usable[list(verdicts)] = False
        self._skip("without a price", usable, holiday)
        for reason, which in marks.skipped.items():
            self._skip(reason, usable, which)
        if (kind := self._layout.kind_column) is not None:
            self._skip(
                "that are not trades", usable, ~np.array(list(map(is_trade_mark, block.columns[kind])))
            )

        parts: list[Rows] = []
        for series, values, blank in zip(all_series, all_values, empty, strict=True):
            wanted = usable & ~blank
            rows = self._rows(block, series, symbols, times[series.when], values, wanted)
            rows.labels |= marks.labels
            for row in np.flatnonzero(wanted & ~rows.valid).tolist():
                rows.others[row] = faults.of_values(row, series, rows.symbols[row] or None)
            for row, verdict in verdicts.items() if not parts else ():
                rows.others[row], wanted[row] = verdict, True
            self._reject_future(
                rows, wanted & (rows.valid | (rows.others == HEARTBEAT if verdicts else False))
            )
            if series.symbol is None and rows.valid.all():
                rows.codes = codes
            parts.append(rows if wanted.all() else rows.take(wanted))
        rows = join(parts)
        return rows.take(np.argsort(rows.lines, kind="stable")) if len(parts) > 1 else rows, footer

    def _is_suspended(self, values: Values) -> Flags | bool:
        """Whether a row of nothing but zeros is a snapshot before the open, or a day without trading."""
        if self._layout.snapshots and "size" in values:
            return np.asarray((values["price"][0] == 0) & (values["size"][0] == 0))
        self._priced = self._priced or has_prices(values)
        return self._priced and is_all_zeros(values)

    def _skip(self, why: str, usable: Flags, which: Flags) -> None:
        self.skipped[why] += int((usable & which).sum())
        usable &= ~which

    def _rows(
        self,
        block: Block,
        series: SymbolColumns,
        symbols: Objects,
        times: Times,
        read: Values,
        wanted: Flags,
    ) -> Rows:
        count = len(block.lines)
        valid = wanted & times.valid
        values = {field: np.full(count, np.nan) for field in self._fields if field not in series.fields}
        for field, (found, junk) in read.items():
            valid &= ~junk & (np.isfinite(found) if field in REQUIRED_NUMBERS else ~np.isinf(found))
            values[field] = found / self._layout.divisor if field in (*PRICES, "bid", "ask") else found
        if series.symbol is not None:
            symbols = np.full(count, series.symbol, object)
        others = np.empty(count, object)
        return Rows(
            symbols,
            times.clock,
            times.zones,
            block.lines,
            valid,
            others,
            values,
            block.progress,
            block.paused,
            self._labels(block) | ({} if times.elapsed is None else {ELAPSED: times.elapsed}),
        )

    def _labels(self, block: Block) -> dict[str, Objects | Flags]:
        if (column := self._layout.id_column) is not None:
            return {"id": np.array(list(map(as_id, map(str, block.columns[column]))), object)}
        if (column := self._layout.final_column) is not None:
            cells, places = factorize(block.columns[column])
            return {"final": np.array([as_flag(cell) is not False for cell in cells])[places]}
        return {}

    def _reject_future(self, rows: Rows, among: Flags) -> None:
        limit = time.time_ns() + DAY + np.where(rows.zones == ABSOLUTE, 0, self._notation.ahead)
        for row in np.flatnonzero(among & (rows.times > limit)).tolist():
            rows.valid[row], rows.others[row] = False, Rejection("future", _FUTURE, rows.symbols[row] or None)

    def _symbols(self, block: Block) -> tuple[Objects, dict[int, Rejection], tuple[list[str], Ints]]:
        """Each row's symbol, the rows that have none that can be used, and the symbols as `Rows.codes`."""
        count, parts = len(block.lines), [block.columns[column] for column in self._layout.symbol_columns]
        if not parts:
            return np.full(count, "", object), {}, ([""], np.zeros(count, np.int64))
        column = parts[0]
        if len(parts) > 1:
            column = list(map(joined_symbol, zip(*parts, strict=True)))
        elif (suffixes := self._layout.suffix_column) is not None:
            pairs = zip(column, block.columns[suffixes], strict=True)
            column = [
                f"{root.strip()}.{suffix.strip()}" if suffix.strip() else root for root, suffix in pairs
            ]
        cells, places = factorize(column)
        names, merged = factorize(list(map(_clean_symbol, cells)))
        places = merged[places]
        faults = list(map(symbol_fault, names))
        rows = enumerate(places.tolist() if any(faults) else ())
        misnamed = {row: fault for row, place in rows if (fault := faults[place])}
        return np.array(names, object)[places], misnamed, (names, places)


def _clean_symbol(cell: str) -> str:
    """Without the marks that make a spreadsheet keep leading zeros, or that a float adds to an id.

    >>> _clean_symbol("'000300"), _clean_symbol('="000300"'), _clean_symbol("10107.0")
    ('000300', '000300', '10107')
    """
    if cell.isalnum():
        return str(cell)
    text = cell.strip().strip("\0")
    if text.endswith("0") and WHOLE.fullmatch(text):
        return re.split("[.,]", text)[0]
    quoted = re.fullmatch(r"""="(.*)"|'(.+?)'?""", text)
    return (quoted[1] or quoted[2] or "") if quoted else text
