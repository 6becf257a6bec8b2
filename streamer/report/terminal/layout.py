"""Columns of text for a narrow terminal, in which no figure is ever cut or wrapped."""

import io
from collections.abc import Callable, Iterator, Sequence

import msgspec
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

WIDTH = 80
_LEFT = ("Symbol", "Model", "Target", "Verdict", "For")
_KEYS = ("Bars", "Model")
_NAME_ROOM = 12
_STYLES = {"better": "green", "worse": "red", "too few bars": "dim", "provisional": "yellow"}


class Row(msgspec.Struct, frozen=True):
    """`note` follows the cells, in the place of those that the row lacks."""

    cells: Sequence[str]
    note: str = ""
    style: str = ""


def width_of(console: Console) -> int:
    return min(console.width, WIDTH)


def captured(show: Callable[[Console], None]) -> str:
    """What `show` prints, as plain text for Python's prompt."""
    out = io.StringIO()
    show(Console(file=out, width=WIDTH, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in out.getvalue().rstrip().splitlines())


def table(headers: Sequence[str], rows: Sequence[Row], width: int) -> Iterator[Text]:
    """The lines of a table. Columns that do not fit go on below, beside those that name the rows."""
    sizes = [cell_len(header) for header in headers]
    for row in rows:
        for column, cell in enumerate(row.cells):
            sizes[column] = max(sizes[column], cell_len(cell))
    for number, columns in enumerate(_parts(headers, sizes, width)):
        first = min((each for each in columns if each and headers[each] not in _KEYS), default=0)
        own = [
            Row([row.cells[each] for each in columns if each < len(row.cells)], row.note, row.style)
            for row in rows
            if not number or len(row.cells) > first
        ]
        if number:
            yield Text()
        yield from _lines([headers[each] for each in columns], own, [sizes[each] for each in columns], width)


def _parts(headers: Sequence[str], sizes: Sequence[int], width: int) -> list[list[int]]:
    """The columns of each part of a table."""

    def fit(columns: Sequence[int]) -> bool:
        return min(sizes[0], _NAME_ROOM) + sum(sizes[each] + 1 for each in columns if each) <= width

    keys = [0, *(column for column, header in enumerate(headers) if column and header in _KEYS)]
    parts = [keys]
    for column in range(len(headers)):
        if column not in keys:
            if parts[-1] != keys and not fit([*parts[-1], column]):
                parts.append(keys)
            parts[-1] = sorted([*parts[-1], column])
    return parts


def _lines(headers: Sequence[str], rows: Sequence[Row], sizes: list[int], width: int) -> Iterator[Text]:
    """A name in the first column that leaves the rest no room gets its own line."""
    gaps = len(sizes) - 1
    gap = 2 if sum(sizes) + 2 * gaps <= width or sum(sizes[1:]) + 2 * gaps <= width // 2 else 1
    sizes[0] = max(min(sizes[0], width - sum(sizes[1:]) - gap * gaps), 0)

    def line(cells: Sequence[str], note: str, style: str) -> Text:
        text = Text(style=style)
        for header, size, cell in zip(headers, sizes, cells, strict=False):
            padding = " " * (size - cell_len(cell))
            cell_style = _STYLES.get(cell, "") if header == "Verdict" else ""
            text.append(cell + padding if header in _LEFT else padding + cell, cell_style)
            text.append(" " * gap)
        text.append(note, "dim")
        text.rstrip()
        return text

    heading = Row([headers[0] if cell_len(headers[0]) <= sizes[0] else "", *headers[1:]], style="dim")
    for row in (heading, *rows):
        name, *rest = row.cells
        if cell_len(name) > sizes[0]:
            yield Text(name, row.style, overflow="fold")
            name = ""
        yield line([name, *rest], row.note, row.style)
