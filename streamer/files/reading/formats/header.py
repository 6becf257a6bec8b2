"""Finding the header and the first row of data among titles, metadata and blank rows."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import islice

import msgspec

from streamer.files.reading.cells.names import count_known, is_exact, role_of, roles_of, same_name
from streamer.files.reading.cells.numbers import is_missing, is_number
from streamer.files.reading.cells.ranges import split_range
from streamer.files.reading.cells.stamps import looks_like_time
from streamer.files.reading.table import SEARCHED_COLUMNS, Cells, Header, NoTableError

SEARCHED_ROWS = 1000
_ENOUGH = 30
_TIMES = ("time", "start", "end", "year")
_MOST_HEADER_ROWS = 5


class Found(msgspec.Struct):
    """`start` is the first row after the header. `merit` compares two readings of the same lines."""

    header: Header
    start: int
    merit: tuple[int, int]


def find_header(table: Sequence[Cells], wanted: Collection[str]) -> Found | None:
    """`wanted` are headers that the user named."""
    rows = [[cell.strip() for cell in row] for row in table]
    is_time, data = looks_like_time, _data_rows(rows, looks_like_time)
    if not data:
        is_time, data = _is_time_of_day, _data_rows(rows, _is_time_of_day)
    scores = [_score(row, wanted) for row in rows[: data[-1] if data else len(rows)]]
    named = max(range(len(scores)), key=scores.__getitem__, default=0)
    if scores and scores[named][1] >= 2:
        data = [index for index in data if index > named]
        start = named + 1
        while start < min(len(rows), named + _MOST_HEADER_ROWS) and _continues_header(rows[start], data):
            start += 1
        above = rows[max(named - 2, 0) : named][::-1]
        names, tickers = _stack(_wrapped(above[:1], rows[named]), rows[named + 1 : start] + above)
        top = named
    elif data:
        usual = len(rows[data[len(data) // 2]])
        data = [index for index in data if len(rows[index]) > usual / 2]
        start, top, names = _unnamed(rows, data, is_time)
        tickers = []
    else:
        return None
    widths = sorted(len(rows[index]) for index in data) or [len(names)]
    width = widths[len(widths) // 2]
    if data and width == len(names) + 1 and rows[data[0]][-1] and looks_like_time(rows[data[0]][0]):
        # R leaves the column of row names out of the header.
        # So, in effect, does a header over dates and times of day that a space has parted.
        timed = scores and scores[top][0] and not re.fullmatch(r"\d\d?:\d\d.*", rows[data[0]][1])
        names = names if timed else ["", *names]
    title = " ".join(" ".join(row) for row in rows[:top])[:2000]
    while start < len(rows) and not any(rows[start]):
        start += 1
    return Found(Header(names, tickers, title), start, (len(data), min(width, len(names))))


def no_table(lines: Sequence[str], found: Found | None) -> NoTableError:
    first = next((line.strip() for line in lines if line.strip()), None)
    if first is None:
        return NoTableError("the file is empty")
    if found:
        return NoTableError("the file has a header but no rows")
    return NoTableError(
        f"no rows with a time and a price were found (it begins {first[:50]!r}); each needs a time, such as "
        "2024-03-14 09:30, and a number, with a comma, semicolon, tab or space between them"
    )


def _is_time_of_day(cell: str) -> bool:
    start = (split_range(cell) or [cell])[0]
    return re.fullmatch(r"\d\d?:\d\d(:[\d.,]+)?( ?[AaPp][Mm])?", start) is not None


def _data_rows(rows: list[list[str]], is_time: Callable[[str], bool]) -> list[int]:
    return list(islice((index for index, row in enumerate(rows) if _is_data(row, is_time)), _ENOUGH))


def _is_data(row: list[str], is_time: Callable[[str], bool]) -> bool:
    time = next((index for index, cell in enumerate(row[:SEARCHED_COLUMNS]) if is_time(cell)), None)
    if time is None or role_of(row[0])[0] in _TIMES:
        return False
    return any(is_number(cell) for index, cell in enumerate(row) if index != time)


def _score(row: list[str], wanted: Collection[str]) -> tuple[bool, int]:
    """Whether a time is named, and how many columns are. A row of labels and their values is no header."""
    roles = [
        "wanted"
        if not role and any(same_name(cell, name) for name in wanted if not name.isdecimal())
        else role
        for cell, (role, _) in zip(row, roles_of(row), strict=True)
    ]
    count = sum(role not in ("", "other") for role in roles)
    if count < 2 or sum(is_number(cell) or looks_like_time(cell) for cell in row) * 2 >= count:
        return False, 0
    return any(role in _TIMES for role in roles), count


def _continues_header(row: list[str], data: list[int]) -> bool:
    """Tickers, units, names in a second language, or a rule."""
    if row and (role_of(row[0])[0] == "symbol" or (not row[0] and len(set(row[1:])) < len(row) / 2)):
        return bool(data) and not any(map(_is_value, row))
    return not any(is_number(cell) or looks_like_time(cell) for cell in row) and (len(row) != 1 or not row[0])


def _is_value(cell: str) -> bool:
    """Whether it is a number or a time that can be no ticker, as 7203 can."""
    return (is_number(cell) or looks_like_time(cell)) and not re.fullmatch(r"\d+[A-Z]*(\.[A-Z]+)?", cell)


def _wrapped(above: list[list[str]], names: list[str]) -> list[str]:
    """Joins names that run over two rows, such as `Prev` over `Close`."""
    tops = above[0] if above and len(above[0]) == len(names) else [""] * len(names)
    whole = (f"{top} {name}" if top and name else "" for top, name in zip(tops, names, strict=True))
    return [both if is_exact(both) else name for both, name in zip(whole, names, strict=True)]


def _stack(names: list[str], others: list[list[str]]) -> tuple[list[str], list[str]]:
    """The columns' names and symbols, from the row of fields and the rows around it."""
    for row in others:
        row = [*row, *[""] * len(names)][: len(names)]
        if row and role_of(row[0])[0] in _TIMES and not any(row[1:]):
            names = [row[0], *names[1:]]
    known = [name for name in names[1:] if role_of(name)[0] not in ("", "other")]
    for row in others:
        row = [*row, *[""] * len(names)][: len(names)]
        labelled = role_of(row[0])[0] == "symbol"
        cells = ["" if labelled else row[0], *row[1:]]
        if any(map(_is_value, filter(is_number, cells))):
            continue
        if not any(cells) or all(map(is_missing, cells)) or count_known(set(cells)) > len(set(cells)) / 2 + 1:
            continue
        tickers = _unmerged(cells)
        fields = _unmerged(names) if all(cells[1:]) else names
        pairs = [pair for pair in zip(tickers[1:], fields[1:], strict=True) if pair[1]]
        repeats = len(set(known)) < len(known) or fields != names
        one_symbol = len(set(cells[1:])) == 1 and not cells[0] and len(cells) > 2
        if len(set(pairs)) == len(pairs) and (repeats or one_symbol or (labelled and all(cells[1:]))):
            return fields, tickers
    return names, []


