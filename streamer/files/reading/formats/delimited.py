"""Text whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Collection, Iterator
from itertools import chain

import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.cells.columns import split_columns
from streamer.files.reading.cells.names import count_known
from streamer.files.reading.containers.lines import MAX_LINE, TOO_LONG, Text
from streamer.files.reading.formats.header import SEARCHED_ROWS, Found, find_header, no_table
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import (
    BLOCK_CELLS,
    MAX_COLUMNS,
    TOO_LARGE,
    Block,
    Cells,
    NoTableError,
    RawTable,
    block_of,
)

SEPARATORS = (",", ";", "\t", "|", "，", " ")
_FEW_ROWS = 40
_RUN_TOGETHER = re.compile(r"\d{21}|(?<!\S)\d*(?:19|20)\d\d[01]\d[0-3]\d+[A-Z]{2,}(?![-+\d:]*\s+[\d.]*\.\d)")
_LONGEST_CELL = 20  # in lines


def read_delimited(texts: Lookahead[Text], wanted: Collection[str]) -> RawTable:
    """`wanted` are headers that the user named."""
    head, found, separator = "", None, ","
    lines: list[str] = []
    numbers: list[int] = []
    for text in texts.ahead():
        head += text.text
        lines = head.removesuffix("\n").split("\n")[:SEARCHED_ROWS]
        _refuse_fixed_width(lines)
        found, separator, numbers = _best_reading(lines, wanted)
        if (found and found.start < len(numbers)) or len(lines) == SEARCHED_ROWS or len(head) > 2 * MAX_LINE:
            break
    if not found or found.start >= len(numbers):
        texts.raise_error()
        raise no_table(lines, found)
    blocks = _blocks(_regrouped(texts), separator, len(found.header.names), numbers[found.start])
    return RawTable(found.header, Lookahead(blocks), separator)


def _refuse_fixed_width(lines: list[str]) -> None:
    """Fields that are lined up with spaces are read. Those that run together cannot be told apart."""
    rows = lines[1:_FEW_ROWS]
    joined = [row for row in rows if _RUN_TOGETHER.search(row) and not re.search(r"[,;\t|]", row)]
    joined = [row for row in joined if not re.search(r"\d[-/.:]\d\d?[-/.:]\d", row)]
    if len(joined) > len(rows) / 2 and len(set(map(len, joined))) <= 2:
        raise NoTableError(
            "it is fixed-width text, whose fields run together with nothing between them; "
            "convert it to CSV by its publisher's layout, as pandas.read_fwf can"
        )


def _best_reading(lines: list[str], wanted: Collection[str]) -> tuple[Found | None, str, list[int]]:
    """The separator is the one that gives the most rows of data."""
    best: tuple[Found | None, str, list[int]] = (None, ",", [])
    for separator in SEPARATORS:
        if not any(separator in line for line in lines) or (separator == " " and best[0]):
            continue
        if separator != " " and any(line.count(separator) >= MAX_COLUMNS for line in lines):
            raise NoTableError(f"it has more than {MAX_COLUMNS:,} columns")
        rows, numbers = _split(lines, 1, separator)
        for index, row in enumerate(rows[:10]):
            # Some terminals part the header with tabs or spaces, whatever parts the rows.
            if len(row) == 1 and count_known(words := row[0].split()) == len(words) > 3:
                rows[index] = words
        found = find_header(rows, wanted)
        if found and (best[0] is None or found.merit > best[0].merit):
            best = found, separator, numbers
    return best


def _blocks(texts: Iterator[Text], separator: str, width: int, start: int) -> Iterator[Block]:
    for text in texts:
        if text.first_line < start:
            *above, rest = text.text.split("\n", start - text.first_line)
            if len(above) < start - text.first_line or not rest:
                continue
            text = Text(rest, start, text.progress, text.paused)
        regular = _regular_block(text, separator, width)
        for block in [regular] if regular else _irregular_blocks(text, separator, width):
            block.paused = text.paused
            yield block


def _irregular_blocks(text: Text, separator: str, width: int) -> Iterator[Block]:
    rows, numbers = _split(text.lines(), text.first_line, separator)
    # Short rows are padded, so a text can hold far more cells than characters.
    step = max(10 * BLOCK_CELLS // width, 1)
    for start in range(0, len(rows), step):
        part = rows[start : start + step]
        block = block_of(part, numbers[start : start + step], width, text.progress)
        block.unreadable = {index: TOO_LARGE for index, row in enumerate(part) if row == [TOO_LONG]}
        block.unfinished = start + step >= len(rows) and not text.text.endswith("\n")
        yield block


def _regular_block(text: Text, separator: str, width: int) -> Block | None:
    """Splits in one go, if nothing is quoted and every row is as wide as the header."""
    if '"' in text.text or separator not in ",;\t|" or not text.text.endswith("\n"):
        return None
    if (columns := split_columns(text.text, separator, width)) is None:
        return None
    return Block(list(columns), np.arange(len(columns[0])) + text.first_line, text.progress)


def _regrouped(texts: Iterator[Text]) -> Iterator[Text]:
    """Holds back the start of a quoted cell that runs past a text's end, and a text of few, wide rows."""
    held = None
    try:
        for text in texts:
            if held:
                text = Text(held.text + text.text, held.first_line, text.progress, text.paused)
            cut = len(text.text) if text.paused else _ready(text.text)
            held = None
            if cut < len(text.text):
                line = text.first_line + text.text.count("\n", 0, cut)
                held = Text(text.text[cut:], line, text.progress, False)
            if cut:
                yield Text(text.text[:cut], text.first_line, text.progress, text.paused)
    except StreamerError:
        yield from [held] if held else []
        raise
    yield from [held] if held else []


def _ready(text: str) -> int:
    """How much of `text` can be split now."""
    if len(text) < MAX_LINE // 2 and len(text.split("\n", _FEW_ROWS)) <= _FEW_ROWS:
        return 0
    if '"' not in text or text.count('"') % 2 == 0:
        return len(text)
    cut = text.rfind("\n", 0, text.rfind('"')) + 1
    while cut and text.count('"', 0, cut) % 2 and text.count("\n", cut) < _LONGEST_CELL:
        cut = text.rfind("\n", 0, cut - 1) + 1
    return cut if cut and text.count("\n", cut) < _LONGEST_CELL else len(text)


def _split(lines: list[str], first: int, separator: str) -> tuple[list[Cells], list[int]]:
    """The rows, and the line on which each starts."""
    if separator == " ":
        lines = [re.sub(r"[ \t]+", " ", line.strip()) for line in lines]
    rows = _parse(lines, separator)
    if len(rows) == len(lines):
        return rows, list(range(first, first + len(lines)))
    rows, numbers, index = [], [], 0
    while index < len(lines):
        count = _lines_in_row(lines[index : index + _LONGEST_CELL], separator)
        joined = " ".join(lines[index : index + count])
        rows.append(next(chain(_parse([joined], separator), [joined.split(separator)])))
        numbers.append(first + index)
        index += count
    return rows, numbers


def _parse(lines: list[str], separator: str) -> list[Cells]:
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _lines_in_row(lines: list[str], separator: str) -> int:
    """A quoted cell may hold line ends, but a stray quote must not swallow the rows after it."""
    if lines[0].count('"') % 2:
        for count, line in enumerate(lines[1:], 2):
            inside, quote, after = line.replace('""', "").partition('"')
            if inside.count(separator) >= max(lines[0].count(separator), 2):
                break
            if quote:
                if after[:1] not in ("", separator):
                    break
                if after.count('"') % 2 == 0:
                    return count
    return 1
