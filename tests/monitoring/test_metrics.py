import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import pairwise
from types import SimpleNamespace

import msgspec
import pytest
from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.parser import text_string_to_metric_families
from river import base

from streamer import Bar, Engine, Rejection, Settings
from streamer.monitoring import Metrics
from streamer.times import DAY
from tests.monitoring.feed import bars, feed, records


class Broken(base.Regressor):
    def learn_one(self, x, y):
        raise ArithmeticError("broken on purpose")

    def predict_one(self, x):
        raise ArithmeticError("broken on purpose")


@pytest.fixture
def new_engine():
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(
            Engine(Settings(models=("rls-ts",), level=0.8), **options)
        )


def samples(metrics, name):
    """What a scrape shows of one metric, as (label values, value)."""
    families = text_string_to_metric_families(generate_latest(metrics.registry).decode())
    found = [sample for family in families for sample in family.samples if sample.name == f"streamer_{name}"]
    return [(tuple(sample.labels.values()), sample.value) for sample in found]


def value(metrics, name, *labels):
    return dict(samples(metrics, name)).get(labels)


def test_known_series_start_at_zero(new_engine):
    metrics = Metrics(10)
    metrics.track(new_engine())
    assert value(metrics, "events_total", "heartbeat") == 0
    assert value(metrics, "rejected_total", "future") == 0
    assert value(metrics, "model_failures_total", "rls-ts") == 0
    assert value(metrics, "refit_seconds_count", "rls-ts") == 0
    assert value(metrics, "last_event_timestamp_seconds") is None


def test_counters_add_up_what_engines_gain_while_tracked_and_never_go_down(new_engine):
    metrics, restored, fresh = Metrics(10), new_engine(), new_engine()
    feed(restored, metrics, bars("A", 7))
    metrics.track(restored)
    metrics.track(fresh)
    feed(restored, metrics, [*bars("A", 3, first=7), *bars("A", 1), Rejection("malformed", "?")])
    feed(fresh, metrics, bars("B", 5))
    assert value(metrics, "symbols") == 2
    assert value(metrics, "last_event_timestamp_seconds") == 1_700_000_000 + 9 * 60

    for _ in range(2):
        assert value(metrics, "forecasts_total") == 8
        assert value(metrics, "events_total", "bar") == 9
        assert value(metrics, "rejected_total", "out_of_order") == 1
        assert value(metrics, "rejected_total", "malformed") == 1
        metrics.untrack(restored)
        feed(restored, metrics, bars("A", 1, first=10))
    assert value(metrics, "symbols") == 1


def test_repairs_are_counted_by_kind(new_engine):
    metrics, engine = Metrics(10), new_engine()
    metrics.track(engine)
    feed(engine, metrics, [msgspec.structs.replace(bar, high=1.0, low=200.0) for bar in bars("A", 3)])
    assert (value(metrics, "repairs_total", "bad_range"), value(metrics, "repairs_total", "unfinished")) == (
        3,
        0,
    )


def test_a_failing_model_is_counted_under_its_name(new_engine):
    metrics, engine = Metrics(10), new_engine(regressors={"mine": Broken()})
    metrics.track(engine)
    feed(engine, metrics, bars("A", 100))
    assert value(metrics, "model_failures_total", "mine") == sum(engine.counts.failures["mine"].values()) > 0


def test_symbol_gauges_stop_at_the_limit_and_pass_to_others_when_an_engine_goes(new_engine):
    metrics, first, second = Metrics(2), new_engine(), new_engine()
    metrics.track(first)
    metrics.track(second)
    feed(first, metrics, bars("A", 350))
    feed(second, metrics, bars("B", 350) + bars("C", 350))
    assert [labels for labels, _ in samples(metrics, "interval_coverage")] == [("A",), ("B",)]
    errors, coverage, width = msgspec.structs.astuple(second.standing("B"))[:3]
    assert value(metrics, "error_ratio", "forecast", "B") == errors["forecast"]
    assert value(metrics, "interval_coverage", "B") == coverage
    assert value(metrics, "interval_width", "B") == width > 0
    assert value(metrics, "interval_level") == 0.8

    metrics.untrack(first)
    assert [labels for labels, _ in samples(metrics, "interval_coverage")] == [("B",), ("C",)]


def test_an_awkward_symbol_in_two_partitions_is_one_series_of_text(new_engine):
    metrics = Metrics(10)
    for engine in (new_engine(), new_engine()):
        metrics.track(engine)
        feed(engine, metrics, bars('沪深"} 1\n', 350))
    assert [labels for labels, _ in samples(metrics, "interval_coverage")] == [('沪深"} 1\\n',)]


def test_scrapes_during_a_run_neither_fail_nor_see_a_counter_fall(new_engine):
    metrics = Metrics(1000)

    def churn():
        for _ in range(20):
            metrics.track(engine := new_engine())
            feed(engine, metrics, [bar for n in range(50) for bar in bars(f"S{n}", 1)])
            metrics.untrack(engine)

    interval, seen = sys.getswitchinterval(), []
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(1) as pool:
            loop = pool.submit(churn)
            while not loop.done():
                seen.append(metrics.registry.get_sample_value("streamer_forecasts_total"))
            loop.result()
    finally:
        sys.setswitchinterval(interval)
    assert seen == sorted(seen)
    assert value(metrics, "forecasts_total") == 1000


