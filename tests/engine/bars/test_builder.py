import math

import msgspec
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import Bar, Heartbeat, Settings, Tick, parse_time
from streamer.engine.bars.builder import BarBuilder
from streamer.engine.bars.state import SymbolState
from streamer.engine.bars.tape import TradeLog
from streamer.engine.state import codec
from streamer.times import MINUTE, SECOND, format_time
from tests.engine.bars.feeds import bar, build, outline, restored, run, tick
from tests.files.reading.outcome import read
from tests.markets import START, trades


@given(st.integers(0, 1000), st.sampled_from(["1s", "1min", "5min", "1h"]))
def test_bars_from_trades_equal_pandas(seed, length):
    ticks = trades(200, seed=seed)
    frame = pd.DataFrame(map(msgspec.structs.asdict, ticks)).eval("value = price * size")
    step = pd.Timedelta(length).value
    groups = frame.groupby(["symbol", frame.time // step * step + step])
    expected = groups.price.ohlc().assign(
        volume=groups["size"].sum(), vwap=groups.value.sum() / groups["size"].sum()
    )
    bars = sorted(build(ticks, bar=length), key=lambda each: (each.symbol, each.time))
    assert [(each.symbol, each.time) for each in bars] == list(expected.index)
    np.testing.assert_allclose(
        [[getattr(each, name) for name in expected] for each in bars], expected, rtol=1e-13
    )


@given(st.integers(0, 1000))
def test_merging_short_bars_equals_building_long_ones(seed):
    ticks = trades(150, symbols=["A"], seed=seed)
    merged, direct = build(build(ticks, bar="1m"), bar="15m"), build(ticks, bar="15m")
    assert [each.vwap for each in merged] == pytest.approx([each.vwap for each in direct])
    assert [msgspec.structs.astuple(each)[:7] for each in merged] == [
        msgspec.structs.astuple(each)[:7] for each in direct
    ]


def test_a_trade_on_the_boundary_opens_the_next_bar():
    first, second = build([tick(0, 1.0), tick(5, 2.0)])
    assert outline([first, second]) == [5, 10]
    assert (first.close, second.open) == (1.0, 2.0)


def test_a_merged_bar_closes_as_soon_as_its_last_part_arrives():
    assert outline(build([bar(4), bar(5), bar(6)], flush=False, bar="5m")) == [5]


def test_a_trade_for_a_closed_or_skipped_bar_is_late():
    assert outline(build([tick(1), tick(16), tick(2), tick(11)])) == [5, "late", "late", 20]


def test_trades_out_of_order_within_a_bar_are_placed_by_their_times():
    (only,) = build([tick(2, 5.0), tick(4, 6.0), tick(1, 4.0), tick(3, 9.0)])
    assert (only.open, only.high, only.low, only.close, only.volume) == (4, 9, 4, 6, 4)


def test_a_bar_must_come_after_the_last():
    assert outline(build([bar(5), bar(5), bar(4), bar(6)])) == [5, "duplicate", "out_of_order", 6]


def test_trades_go_on_from_a_history_of_bars():
    assert outline(build([bar(5), bar(10), tick(9), tick(10), bar(15)])) == [
        5,
        10,
        "late",
        "out_of_order",
        15,
    ]


def test_a_bar_of_sizeless_trades_has_no_vwap():
    assert build([tick(1, size=0.0)])[0].vwap is None


def test_a_multiplier_gives_the_vwap_from_turnover():
    assert build([bar(1, volume=4.0, turnover=210.0)], multiplier=5)[0].vwap == 10.5
    assert build([bar(1, volume=4.0, turnover=210.0)])[0].vwap is None


def test_the_vwap_from_turnover_is_a_files_to_the_last_bit():
    rows = [f"{1_700_000_000 + 60 * n},10,{n},{3001.7 * n}\n" for n in range(1, 50)]
    text = "time,close,volume,turnover\n" + "".join(rows)
    assert build(read(text).events, multiplier=300) == read(text, multiplier=300).events


@pytest.mark.parametrize(("volume", "multiplier"), [(1e-310, 300), (1e-40, 1), (5e-324, 0.01)])
def test_a_vanishing_volume_gives_no_vwap(volume, multiplier):
    assert build([bar(1, volume=volume, turnover=5.0)], multiplier=multiplier)[0].vwap is None


def test_features_keep_their_last_known_value_in_a_bar():
    ticks = [
        Tick("A", START + index, 1.0, 1.0, values) for index, values in enumerate([(1.0, 2.0), (None, 3.0)])
    ]
    assert build(ticks, features=("x", "y"))[0].features == (1.0, 3.0)


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (tick(1, math.nan), "not_finite"),
        (tick(1, size=math.inf), "not_finite"),
        (tick(1, 1e300), "too_large"),
        (tick(1, 10**400), "too_large"),
        (tick(1, size=-1.0), "malformed"),
        (tick(1, "10"), "malformed"),
        (tick(1, None), "malformed"),
        (tick(1, symbol=""), "malformed"),
        (tick(1, symbol=["A"]), "malformed"),
        (tick(1, symbol="\ud800"), "malformed"),
        (tick(1, symbol="x" * 257), "too_large"),
        (Tick("A", "2024-01-02", 1.0, 1.0), "malformed"),
        (Tick("A", 2**63, 1.0, 1.0), "malformed"),
        (Tick("A", START, 1.0, 1.0, (1.0,)), "malformed"),
        (bar(9, high=math.nan), "not_finite"),
        (bar(9, volume=-2.0), "malformed"),
        (Heartbeat(None), "malformed"),
    ],
)
def test_a_bad_event_is_rejected_and_leaves_the_open_bar_alone(event, reason):
    rejection, closed = build([tick(0), event])
    assert rejection.reason == reason
    assert [closed] == build([tick(0)])


