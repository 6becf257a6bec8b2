"""Tables of actions and announcements, as events."""

import re
from collections.abc import Callable
from datetime import tzinfo
from typing import Any

from streamer.config.reading import ReadSettings
from streamer.config.running import RunSettings
from streamer.engine.actions.checks import checked
from streamer.engine.bars.validation import UnusableError
from streamer.events import Action, Announcement
from streamer.files.tables import SmallTable, read_table
from streamer.text import NAME_WIDTH

Entry = tuple[Action | Announcement, tuple[str, int]]
"""An event, and the name and the line of its table."""

_ALIASES = {
    "time": ("ex date", "effective date"),
    "action": ("type", "event"),
    "value": ("ratio", "amount"),
    "name": ("event", "type", "announcement"),
}
_RATIO = re.compile(r"(\d+(?:\.\d+)?) ?(?::|/|-?for-?) ?(\d+(?:\.\d+)?)", re.IGNORECASE)


def read_diaries(
    run: RunSettings, reading: ReadSettings, zone: tzinfo, note: Callable[[str], None]
) -> list[Entry]:
    """The run's actions and announcements. A row that cannot be used is an error."""
    actions, announcements = run.actions, run.announcements
    entries: list[Entry] = []
    options: dict[str, Any] = {"reading": reading, "note": note, "aliases": _ALIASES}
    if actions is not None:
        table = read_table(actions, "actions", ("time", "symbol", "action"), ("value",), **options)
        kinds = [kind.lower() for kind in table.texts("action")]
        entries += _entries(table, zone, Action, kinds, _values(table, kinds))
    if announcements is not None:
        table = read_table(announcements, "announcements", ("time", "symbol", "name"), **options)
        entries += _entries(table, zone, Announcement, table.texts("name"))
    return entries


def _values(table: SmallTable, kinds: list[str]) -> list[float | str | None]:
    """A split may be written as 3:2 or 3-for-2, with the new shares first."""
    texts = table.texts("value")
    values: list[float | str | None] = [text or None for text in texts]
    plain = []
    for row, (kind, text) in enumerate(zip(kinds, texts, strict=True)):
        if kind == "split" and (ratio := _RATIO.fullmatch(text)):
            values[row] = float(ratio[1]) / float(ratio[2]) if float(ratio[2]) else text
        elif kind in ("split", "dividend", "roll"):
            if "%" in text:
                raise table.error(
                    row, f"the value {text[:NAME_WIDTH]!r} is a percentage; give the {kind} itself"
                )
            plain.append(row)
    for row, number in zip(plain, table.numbers("value", plain), strict=True):
        values[row] = number
    return values


def _entries(table: SmallTable, zone: tzinfo, kind: Any, *rest: list[Any]) -> list[Entry]:
    entries = []
    for row, fields in enumerate(zip(table.texts("symbol"), table.times("time", zone), *rest, strict=True)):
        if fields[1] is None:
            raise table.error(row, "it has no time")
        try:
            entries.append((checked(kind(*fields)), (table.name, table.lines[row])))
        except UnusableError as error:
            raise table.error(row, error.detail) from None
    return entries
