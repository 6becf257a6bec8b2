"""How each symbol whose bars are not all there was treated, in words."""

import numpy as np

from streamer.desk.risk.market import YOUNG, JointMoves
from streamer.desk.risk.scenarios import WINDOW
from streamer.text import brief

# A symbol that has missed more bars than this is not just on holiday.
_LONGEST_HOLIDAY = 5
_MOST_NAMED = 8

_MEANINGS = {
    "new": (
        f"Fewer than {YOUNG} bars: {{}}. Its volatility is taken to be at least twice the book's median one."
    ),
    "recent": (
        "Listed lately: {}. In scenarios from before then it moves with the rest of the book, and has its "
        "own noise too. It joins the history at its first bar."
    ),
    "stopped": (
        "Stopped trading: {}. It is still counted, at its last price and volatility. What it has lost since "
        "is unknown, so the backtest is easier to pass."
    ),
    "holidays": (
        "No bar at some times when others had one: {}. In those scenarios it moves with the rest of the "
        "book, and has its own noise too."
    ),
    "still": "The price does not move, so no risk can be measured: {}.",
}


def treatments(market: JointMoves) -> list[list[str]]:
    """For each symbol, the names of those that apply."""
    found, last = [], len(market.time) - 1
    start = max(last - WINDOW + 1, 0)
    for past, rows in zip(market.pasts, market.rows, strict=True):
        silence, used = last - rows[-1], rows[rows >= start]
        applies = {
            "new": past.is_whole and len(rows) < YOUNG,
            "recent": past.is_whole and rows[0] > start + _LONGEST_HOLIDAY,
            "stopped": silence > _LONGEST_HOLIDAY,
            "holidays": 0 < silence <= _LONGEST_HOLIDAY or (np.diff(used) > 1).any(),
            "still": len(rows) >= YOUNG and not np.nan_to_num(past.move[-YOUNG:]).any(),
        }
        found.append([name for name, is_so in applies.items() if is_so])
    return found


def notes(symbols: list[str], found: list[list[str]]) -> list[str]:
    sentences = []
    for name, meaning in _MEANINGS.items():
        if named := [brief(symbol) for symbol, own in zip(symbols, found, strict=True) if name in own]:
            more = f" and {len(named) - _MOST_NAMED:,} more" if len(named) > _MOST_NAMED else ""
            sentences.append(meaning.format(", ".join(named[:_MOST_NAMED]) + more))
    if len(symbols) > 1:
        sentences.append("Currencies are not converted: all values are taken to be in one.")
    return sentences