def test_numpy_numbers_and_ints_become_floats():
    (only,) = build([Bar("A", np.int64(START), np.float32(1.5), volume=3)])
    assert (type(only.time), type(only.close), type(only.volume)) == (int, float, float)


def test_symbols_beyond_the_limit_are_rejected_and_a_rejected_event_takes_no_place():
    events = [tick(1, math.nan, symbol="X"), tick(1), tick(1, symbol="B"), tick(2)]
    assert outline(build(events, max_symbols=1)) == ["not_finite", "too_many_symbols", 5]


def test_a_session_keeps_trades_from_its_start_and_bars_up_to_its_end():
    new_york = {"session": "09:30-16:00", "timezone": "America/New_York"}
    assert outline(build([tick(869.9), tick(870), tick(1260.1)], **new_york)) == [
        "off_session",
        "off_session",
        875,
    ]
    assert outline(build([bar(870), bar(1260), bar(1261)], **new_york)) == [
        "off_session",
        1260,
        "off_session",
    ]


def test_a_session_can_have_a_break_and_run_over_midnight():
    events = [tick(60 * hour) for hour in (0, 2, 9, 12, 21)]
    outcomes = outline(build(events, session="21:00-01:00,09:00-11:30"))
    assert outcomes == ["off_session", 5, "off_session", 545, 1265]


@pytest.mark.parametrize(
    ("time", "length", "end"),
    [
        ("2024-03-10T06:00:00Z", "1d", "2024-03-11T04:00:00Z"),
        ("2024-11-03T04:30:00Z", "1d", "2024-11-04T05:00:00Z"),
        ("2024-11-03T05:30:00Z", "1h", "2024-11-03T06:00:00Z"),
        ("2024-11-03T06:30:00Z", "1h", "2024-11-03T07:00:00Z"),
        ("2024-01-03T15:00:00Z", "1w", "2024-01-07T05:00:00Z"),
    ],
)
def test_bars_follow_the_markets_clock_through_its_changes(time, length, end):
    (only,) = build([Tick("A", parse_time(time), 1.0, 1.0)], bar=length, timezone="America/New_York")
    assert format_time(only.time) == end


