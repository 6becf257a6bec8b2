import copy
import functools
from decimal import Decimal
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from river import linear_model

from streamer import Engine, Settings, StreamerError, Tick
from streamer.config.models import COMPARATORS, DEFAULT_MODELS
from streamer.engine.ensemble import catalogue
from streamer.engine.state import codec
from tests.markets import ONE_MODEL, closes, feed, replay, trades, walk

TICKS = [Tick(t.symbol, t.time, t.price, t.size, (t.price % 1,)) for t in trades(2600, mean_gap=80)]
TICKS[1500:1500] = [TICKS[3], Tick("A", TICKS[1500].time, float("nan"), 1.0)]
SETTINGS = {
    "vwap": Settings(target="vwap", features=("x",), close_after="1m"),
    "volume": Settings(target="volume", features=("x",), timezone="Asia/Tokyo"),
    "comparators": Settings(models=COMPARATORS, features=("x",)),
}


@functools.cache
def unbroken(name):
    with Engine(SETTINGS[name], allow_pickle=True) as engine:
        return feed(engine, TICKS), engine.scoreboard(), engine.snapshot()


def small_snapshot(**options):
    with Engine(Settings(**options)) as engine:
        feed(engine, closes(walk(5)))
        return engine.snapshot()


@pytest.mark.parametrize("name", SETTINGS)
@settings(max_examples=6)
@given(st.lists(st.integers(0, len(TICKS)), min_size=4, max_size=8).map(sorted))
def test_a_run_broken_anywhere_equals_an_unbroken_one(name, cuts):
    engine, outcomes = Engine(SETTINGS[name], allow_pickle=True), []
    for start, end in zip([0, *cuts], [*cuts, len(TICKS)], strict=True):
        with engine:
            outcomes += feed(engine, TICKS[start:end])
            snapshot = engine.snapshot()
        engine = Engine.restore(snapshot, allow_pickle=True)
    with engine:
        assert (outcomes, engine.scoreboard()) == unbroken(name)[:2]
        assert name == "comparators" or engine.snapshot() == unbroken(name)[2]


def test_a_deep_copy_goes_on_as_its_original_does_and_apart_from_it():
    bars = closes(walk(200))
    with Engine() as engine:
        feed(engine, bars[:120])
        with copy.deepcopy(engine) as twin:
            assert feed(twin, bars[120:]) == feed(engine, bars[120:]) == replay(bars)[0][120:]


def test_parts_that_changed_are_enough_to_keep_a_store_up_to_date():
    store = {}
    with Engine(SETTINGS["vwap"]) as engine:
        for start in range(0, len(TICKS), 97):
            feed(engine, TICKS[start : start + 97])
            head, changed = engine.snapshot_parts(changed_only=True)
            store |= changed
        assert engine.snapshot_parts(changed_only=True)[1] == {}
    with Engine.restore_parts(head, store.values()) as restored:
        assert restored.snapshot() == unbroken("vwap")[2]


@given(st.data())
def test_a_truncated_or_altered_snapshot_is_refused(data):
    snapshot = small_snapshot(**ONE_MODEL)
    last = len(snapshot) - 1
    place = data.draw(st.integers(0, 40) | st.integers(0, last) | st.integers(last - 40, last))
    altered = bytearray(snapshot)
    altered[place] ^= data.draw(st.integers(1, 255))
    for damaged in (snapshot[:place], bytes(altered), snapshot + b"\0"):
        with pytest.raises(StreamerError, match="snapshot"):
            Engine.restore(damaged)


