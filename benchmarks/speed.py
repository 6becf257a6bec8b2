"""A replay's processor time in one process and a symbol's memory, beside another checkout's.

`streamer.replay` is timed with its frame of forecasts, after a short run has loaded everything. The command
is timed whole, and again less the time of that short run, which is nearly all its start.
"""

import json
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.checkouts import PEER, ROOT, in_turns, peer_tree, run_python
from benchmarks.markets import panel_and_start
from benchmarks.measure import show

EXPERTS = ["sparse-ridge", "dense-ridge", "quick-ridge", "kernel-curve"]
SEVERAL = {"targets": ["close", "vwap", "volume", "volatility"], "horizons": [1, 5, 20], "levels": [0.9, 0.5]}
CASES = {
    "The defaults": ({}, 2),
    "The experts alone": ({"models": EXPERTS}, 3),
    "Several targets": (SEVERAL, 2.5),
}
LIVE_BARS = 20_000

REPLAY = """
import json, sys, time, streamer
for path in sys.argv[1:3]:
    started = time.process_time()
    streamer.replay(path, workers=1, threads=0, **json.loads(sys.argv[3])).forecasts
print(time.process_time() - started)
"""
BARS = """
import collections, gc, statistics, sys, time, tracemalloc, streamer
from streamer.engine.ensemble.runner import ThreadRunner
rows = streamer.read(sys.argv[1])[: int(sys.argv[2])]
def bars_of(rows):
    for x in rows.itertuples():
        yield streamer.Bar(x.symbol, x.time.value, x.close, x.open, x.high, x.low, x.volume)
"""
PROCESS = f"""{BARS}
bars = list(bars_of(rows))
for some in (bars[: len(bars) // 8], bars):
    with streamer.Engine(runner=ThreadRunner(0)) as engine:
        started = time.process_time()
        for bar in some:
            engine.process(bar)
print(time.process_time() - started)
"""
# Memory is what Python and numpy give back when the engine goes, less that of an engine with a single bar.
# It is the mean over the last days, as fits come and go.
MEMORY = f"""{BARS}
def sizes(rows):
    held = collections.deque(maxlen=1500)
    with streamer.Engine(runner=ThreadRunner(0)) as engine:
        for bar in bars_of(rows):
            engine.process(bar)
            held.append(tracemalloc.get_traced_memory()[0])
        above_last, snapshot = statistics.fmean(held) - held[-1], len(engine.snapshot())
    gc.collect()
    last = tracemalloc.get_traced_memory()[0]
    del engine
    gc.collect()
    return above_last + last - tracemalloc.get_traced_memory()[0], snapshot
sizes(rows[: len(rows) // 8])
tracemalloc.start()
print(*((whole - bare) / rows.symbol.nunique() for whole, bare in zip(sizes(rows), sizes(rows[:1]))))
"""


def script_seconds(tree: Path, *arguments: object) -> float:
    return float(run_python(tree, "-c", *arguments).output)


def command_seconds(tree: Path, path: Path, *options: object) -> float:
    options += ("--workers", 1, "--threads", 0, "--model", ",".join(EXPERTS))
    return run_python(tree, "-m", "streamer", "replay", path, *options).processor_seconds


def compare(what: str, then: float, now: float, floor: float | None = None) -> None:
    show(
        f"{what}, speed over {Path(PEER).name}'s", then / now, f"{now:.2f} s against {then:.2f}", floor=floor
    )


def main() -> None:
    if (peer := peer_tree()) is None:
        return

    def both(measure, *arguments: object) -> list[float]:
        return in_turns(*(partial(measure, tree, *arguments) for tree in (peer, ROOT)))

    with tempfile.TemporaryDirectory() as folder:
        panel, start = panel_and_start(Path(folder))
        for what, (settings, floor) in CASES.items():
            compare(what, *both(script_seconds, REPLAY, start, panel, json.dumps(settings)), floor)
        compare("Engine.process", *both(script_seconds, PROCESS, panel, LIVE_BARS), 1.3)
        sizes = (run_python(tree, "-c", MEMORY, panel, LIVE_BARS).output.split() for tree in (peer, ROOT))
        for what, *pair in zip(("memory", "snapshot"), *sizes, strict=True):
            then, now = (float(each) / 1000 for each in pair)
            detail = f"{now:.0f} kB against {then:.0f}"
            show(f"A symbol's {what} over {Path(PEER).name}'s", now / then, detail, ceiling=0.7)
        starts = both(command_seconds, start)
        for name in ("", "out.csv", "out.jsonl"):
            whole = both(command_seconds, panel, *(["--out", Path(folder, name)] if name else []))
            what = f"The command with the experts alone{name and f' and --out {name}'}"
            compare(what, *whole)
            compare("  apart from starting", *(x - y for x, y in zip(whole, starts, strict=True)), 3)


if __name__ == "__main__":
    main()
