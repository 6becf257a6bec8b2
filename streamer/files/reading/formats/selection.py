"""Keeping only the rows that `--where` asks for."""

from collections.abc import Iterator, Mapping

import msgspec
import numpy as np

from streamer.decoding.control import SKIPPED
from streamer.decoding.where import filters_of
from streamer.errors import UsageError
from streamer.files.reading.cells.columns import factorize, take
from streamer.files.reading.cells.names import find_columns
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import Block, Flags, RawTable

_EXAMPLES = 8


def options_of(where: Mapping[str, str]) -> str:
    return " ".join(f"--where {field}={values}" for field, values in where.items())


def select(table: RawTable, where: Mapping[str, str]) -> RawTable:
    """It is an error if no row is left."""
    if table.selected or not where:
        return table
    tests = [(find_columns(table.header.names, each.field, "--where")[0], each) for each in filters_of(where)]
    seen: dict[str, None] = {}

    def blocks() -> Iterator[Block]:
        found = False
        for block in table.blocks:
            kept = np.ones(len(block.lines), bool)
            for column, test in tests:
                cells, places = factorize(block.columns[column])
                passes = np.array([test.passes((cell,)) for cell in cells])
                kept &= passes[places]
                if not (found or passes.any()) and len(seen) < _EXAMPLES:
                    seen.update(dict.fromkeys(cell.strip()[:30] for cell in cells[:_EXAMPLES]))
            kept[list(block.unreadable)] = True
            table.skipped[SKIPPED["filtered"]] += int((~kept).sum())
            if kept.any():
                found = True
                yield block if kept.all() else _part(block, kept)
        if not found:
            examples = f"; the rows have {', '.join(list(seen)[:_EXAMPLES])}" if seen else ""
            raise UsageError(f"no row is left by {options_of(where)}{examples}")

    return msgspec.structs.replace(table, blocks=Lookahead(blocks()))


def _part(block: Block, kept: Flags) -> Block:
    places = (np.cumsum(kept) - 1).tolist()
    rows = np.flatnonzero(kept)
    return msgspec.structs.replace(
        block,
        columns=[take(column, rows) for column in block.columns],
        lines=block.lines[rows],
        widths={places[row]: width for row, width in block.widths.items() if kept[row]},
        unreadable={places[row]: fault for row, fault in block.unreadable.items()},
        unfinished=block.unfinished and bool(kept[-1]),
    )
