import msgspec
import numpy as np
import pandas as pd
import pytest

from streamer import Bar, Settings
from streamer.engine.inputs.layout import layout_of
from streamer.engine.market import MarketPlan
from streamer.engine.news import Agenda, AgendaState
from streamer.engine.run import RunBuilder
from streamer.engine.timetable import Timetable
from streamer.times import HOUR
from tests.markets import START, closes, full_bars, walk


def readings_of(bars, **settings):
    settings = Settings(**settings)
    timetable = Timetable(settings)
    plan, placer = (
        MarketPlan(settings, True),
        RunBuilder(timetable, Agenda(timetable, AgendaState()), max(settings.horizons), False, []),
    )
    run = placer.place(bars)
    readings = plan.room(None, len(bars))
    plan.read(plan.new(placer.slots), run, bars, readings)
    return readings


def tables(bars, own=(), **settings):
    """Each view's rows as a frame, and the scales."""
    readings, given = readings_of(bars, **settings), Settings(**settings)
    layout = layout_of(given.lags, given.features, tuple(f"own_{i}" for i in range(len(own))))
    readings.inputs[:, layout.first_own : layout.first_own + len(own)] = own
    views = {
        view: pd.DataFrame(readings.inputs[:, layout.positions[view]], columns=names)
        for view, names in layout.names.items()
    }
    return views, readings.conditions["scale"]


def with_feature(prices, values):
    return [
        Bar("A", bar.time, bar.close, features=(x,)) for bar, x in zip(closes(prices), values, strict=True)
    ]


def average(values, half_life):
    return values.ewm(halflife=half_life).mean()


def test_the_inputs_equal_a_plain_calculation():
    # Moves of one order of size, so that no cap is reached.
    random = np.random.default_rng(0)
    moves = random.choice([-1, 1], 600) * random.uniform(0.001, 0.003, 600)
    bars = full_bars(100 * np.exp(moves.cumsum()))
    views, scales = tables(bars, lags=7)
    frame = pd.DataFrame(map(msgspec.structs.asdict, bars))
    close, before = frame.close, frame.close.shift()
    span = np.maximum(frame.high, before) - np.minimum(frame.low, before)
    sizes = (0.25 * close.diff().abs() + 0.375 * span) / before
    steady = average(sizes, 100) * close
    scale = 0.6 * average(sizes, 6) * close + 0.4 * steady
    logs = np.log1p(frame.volume)
    volume = (logs - average(logs, 20).shift()).clip(-2, 2)
    expected = {f"move_{lag + 1}": close.diff().shift(lag) / scale for lag in range(7)} | {
        "vwap": (frame.vwap - close) / scale,
        "mid_range": ((frame.high + frame.low) / 2 - close) / scale,
        "steady_move": close.diff() / steady,
        "move_by_move_2": close.diff() / scale * (close.diff().shift() / scale).clip(-1, 1),
        "move_by_volume": close.diff() / scale * (2 * volume).clip(-1, 1),
    }
    # The first move has no scale to be measured in, and so is left out of the path.
    path = close.pct_change().where(close.index > 1, 0.0).cumsum()
    for half_life, size in ((10, 2.6), (100, 8.5)):
        distance = path - path.ewm(halflife=half_life, adjust=False).mean()
        expected[f"distance_{half_life}"] = distance * close / (size * scale)
    np.testing.assert_allclose(scales[1:], scale[1:], rtol=1e-10)
    for name, values in expected.items():
        np.testing.assert_allclose(views["wide"][name][8:], values.clip(-4, 4)[8:], atol=1e-9, err_msg=name)
    np.testing.assert_allclose(views["bar"]["volume"][1:], volume[1:], atol=1e-9)
    np.testing.assert_allclose(views["bar"]["low"][1:], ((frame.low - close) / scale)[1:], atol=1e-9)


