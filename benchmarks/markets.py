"""Real and made-up bars for the benchmarks, and running the command on them."""

import math
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import market_data
from streamer import Bar, Engine, Settings, read
from streamer.config.reading import ReadSettings
from streamer.engine.bars.builder import BarBuilder
from streamer.files.reading import EventReader

SAMPLES = Path(__file__).parent.parent / "replay_data"

# A run with several targets, horizons and levels, as settings and as options.
DESK = {"targets": "close,volume,volatility,remaining-volume", "horizons": "1,5,20", "levels": "0.9,0.5"}
DESK_OPTIONS = tuple(f"--{name[:-1]}={value}" for name, value in DESK.items())

# A child's peak counts the memory of the process that forked it, so a small one stands between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def trades_file() -> Path:
    folder = market_data()
    return folder / "ticks" / "ibm_bac_trades.csv.gz" if folder else SAMPLES / "emini_trades.csv.gz"


@cache
def daily_panel(name: str) -> pd.DataFrame:
    return read(market_data() / "daily" / f"{name}.csv.gz", progress=False)


def read_bars(path: Path, length: str | None = None) -> list[Bar]:
    settings = Settings(bar=length)
    builder = BarBuilder(settings)
    with EventReader([str(path)], ReadSettings(), settings, print) as reader:
        bars = [bar for chunk in reader for event in chunk.events for bar in builder.add(event)]
    return bars + builder.flush()


def random_bars(bars: int, symbols: int = 1, seed: int = 0) -> pd.DataFrame:
    """Five-minute bars of random walks with fat tails and slow swings of volatility, in time order."""
    random, shape = np.random.default_rng(seed), (bars, symbols)
    volatility = 0.001 * np.exp(0.5 * np.sin(np.arange(bars) / 90))[:, None]
    moves = volatility * random.standard_t(5, shape)
    close = 100 * np.exp(moves.cumsum(axis=0))
    open_ = close * np.exp(-moves)
    high = np.maximum(open_, close) * (1 + volatility * random.random(shape))
    low = np.minimum(open_, close) * (1 - volatility * random.random(shape))
    columns = {"open": open_, "high": high, "low": low, "close": close, "vwap": (high + low + close) / 3}
    return pd.DataFrame(
        {
            "time": pd.date_range("2010-01-04", periods=bars, freq="5min", tz="UTC", unit="ns").repeat(
                symbols
            ),
            "symbol": np.tile([f"S{index}" for index in range(symbols)], bars),
            **{name: values.ravel().round(4) for name, values in columns.items()},
            "volume": random.lognormal(8, 0.7, bars * symbols).round(),
        }
    )


def as_events(frame: pd.DataFrame) -> list[Bar]:
    names = ("close", "open", "high", "low", "volume", "vwap")
    table = frame.reindex(columns=names).astype(float)
    numbers = [[None if math.isnan(value) else value for value in table[name]] for name in names]
    return list(
        map(Bar, frame.symbol.tolist(), frame.time.dt.as_unit("ns").astype("int64").tolist(), *numbers)
    )


def seconds_in_turns(
    engines: list[Engine], bars: list[Bar], turn: int, clock: Callable[[], float]
) -> list[float]:
    """Each engine's time for the bars. Short turns keep the machine's drift from falling on one side."""
    seconds = [0.0] * len(engines)
    for start in range(0, len(bars), turn):
        for index, engine in enumerate(engines):
            started = clock()
            for bar in bars[start : start + turn]:
                engine.process(bar)
            seconds[index] += clock() - started
    return seconds


def write_csv(frame: pd.DataFrame, path: Path) -> Path:
    stamps = np.datetime_as_string(frame.time.dt.tz_localize(None).to_numpy(), "s")
    frame.assign(time=np.char.add(stamps, "Z")).to_csv(path, index=False)
    return path


def run_command(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of one run of `streamer`, start-up included."""
    started = time.perf_counter()
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "streamer", *map(str, arguments)]
    peak = int(subprocess.run(command, check=True, capture_output=True).stdout)
    return time.perf_counter() - started, peak / (2**20 if sys.platform == "darwin" else 2**10)


def panel_and_start(folder: Path) -> tuple[Path, Path]:
    """Six stocks' bars, which are real if there is market data, and a file with only the first few."""
    if data := market_data():
        panel = data / "intraday" / "us_panel_5m.csv.gz"
    else:
        panel = write_csv(random_bars(16_000, 6), folder / "six_random_walks.csv")
    pd.read_csv(panel, nrows=1_500).to_csv(start := folder / "start.csv", index=False)
    return panel, start
