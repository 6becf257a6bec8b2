"""How long a symbol's bars are."""

from streamer.config import Settings
from streamer.engine.bars.state import SymbolState
from streamer.times import DAY, MINUTE, SHORTEST_DAY, format_duration, rounded_step

TRADE_BAR_LENGTH = 5 * MINUTE

MOST_COUNTED = 64

_KINDS = 16


def learn(state: SymbolState, step: int) -> None:
    """Take in the distance between two bars."""
    state.steps = counted(state.steps, step)
    if step != state.length and (step >= SHORTEST_DAY or not DAY % step):
        state.length = commonest(state.steps) or state.length


def counted(steps: dict[int, int], step: int) -> dict[int, int]:
    """How often each distance was seen, with this one. The counts are halved now and then."""
    step = rounded_step(step)
    if step < DAY and DAY % step:
        return steps
    seen = steps[step] = steps.get(step, 0) + 1
    if seen == MOST_COUNTED or len(steps) > _KINDS:
        return {each: count // 2 for each, count in steps.items() if count > 1}
    return steps


def commonest(steps: dict[int, int]) -> int | None:
    """The bars' length, which is the shortest distance that is common."""
    most = max(steps.values(), default=0)
    enough = max(most / 4, min(most, 2))
    return min([each for each, count in steps.items() if count >= enough], default=None)


def mismatch(symbol: str, state: SymbolState, settings: Settings) -> str | None:
    """Why a stored symbol cannot go on with `settings.bar`, if it cannot."""
    if state.length is None or settings.bar_length in (None, state.length):
        return None
    length = format_duration(state.length)
    return (
        f"in the snapshot the bars of {symbol} are {length} long, but bar {settings.bar} was given; "
        f"give {length} or leave that setting out to go on at {length}, or start afresh"
    )