def _unmerged(cells: list[str]) -> list[str]:
    """Merged cells hold their text in the first of them."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def _unnamed(
    rows: list[list[str]], data: list[int], is_time: Callable[[str], bool]
) -> tuple[int, int, list[str]]:
    """The first row of data, the header's row and its names, where few or none of them are known."""
    first = rows[data[0]]
    time = next(index for index, cell in enumerate(first) if is_time(cell))
    values = [index for index, cell in enumerate(first) if index != time and is_number(cell)]
    start = data[0]
    while start and len(rows[start - 1]) > time and is_time(rows[start - 1][time]):
        start -= 1
    full = [
        index
        for index, row in enumerate(rows[:start])
        if len(row) > max(time, *values) and all(row[column] for column in values)
    ]
    timed = [index for index in full if role_of(rows[index][time])[0] in _TIMES]
    blank = [index for index in full if not rows[index][time]]
    symbols = [index for index in full if role_of(rows[index][time])[0] == "symbol"]
    for index in timed[::-1] + symbols + blank + full[::-1]:
        if not any(_is_value(rows[index][column]) for column in values):
            return (
                start,
                index,
                ["" if index in symbols and c == time else n for c, n in enumerate(rows[index])],
            )
    widths = sorted(len(rows[index]) for index in data)
    return start, start, [""] * widths[len(widths) // 2]
