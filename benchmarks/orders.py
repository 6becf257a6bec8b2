"""Orders on real intraday series from their 21st day: the miss, the stated chances, and the cost of asking.

Set `MARKET_DATA` to a folder that has `intraday/`. Without it, the simulated sample stands in.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import pairwise
from statistics import geometric_mean, median

import numpy as np
import pandas as pd
from msgspec.structs import replace

from benchmarks.measure import show
from benchmarks.volume import MARKETS, WARM_UP_DAYS, series
from streamer import Bar, Engine, Settings
from streamer.desk.orders.basket import plan_basket
from streamer.desk.orders.columns import slice_columns
from streamer.desk.orders.order import Order, TimeOfDay
from streamer.desk.orders.planning import plan
from streamer.desk.orders.record import TrackRecord, daily_form
from streamer.engine.volume.outlook import VolumeOutlook
from streamer.monitoring import Health, Metrics, serve
from streamer.times import HOUR, MINUTE

START, END = TimeOfDay(10 * HOUR + 15 * MINUTE), TimeOfDay(14 * HOUR + 30 * MINUTE)
NIGHT = 10 * HOUR
CAP, ORDERS_A_DAY, BINS = 0.1, 4, 5
BASKET, ASKED, TIMED_BARS = 500, 10, 200
PANEL = {"us_panel_5m": MARKETS["us_panel_5m"]}

_CLIENT = """
import sys, urllib.request
for line in sys.stdin:
    for url in line.split():
        urllib.request.urlopen(url).read()
    print(flush=True)
"""


def days_of(settings: Settings, bars: list[Bar]) -> Iterator[list[VolumeOutlook]]:
    """Each day's outlooks, from that of the evening before to that after its last bar."""
    day: list[VolumeOutlook] = []
    with Engine(Settings(target="remaining-volume", calendar=settings.calendar)) as engine:
        for bar in bars:
            engine.on_bar(bar)
            day.append(engine.volume_outlook(bar.symbol))
            if day[-1].is_next_day:
                yield day
                day = day[-1:]


def capped_orders(day: list[VolumeOutlook], random: np.random.Generator) -> Iterator[tuple[float, ...]]:
    """For orders near their cap: the stated chance, whether the volume came, and whether they finished."""
    order = Order("", 1.0, start=START, end=END, max_participation=CAP)
    window = plan(order, day[0]).window
    inside = [each for each in day if window.start <= each.time < window.end]
    expected, traded = plan(order, inside[0]).volumes.sum(), window.seen(day[-1])[1].sum()
    for size in np.exp(random.uniform(-0.6, 0.4, ORDERS_A_DAY)):
        order = replace(order, quantity=float(round(CAP * expected * size)), done=0.0)
        chance = plan(order, inside[0]).finish_probability
        for outlook in inside:
            order = replace(order, done=order.done + plan(order, outlook).slices.item(0))
        yield chance, order.quantity <= CAP * traded, order.done == order.quantity


def quality(panel: list[tuple[Settings, list[Bar]]]) -> None:
    misses: dict[str, list] = {"10:15 to 14:30": [], "the whole day": []}
    chances, volumes, random = [], [], np.random.default_rng(0)
    for settings, bars in panel:
        orders = Order("", 1.0, start=START, end=END), Order("", 1.0)
        records = [TrackRecord(daily_form(each, settings.timezone)) for each in orders]
        for number, day in enumerate(days_of(settings, bars)):
            if number < WARM_UP_DAYS:
                continue
            for record in records:
                for outlook in day[number > WARM_UP_DAYS :]:
                    record.see(outlook)
            chances += capped_orders(day, random)
            volumes += [
                day[-1].seen_volumes[seen:].sum() / plan(orders[1], day[seen]).volumes.sum()
                for seen in range(0, len(day) - 1, 6)
            ]
        for found, record in zip(misses.values(), records, strict=True):
            found.append(record.misses)
    for (name, found), ceiling in zip(misses.items(), (0.88, 0.76), strict=True):
        updated, fixed, equal = (
            [getattr(each, kind) / each.baseline for each in found] for kind in ("updated", "fixed", "equal")
        )
        detail = f"the worst of {len(found)} is {max(updated):.3f}; fixed slices {geometric_mean(fixed):.3f}"
        detail += f", equal ones {geometric_mean(equal):.3f}"
        show(f"miss over {name} / the 20-day mean's", geometric_mean(updated), detail, ceiling=ceiling)
    show("volume to the close / market_volume's sum", np.mean(volumes), f"the mean of {len(volumes):,}")
    table = pd.DataFrame(chances, columns=["stated", "volume came", "finished"], dtype=float)
    table = table.groupby(np.minimum(table.stated * BINS, BINS - 1).astype(int)).mean()
    print(table.round(3).to_string(index=False))
    for name in ("volume came", "finished"):
        gap = (table[name] - table.stated).abs().max()
        show(f"stated chance's largest gap from '{name}'", gap, f"{len(chances):,} orders", ceiling=0.05)