def test_warming_symbols_are_counted_and_say_how_many_bars_they_need(new_engine):
    metrics, engine = Metrics(10), new_engine()
    metrics.track(engine)
    feed(engine, metrics, bars("A", 150) + bars("B", 250))
    needed = int(value(metrics, "warm_up_bars", "A"))
    assert (value(metrics, "symbols_warming_up"), value(metrics, "warm_up_bars", "B")) == (1, 0)
    assert [record.ready for record in records(engine, bars("A", needed, first=150))][-2:] == [False, True]
    assert value(metrics, "symbols_warming_up") == 0


def test_a_fit_grows_older_bar_by_bar_until_the_next():
    metrics, ages = Metrics(10), []
    with Engine(Settings(models=("tsvr",))) as engine:
        metrics.track(engine)
        feed(engine, metrics, bars("A", 300))
        for bar in bars("A", 300, first=300):
            engine.process(bar)
            ages.append(
                metrics.registry.get_sample_value("streamer_fit_age_bars", {"symbol": "A", "model": "tsvr"})
            )
    assert all(later in (earlier + 1, 0) for earlier, later in pairwise(ages))
    assert min(ages) == 0 < max(ages)


def test_further_targets_and_horizons_have_new_names_and_leave_the_old_ones_as_they_were():
    def scraped(**settings):
        metrics = Metrics(10)
        with Engine(Settings(models=("rls-ts",), **settings)) as engine:
            metrics.track(engine)
            feed(engine, metrics, bars("A", 350))
        return metrics, engine

    (one, _), (many, engine) = scraped(), scraped(targets=["close", "volatility"], horizons=[1, 5])
    for name in ("forecasts_total", "error_ratio", "interval_coverage", "interval_width"):
        assert samples(many, name) == samples(one, name) != []
    assert value(many, "records_total") == 4 * 350
    assert dict(samples(many, "target_interval_coverage")) == {
        (str(horizon), "A", target): engine.standings("A")[target, horizon].coverage
        for target in ("close", "volatility")
        for horizon in (1, 5)
    }
    furthest = engine.standings("A")["volatility", 5].error_ratios["forecast"]
    assert value(many, "target_error_ratio", "5", "forecast", "A", "volatility") == furthest


def test_a_symbol_whose_events_are_all_rejected_shows_even_beyond_the_limit_of_symbols(new_engine):
    metrics, engine = Metrics(1), new_engine()
    metrics.track(engine)
    feed(
        engine,
        metrics,
        [*bars("A", 5), *[Rejection("malformed", "?", "B")] * 12, Rejection("malformed", "?", "C")],
    )
    assert dict(samples(metrics, "rejected_in_a_row")) == {("A",): 0, ("B",): 12}
    feed(engine, metrics, bars("B", 1))
    assert dict(samples(metrics, "rejected_in_a_row")) == {("A",): 0, ("C",): 1}


def test_timings_land_in_their_own_histograms():
    metrics = Metrics(1)
    metrics.latency(9e-6)
    metrics.latency(11e-6)
    metrics.refit("lsvr", 0.25)
    metrics.waited(0.5)
    metrics.end_to_end(2.0)
    metrics.end_to_end(-60.0)
    assert samples(metrics, "forecast_latency_seconds_bucket")[:2] == [(("1e-05",), 1), (("2.5e-05",), 2)]
    assert value(metrics, "refit_seconds_sum", "lsvr") == 0.25
    assert value(metrics, "refit_wait_seconds_total") == 0.5
    assert value(metrics, "end_to_end_latency_seconds_sum") == 2.0
    assert value(metrics, "end_to_end_latency_seconds_count") == 2


def test_several_records_at_once_count_as_the_library_counts_each():
    metrics, plain = Metrics(1), SimpleNamespace(registry=CollectorRegistry())
    bounds = [float(f"{step}e{power}") for power in range(-5, 1) for step in (1, 2.5, 5)] + [10]
    library = Histogram("streamer_forecast_latency_seconds", "", buckets=bounds, registry=plain.registry)
    for seconds, count in [(0.0, 1), (0.25, 3), (0.26, 2), (10.0, 4), (11.0, 5)]:
        metrics.latency(seconds, count)
        for _ in range(count):
            library.observe(seconds)
    buckets, total = "forecast_latency_seconds_bucket", "forecast_latency_seconds_sum"
    assert samples(metrics, buckets) == samples(plain, buckets)
    assert value(metrics, total) == pytest.approx(96.27)


def test_a_partition_that_is_given_up_loses_its_lag():
    metrics = Metrics(1)
    for partition, messages in [(0, 12), (1, 34), (0, None), (7, None)]:
        metrics.lag("trades", partition, messages)
    assert samples(metrics, "consumer_lag") == [(("1", "trades"), 34)]


def test_a_retired_symbol_gives_up_its_gauges_and_its_forecasts():
    metrics = Metrics(max_symbols=3)
    with Engine(Settings(models=["quick-ridge"], retire_after="2d")) as engine:
        metrics.track(engine)
        for day in range(20):
            metrics.publish(engine, engine.process(Bar(f"C{day}", (20_000 + day) * DAY, 1.0)))
            metrics.refresh()
    families = {family.name: family for family in metrics.registry.collect()}
    watched = sorted(sample.labels["symbol"] for sample in families["streamer_warm_up_bars"].samples)
    assert watched == metrics.latest.symbols() == ["C17", "C18", "C19"]