def test_a_newer_snapshot_is_refused_as_such(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(codec, "VERSION", codec.VERSION + 1)
        snapshot = small_snapshot()
    with pytest.raises(StreamerError, match="upgrade"):
        Engine.restore(snapshot)


def test_a_snapshot_is_plain_messagepack():
    name, version, body, _ = msgspec.msgpack.decode(small_snapshot(target="vwap"))
    assert (name, version) == ("streamer", 3)
    assert msgspec.msgpack.decode(body["head"])[2]["settings"]["target"] == "vwap"


@pytest.mark.parametrize(
    ("contradiction", "message"),
    [
        ({"target": "volume"}, "target is close, but volume"),
        ({"models": ("lsvr",)}, "models is rls-ts, lsvr"),
        ({"bar": "5m"}, "bar is 1m, but 5m"),
        ({"session": "09:00-10:00"}, "session is not set"),
        ({"parameters": {"rls-ts": {"ridge": 3}}}, "rls-ts's ridge is .*, but 3"),
    ],
)
def test_a_setting_that_contradicts_the_snapshot_is_refused(contradiction, message):
    with pytest.raises(StreamerError, match=message):
        Engine.restore(small_snapshot(bar="1m"), given=contradiction)


def test_the_same_meaning_in_other_words_and_a_higher_limit_are_accepted():
    same = {
        "bar": "60s",
        "models": DEFAULT_MODELS[::-1],
        "parameters": {"rls-ts": {"window": 256}},
        "max_symbols": 20_000,
    }
    with Engine.restore(small_snapshot(bar="1m"), given=same) as engine:
        assert (engine.model_names, engine.settings.max_symbols) == (DEFAULT_MODELS, 20_000)


def test_a_new_default_does_not_reach_a_stored_engine(monkeypatch):
    snapshot = small_snapshot(**ONE_MODEL)
    monkeypatch.setitem(catalogue.CATALOGUE["rls-ts"].parameters, "window", 99)
    with Engine.restore(snapshot) as engine:
        assert engine.settings.parameters["rls-ts"]["window"] == 256


def test_pickles_are_neither_written_nor_opened_without_the_opt_in():
    mine = {"mine": linear_model.LinearRegression()}
    bars = closes(walk(300))
    with (
        Engine(Settings(models=()), regressors=mine) as engine,
        pytest.raises(StreamerError, match="allow-pickle"),
    ):
        engine.snapshot()
    with Engine(Settings(models=()), regressors=mine, allow_pickle=True) as engine:
        feed(engine, bars[:250])
        snapshot, rest = engine.snapshot(), feed(engine, bars[250:])
    with pytest.raises(StreamerError, match="allow-pickle"):
        Engine.restore(snapshot, regressors=mine)
    with pytest.raises(StreamerError, match="same regressors"):
        Engine.restore(snapshot, allow_pickle=True)
    with Engine.restore(snapshot, regressors=mine, allow_pickle=True) as engine:
        assert feed(engine, bars[250:]) == rest


@pytest.mark.parametrize(
    ("name", "given", "stored"),
    [
        ("max_symbols", 1e5, 100_000),
        ("refit_delay", 32.0, 32),
        ("lags", np.int32(5), 5),
        ("level", np.float32(0.75), 0.75),
        ("level", Decimal("0.8"), 0.8),
        ("multiplier", np.int64(5), 5.0),
        ("horizons", np.arange(1.0, 3.0), (1, 2)),
        ("features", np.array(["x"]), ("x",)),
        ("timezone", ZoneInfo("Asia/Tokyo"), "Asia/Tokyo"),
        ("keep_bad_prints", np.True_, True),
    ],
)
def test_whatever_can_be_saved_can_be_restored(name, given, stored):
    with Engine.restore(small_snapshot(**{name: given})) as engine:
        assert getattr(engine.settings, name) == stored
        assert type(getattr(engine.settings, name)) is type(stored)


@pytest.mark.parametrize(
    "settings",
    [
        {"max_symbols": 2.5},
        {"max_symbols": 1e30},
        {"refit_delay": True},
        {"bar": 60},
        {"features": [1]},
        {"multiplier": "5"},
    ],
)
def test_a_setting_that_could_not_be_restored_is_refused_at_once(settings):
    with pytest.raises(StreamerError, match=next(iter(settings)).rstrip("s")):
        Settings(**settings)
