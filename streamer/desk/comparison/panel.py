"""A verdict for each symbol, and one for all of them together."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from streamer.desk.comparison.blocks import TimeBlocks, merged
from streamer.desk.comparison.evidence import Evidence, weigh
from streamer.desk.comparison.losses import Judged
from streamer.desk.comparison.outcomes import Key
from streamer.engine.scoring.verdicts import holm
from streamer.times import DAY, SHORTEST_DAY
from streamer_models.base.compiled import Array

_LONGEST_DAY = 2 * DAY - SHORTEST_DAY


class Comparison(msgspec.Struct, frozen=True):
    """How one target was forecast at one horizon. The whole panel's has no `symbol`."""

    symbol: str | None
    target: str
    horizon: int
    symbols: int
    scored: int
    bars: int
    """How many were scored of the symbol that has the most."""
    days: int | None
    """The same in days, where there is one outcome a day."""
    error: Evidence
    interval: Evidence


class LossSums:
    """One track's losses beside a rival's, in bounded memory."""

    def __init__(self, key: Key) -> None:
        self.key = key
        # For errors and for intervals: the own losses, the rival's, and their number.
        self.blocks = TimeBlocks(0, np.zeros(0, np.int64), np.zeros((6, 0)))
        self.bars = self.outcomes = 0
        self.spacing = 2 * _LONGEST_DAY

    def add(self, judged: Judged, losses: Array) -> None:
        """A pair of losses counts only where both are defined."""
        pairs, times = losses.reshape(2, 2, -1), judged.track.time
        defined = np.isfinite(pairs[:, :1] + pairs[:, 1:])
        sums = np.concatenate([np.where(defined, pairs, 0.0), defined.astype(float)], axis=1).reshape(6, -1)
        self.blocks = merged([self.blocks, TimeBlocks(0, times, sums)])
        self.bars += int(defined[0].sum())
        self.outcomes += len(np.unique(judged.known_at[defined[0, 0]]))
        self.spacing = int(np.diff(times).min(initial=self.spacing))


class PooledLosses(NamedTuple):
    """The ledgers of one target and horizon, added up for good."""

    blocks: TimeBlocks
    longest: LossSums
    symbols: int
    scored: int

    @classmethod
    def of(cls, ledger: LossSums) -> "PooledLosses":
        return cls(_in_own_units(ledger.blocks), ledger, int(ledger.bars > 0), ledger.bars)


def compared(ledgers: Sequence[LossSums]) -> list[Comparison]:
    """The panel's comparisons, then each symbol's, whose p-values allow for how many there are."""
    in_order = sorted(ledgers, key=lambda each: each.key.symbol)
    own = [_weighed(PooledLosses.of(each), each.key.symbol) for each in in_order]
    errors, intervals = _corrected([each.error for each in own]), _corrected([each.interval for each in own])
    corrected = zip(own, errors, intervals, strict=True)
    return [*pooled(ledgers), *(replace(each, error=a, interval=b) for each, a, b in corrected)]


def pooled(ledgers: Sequence[LossSums], earlier: Iterable[PooledLosses] = ()) -> list[Comparison]:
    """The panel's comparison for each target and horizon."""
    return [_weighed(each, None) for each in pools(ledgers, earlier)]


def pools(ledgers: Sequence[LossSums], earlier: Iterable[PooledLosses]) -> list[PooledLosses]:
    """One for each target and horizon."""
    groups: dict[tuple[str, int], list[PooledLosses]] = {}
    for each in (*earlier, *map(PooledLosses.of, ledgers)):
        groups.setdefault(each.longest.key[1:], []).append(each)
    return [_added(sorted(group, key=lambda each: each.longest.key)) for group in groups.values()]


def _added(group: Sequence[PooledLosses]) -> PooledLosses:
    blocks, ledgers, symbols, scored = zip(*group, strict=True)
    return PooledLosses(merged(blocks), max(ledgers, key=lambda each: each.bars), sum(symbols), sum(scored))


def _weighed(pool: PooledLosses, symbol: str | None) -> Comparison:
    """Losses are added across symbols before the test, so symbols that move together count as fewer."""
    longest = pool.longest
    (_, target, horizon), bars = longest.key, longest.bars
    overlap = horizon * bars / max(longest.outcomes, 1)
    errors, intervals = pool.blocks.sums.reshape(2, 3, -1)
    error, interval = (
        weigh(own[counts > 0], other[counts > 0], counts[counts > 0], bars, overlap)
        for own, other, counts in (errors, intervals)
    )
    is_daily = target == "remaining-volume" or SHORTEST_DAY <= longest.spacing <= _LONGEST_DAY
    return Comparison(
        symbol,
        target,
        horizon,
        pool.symbols,
        pool.scored,
        bars,
        longest.outcomes if is_daily else None,
        error if target == "volatility" else error.root(),
        interval,
    )


def _in_own_units(blocks: TimeBlocks) -> TimeBlocks:
    """Losses over the symbol's mean loss, so that a wild symbol counts no more than a calm one."""
    sums = blocks.sums.reshape(2, 3, -1).copy()
    for each in sums:
        if total := each[:2].sum():
            each[:2] *= each[2].sum() / total
    return blocks._replace(sums=sums.reshape(6, -1))


def _corrected(evidence: Sequence[Evidence]) -> list[Evidence]:
    p_values = iter(holm(np.array([each.p_value for each in evidence if each.p_value is not None])))
    return [each if each.p_value is None else replace(each, p_value=next(p_values)) for each in evidence]
