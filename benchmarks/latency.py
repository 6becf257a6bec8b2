"""Whether refits show in the latency: 100 symbols at a steady half of the top rate."""

import gc
import time

import numpy as np

from benchmarks.markets import DESK, as_events, random_bars
from benchmarks.measure import show
from streamer import Engine, Settings
from streamer.engine.ensemble.runner import ThreadRunner

SYMBOLS, WARM, FLAT_OUT, PACED = 100, 400, 256, 512


def measure(settings: Settings) -> None:
    events = as_events(random_bars(WARM + FLAT_OUT + PACED, SYMBOLS))
    first, second = WARM * SYMBOLS, (WARM + FLAT_OUT) * SYMBOLS
    fits, waits = [], []
    runner = ThreadRunner(on_fit=lambda _, seconds: fits.append(seconds), on_wait=waits.append)
    with Engine(settings, runner=runner) as engine:
        for event in events[:first]:
            engine.process(event)
        gc.freeze()
        started = time.perf_counter()
        for event in events[first:second]:
            engine.process(event)
        top = (second - first) / (time.perf_counter() - started)

        # Fits left over from running flat out are no part of the steady load.
        engine.snapshot()
        fits.clear()
        waits.clear()
        timings, started = [], time.perf_counter()
        for index, event in enumerate(events[second:]):
            due = started + 2 * index / top
            if (early := due - time.perf_counter()) > 0:
                time.sleep(early)
            received = time.perf_counter()
            engine.process(event)
            done = time.perf_counter()
            timings.append((done - received, done - due))
    runner.close()

    (median, queued_median), (p99, queued_p99) = np.quantile(timings, [0.5, 0.99], axis=0) * 1e6
    detail = f"{p99:.0f} µs and {median:.0f} µs, at {top / 2:,.0f} bars/s"
    show("Latency, 99th percentile over median", p99 / median, detail, ceiling=4)
    detail = f"{queued_p99:.0f} µs and {queued_median:.0f} µs"
    show("The same from when each bar was due, with queueing", queued_p99 / queued_median, detail)
    print(f"The engine waited for {len(waits)} of {len(fits):,} refits, {sum(waits) * 1e3:.1f} ms in all.")


def main() -> None:
    for name, settings in (("The defaults", {}), ("Several targets and horizons", DESK)):
        print(name)
        measure(Settings(**settings))


if __name__ == "__main__":
    main()
