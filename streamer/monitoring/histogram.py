"""A histogram that takes many equal observations at the cost of one, which prometheus-client's cannot."""

import bisect
import threading
import time
from collections.abc import Sequence
from itertools import accumulate

from prometheus_client.core import HistogramMetricFamily, Metric
from prometheus_client.registry import Collector


class CountedHistogram(Collector):
    """`bounds` are the buckets' upper ends, in rising order. A last bucket takes what is above them all."""

    def __init__(self, name: str, text: str, bounds: Sequence[float]) -> None:
        self._name, self._text, self._bounds = name, text, bounds
        self._counts, self._sum = [0.0] * (len(bounds) + 1), 0.0
        self._created = time.time()
        self._lock = threading.Lock()

    def observe(self, amount: float, count: int) -> None:
        with self._lock:
            self._counts[bisect.bisect_left(self._bounds, amount)] += count
            self._sum += amount * count

    def collect(self) -> list[Metric]:
        with self._lock:
            totals, whole = list(accumulate(self._counts)), self._sum
        buckets = list(zip([*map(str, self._bounds), "+Inf"], totals, strict=True))
        family = HistogramMetricFamily(self._name, self._text, buckets, whole)
        family.add_sample(f"{self._name}_created", {}, self._created)
        return [family]

    def describe(self) -> list[Metric]:
        """So that a scrape can ask for it by name."""
        return self.collect()
