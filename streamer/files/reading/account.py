"""What was understood of a file, for the user to check."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from streamer.events import Rejection
from streamer.files.reading.cells.clock_forms import UNITS
from streamer.files.reading.cells.date_order import ORDERS
from streamer.files.reading.cells.field_names import CONTRACT
from streamer.files.reading.layout.meaning import Layout
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.rows.arrays import Rows
from streamer.files.reading.rows.notation import Notation
from streamer.files.reading.rows.vwap import VwapFromTurnover
from streamer.files.reading.table import Ints
from streamer.text import NAME_WIDTH
from streamer.times import DAY, HOUR, MINUTE, SECOND, format_time

_MAX_SYMBOLS = 10_000
_NAMED_SYMBOLS = 4
_MAX_FAULTS = 100
_DIGITS = {"serial": "spreadsheet serials", "early epoch": "epoch times"}


class Account:
    def __init__(
        self,
        preview: Preview,
        layout: Layout,
        notation: Notation,
        skipped: Counter[str],
        vwap: VwapFromTurnover,
    ) -> None:
        self.layout = layout
        self.notation = notation
        self._vwap = vwap
        self._columns = _columns(preview, layout)
        self._symbols: dict[str, None] = {}
        self._count = 0
        self.span: tuple[int, ...] = ()
        self._turned = False
        self._evening = 0
        self.skipped = skipped
        self.added = 0
        self.labels = {field: preview.label(column) for field, column in layout.series[0].fields.items()}
        contracts = [c for c, name in enumerate(preview.plain) if CONTRACT.search(name)]
        unused = [column for column in contracts if column not in layout.symbol_columns]
        self.contract = "+".join(map(preview.label, [*layout.symbol_columns, *unused])) if unused else ""
        """The columns that may tell one contract from another, if the symbol lacks some of them."""
        self.behind = self.same_time = self.lag = 0
        """How many rows came before, or at, their symbol's latest time so far, and the most by which."""
        self.negative_sizes = 0
        self.faults: Counter[str] = Counter()
        self.examples: dict[str, str] = {}
        """Rejected rows by their fault without the cell that it quotes, and the first of each in full."""

    def add(self, rows: Rows, turned: bool, evening: int) -> None:
        self._turned, self._evening = turned, evening
        times = rows.times[rows.valid]
        self._count_disorder(rows, times)
        self._count_faults(rows)
        if times.size:
            self._count += times.size
            ends = (*self.span, int(times.min()), int(times.max()))
            self.span = min(ends), max(ends)
            if len(self._symbols) < _MAX_SYMBOLS:
                self._symbols.update(dict.fromkeys(rows.names()))

    def _count_disorder(self, rows: Rows, times: Ints) -> None:
        steps = np.diff(times)
        if (steps < 0).any() or (not self.layout.trades and (steps == 0).any()):
            steps = rows.steps()
            self.behind += int((steps < 0).sum())
            self.same_time += int((steps == 0).sum())
            for _, places in rows.by_symbol() if (steps < 0).any() else ():
                own = rows.times[places]
                self.lag = max(self.lag, int((np.maximum.accumulate(own) - own).max()))

    def _count_faults(self, rows: Rows) -> None:
        for field in rows.values.keys() & {"size", "volume"}:
            self.negative_sizes += int((rows.values[field] < 0).sum())
        for other in rows.others[~rows.valid][:_MAX_FAULTS]:
            if isinstance(other, Rejection):
                fault = re.sub(r"'.*'|\d+", "", other.detail)
                if fault in self.faults or len(self.faults) < _MAX_FAULTS:
                    self.faults[fault] += 1
                    self.examples.setdefault(fault, other.detail)

    def lines(self) -> tuple[str, str]:
        """What was read, and how."""
        what = f"{self._count:,} {'trade' if self.layout.trades else 'bar'}{'' if self._count == 1 else 's'}"
        if self.span:
            daily = not any(time % DAY for time in self.span)
            first, last = (format_time(time)[: 10 if daily else None] for time in self.span)
            what += f" of {self._named_symbols()}, {first} to {last}"
        if skipped := [f"{count:,} {why}" for why, count in self.skipped.items() if count]:
            what += f"; rows skipped: {', '.join(skipped)}"
        return what, "; ".join([self._columns, *self._conventions()])

    def _named_symbols(self) -> str:
        names = [name[:NAME_WIDTH] for name in list(self._symbols)[:_NAMED_SYMBOLS]]
        rest = len(self._symbols) - len(names)
        least = "at least " if len(self._symbols) >= _MAX_SYMBOLS else ""
        return ", ".join(names) + (f" and {least}{rest:,} more" if rest else "")

    def _conventions(self) -> list[str]:
        notation, when = self.notation, self.layout.series[0].when
        zones = ", ".join(str(notation.zones[code]) for code in sorted(notation.zones_used))
        found = {
            _DIGITS.get(when.digits, ""): when.digits in _DIGITS,
            f"{when.clock_form} since midnight": when.clock_form in UNITS,
            ORDERS.get(notation.order or "", ""): notation.order_matters,
            f"times in {zones}": bool(zones),
            "dates" if notation.is_daily(when) else "times carry their zone": not zones,
            "stamped at the closing time": bool(when.ends),
            f"{_duration(self.added)} added to each time": bool(self.added),
            "decimal comma": notation.mark == ",",
            "prices in billionths": self.layout.divisor != 1,
            f"times of day on {format_time(when.day)[:10]}": not (when.date or when.period),
            f"periods of {_duration(when.period)}": bool(when.period),
            "midnights in the market's zone": when.local and notation.is_daily(when),
            f"rows from {self._evening // HOUR}:00 on moved to the evening before their date": bool(
                self._evening
            ),
            f"month names in the language {when.language}": when.language != "en",
            "snapshots of the day so far": self.layout.snapshots,
            "running totals": self.layout.cumulative,
            "midpoints of bid and ask": self.layout.midpoints,
            "newest first": self._turned,
            "no sizes": self.layout.trades and "size" not in self.layout.series[0].fields,
            "no volumes": "high" in self.labels and "volume" not in self.labels,
        }
        said = [text for text, applies in found.items() if applies]
        if "turnover" in self.layout.series[0].fields and (multipliers := self._vwap.multipliers):
            if known := " or ".join(f"{number:g}" for number in sorted(filter(None, multipliers))):
                said.append("VWAP = turnover / " + ("volume" if known == "1" else f"(volume × {known})"))
            if None in multipliers:
                said.append("no VWAP where turnover / volume is outside the bars' ranges")
        return said


