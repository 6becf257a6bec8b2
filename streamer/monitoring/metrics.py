"""Streamer's Prometheus metrics. docs/monitoring.md describes each."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from streamer.forecast import Forecast
from streamer.monitoring.engines import EngineCollector
from streamer.monitoring.histogram import CountedHistogram
from streamer.monitoring.latest import HeldPartitions, LatestForecasts
from streamer.text import printable

if TYPE_CHECKING:
    from streamer.engine.core import Engine


def _buckets(first: int, last: int) -> list[float]:
    """1, 2.5 and 5 in each decade, from 10 to the power `first` up to 10 to the power `last`."""
    return [float(f"{step}e{power}") for power in range(first, last) for step in (1, 2.5, 5)] + [10.0**last]


class Metrics:
    """What a running process tells the server: its engines, its timings and its committed forecasts.

    `track`, `untrack`, `publish` and `refresh` belong to the thread that feeds the engines.

    Parameters
    ----------
    max_symbols
        How many symbols get gauges of their own. The live page shows them all.

    Examples
    --------
    >>> from streamer import Bar, Engine
    >>> metrics = Metrics(max_symbols=100)
    >>> with Engine() as engine:
    ...     metrics.track(engine)
    ...     metrics.publish(engine, engine.process(Bar("IBM", 0, close=161.5)))
    >>> metrics.registry.get_sample_value("streamer_forecasts_total"), metrics.latest.symbols()
    (1, ['IBM'])
    """

    def __init__(self, max_symbols: int) -> None:
        self.registry = CollectorRegistry()
        self.latest = LatestForecasts()
        self._engines = EngineCollector(max_symbols)
        self.registry.register(self._engines)
        self._latency = CountedHistogram(
            "streamer_forecast_latency_seconds",
            "From receiving an event to having its forecast.",
            _buckets(-5, 1),
        )
        self.registry.register(self._latency)
        self._refits = Histogram(
            "streamer_refit_seconds",
            "The time that one fit took, off the hot path.",
            ["model"],
            buckets=_buckets(-5, 1),
            registry=self.registry,
        )
        self._end_to_end = CountedHistogram(
            "streamer_end_to_end_latency_seconds",
            "From a message's Kafka timestamp to the commit of its forecast.",
            _buckets(-5, 3),
        )
        self.registry.register(self._end_to_end)
        self._waits = Counter(
            "streamer_refit_wait_seconds", "Time spent waiting for late fits.", registry=self.registry
        )
        self._lag = Gauge(
            "streamer_consumer_lag", "Messages not yet read.", ["topic", "partition"], registry=self.registry
        )

    def track(self, engine: "Engine") -> None:
        """Count what `engine` does from now on, beside any other engines. All that it did is committed."""
        for model in engine.model_names:
            self._refits.labels(printable(model))
        self._engines.track(engine)
        self.latest.track(engine)
        self.refresh()

    def untrack(self, engine: "Engine") -> None:
        """Keep what `engine` added to the counters, and drop its symbols' gauges and forecasts."""
        self._engines.untrack(engine)
        self.latest.untrack(engine)
        self.refresh()

    def publish(self, engine: "Engine", forecasts: Sequence[Forecast]) -> None:
        """Say that all that `engine` has done is committed, and show its new `forecasts` on the live page.

        An idle loop should call it too, a few times a second: the page's scores are copied here.
        """
        self.latest.publish(engine, forecasts)

    def share(self, topic: str, held: Iterable[int], total: int) -> None:
        """Say which of a topic's `total` partitions this consumer holds."""
        self.latest.share = HeldPartitions(topic, sorted(held), total)

    def refresh(self) -> None:
        """Give gauges to symbols that are new since the last call. Cheap enough to call after every event."""
        self._engines.watch_new_symbols()

    def latency(self, seconds: float, records: int = 1) -> None:
        self._latency.observe(seconds, records)

    def refit(self, model: str, seconds: float) -> None:
        self._refits.labels(printable(model)).observe(seconds)

    def waited(self, seconds: float) -> None:
        self._waits.inc(seconds)

    def end_to_end(self, seconds: float, records: int = 1) -> None:
        # A producer's clock may be ahead of ours, and a histogram's sum must never go down.
        self._end_to_end.observe(max(seconds, 0.0), records)

    def lag(self, topic: str, partition: int, messages: int | None) -> None:
        """`None` removes the gauge of a partition that this process no longer reads."""
        if messages is None:
            self._lag.remove(topic, partition)
        else:
            self._lag.labels(topic, partition).set(messages)
