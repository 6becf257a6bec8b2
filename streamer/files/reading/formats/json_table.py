"""The events that were found in JSON, as a table with a column for each field."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from streamer.decoding import databento
from streamer.decoding.conditions import SELDOM_FIELDS
from streamer.decoding.control import SKIPPED, is_feed_error
from streamer.decoding.unpacking import EventFields, Fields, Unpacked
from streamer.errors import UsageError
from streamer.events import OPTIONAL_NUMBERS, Heartbeat, Rejection
from streamer.files.reading.cells.names import roles_of
from streamer.files.reading.cells.stamps import looks_like_time
from streamer.files.reading.cells.typed import Stored
from streamer.files.reading.formats.selection import options_of
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import (
    BLOCK_CELLS,
    MAX_COLUMNS,
    Block,
    Header,
    NoTableError,
    RawTable,
)

_MOST_ERRORS = 20
_FOREIGN = Rejection("malformed", "it has none of the first rows' fields")


class JsonBatch(NamedTuple):
    rows: list[tuple[int, Unpacked]]
    """Each with its line."""
    progress: float
    paused: bool


def json_table(
    found: Iterable[JsonBatch], wanted: Collection[str], where: Mapping[str, str], note: Callable[[str], None]
) -> RawTable:
    """The first records decide the columns. `wanted` are fields that the user named."""
    batches = Lookahead(found)
    keys: dict[str, None] = {}
    others: list[Unpacked] = []
    errors: list[str] = []
    told = 0
    for batch in batches.ahead():
        records = [row for _, row in batch.rows if isinstance(row, EventFields) and row.fields]
        keys |= {name: None for record in records for name in record.fields}
        others = list(
            dict.fromkeys([*others, *(row for _, row in batch.rows if not isinstance(row, EventFields))])
        )[:9]
        if len(keys) > 1:
            event = next((record for record in records if len(record.fields) > 1), records[0])
            for name in set(_outer_times(event)) - set(wanted):
                del keys[name]
            break
        said = (row.detail for _, row in batch.rows if isinstance(row, Rejection) and is_feed_error(row))
        errors = list(dict.fromkeys([*errors, *said]))[:_MOST_ERRORS]
        if batch.paused:
            # The first record may never come, as after a wrong login.
            for error in errors[told:]:
                note(error)
            told = len(errors)
    if not 1 < len(keys) <= MAX_COLUMNS:
        batches.raise_error()
        if errors:
            raise NoTableError(errors[0])
        if "filtered" in others:
            raise UsageError(f"no record is left by {options_of(where)}")
        fault = next((f"; {row.detail}" for row in others if isinstance(row, Rejection)), "")
        raise NoTableError(f"its JSON has no records with a time and a price{fault}")
    if "close" in keys:
        # A bar may leave these out, so the first records need not show them all.
        keys |= dict.fromkeys(OPTIONAL_NUMBERS)
    else:
        keys |= {name: None for price, names in SELDOM_FIELDS.items() if price in keys for name in names}
    arrays = list(keys)[:2] == ["1", "2"]
    skipped: Counter[str] = Counter()
    blocks = Lookahead(_blocks(batches, list(keys), skipped))
    header = Header(["" if arrays and key.isdecimal() else key for key in keys])
    return RawTable(header, blocks, has_footer=False, skipped=skipped, selected=True)


def _outer_times(record: EventFields) -> list[str]:
    """When a message was sent says less than the time of each event in it."""
    if databento.header(record.own):
        return []
    names = list(record.fields)
    roles = zip(names, roles_of(names), strict=True)
    times = [name for name, (role, _) in roles if role in ("time", "start", "end")]
    timed = any(name in record.own and looks_like_time(_cell(record.own[name])) for name in times)
    return [name for name in times if timed and name not in record.own]


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else f"{value!s:.60}"


def _column(rows: list[Fields], key: str) -> list[str]:
    cells = [fields.get(key, "") for fields in rows]
    return cells if set(map(type, cells)) <= {str, Stored} else list(map(_cell, cells))


def _blocks(batches: Iterable[JsonBatch], keys: list[str], skipped: Counter[str]) -> Iterator[Block]:
    step = max(BLOCK_CELLS // len(keys), 1)
    for batch in batches:
        skipped.update(SKIPPED[row] for _, row in batch.rows if isinstance(row, str))
        kept = [(line, row) for line, row in batch.rows if not isinstance(row, str)]
        for start in range(0, len(kept), step):
            lines, rows = zip(*kept[start : start + step], strict=True)
            fields = [row.fields if isinstance(row, EventFields) else {} for row in rows]
            block = Block(
                [_column(fields, key) for key in keys], np.array(lines), batch.progress, batch.paused
            )
            for index, (row, one) in enumerate(zip(rows, fields, strict=True)):
                if len(one) > 1 and keys[0] in one:
                    continue
                if isinstance(row, Rejection):
                    block.unreadable[index] = row
                elif isinstance(row, Heartbeat):
                    block.heartbeats[index] = row.time
                elif one and one.keys().isdisjoint(keys):
                    block.unreadable[index] = _FOREIGN
                elif len(one) == 1:
                    block.heartbeats[index] = None
            yield block