def test_close_after_closes_a_quiet_symbols_bar_by_another_symbol_or_a_heartbeat():
    almost, due = tick(5.49, symbol="B"), tick(5.5, symbol="B")
    assert build([tick(1), almost], flush=False, close_after="30s") == []
    assert outline(build([tick(1), due, tick(2)], flush=False, close_after="30s")) == [5, "late"]
    assert outline(build([tick(1), Heartbeat(START + 330 * SECOND)], flush=False, close_after="30s")) == [5]
    assert build([tick(1), tick(500, symbol="B"), Heartbeat(START * 2)], flush=False) == []


def test_numpy_values_work_in_every_field():
    plain = [Tick("A", START + 1, 1.5, 2.0, (1.0, 2.0), id=7), Heartbeat(START + 6 * MINUTE)]
    features = np.array([1, 2], np.float32)
    tick = Tick(np.str_("A"), np.uint64(START + 1), np.float16(1.5), np.int8(2), features, np.int64(7))
    settings = {"features": ("x", "y"), "close_after": "1s", "flush": False}
    rejection, closed = build([tick, tick, Heartbeat(np.int64(START + 6 * MINUTE))], **settings)
    assert rejection.reason == "repeated"
    assert msgspec.json.encode([closed]) == msgspec.json.encode(build(plain, **settings))
    assert build([bar(1, final=np.False_), bar(1, final=np.True_)]) == [bar(1)]


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6])
@pytest.mark.parametrize("step", [60, 86_400])
def test_a_time_in_a_coarser_unit_is_refused(per_second, step):
    times = [(START // SECOND + index * step) * per_second for index in range(200)]
    events = [Bar("A", time, 1.0) for time in times] + [Tick("B", times[0], 1.0, 1.0), Heartbeat(times[0])]
    outcomes = build(events)
    assert outline(outcomes) == ["malformed"] * 202
    assert "give nanoseconds" in outcomes[0].detail


def test_bars_that_really_are_from_1970_are_kept():
    for times in (range(0, 60 * 1440, 60), range(20 * 1440, 60 * 1440, 1440)):
        bars = [Bar("A", minute * MINUTE, 1.0) for minute in times]
        assert build(bars) == bars


def test_lateness_keeps_a_bar_open_just_so_long():
    events = [tick(0.5, 10.0), tick(1.0, 11.0), tick(0.99, 12.0), tick(1.09, 11.0)]
    assert build(events, flush=False, bar="1m", lateness="6s") == []
    closed, late = build([*events, tick(1.1), tick(0.999)], flush=False, bar="1m", lateness="6s")
    assert (closed.close, closed.volume, late.reason) == (12, 2, "late")


def test_lateness_may_be_longer_than_a_bar_and_than_close_after():
    events = [tick(0.5), tick(2.5), tick(1.5), tick(3.9, symbol="B"), tick(0.7), tick(4, symbol="B")]
    (first,) = build(events, flush=False, bar="1m", lateness="3m", close_after="1s")
    assert (outline([first]), first.volume) == ([1], 2)
    assert outline(build(events, bar="1m", lateness="3m")) == [1, 2, 3, 4, 5]


def test_an_auction_at_the_very_end_of_a_span_is_in_its_last_bar():
    events = [tick(689), tick(690, 11.0, 50.0), tick(899), tick(900, 12.0, 70.0)]
    bars = build(events, session="09:30-11:30,13:00-15:00")
    assert outline(bars) == [690, 900]
    assert [(each.close, each.volume) for each in bars] == [(11, 51), (12, 71)]
    assert [each.volume for each in build([tick(900), tick(900)], session="09:30-15:00")] == [2]


@pytest.mark.parametrize(
    ("calendar", "length", "time", "end"),
    [
        ("XNYS", "5m", "2024-03-14T20:00Z", "2024-03-14T20:00Z"),
        ("XNYS", "5m", "2024-11-29T18:00Z", "2024-11-29T18:00Z"),
        ("XNYS", "5m", "2024-03-14T18:00Z", "2024-03-14T18:05Z"),
        ("XNYS", "1d", "2024-03-14T18:00Z", "2024-03-15T04:00Z"),
        ("CMES", "1d", "2024-03-13T23:00Z", "2024-03-14T21:00Z"),
    ],
)
def test_a_calendar_knows_the_auction_and_the_night_too(calendar, length, time, end):
    (only,) = build([Tick("A", parse_time(time), 1.0, 1.0)], bar=length, calendar=calendar)
    assert only.time == parse_time(end)


@pytest.mark.parametrize(
    ("session", "time", "end"),
    [
        ("18:00-17:00", "2024-03-03 18:00", "2024-03-04 17:00"),
        ("18:00-17:00", "2024-03-04 17:00", "2024-03-04 17:00"),
        ("18:00-17:00", "2024-03-09 19:00", "2024-03-10 17:00"),
        ("21:00-23:00,09:00-15:00", "2024-03-14 21:30", "2024-03-15 15:00"),
        ("21:00-02:30,09:00-15:00", "2024-03-16 01:00", "2024-03-18 15:00"),
        ("09:30-16:00", "2024-03-14 10:00", "2024-03-15 00:00"),
    ],
)
def test_a_daily_bar_ends_with_an_overnight_session(session, time, end):
    zone = "America/New_York"
    (only,) = build([Tick("A", parse_time(time, zone), 1.0, 1.0)], bar="1d", session=session, timezone=zone)
    assert only.time == parse_time(end, zone)


def test_only_a_first_bar_that_began_part_way_is_partial():
    def flags(events, **settings):
        return [each.partial for each in build(events, **settings)]

    assert flags([tick(tenth / 10) for tenth in range(30, 100)]) == [True, False]
    assert flags([tick(tenth / 10) for tenth in range(1, 100)]) == [False, False]
    assert flags([bar(minute) for minute in range(3, 11)], bar="5m") == [True, False]
    assert flags([bar(minute) for minute in range(1, 11)], bar="5m") == [False, False]
    assert flags([tick(minute) for minute in range(570, 600)], bar="1h", session="09:30-16:00") == [False]


def test_a_rejected_event_never_moves_time_on():
    builder = BarBuilder(Settings(session="00:00-00:06", close_after="1s"))
    events = [tick(0), tick(1), tick(2), tick(7, symbol="B"), tick(5.5, -1.0), tick(5.5, size=-1.0)]
    assert outline(run(builder, events, flush=False)) == ["off_session", "bad_print", "malformed"]
    assert builder.shared.last_time == builder.shared.watermark == tick(2).time


def test_events_go_on_after_a_flush_and_a_snapshot():
    builder = BarBuilder(Settings(close_after="1s"))
    assert outline(run(builder, [tick(1), tick(2)])) == [5]
    assert outline(run(restored(builder), [tick(3), tick(6), tick(11)])) == ["late", 10, 15]


@pytest.mark.parametrize(
    "damage", [{"length": 0}, {"steps": {0: 1}}, {"open": None}, {"ledgers": {5: TradeLog(False)}}]
)
def test_a_stored_symbol_of_the_wrong_shape_is_refused(damage):
    builder = BarBuilder(Settings(bar="1m", lateness="2m"))
    run(builder, [tick(0.5), tick(1.5)], flush=False)
    for name, value in damage.items():
        setattr(builder.symbols["A"], name, value)
    with pytest.raises(codec.SnapshotError, match="damaged"):
        codec.decode(codec.encode(builder.symbols["A"]), SymbolState)
