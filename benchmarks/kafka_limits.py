"""A consumer at its limits: junk, a large state, a quota, and a year of symbols that come and go.

Name some of `junk`, `large`, `quota` and `year` to run only those. It needs Linux, for /proc.
"""

import json
import re
import sys
import tempfile
import time
from collections import defaultdict, deque
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

from benchmarks.kafka import bars, cluster, throwaway_broker
from benchmarks.measure import show
from streamer import Bar, Engine, Settings
from streamer.engine.state import archive, codec
from streamer.kafka.messages import encode
from streamer.times import DAY, MINUTE
from tests.kafka.market import START
from tests.kafka.pipeline import Pipeline
from tools.broker import free_port

HISTORY_BARS, STEADY_RATE, QUIET_SECONDS = 600, 20, 30
SLOW_SNAPSHOT_SECONDS = 120
NEW_A_DAY, LIFE_DAYS, STRETCH_DAYS = 200, 2, 73
PATIENT = ("--session-timeout", "10s")


def megabytes(consumer, field="VmRSS"):
    status = Path(f"/proc/{consumer.process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+)", status)[1]) / 1000


def send(pipeline, events):
    pipeline.send([(event.symbol.encode(), encode(event, ())) for event in events])


def junk(pipeline):
    """100 compressed messages of empty objects, as many as fit in one, and then as many as are still read."""
    pipeline.create()
    consumer = pipeline.start(*PATIENT).says("Ready")
    idle = megabytes(consumer)
    for day, count in enumerate((21_000, 4000)):
        message = json.dumps([{}] * count, separators=(",", ":")).encode()
        started = time.perf_counter()
        pipeline.send([(None, message)] * 100, compression_type="gzip", batch_size=10**7)
        send(pipeline, [Bar("A", START + day * DAY, 100.0)])
        pipeline.drain()
        seconds, peak = time.perf_counter() - started, megabytes(consumer, "VmHWM")
        detail = f"{peak:.0f} and {idle:.0f} MB; the bar behind them took {seconds:.1f} s"
        show(f"peak memory with arrays of {count:,} over an idle consumer's", peak / idle, detail)


def write_checkpoint(path, names):
    """One symbol's history under every name. Returns the time of its last bar."""
    history = [bar for bar in bars(HISTORY_BARS) if bar.symbol == "S0"]
    with Engine(Settings()) as engine, path.open("wb") as file:
        for bar in history:
            engine.process(bar)
        stored = codec.unseal(engine.snapshot_symbol("S0"), dict)
        parts = (codec.seal(stored | {"symbol": name}) for name in names)
        file.writelines(archive.pieces(engine.snapshot_head(), len(names), parts))
    return history[-1].time


def watch_a_snapshot(pipeline, consumer, names, time_of_bar):
    """Sends bars steadily until every symbol has been written, and notes the worst before and meanwhile."""
    before, during = (SimpleNamespace(latency=0.0, memory=0.0, began=time.perf_counter()) for _ in range(2))
    sent, phase, count = defaultdict(deque), before, 0
    with closing(cluster(pipeline.address).consumer(fetch_max_wait_ms=10)) as reader:
        ((output, end),) = pipeline.ends(pipeline.output).items()
        reader.assign([output])
        reader.seek(output, end)
        # The quota is for the consumer's clients alone.
        with closing(cluster(pipeline.address).producer(client_id="load")) as producer:
            first = written = sum(pipeline.ends(pipeline.state).values())
            moved = time.perf_counter()
            while written - first < len(names) or time.perf_counter() - moved < 5:
                while count < STEADY_RATE * (time.perf_counter() - before.began):
                    name, turn = names[count % len(names)], count // len(names)
                    sent[name].append(time.perf_counter())
                    producer.send(pipeline.input, encode(Bar(name, time_of_bar + turn * MINUTE, 100.0), ()))
                    count += 1
                for record in reader.poll(50).get(output, ()):
                    phase.latency = max(
                        phase.latency, time.perf_counter() - sent[record.key.decode()].popleft()
                    )
                if (now := sum(pipeline.ends(pipeline.state).values())) > written:
                    written, moved = now, time.perf_counter()
                    if phase is before:
                        phase, during.began = during, moved
                phase.memory = max(phase.memory, megabytes(consumer))
    return before, during, moved - during.began


