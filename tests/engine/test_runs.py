"""The compiled step gives the same results however the bars are split into runs."""

import functools

import msgspec
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from streamer import Engine, Forecast, Settings, StreamerError
from streamer.config.engine import TARGETS
from streamer.engine.ensemble.runner import ThreadRunner
from streamer.times import DAY, SECOND
from tests.markets import feed, full_bars, patterned, sessions


def holed(bars):
    """Some bars are missing, and some lack a VWAP or a volume."""
    random = np.random.default_rng(0)
    lacking = [{}, {"vwap": None}, {"volume": None}, {"partial": True}]
    kinds = random.choice(4, len(bars), p=[0.94, 0.02, 0.02, 0.02])
    return [
        msgspec.structs.replace(b, **lacking[k])
        for b, k in zip(bars, kinds, strict=True)
        if random.random() > 0.02
    ]


STREAMS = {
    "sessions": holed(sessions(16)),
    "daily": holed(full_bars(patterned(400), length=DAY)),
    "seconds": full_bars(patterned(400), length=10 * SECOND),
}
SETTINGS = Settings(targets=TARGETS, horizons=[2, 5], levels=[0.9, 0.5], quantiles=[0.01, 0.8])


def test_a_symbol_keeps_only_its_own_slots_once_its_hours_are_known():
    with Engine(Settings(models=["quick-ridge"], targets=["close", "volume"])) as engine:
        feed(engine, sessions(1))
        series = engine._series["A"]
        assert len(series.markets["close"].now.seasons) == 24 * 4
        feed(engine, sessions(3)[26:])
        # The guess also expected a bar after the first day's last.
        assert (
            len(series.markets["close"].now.seasons)
            == len(series.forecasters["volume"].target.now.sums)
            == 26 + 1
        )


def test_a_run_of_seconds_holds_its_plan_once_however_many_bars_look_to_the_close():
    bars = full_bars(patterned(700), length=SECOND)
    with Engine(Settings(target="remaining-volume", session="00:00-00:30")) as engine:
        engine.on_bars(bars[:200])
        run = engine._series["A"]._place(bars[200:]).value
    # Each bar has a row for each minute that is left, and the plan is renewed a few times.
    assert len(run.coming) < 500 * 30 + 5000


def records_of(tables):
    made = [(table.rows[i], k, table.records(i)) for k, table in enumerate(tables) for i in range(len(table))]
    return [record for *_, records in sorted(made, key=lambda each: each[:2]) for record in records]


@functools.cache
def one_by_one(name):
    with Engine(SETTINGS, runner=ThreadRunner(0)) as engine:
        outcomes = [each for bar in STREAMS[name] for each in engine.on_bar(bar)]
        return (
            [each for each in outcomes if isinstance(each, Forecast)],
            engine.counts,
            engine.save_series("A"),
        )


@pytest.mark.parametrize("name", STREAMS)
@settings(max_examples=4, phases=[Phase.generate])
@given(st.lists(st.integers(1, 380), unique=True, max_size=5).map(sorted), st.booleans())
def test_runs_of_any_length_equal_single_bars_to_the_last_bit(name, cuts, restores):
    bars, records = STREAMS[name], []
    with Engine(SETTINGS, runner=ThreadRunner(0)) as engine:
        for start, end in zip([0, *cuts], [*cuts, len(bars)], strict=True):
            records += records_of(engine.on_bars(bars[start:end])[0])
            if restores:
                engine.load_series("A", engine.save_series("A"))
        assert (records, engine.counts, engine.save_series("A")) == one_by_one(name)


def test_what_is_added_warms_up_and_the_rest_goes_on_unchanged():
    bars, few = sessions(20), {"models": ["quick-ridge"], "warm_up": 50}
    with Engine(Settings(horizons=[1, 5], targets=["close", "volume"], **few)) as engine:
        feed(engine, bars[:300])
        with engine.extended(targets=["volatility"], horizons=[3], levels=[0.5], quantiles=[0.05]) as wider:
            assert wider.bars_needed("A") == 50
            assert [each.intervals[1].lower for each in wider.latest("A")] == [None] * 4
            plain, records = feed(engine, bars[300:]), feed(wider, bars[300:])
            scored = {(each.target, each.horizon): each for each in wider.scoreboard().symbols["A"].results}
        with pytest.raises(StreamerError, match="lags can't be added"):
            engine.extended(lags=3)
    is_old = [each.horizon != 3 and each.target != "volatility" for each in records]
    kept = [each for each, old in zip(records, is_old, strict=True) if old]
    unset = dict.fromkeys(("intervals", "quantiles"), msgspec.UNSET)
    assert [msgspec.structs.replace(each, **unset) for each in kept] == plain
    assert sum(not each.ready for each in records) == 49 * 5
    assert [each.scored for each in scored["close", 5].intervals] == [520 - 49 - 5, 220 - 5]
