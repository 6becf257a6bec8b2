"""Messages that may change an earlier trade: Alpaca's cancels, and the rows that Debezium captures."""

import re
from collections.abc import Collection, Mapping
from datetime import timedelta
from typing import Any

from streamer.times import FIRST_DATE

DATE_TYPES = ("io.debezium.time.Date", "org.apache.kafka.connect.data.Date")
"""Kafka Connect's names for a count of days since 1970."""

_DAYS = re.compile(r"-?[0-9]{1,5}")
_ROW_MARKS = frozenset(("op", "payload", "__op", "__deleted"))
_CANCEL, _CORRECTION = "x", "c"

MARKS = _ROW_MARKS | {"T"}
"""A message with none of these fields is no change."""


def may_be_change(message: Mapping[str, Any]) -> bool:
    return message.get("T") in (_CANCEL, _CORRECTION) or not _ROW_MARKS.isdisjoint(message)


def as_correcting_trade(message: dict[str, Any]) -> dict[str, Any] | None:
    """Alpaca's cancel or correction in the shape of its trades, so that the same options read it."""
    kind = message.get("T")
    if kind == _CANCEL and "p" in message:
        before, after = ("i", "p", "s"), {"s": 0, "c": []}
    elif kind == _CORRECTION and "op" in message:
        before, after = ("oi", "op", "os"), {name: message.get(f"c{name}") for name in "ipsc"}
    else:
        return None
    kept = {name: message[name] for name in "Sixpszt" if name in message}
    return kept | after | {"T": "t", "corrects": [message.get(name) for name in before]}


def changes_a_row(objects: list[dict[str, Any]], is_bar: bool) -> bool:
    """Whether Debezium reports a row's deletion, or an update of a trade. A bar's may be that of a candle."""
    for one in objects:
        operation = one.get("op") if "before" in one or "after" in one else one.get("__op")
        if operation == "d" or (operation == "u" and not is_bar) or one.get("__deleted") in ("true", True):
            return True
    return False


def dates_in(
    fields: Mapping[str, Any], objects: list[dict[str, Any]], times: Collection[str]
) -> dict[str, str]:
    """The dates of a captured row, which Debezium writes as counts of days."""
    named = (name for name in fields if name in times or name.lower().endswith(("date", "day")))
    days = {name: int(fields[name]) for name in named if _DAYS.fullmatch(str(fields[name]))}
    if not days or not any(
        "after" in one or "__op" in one or any(kind in str(one.get("schema")) for kind in DATE_TYPES)
        for one in objects
    ):
        return {}
    return {name: str(FIRST_DATE + timedelta(count)) for name, count in days.items()}
