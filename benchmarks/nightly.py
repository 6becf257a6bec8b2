"""Running unattended: the memory that a save takes, symbols that come and go, and the cost of --revisable."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from msgspec.structs import replace

from benchmarks.markets import as_events, random_bars, run_command, seconds_in_turns
from benchmarks.measure import show
from streamer import Engine, Settings
from streamer.files.checkpoint import Checkpoint

SYMBOLS, FULL = 3000, 600
NEW_EACH_DAY, DAYS_ALIVE = 200, 2
TURN = 250


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def saving(folder: Path) -> None:
    """One symbol is forecast, and the others are copies of it, which take the same memory."""
    bars = as_events(random_bars(FULL))
    with Engine() as engine:
        for bar in bars:
            engine.process(bar)
        series = engine.save_series(bars[0].symbol)
        for number in range(1, SYMBOLS):
            engine.build(replace(bars[-1], symbol=f"S{number}"))
            engine.load_series(f"S{number}", series)
        before, started = peak_megabytes(), time.perf_counter()
        Checkpoint(str(folder / "state"), []).save(engine)
        after, seconds = peak_megabytes(), time.perf_counter() - started
    size = (folder / "state").stat().st_size / 1e6
    detail = f"{after:.0f} MB and {before:.0f} MB; {size:.0f} MB written in {seconds:.1f} s"
    show(
        f"Peak memory with a save of {SYMBOLS:,} symbols, over without", after / before, detail, ceiling=1.25
    )


def contracts(folder: Path, days: int) -> float:
    """The peak memory of a replay in which each day lists new symbols."""
    number = np.repeat(np.arange(days * NEW_EACH_DAY), DAYS_ALIVE)
    day = number // NEW_EACH_DAY + np.arange(len(number)) % DAYS_ALIVE
    frame = pd.DataFrame(
        {
            "date": np.datetime64("2024-01-01") + day,
            "symbol": np.char.add("C", number.astype(str)),
            "close": np.random.default_rng(0).uniform(99, 101, len(number)).round(2),
        }
    )
    frame.sort_values("date", kind="stable").to_csv(folder / "contracts.csv", index=False)
    return run_command("replay", folder / "contracts.csv", "--retire-after", "5d", "--workers", 1)[1]


def revising() -> None:
    bars = as_events(random_bars(5000))
    with Engine() as compiling:
        for bar in bars[:FULL]:
            compiling.process(bar)
    with Engine() as plain, Engine(Settings(revisable=10)) as revisable:
        seconds = seconds_in_turns([plain, revisable], bars, TURN, time.process_time)
        sizes = [len(engine.snapshot()) / 1000 for engine in (plain, revisable)]
        started = time.process_time()
        revisable.process(replace(bars[-5], volume=1.0))
        correction = time.process_time() - started
    detail = f"a correction takes {correction * 1000:.0f} ms"
    show("Processor time with --revisable 10, over without", seconds[1] / seconds[0], detail)
    show("Its state's size", sizes[1] / sizes[0], f"{sizes[1]:.0f} kB and {sizes[0]:.0f} kB")


def main() -> None:
    revising()
    with tempfile.TemporaryDirectory() as name:
        third, year = (contracts(Path(name), days) for days in (122, 365))
        detail = f"{year:.0f} MB and {third:.0f} MB"
        show(
            f"{NEW_EACH_DAY} new symbols a day, peak memory for a year over a third",
            year / third,
            detail,
            ceiling=1.1,
        )
        saving(Path(name))


if __name__ == "__main__":
    main()
