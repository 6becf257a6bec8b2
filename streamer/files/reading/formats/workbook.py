"""xlsx workbooks, through the `xlsx` extra."""

import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from streamer.errors import StreamerError, UsageError, missing_extra
from streamer.files.reading.cells.typed import Stored
from streamer.files.reading.containers.compression import damaged
from streamer.files.reading.formats.header import SEARCHED_ROWS, Found, find_header
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import BLOCK_CELLS, Block, Cells, NoTableError, RawTable, block_of

_MAX_PACKING = 200
_STRICT = b"purl.oclc.org/ooxml"


def read_workbook(file: Path | IO[bytes], name: str | None, wanted: Collection[str]) -> RawTable:
    """The sheet called `name`, or else the only one that holds a table."""
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("reading xlsx", "xlsx") from None
    with _parsing():
        # The library holds a cell, and all shared text, in memory whatever their size.
        with zipfile.ZipFile(file) as archive:
            if any(m.file_size > _MAX_PACKING * m.compress_size + 2**22 for m in archive.infolist()):
                raise StreamerError("the workbook unpacks to far more than any table would")
            if "_rels/.rels" in archive.namelist() and _STRICT in archive.read("_rels/.rels"):
                raise StreamerError(
                    "it is a Strict Open XML workbook; save it as an ordinary workbook (xlsx), or as CSV"
                )
        # Given a path, the library would judge by its suffix.
        stream = file.open("rb") if isinstance(file, Path) else file
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None and name not in sheets:
        raise UsageError(f"it has no sheet {name!r}; choose from {', '.join(sheets)}")
    tables = {}
    for title, sheet in sheets.items():
        if title == name or (name is None and sheet.sheet_state == "visible"):
            total, rows = sheet.max_row, _rows(sheet)
            with _parsing():
                head = list(islice(rows, SEARCHED_ROWS))
            if (found := find_header(head, wanted)) and found.start < len(head):
                tables[title] = found, chain(head[found.start :], rows), total
    if len(tables) != 1:
        stream.close()
        if tables:
            raise StreamerError(f"several sheets hold tables; choose with --sheet: {', '.join(tables)}")
        raise NoTableError("no sheet has rows with a time and a price")
    [(found, rest, total)] = tables.values()
    return RawTable(found.header, Lookahead(_blocks(found, rest, total or 1, stream)))


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except StreamerError:
        raise
    except Exception:
        # Damage surfaces from the library as almost any kind of exception.
        raise damaged("xlsx") from None


def _rows(sheet: Any) -> Iterator[Cells]:
    # Some writers state a size that is too small, and the library would stop there.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield list(map(_text, row))


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        return value.date().isoformat()
    if isinstance(value, timedelta):
        return str(value) if value.days != 1 else "24:00"
    if isinstance(value, int) and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else Stored(value) if isinstance(value, float) else str(value)


def _blocks(found: Found, rows: Iterator[Cells], total: int, stream: IO[bytes]) -> Iterator[Block]:
    line, width = found.start + 1, len(found.header.names)
    with stream:
        while True:
            with _parsing():
                batch = list(islice(rows, max(BLOCK_CELLS // width, 1)))
            if not batch:
                return
            # A sheet does not store the empty cells that end a row.
            batch = [[*row, *[""] * (width - len(row))][:width] for row in batch]
            end = line + len(batch)
            yield block_of(batch, range(line, end), width, min(end / total, 1.0))
            line = end
