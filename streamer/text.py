"""Showing text that came from a user's file or topic."""

import re

NAME_WIDTH = 40
"""The most characters of a user's name or cell that a message quotes."""

SEARCHED_WIDTH = 40
"""The most characters of a name or a value in which a known word is looked for."""


def printable(text: str, limit: int | None = None) -> str:
    r"""`text` with control characters escaped, cut to `limit` characters.

    >>> print(printable("IBM\x1b[2J"))
    IBM\x1b[2J
    """
    if limit is not None and len(text) > limit:
        text = text[: limit - 1] + "…"
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def brief(name: str) -> str:
    """A user's name or cell, as a message quotes it."""
    return printable(name, NAME_WIDTH)


def quoted(option: str) -> str:
    """An option's value in advice, in quotes if a shell would need them."""
    return option if re.fullmatch(r"[\w=+.-]+", option) else f"'{option}'"
