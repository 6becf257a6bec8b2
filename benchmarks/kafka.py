"""A consumer with the default models on a real broker, beside a bare transactional copy loop and a replay."""

import json
import multiprocessing
import random
import statistics
import sys
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

from kafka import OffsetAndMetadata

from benchmarks.measure import show
from streamer import Bar, Engine, Settings, Tick
from streamer.config.kafka import KafkaSettings
from streamer.engine.warm_up import warm_up
from streamer.kafka import guards
from streamer.kafka.cluster import Cluster
from streamer.kafka.messages import encode
from streamer.times import MINUTE
from tests.kafka.market import START
from tests.kafka.pipeline import Pipeline, until
from tools.broker import Broker, BrokerError, free_port

SYMBOLS = [f"S{number}" for number in range(8)]
PARTITIONS = 2
BARS, STEADY_BARS, STEADY_RATE = 1200, 100, 200
TURNS = 3
SETTINGS = Settings(bar="1m")
WIDE = Settings(bar="1m", targets=("close", "volatility"), horizons=(1, 5, 20))
WIDE_OPTIONS = ("--target", "close,volatility", "--horizon", "1,5,20")
WIDE_RECORDS = len(WIDE.targets) * len(WIDE.horizons)
SESSION_SECONDS = KafkaSettings().session_seconds


def walk(steps):
    generator, prices = random.Random(1), dict.fromkeys(SYMBOLS, 100.0)
    for step in range(steps):
        for symbol in SYMBOLS:
            prices[symbol] += generator.gauss(0, 0.02)
            yield step, symbol, round(prices[symbol], 2), float(generator.randint(1, 500))


def bars(count):
    return [
        Bar(name, START + (n + 1) * MINUTE, p, p, p + 0.01, p - 0.01, size)
        for n, name, p, size in walk(count)
    ]


