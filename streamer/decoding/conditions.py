"""Finding the US tape's conditions among a trade's fields. What they do to a bar is the engine's business."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from streamer.decoding.values import as_flag, as_id
from streamer.text import NAME_WIDTH, SEARCHED_WIDTH

TAPE_FIELDS = ("conditions", "correction")
SELDOM_FIELDS = {"p": ("c", "u", "corrects"), "price": ("conditions", "correction", "corrects")}
"""By the name of a trade's price, the fields that a vendor leaves out of most trades."""

_CONDITIONS = re.compile(r"c|(tr|trade|sale|trd)?s?cond(ition)?(code)?s?")
_CORRECTIONS = re.compile(r"u|(tr|trade)?corr(ection)?(indicator|ind)?|(is)?cancell?ed")
_TAPES = re.compile("z|tape")
_NUMBERED = ("c", "conditions")
_TOKEN = re.compile(r"""[^\s,;|'"\[\](){}]+""")
_NUMBER = re.compile(r"[0-9]{1,3}(\.0)?")
_LETTERS = re.compile(r"[A-Z0-9@]{1,4}")
_MISSING = ("nan", "none", "null", "<na>")
_LONGEST = 200
_FIRST_VOID = 7
"""From this correction indicator on, a record is a cancelled trade or the report of a change."""

_POLYGON = {
    2: "W", 5: "G", 7: "C", 8: "6", 10: "4", 12: "T", 13: "U", 15: "M", 16: "Q", 19: "6", 20: "N",
    21: "H", 22: "P", 29: "R", 32: "Z", 33: "Z", 37: "I", 38: "9", 52: "V", 53: "7",
}  # fmt: skip
"""Polygon's numbers for the conditions that matter to a bar."""


class ConditionNames(NamedTuple):
    conditions: list[str]
    corrections: list[str]
    tapes: list[str]


class TapeFields:
    """`columns` may name the fields `conditions` and `correction`, or leave them out."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._given = columns.get("conditions"), columns.get("correction")
        self._taken = frozenset(columns.values())

    def names(self, fields: Iterable[str]) -> ConditionNames:
        return _names(tuple(fields), *self._given, self._taken)

    def letters(self, fields: Mapping[str, Any], in_letters: bool = False) -> str | None:
        """The trade's conditions, or `None` if it is marked as void. Raises `ValueError` for other codes.

        Digits are Polygon's numbers, unless the field's name, the tape's or `in_letters` shows otherwise.
        """
        names = self.names(fields)
        if any(_is_void(name, fields[name]) for name in names.corrections):
            return None
        tape = next((str(fields[name]) for name in names.tapes if fields[name]), "")
        for name in names.conditions:
            if value := fields[name]:
                text = str(value)[:_LONGEST]
                is_numbered = _plain(name) in _NUMBERED or name == self._given[0] or text.startswith("[")
                return _letters(text, tape, is_numbered and not (in_letters or tape.isalpha()))
        return ""

    def notice(self, fields: Mapping[str, Any]) -> str | None:
        """What to tell a user who gave no `--conditions`, if this trade has any."""
        names = self.names(fields)
        if not (names.corrections or names.conditions):
            return None
        marked = [name for name in names.corrections if _is_void(name, fields[name])]
        marked += [
            name
            for name in names.conditions
            if _tokens(text := str(fields[name])) and (name != "c" or text.startswith("["))
        ]
        if not marked:
            return None
        return (
            f"the field {marked[0][:NAME_WIDTH]} marks special or cancelled trades, and every trade is "
            "counted; if they are of US stocks, give --conditions us"
        )


def has_letters(cell: str) -> bool:
    return not all(map(_NUMBER.fullmatch, _tokens(cell)))


def corrected(value: Any) -> tuple[str | int | None, float, float] | None:
    """A `corrects` field, which lists the id, the price and the size of an earlier trade."""
    if not value:
        return None
    try:
        trade_id, price, size = _TOKEN.findall(value) if isinstance(value, str) else value
        return None if trade_id == "None" else as_id(trade_id), float(price), float(size)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("it does not say which trade it cancels or corrects") from None


@functools.lru_cache(64)
def _names(
    fields: tuple[str, ...], conditions: str | None, correction: str | None, taken: frozenset[str]
) -> ConditionNames:
    def matching(pattern: re.Pattern[str], given: str | None) -> list[str]:
        if given is not None:
            return [name for name in fields if name == given != ""]
        return [name for name in fields if pattern.fullmatch(_plain(name)) and name not in taken]

    return ConditionNames(
        matching(_CONDITIONS, conditions), matching(_CORRECTIONS, correction), matching(_TAPES, None)
    )


def _plain(name: str) -> str:
    """A capital by itself is another field than its small letter."""
    return name if len(name) == 1 else "".join(filter(str.isalnum, name[:SEARCHED_WIDTH].lower()))


def _tokens(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if token.lower() not in _MISSING]


@functools.lru_cache(1024)
def _letters(text: str, tape: str, may_be_numbers: bool) -> str:
    tokens = _tokens(text)
    if may_be_numbers and not has_letters(text):
        return "".join(_POLYGON.get(int(float(token)), "") for token in tokens)
    tokens = [token.removesuffix(".0") for token in tokens]
    if not all(map(_LETTERS.fullmatch, tokens)):
        raise ValueError(f"{text[:NAME_WIDTH]!r} is not a list of the US tape's conditions")
    letters = "".join(tokens).replace("@", "")
    # B is an average price on the other tapes, and on Nasdaq's an ordinary bunch of trades.
    return letters.replace("B", "") if tape in ("C", "3") else letters


def _is_void(name: str, value: object) -> bool:
    text = str(value).strip().lower()
    if "cancel" in name.lower():
        return as_flag(text) is True
    if name != "u" and _NUMBER.fullmatch(text):
        return float(text) >= _FIRST_VOID
    return text in ("canceled", "cancelled", "incorrect")
