"""Thin days, suspensions and other lengths of bar, each beside the same bars without the trouble."""

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

from streamer import Announcement, Bar, Engine, Settings
from streamer.times import DAY, MINUTE, SECOND
from tests.exchanges import NEW_YORK, bar_times, with_volume
from tests.markets import START

TIMES = bar_times("2024-03-04", 19, **NEW_YORK, length="5min")
DAYS = pd.factorize(TIMES.day)[0]
REST = {"target": "remaining-volume", "calendar": "XNYS"}
VOLUME = {"target": "volume", "models": ("quick-ridge",)}


def forecasts(bars, **settings):
    names = ("forecast", "lower", "upper", "baseline", "schedule")
    with Engine(Settings(**settings)) as engine:
        (made,), _ = engine.on_bars(bars)
    records = [made.records(i)[0] for i in range(len(bars))]
    table = pd.DataFrame([[getattr(each, name) or 0.0 for name in names] for each in records], columns=names)
    return table.assign(width=np.log1p(table.upper) - np.log1p(table.lower))


def scaled(bars, factors):
    return [replace(bar, volume=bar.volume * each) for bar, each in zip(bars, factors, strict=True)]


def daily_bars(count):
    volumes = np.random.default_rng(3).lognormal(np.log(2000), 0.3, count).round()
    return [Bar("A", START + day * DAY, 40.0 + day % 3, volume=each) for day, each in enumerate(volumes)]


@pytest.mark.parametrize(("count", "factor"), [(3, 0.01), (4, 0.0), (1, 0.0), (5, 0.08)])
def test_the_days_after_thin_ones_are_forecast_as_if_there_had_been_none(count, factor):
    bars, is_thin = with_volume(TIMES, unit=100), (DAYS >= 10) & (10 + count > DAYS)
    made = forecasts(scaled(bars, np.where(is_thin, factor, 1.0)), **REST)
    skipped = forecasts([bar for bar, thin in zip(bars, is_thin, strict=True) if not thin], **REST)
    after = made[10 + count <= DAYS].reset_index(drop=True)
    usual = skipped[-len(after) :].reset_index(drop=True)
    assert (after.schedule - usual.schedule).abs().max() < 0.03
    assert np.log(after.forecast / usual.forecast).abs().max() < 0.15
    assert (after.width / usual.width).between(0.8, 1.25).all()
    noon = 10 * 78 + 30
    assert made.forecast[noon] == pytest.approx(
        factor * sum(bar.volume for bar in bars[noon + 1 : 11 * 78]), rel=0.3
    )


@pytest.mark.parametrize(("days", "factor"), [(10, 0.0), (60, 0.0), (2, 0.0), (15, 0.02)])
def test_a_suspension_is_forgotten_with_the_first_bar_that_trades(days, factor):
    bars = daily_bars(305 + days)
    made = forecasts(scaled(bars, [1] * 300 + [factor] * days + [1] * 5), **VOLUME)
    assert made.forecast[299 + days] < 200
    assert made.forecast[300 + days :].between(1400, 2800).all()
    assert (made.width[300 + days :] < 2 * made.width[299]).all()


def test_a_lull_that_lasts_becomes_the_markets_size():
    bars = scaled(daily_bars(500), [100] * 300 + [1] * 200)
    made = forecasts(bars, **VOLUME)[302:-1]
    actual = pd.Series([bar.volume for bar in bars]).shift(-1)[made.index]
    assert made.forecast.between(1200, 3300).all()
    assert actual.between(made.lower, made.upper).mean() > 0.82


def test_where_empty_bars_are_common_the_interval_still_allows_for_them():
    bars = scaled(daily_bars(1200), np.random.default_rng(0).random(1200) > 0.15)
    made = forecasts(bars, **VOLUME)[400:-1]
    actual = pd.Series([bar.volume for bar in bars]).shift(-1)[made.index]
    assert actual.between(made.lower, made.upper).mean() == pytest.approx(0.9, abs=0.03)