def trades(bar_count=400, per_bar=20):
    return [
        Tick(name, START + n * MINUTE // per_bar, p, size) for n, name, p, size in walk(bar_count * per_bar)
    ]


def cluster(address):
    """The peer and the load use the client settings that Streamer does."""
    return Cluster(KafkaSettings(bootstrap_servers=address), {})


def send(producer, pipeline, event):
    partition = SYMBOLS.index(event.symbol) % PARTITIONS
    producer.send(pipeline.input, encode(event, ()), event.symbol.encode(), partition=partition)


def copy_loop(address, source, target, group, copies, ready):
    """Exactly once, and nothing else. It writes `copies` records for each message."""
    consumer = cluster(address).consumer(group_id=group, auto_offset_reset="earliest")
    producer = cluster(address).producer(transactional_id=group, linger_ms=100)
    producer.init_transactions()
    consumer.subscribe([source])
    while not consumer.assignment():
        consumer.poll(500)
    ready.set()
    while True:
        if batch := consumer.poll(200, 10_000):
            producer.begin_transaction()
            read = [message for messages in batch.values() for message in messages]
            sent = [producer.send(target, each.value, each.key) for each in read for _ in range(copies)]
            guards.deliver(producer, sent)
            offsets = {where: OffsetAndMetadata(messages[-1].offset + 1) for where, messages in batch.items()}
            producer.send_offsets_to_transaction(offsets, consumer.group_metadata())
            producer.commit_transaction()


@contextmanager
def throwaway_broker():
    """A broker in a temporary folder. Where none can run, the benchmark ends with the cause."""
    try:
        with tempfile.TemporaryDirectory() as data, Broker(Path(data), free_port()) as broker:
            yield broker
    except BrokerError as error:
        sys.exit(f"NOT MEASURED: {error}")


@contextmanager
def running(broker, consumers, options=(), copies=1):
    """Empty topics, and `consumers` Streamers waiting on them. With none, the copy loop waits."""
    with tempfile.TemporaryDirectory() as folder, Pipeline(broker.address, Path(folder)) as pipeline:
        pipeline.create(partitions=PARTITIONS)
        if consumers:
            for _ in range(consumers):
                timeout = ("--session-timeout", f"{SESSION_SECONDS}s")
                pipeline.start("--bar", SETTINGS.bar, *timeout, *options).says("Ready")
            pipeline.consumers[0].says("Ready", consumers)
            yield pipeline
            return
        pipeline.create(pipeline.output, PARTITIONS)
        processes = multiprocessing.get_context("spawn")
        ready = processes.Event()
        wiring = (broker.address, pipeline.input, pipeline.output, pipeline.group, copies, ready)
        peer = processes.Process(target=copy_loop, args=wiring)
        peer.start()
        try:
            until(ready.is_set, "the copy loop")
            yield pipeline
        finally:
            peer.kill()


def throughput(pipeline, events):
    """Messages a second. They are written in one transaction, so that they appear all at once."""
    with closing(cluster(pipeline.address).producer(transactional_id="load", linger_ms=100)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for event in events:
            send(producer, pipeline, event)
        producer.flush()
        started = time.perf_counter()
        producer.commit_transaction()
    # Each partition ends in a marker. Longer pauses would round the time up.
    until(lambda: pipeline.lag() <= PARTITIONS, "the backlog", longest_pause=0.05)
    return len(events) / (time.perf_counter() - started)


def replay_rate(events, settings=SETTINGS):
    """The engine alone, on events that are in memory already."""
    with Engine(settings) as engine:
        started = time.perf_counter()
        for event in events:
            engine.process(event)
        return len(events) / (time.perf_counter() - started)


def latencies(pipeline, events):
    """Milliseconds from sending each bar until a read_committed reader has its forecast: median and 99th."""
    sent, delays = {symbol: [] for symbol in SYMBOLS}, []

    def load():
        with closing(cluster(pipeline.address).producer()) as producer:
            producer.partitions_for(pipeline.input)
            started = time.perf_counter() + 0.3
            for index, event in enumerate(events):
                time.sleep(max(0, started + index / STEADY_RATE - time.perf_counter()))
                sent[event.symbol].append(time.perf_counter())
                send(producer, pipeline, event)

    with closing(cluster(pipeline.address).consumer()) as reader:
        ends = pipeline.ends(pipeline.output)
        reader.assign(list(ends))
        for where, end in ends.items():
            reader.seek(where, end)
        threading.Thread(target=load, daemon=True).start()
        while len(delays) < len(events):
            for records in reader.poll(1000).values():
                now = time.perf_counter()
                delays += [1000 * (now - sent[json.loads(r.value)["symbol"]].pop(0)) for r in records]
    return statistics.median(delays), statistics.quantiles(delays, n=100)[-1]


def recovery(pipeline, events):
    """Seconds from killing one of two consumers until the other has forecast new bars of every symbol."""
    with closing(cluster(pipeline.address).producer()) as producer:
        started = time.perf_counter()
        pipeline.consumers[0].kill()
        for event in events:
            send(producer, pipeline, event)
    pipeline.drain()
    return time.perf_counter() - started


def compare_with_bound(broker, what, events, settings=SETTINGS, options=(), copies=1):
    """The quickest run of each. Taking turns keeps a slow spell of the machine from falling on one side."""
    ours = copy = engine = 0
    for _ in range(TURNS):
        with running(broker, 0, copies=copies) as pipeline:
            copy = max(copy, throughput(pipeline, events))
        with running(broker, 1, options) as pipeline:
            ours = max(ours, throughput(pipeline, events))
        engine = max(engine, replay_rate(events, settings))
    detail = f"{ours:,.0f} a second; copy {copy:,.0f}, engine {engine:,.0f}"
    show(f"{what} over 1/(1/copy + 1/engine)", ours * (1 / copy + 1 / engine), detail, floor=0.75)


def main(broker):
    warm_up(SETTINGS)
    warm_up(WIDE)
    ticks, every_bar = trades(), bars(BARS + STEADY_BARS)
    backlog, steady = every_bar[: BARS * len(SYMBOLS)], every_bar[BARS * len(SYMBOLS) :]

    with running(broker, 0) as pipeline:
        throughput(pipeline, backlog)  # Warms the broker's own compiler.
        copy_median, copy_tail = latencies(pipeline, steady)
    compare_with_bound(broker, "trades", ticks)
    compare_with_bound(broker, "bars", backlog)
    compare_with_bound(
        broker, "bars with 2 targets and 3 horizons", backlog, WIDE, WIDE_OPTIONS, WIDE_RECORDS
    )

    with running(broker, 1) as pipeline:
        one = throughput(pipeline, backlog)
        median, tail = latencies(pipeline, steady)
    detail = f"median {median:.0f} ms, p99 {tail:.0f} ms; copy {copy_median:.0f} and {copy_tail:.0f} ms"
    show(
        f"end-to-end latency at {STEADY_RATE} bars a second over the copy loop's",
        median / copy_median,
        detail,
    )

    with running(broker, 2) as pipeline:
        two = throughput(pipeline, backlog)
        cores = multiprocessing.cpu_count()
        show(
            "two consumers over one", two / one, f"{two:,.0f} and {one:,.0f} bars a second, on {cores} cores"
        )
        seconds = recovery(pipeline, steady[: len(SYMBOLS)])
    detail = f"{seconds:.1f} s, with {len(backlog) // 2:,} bars to read again; timeout {SESSION_SECONDS:g} s"
    show("recovery from a kill over the session timeout", seconds / SESSION_SECONDS, detail)


if __name__ == "__main__":
    with throwaway_broker() as started_broker:
        main(started_broker)
