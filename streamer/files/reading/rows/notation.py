"""How a file writes its times and numbers. Each question is settled once, when it first matters."""

from collections.abc import Callable, Iterator
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np

from streamer.config import Settings
from streamer.config.reading import ReadSettings
from streamer.errors import StreamerError
from streamer.files.reading.cells.columns import as_lines, factorize
from streamer.files.reading.cells.date_order import settle_order, stated_order
from streamer.files.reading.cells.numbers import (
    DECIMAL_MARKS,
    is_missing,
    parse_numbers,
    settle_mark,
    written,
)
from streamer.files.reading.layout.meaning import Layout
from streamer.files.reading.layout.time_columns import TimeColumns, offsets_in
from streamer.files.reading.rows.arrays import ABSOLUTE
from streamer.files.reading.rows.zones import SHARED_NAMES, named_zone, stated_zone, zone_in_title
from streamer.files.reading.table import Block, Flags, Floats, Ints, RawTable
from streamer.times import DAY, utc_offset


class Times(NamedTuple):
    clock: Ints
    zones: Ints
    """The place of each time's zone in `Notation.zones`, or `ABSOLUTE`."""
    valid: Flags
    elapsed: Ints | None


class Notation:
    def __init__(
        self,
        table: RawTable,
        layout: Layout,
        reading: ReadSettings,
        settings: Settings,
        note: Callable[[str], None],
        clocked: bool,
    ) -> None:
        self._table = table
        self._note = note
        self._market = settings.zone
        self._instants = clocked or reading.stamped == "open" or bool(layout.opens)
        when = layout.series[0].when
        header = " ".join(table.header.names[column][:100] for column in when.columns)
        self.order = reading.date_order or stated_order(header)
        self.order_matters = False
        self.mark = DECIMAL_MARKS[reading.decimal]
        stated = stated_zone(header, table.header.title, self._market)
        self.zones: list[tzinfo] = [stated or self._market]
        self.unknown_zone = "" if stated else zone_in_title(table.header.title)
        """What the file calls its zone, if that is no zone's name."""
        self._zone_column = layout.zone_column
        self.zones_used: set[int] = set()
        self._used = list(dict.fromkeys(c for series in layout.series for _, c in series.columns()))
        taken = {*self._used, *when.columns, *layout.symbol_columns}
        self._others = [column for column in range(len(table.header.names)) if column not in taken]

    @property
    def ahead(self) -> int:
        """How far the earliest of the file's clocks is ahead of UTC now."""
        return max(utc_offset(datetime.now(zone)) for zone in self.zones)

    def is_daily(self, when: TimeColumns) -> bool:
        """A bare date is a day's close. A midnight is too, unless it opens a bar or follows times of day."""
        return when.daily and not (when.midnights and self._instants)

    def times(self, block: Block, when: TimeColumns) -> Times:
        stamps = when.stamps(block.columns, self.order)
        if stamps.needs_order.any():
            self.order_matters = True
            if self.order is None:
                blocks = self._from(block, "--date-order")
                self.order = settle_order(
                    ((when.date_cells(b.columns), b.paused) for b in blocks), when.digits
                )
                stamps = when.stamps(block.columns, self.order)
        zones = np.where(stamps.zoned, ABSOLUTE, 0)
        if self._zone_column is not None and not stamps.zoned.all():
            names, places = factorize(block.columns[self._zone_column])
            zones = np.where(stamps.zoned, ABSOLUTE, np.array(list(map(self._stated, names)))[places])
        for name, parts in stamps.zones.items():
            zone = named_zone(name, self._market)
            if zone is None and name.upper() in SHARED_NAMES:
                raise StreamerError(f"{name} is the name of several zones; say which with --timezone")
            for rows in parts:
                zones[rows] = 0 if zone is None else self._place_of(zone)
                stamps.valid[rows] &= zone is not None
        if self.is_daily(when):
            if when.local:
                stamps.offset = offsets_in(self._market, stamps.time * stamps.valid) * stamps.zoned
            dates = (stamps.time + stamps.offset) % DAY == 0
            stamps.time[dates] += stamps.offset[dates]
            zones[dates] = ABSOLUTE
        self.zones_used.update(
            code for code in range(len(self.zones)) if (stamps.valid & (zones == code)).any()
        )
        return Times(stamps.time, zones, stamps.valid, stamps.elapsed)

    def _stated(self, cell: str) -> int:
        """The place of the zone in a column of them, or else that of the file's."""
        if zone := stated_zone(cell[:100], "", self._market):
            return self._place_of(zone)
        # A power market's zones are places.
        if not is_missing(cell) and self._table.header.names[self._zone_column or 0].lower() != "zone":
            self.unknown_zone = cell
        return 0

    def _place_of(self, zone: tzinfo) -> int:
        if zone not in self.zones:
            self.zones.append(zone)
        return self.zones.index(zone)

    def numbers(self, block: Block) -> dict[int, tuple[Floats, Flags]]:
        """Each used column's values, and which of its cells are not numbers."""
        if self.mark is None:
            text = "".join(as_lines(written(block.columns[column])) for column in self._used)
            if "." in text or "," in text:
                blocks = self._from(block, "--decimal")
                self.mark = settle_mark(blocks, self._used, self._others, self._usual_marks())
        return {column: parse_numbers(block.columns[column], self.mark or ".") for column in self._used}

    def _usual_marks(self) -> str:
        """Spreadsheets use semicolons for the sake of decimal commas. Files with no header may not."""
        if self._table.separator != ";":
            return "."
        return "," if any(self._table.header.names) else ".,"

    def _from(self, block: Block, option: str) -> Iterator[Block]:
        yield block
        if block.paused:
            self._note(f"waiting for a row that settles what {option} would")
        yield from self._table.blocks.ahead()