def merged(bars, length):
    table = pd.DataFrame({"close": [bar.close for bar in bars], "volume": [bar.volume for bar in bars]})
    sums = table.groupby([-(-bar.time // length) * length for bar in bars]).agg(
        {"close": "last", "volume": "sum"}
    )
    return [Bar("A", time, close, volume=volume) for time, close, volume in sums.itertuples()]


@pytest.mark.parametrize(("before", "after"), [(5, 1), (1, 5), (30, 1), (5, 30)])
def test_after_a_change_of_length_the_rest_of_the_day_is_as_if_bars_had_always_been_so(before, after):
    minutes = with_volume(bar_times("2024-03-04", 18, **NEW_YORK, length="1min"), unit=100)
    old, new = merged(minutes[: 12 * 390], before * MINUTE), merged(minutes[12 * 390 :], after * MINUTE)
    last_days = slice(-3 * 390 // after, None)
    changed, same = forecasts(old + new, **REST), forecasts(merged(minutes, after * MINUTE), **REST)
    made, usual = (each[last_days].reset_index(drop=True) for each in (changed, same))
    assert np.log(made.forecast / usual.forecast).abs().mean() < 0.1
    assert np.log(made.baseline / usual.baseline).abs().median() < 0.1
    # Half hours hide the shape of the minutes, which takes weeks to learn.
    assert (made.width / usual.width).median() < (3 if before / after > 10 else 1.6)


def test_bars_of_seconds_get_intervals_like_those_of_minutes():
    hours = {"spans": ["09:30-10:30"], "zone": "UTC", "length": "1s"}
    seconds = with_volume(bar_times("2024-03-04", 6, **hours), noise=1.0)
    settings = {"target": "remaining-volume", "session": "09:30-10:30"}
    fine, coarse = forecasts(seconds, **settings), forecasts(merged(seconds, 60 * SECOND), **settings)
    assert fine.width[-3600:].median() < 1.5 * coarse.width[-60:].median()


def test_an_empty_bar_in_a_busy_day_is_a_halt_that_ends_with_the_day():
    bars, halt = with_volume(TIMES, unit=100), 12 * 78 + 20
    made = forecasts(scaled(bars, [0 if halt <= n < 13 * 78 else 1 for n in range(len(bars))]), **VOLUME)
    assert (made.forecast[halt : 13 * 78 - 1] < 10).all()
    assert made.forecast[13 * 78 - 1] == pytest.approx(bars[13 * 78].volume, rel=0.6)


def test_a_feed_that_has_lost_single_bars_volumes_is_not_taken_to_halt():
    bars, lost = with_volume(TIMES, unit=100), [10 * 78 + 20, 12 * 78 + 30, 14 * 78 + 40]
    made = forecasts(scaled(bars, [n not in lost for n in range(len(bars))]), **VOLUME)
    for n in lost[1:]:
        assert made.forecast[n] == pytest.approx(bars[n + 1].volume, rel=0.6)


def test_the_day_after_earnings_is_expected_to_be_busy_and_no_other_is():
    bars, last = scaled(with_volume(TIMES, unit=100), np.where(np.isin(DAYS, (12, 16)), 4, 1)), 12 * 78 - 1
    plain = forecasts(bars, **REST)
    with Engine(Settings(**REST)) as engine:
        for n in (last, last + 4 * 78):
            engine.process(Announcement("A", bars[n].time + 30 * MINUTE, "earnings"))
        told = pd.DataFrame([(x.forecast, x.upper or np.nan) for bar in bars for x in engine.process(bar)])
    lifts = np.log(told[0] / plain.forecast)
    assert lifts[last] == pytest.approx(0.8)
    error = np.log(sum(bar.volume for bar in bars[last + 1 : last + 79]) / told[0][last])
    assert lifts[last + 4 * 78] == pytest.approx(0.8 + error / 5, abs=1e-5)
    assert lifts.drop([last, last + 4 * 78]).abs().max() < 1e-9
    assert told[1][last] / told[0][last] > plain.upper[last] / plain.forecast[last]