def _columns(preview: Preview, layout: Layout) -> str:
    series = layout.series[0]
    named = {"time": "+".join(preview.label(column) for column in series.when.columns)}
    labels: dict[str, Sequence[int | None]] = {
        "symbol": layout.symbol_columns,
        "id": [layout.id_column],
        "final": [layout.final_column],
    }
    for field, columns in labels.items():
        if text := "+".join(preview.label(column) for column in columns if column is not None):
            named[field] = text
    side_by_side = len(layout.series) > 1 and preview.names[series.price] == series.symbol
    for field, column in sorted(series.fields.items(), key=lambda item: item[1]):
        if (
            not field.isdecimal()
            and not side_by_side
            and (preview.filled(column) or field in ("close", "price"))
        ):
            named[field] = "+".join(map(preview.label, (column, *series.added.get(field, ()))))
    parts = [field if label.lower() == field else f"{field}={label[:60]}" for field, label in named.items()]
    lead = "columns " if any(preview.names) else "no header; columns by position: "
    return lead + ", ".join(parts) + (", and one of closes for each symbol" if side_by_side else "")


def _duration(length: int) -> str:
    for unit, name in ((DAY, "d"), (HOUR, "h"), (MINUTE, "m")):
        if length % unit == 0:
            return f"{length // unit}{name}"
    return f"{length / SECOND:g}s"
