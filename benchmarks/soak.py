"""A million bars with gaps, splits, flat spells and bad rows, then a fifth as many with several targets."""

import copy
import math
import sys
import time

import msgspec
import numpy as np

from benchmarks.markets import DESK, as_events, random_bars, seconds_in_turns
from benchmarks.measure import show
from streamer import Bar, Engine, Forecast, Settings
from streamer.times import DAY

BLOCKS, BLOCK, TURN = 100, 10_000, 500


def troubled(block: int, price: float) -> list[Bar]:
    """A block that starts near `price`, days after the last, and has a split, a flat spell and bad rows."""
    frame, prices = random_bars(BLOCK, seed=block), ["open", "high", "low", "close", "vwap"]
    frame[prices] *= price / 100
    frame.loc[3000:, prices] *= 1 / 7 if price > 100 else 7
    frame.loc[6000:6200, prices] = frame.close[5999]
    bars = [msgspec.structs.replace(bar, time=bar.time + block * 40 * DAY) for bar in as_events(frame)]
    for index in range(9000, 0, -1000):
        bars[index:index] = [bars[index - 1], bars[0], msgspec.structs.replace(bars[index], close=math.nan)]
    return bars


def soak(settings: Settings, blocks: int) -> int:
    """Print the figures of a run, and return how many of its numbers were not finite."""
    coverages, price, not_finite, before = [], 100.0, 0, 0.0
    with Engine(settings) as engine:
        for block in range(blocks):
            bars = troubled(block, price)
            for each in (outcome for bar in bars for outcome in engine.process(bar)):
                if isinstance(each, Forecast):
                    numbers = (
                        each.forecast,
                        each.lower,
                        each.upper,
                        *each.models.values(),
                        *each.weights.values(),
                    )
                    not_finite += not math.isfinite(sum(filter(None, numbers)))
            intervals = [each.intervals[0] for each in engine.scoreboard().symbols["S0"].results]
            totals = np.array([(each.scored * each.coverage, each.scored) for each in intervals])
            coverages.append(np.divide(*(totals - before).T))
            price, before = bars[-1].close, totals
        results, counts = engine.scoreboard().symbols["S0"].results, copy.deepcopy(engine.counts)
        with Engine(settings) as young:
            further = [bar for block in range(blocks, blocks + 2) for bar in troubled(block, price)]
            seconds = seconds_in_turns([engine, young], further, TURN, time.perf_counter)
            last, first = (each / len(further) * 1e6 for each in seconds)
    print(f"{counts.forecasts:,} forecasts, {not_finite} not finite; rejected {counts.rejected}")
    print(f"Failed fits {counts.failures}, fallbacks {counts.fallbacks}")
    for result, shares in zip(results, np.transpose(coverages), strict=True):
        whole, spread = result.intervals[0].coverage, f"{shares.min():.3f} to {shares.max():.3f}"
        print(
            f"Coverage of {result.target} at {result.horizon}: {whole:.4f}; in each {BLOCK:,} bars {spread}"
        )
    show(
        "Time for further bars, over a new engine's",
        last / first,
        f"{last:.0f} and {first:.0f} µs a bar",
        ceiling=1.1,
    )
    return not_finite


def main() -> None:
    sys.exit(int(soak(Settings(), BLOCKS) + soak(Settings(**DESK), BLOCKS // 5) > 0))


if __name__ == "__main__":
    main()
