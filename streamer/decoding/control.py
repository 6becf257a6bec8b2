"""Messages about the connection, which hold no price: acknowledgements, heartbeats and errors."""

import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, timedelta, timezone
from typing import Any, Literal

from streamer.events import Heartbeat, Rejection
from streamer.text import SEARCHED_WIDTH, printable
from streamer.times import parse_time

Skipped = Literal["control", "filtered", "changes", "cancels", "void"]
"""Why a message gave no event and no rejection."""

SKIPPED: dict[str, str] = {
    "control": "about the connection",
    "filtered": "left out by --where",
    "changes": "that update or delete an earlier row",
    "cancels": "that cancel or correct a trade, which needs --conditions us",
    "void": "of cancelled or corrected trades",
}

PINGS = ("ping", "pong")

_FEED_ERROR = "the feed reports an error: "
_KINDS_OF_ERROR = 1024
"""Bounds what a feed whose every error is new can add to the log and to memory."""
_KIND_FIELDS = ("type", "event", "ev", "e", "T", "channel", "op", "method", "action")
_ROUTINE = re.compile(r"heartbeat|subscri|\b(p[io]ng|ack|info)\b|status|success|connect|auth|login|welcome")
_FAILED = re.compile(r"error|fail|max_conn|timeout|denied|unauthori|forbid|invalid|exceed|reject|disconnect")
_ERROR_FIELD = re.compile(r"err(or)?s?([-_ ]?(msg|message))?", re.IGNORECASE)
_WORDS_FIELD = re.compile(r"(ret[-_]?)?(msg|message)|reason|description", re.IGNORECASE)
_CODE_FIELDS = ("code", "retCode", "ret_code")
_GOOD_CODE = re.compile(r"0*|20\d+|ok|success|none", re.IGNORECASE)
_LISTS = ("data", "events", "trades", "candles", "bars", "results")
_ELSEWHERE = timezone(timedelta(hours=1))


def is_feed_error(outcome: object) -> bool:
    """Whether this is a rejection that holds a vendor's own words, which the user should see at once."""
    return isinstance(outcome, Rejection) and outcome.detail.startswith(_FEED_ERROR)


def subject_of(rejection: Rejection) -> str:
    """What the first of is worth a line in the log: a reason, or one of a few kinds of a vendor's errors."""
    if not is_feed_error(rejection):
        return rejection.reason
    return f"error {zlib.crc32(re.sub('[0-9]+', '', rejection.detail).encode()) % _KINDS_OF_ERROR}"


def control_message(fields: Mapping[str, Any]) -> Heartbeat | Rejection | Literal["control"] | None:
    """What a message without a price amounts to, or `None` if it is not about the connection."""
    kind = " ".join(
        value[:SEARCHED_WIDTH] for name in _KIND_FIELDS if type(value := fields.get(name)) is str
    ).lower()
    if said := _error_words(fields, kind):
        return Rejection("malformed", printable(_FEED_ERROR + said, 200))
    if "heartbeat" in kind:
        return _heartbeat(fields.get("time", fields.get("timestamp"))) or "control"
    routine = (
        _ROUTINE.search(kind)
        or not fields.keys().isdisjoint((*PINGS, "heartbeat"))
        or fields.keys() == {"result", "id"}
        or any(fields.get(name) == [] for name in _LISTS)
    )
    return "control" if routine else None


def _error_words(fields: Mapping[str, Any], kind: str) -> str:
    """What the vendor says, if its kind, status, code or a field's name marks the message as an error."""
    errors = [
        value for name, value in fields.items() if _ERROR_FIELD.fullmatch(name) and value and value != "0"
    ]
    words = _words(fields)
    state = str(fields.get("status", ""))[:SEARCHED_WIDTH].lower()
    has_bad_code = not all(_GOOD_CODE.fullmatch(str(fields.get(name, ""))) for name in _CODE_FIELDS)
    if not (
        errors
        or _FAILED.search(kind + state if kind or words else "")
        or (fields.get("success") is False and (kind or words))
        or (has_bad_code and words and not _ROUTINE.search(kind))
    ):
        return ""
    for error in errors:
        inner = _words(error) if isinstance(error, dict) else error if isinstance(error, list) else []
        words += map(str, inner or ([] if error is True else [error]))
    data = fields.get("data")
    return "; ".join(dict.fromkeys(words)) or (data if isinstance(data, str) else "") or kind or "no cause"


def _words(fields: Mapping[str, Any]) -> list[str]:
    return [
        value
        for name, value in fields.items()
        if _WORDS_FIELD.fullmatch(name) and isinstance(value, str) and value
    ]


def _heartbeat(value: Any) -> Heartbeat | None:
    """A vendor's heartbeat moves event time on, if its time does not depend on a zone."""
    with suppress(ValueError, ArithmeticError):
        if (time := parse_time(value, UTC)) == parse_time(value, _ELSEWHERE):
            return Heartbeat(time)
    return None