def warm_engine(settings: Settings, bars: list[Bar], symbols: int) -> tuple[Engine, list[str], list[Bar]]:
    """An engine whose symbols all have the same 21 days and a morning, and the bars that follow those."""
    starts = [at for at, (one, next_) in enumerate(pairwise(bars), 1) if next_.time - one.time > NIGHT]
    first = starts[WARM_UP_DAYS] + 12
    engine, names = Engine(settings), [f"S{number}" for number in range(symbols)]
    for bar in bars[:first]:
        engine.process(replace(bar, symbol=names[0]))
    state = engine.save_series(names[0])
    for name in names[1:]:
        engine.build(replace(bars[first - 1], symbol=name))
        engine.load_series(name, state)
    return engine, names, bars[first:]


def planning_cost(settings: Settings, bars: list[Bar]) -> None:
    engine, names, later = warm_engine(settings, bars, BASKET)
    orders = [Order(name, 2e5, name, "buy", START, END, 2e4, 100.0, CAP) for name in names]
    forecasting, planning = [], []
    with engine:
        for bar in later[:8]:
            events, started = [replace(bar, symbol=name) for name in names], time.thread_time()
            for event in events:
                engine.process(event)
            between = time.thread_time()
            slice_columns(plan_basket(orders, engine).plans)
            forecasting.append(between - started)
            planning.append(time.thread_time() - between)
    detail = f"{median(planning) / BASKET * 1e6:.0f} µs an order, with {' and '.join(settings.targets)}"
    show(
        f"planning {BASKET} orders / a bar of theirs",
        median(planning) / median(forecasting),
        detail,
        ceiling=10,
    )


def asking_cost(settings: Settings, bars: list[Bar]) -> None:
    """A client in another process asks about every symbol after each bar, on every other stretch of bars."""
    engine, names, later = warm_engine(settings, bars, ASKED)
    metrics, latencies = Metrics(ASKED), {True: [], False: []}
    with (
        engine,
        serve(metrics, Health(), "127.0.0.1", 0) as port,
        subprocess.Popen(
            [sys.executable, "-c", _CLIENT], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as client,
    ):
        metrics.track(engine)
        urls = " ".join(f"http://127.0.0.1:{port}/schedule?symbol={name}&quantity=50000" for name in names)
        for number, bar in enumerate(later[:TIMED_BARS]):
            asks, records = number // 5 % 2 == 0, []
            for event in [replace(bar, symbol=name) for name in names]:
                started = time.perf_counter()
                records += engine.process(event)
                latencies[asks].append(time.perf_counter() - started)
            metrics.publish(engine, records)
            print(urls if asks else "", file=client.stdin, flush=True)
            # A paced feed's loop commits while it waits for the next bar.
            for _ in range(20 if number else 200):
                time.sleep(0.002)
                metrics.publish(engine, [])
            client.stdout.readline()
    asked, alone = median(latencies[True]), median(latencies[False])
    show("median latency while asked / alone", asked / alone, f"{asked * 1e6:.0f} µs", ceiling=1.1)


def main() -> None:
    panel = list(series(PANEL))
    quality(panel)
    settings, bars = panel[0]
    for targets in (["close", "remaining-volume"], ["remaining-volume"]):
        planning_cost(Settings(targets=targets, calendar=settings.calendar), bars)
    asking_cost(Settings(targets=["close", "remaining-volume"], calendar=settings.calendar), bars)


if __name__ == "__main__":
    main()
