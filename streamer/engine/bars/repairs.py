"""Counts of what was done to events that were not rejected."""

from collections.abc import Callable, Mapping

import msgspec

from streamer.events import RepairKind
from streamer.text import brief

WORDS: dict[str, str] = {
    "placeholder": "events with a placeholder, taken as missing",
    "bad_range": "bars with an impossible range, used without their high and low",
    "unfinished": "updates of unfinished candles, set aside for the final one",
    "carried_over": "events counted in the next bar, because their own had been closed",
    "bar_length": "changes of a symbol's bar length, which its models have to learn anew",
    "bad_vwap": "bars left without a VWAP, as turnover / (volume × multiplier) is far outside their range",
}


class Repair(msgspec.Struct, gc=False):
    """How often one kind of repair was made, and the first case in words."""

    count: int
    first: str


def count(repairs: dict[str, Repair], kind: RepairKind, symbol: str, detail: Callable[[], str]) -> None:
    if kind in repairs:
        repairs[kind].count += 1
    else:
        repairs[kind] = Repair(1, f"{brief(symbol)}: {detail()}")


def summary(repairs: Mapping[str, Repair]) -> list[str]:
    """A line for each kind."""
    return [f"{WORDS[kind]}: {each.count:,} (first {each.first})" for kind, each in repairs.items()]