@pytest.mark.parametrize("lags", [1, 12, 64])
def test_only_the_wide_view_follows_the_lags(lags):
    views, _ = tables(with_feature(walk(5), walk(5)), lags=lags, features=("x",))
    assert list(views["moves"]) == ["move_1", "move_2", "move_3", "vwap", "mid_range", "x:change", "x:level"]
    assert [name for name in views["wide"] if name[5:].isdigit()] == [f"move_{i + 1}" for i in range(lags)]


def test_a_targets_own_inputs_join_every_view_before_the_features():
    views, _ = tables(with_feature(walk(5), walk(5)), own=(0.25, -1.5), features=("x",))
    assert list(views["moves"]) == ["own_0", "own_1", "x:change", "x:level"]
    assert all(list(view.iloc[-1][["own_0", "own_1"]]) == [0.25, -1.5] for view in views.values())


def test_the_usual_move_is_that_of_the_coming_slot():
    pattern = np.array([2.0, -1.0, 0.5, -1.5])
    prices, times = (
        1e6 + np.tile(pattern, 200).cumsum(),
        START + (24 * np.arange(200)[:, None] + [10, 11, 12, 13]) * HOUR,
    )
    views, scales = tables(list(map(Bar, "A" * 800, times.ravel().tolist(), prices.tolist())))
    last = views["wide"][-4:].mul(scales[-4:], axis=0)
    np.testing.assert_allclose(last.usual_move, np.roll(pattern, -1), rtol=0.06)
    smooth = np.convolve(pattern, [1, 3, 1], "same") / [4, 5, 5, 4]
    np.testing.assert_allclose(last.smooth_move, np.roll(smooth, -1), rtol=0.1)
    np.testing.assert_allclose(last.last_usual_move, pattern, rtol=0.06)
    assert views["wide"].unusual_distance[-4:].abs().max() < 0.05


@pytest.mark.parametrize(("start", "multiple"), [(0, 1), (0, 40), (-100, 1), (-300, 1)])
def test_a_feature_that_moves_like_the_price_gives_its_gap(start, multiple):
    prices, gap = start + walk(1000, step=0.001), np.random.default_rng(1).normal(0, 0.1, 1000)
    views, _ = tables(with_feature(prices, multiple * (prices + 0.5 + gap)), features=("x",))
    assert np.corrcoef(views["wide"]["x:gap"][200:], gap[200:])[0, 1] > 0.95


@pytest.mark.parametrize("kind", ["signal", "volume", "constant"])
def test_a_feature_that_is_no_price_has_no_gap(kind):
    noise = np.random.default_rng(1).normal(size=500)
    values = {"signal": 10 * noise, "volume": np.exp(8 + noise), "constant": np.full(500, 7.0)}[kind]
    views, _ = tables(with_feature(walk(500), values), features=("x",))
    assert not views["wide"]["x:gap"][20:].any()


def test_a_missing_feature_is_zero():
    bars = with_feature(walk(50), walk(50, seed=1))
    bars[30], bars[40] = (msgspec.structs.replace(bars[i], features=f) for i, f in ((30, (None,)), (40, ())))
    given = tables(bars, features=("x",))[0]["wide"].filter(like="x:")
    assert [index for index in range(5, 50) if not given.iloc[index].any()] == [30, 40]


@pytest.mark.parametrize("seed", range(5))
def test_wild_values_give_inputs_within_four(seed):
    prices, values = np.random.default_rng(seed).choice([0, 1e-320, 1e-9, 1, -1e28, 1e28], (2, 300))
    views, _ = tables(with_feature(prices, values), features=("x",))
    assert all((view.abs() <= 4).all(axis=None) for view in views.values())


def test_distances_from_averages_soon_forget_a_split():
    prices = walk(700)
    whole = tables(closes(prices))[0]["wide"]
    split = tables(closes(np.append(prices[:300], prices[300:] / 7)))[0]["wide"]
    assert (whole - split).distance_100[500:].abs().max() < 0.5