def large(pipeline, symbols=3000, throttled=False):
    names, path = [f"N{number}" for number in range(symbols)], pipeline.file("", "history.state")
    last, size = write_checkpoint(path, names), path.stat().st_size
    pipeline.create()
    warming = pipeline.start(*PATIENT, "--warm-from", path, "--snapshot-every", "1h").says("Ready")
    unused = megabytes(warming, "VmHWM")
    send(pipeline, [Bar(name, last + MINUTE, 100.0) for name in names])
    pipeline.drain()
    held, started = megabytes(warming), time.perf_counter()
    detail = f"{unused:.0f} and {held:.0f} MB, for a checkpoint of {size / 1e6:.0f} MB"
    show(f"memory with none of {symbols:,} warm symbols over that with all", unused / held, detail)
    warming.stop()
    print(f"A clean stop took {time.perf_counter() - started:.0f} s.")

    consumer = pipeline.start(*PATIENT, "--snapshot-every", f"{QUIET_SECONDS}s").says("Ready")
    send(pipeline, [Bar(name, last + 2 * MINUTE, 100.0) for name in names])
    pipeline.drain()
    with ExitStack() as stack:
        if throttled:
            stack.enter_context(pipeline.quota(size / SLOW_SNAPSHOT_SECONDS))
        before, during, seconds = watch_a_snapshot(pipeline, consumer, names, last + 3 * MINUTE)
    if "Starting again" in consumer.log:
        sys.exit(f"FAILED: {consumer.log}")
    what = f"a snapshot of {symbols:,} symbols that took {seconds:.0f} s"
    detail = f"{during.latency:.2f} and {before.latency:.2f} s"
    show(f"longest latency during {what}, over that before", during.latency / before.latency, detail)
    peak = megabytes(consumer, "VmHWM")
    detail = f"{during.memory:.0f} and {before.memory:.0f} MB; the peak, with the restore, was {peak:.0f} MB"
    show("memory during it over that before", during.memory / before.memory, detail, ceiling=1.25)


def quota(pipeline):
    large(pipeline, 300, throttled=True)


def year(pipeline):
    pipeline.create()
    options = ("--model", "quick-ridge", "--retire-after", "3d", "--metrics-port", free_port())
    consumer, memory = pipeline.start(*PATIENT, *options).says("Ready"), []
    for first in range(0, 365, STRETCH_DAYS):
        days = range(first, first + STRETCH_DAYS)
        listed = ((day, born) for day in days for born in range(max(day - LIFE_DAYS + 1, 0), day + 1))
        events = (
            Bar(f"C{born}.{n}", START + day * DAY, 100.0) for day, born in listed for n in range(NEW_A_DAY)
        )
        send(pipeline, events)
        pipeline.drain()
        memory.append(megabytes(consumer))
    consumer.stop()
    records = {record.key: record.value is not None for record in pipeline.read(pipeline.state)}
    figures = ", ".join(f"{each:.0f}" for each in memory)
    detail = f"{figures} MB; the state topic keeps {sum(records.values()):,} of {len(records):,} keys"
    show(
        f"memory after a year of {NEW_A_DAY} new symbols a day over that after {STRETCH_DAYS} days",
        memory[-1] / memory[0],
        detail,
        ceiling=1.1,
    )


if __name__ == "__main__":
    trials = {trial.__name__: trial for trial in (junk, large, quota, year)}
    with throwaway_broker() as broker:
        for chosen in sys.argv[1:] or trials:
            with tempfile.TemporaryDirectory() as folder, Pipeline(broker.address, Path(folder)) as made:
                trials[chosen](made)
