import numpy as np
import pandas as pd
import pytest

from streamer import Settings, parse_time
from streamer.engine.state import codec
from streamer.engine.timetable import Timetable, TimetableState
from streamer.times import DAY, HOUR, MINUTE, SECOND
from tests.exchanges import NEW_YORK, bar_times, nanoseconds

SHANGHAI = {
    "spans": ["09:00-10:15", "10:30-11:30", "13:30-15:00"],
    "zone": "Asia/Shanghai",
    "length": "15min",
}
MARKETS = {
    "stock": NEW_YORK,
    "lunch": SHANGHAI,
    "night": SHANGHAI | {"night": "21:00-01:00"},
    "long night": SHANGHAI | {"night": "21:00-02:30"},
    "osaka": {"spans": ["08:45-15:45"], "night": "17:00-06:00", "zone": "Asia/Tokyo", "length": "15min"},
    "across UTC's midnight": {"spans": ["10:00-16:00"], "zone": "Australia/Sydney"},
    "seconds": {"spans": ["09:30-09:50"], "zone": "America/New_York", "length": "10s"},
    "90 seconds": {"spans": ["09:30-11:00"], "zone": "America/New_York", "length": "90s"},
    "two bars a day": {"spans": ["09:00-15:00"], "zone": "Europe/London", "length": "3h"},
    "65 minutes": NEW_YORK | {"length": "65min"},
}


def follow(times, count=1, restoring=False, **settings):
    """What the timetable said after each bar."""
    built, rows = Settings(**settings), []
    timetable = Timetable(built)
    for time in list(times):
        timetable.update(time)
        if restoring:
            timetable = Timetable(built, codec.decode(codec.encode(timetable.state), TimetableState))
        ahead, slots, opens = timetable.ahead(count)
        names = ("daily", "length", "slot", "day", "starts_day", "ends_day", "after_break", "bars_per_day")
        rows.append(
            {name: getattr(timetable, name) for name in names}
            | {"ahead": ahead.tolist(), "slots": slots.tolist(), "opens": opens.tolist()}
            | {"rest": timetable.rest_of_day().times.tolist(), "notice": timetable.notice}
        )
    return pd.DataFrame(rows)


def wrong_bars(times, first, count=1, **settings):
    """The bars from the `first` on after which the coming ones were not as foreseen."""
    times = list(times)
    ahead = follow(times, count, **settings).ahead
    return [i for i in range(first, len(times) - count) if ahead[i] != times[i + 1 : i + 1 + count]]


def after_days(table, days):
    return int((table.day < table.day.unique()[days]).sum())


def dates(first, last, freq="B"):
    return nanoseconds(pd.date_range(first, last, freq=freq))


@pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)
def test_a_market_is_learned_from_its_bars_alone(market):
    table = bar_times("2024-01-08", 22, **market)
    first, said = after_days(table, 6), follow(table.time, 30)
    assert wrong_bars(table.time, first, 30) == []
    assert said.day[first:].tolist() == table.day[first:].tolist()
    assert said.starts_day[first:].tolist() == (table.day.diff() > 0)[first:].tolist()
    assert said.ends_day[first:].tolist() == (table.day.diff(-1) != 0)[first:].tolist()
    breaks = table.time.diff() > table.time.diff().min()
    assert said.after_break[first:].tolist() == breaks[first:].tolist()
    assert [each[0] for each in said.opens[first:-1]] == breaks[first + 1 :].tolist()
    assert [each[0] for each in said.slots[first:-1]] == said.slot[first + 1 :].tolist()
    assert said.bars_per_day.iloc[-1] == pytest.approx((table.day == table.day.max()).sum(), rel=0.04)


def test_a_session_is_known_from_the_first_bar_and_fridays_night_is_mondays():
    table = bar_times("2024-01-10", 8, **MARKETS["night"])
    session = "21:00-01:00,09:00-10:15,10:30-11:30,13:30-15:00"
    settings = {"session": session, "timezone": "Asia/Shanghai", "bar": "15m"}
    assert wrong_bars(table.time, 0, 50, **settings) == []
    said = follow(table.time, **settings)
    assert said.day.tolist() == table.day.tolist()
    friday_close = table.time.tolist().index(parse_time("2024-01-12T15:00+08:00"))
    assert said.rest[friday_close] == table.time[table.day == pd.Timestamp("2024-01-15").toordinal()].tolist()


def test_a_night_belongs_to_the_day_that_does_trade_after_a_holiday():
    table = bar_times("2024-01-08", 20, **MARKETS["night"])
    monday = table.day == pd.Timestamp("2024-01-29").toordinal()
    gone = table.time.between(parse_time("2024-01-29T08:00+08:00"), parse_time("2024-01-30T08:00+08:00"))
    said = follow(table.time[~gone])
    night = int(monday.idxmax())
    assert said.starts_day[night : night + 32].tolist() == [True] + [False] * 30 + [True]


def test_a_night_that_was_not_expected_is_planned_once_it_has_begun():
    table = bar_times("2024-01-08", 30, **MARKETS["night"])
    by_day = bar_times("2024-01-08", 30, **SHANGHAI).time
    times = table.time[table.time.isin(by_day) | (table.time > parse_time("2024-02-07T16:00+08:00"))].tolist()
    third_night = times.index(parse_time("2024-02-09T21:15+08:00"))
    wrong = wrong_bars(times, third_night, timezone="Asia/Shanghai")
    assert {pd.Timestamp(times[each], tz="Asia/Shanghai").hour for each in wrong} <= {15}
    assert follow(times, 5, restoring=True).equals(follow(times, 5))


def test_a_calendar_knows_holidays_half_days_and_summer_time():
    table = bar_times(
        "2024-10-28", 48, **NEW_YORK, holidays=["2024-11-28", "2024-12-25", "2025-01-01"],
        half_days=["2024-11-29", "2024-12-24"],
    )  # fmt: skip
    assert wrong_bars(table.time, 1, 40, calendar="XNYS") == []
    assert follow(table.time, calendar="XNYS").ends_day.tolist() == (table.day.diff(-1) != 0).tolist()


def test_bars_beyond_a_calendars_hours_are_learned():
    table = bar_times("2024-01-22", 12, ["04:00-20:00"], "America/New_York")
    first = after_days(table, 5)
    assert wrong_bars(table.time, first, 40, calendar="XNYS") == []
    assert follow(table.time, calendar="XNYS").day[first:].tolist() == table.day[first:].tolist()


def test_past_a_calendars_end_it_says_so_and_learns():
    table = bar_times("2150-01-05", 10, ["09:30-11:30", "13:00-15:00"], "Asia/Shanghai")
    assert wrong_bars(table.time, after_days(table, 2), 20, calendar="XSHG") == []
    (notice,) = follow(table.time, calendar="XSHG").notice.unique()
    assert notice.startswith("the calendar XSHG ends on 20")
    assert follow([parse_time("2024-01-08T02:00Z")], calendar="XSHG").notice[0] is None


@pytest.mark.parametrize("first", ["2024-02-19", "2024-10-14"])
@pytest.mark.parametrize("spans", [["09:30-16:00"], ["18:00-17:00"]])
def test_summer_time_with_no_zone_costs_one_bar_and_moves_no_slot(first, spans):
    table = bar_times(first, 25, spans, "America/New_York")
    if spans == ["18:00-17:00"]:
        table = bar_times(first, 25, spans, "UTC")
        local = pd.to_datetime(table.time - DAY).dt.tz_localize("America/New_York")
        table["time"] = nanoseconds(local)
    start = after_days(table, 6)
    assert len(wrong_bars(table.time, start)) == 1
    assert wrong_bars(table.time, start, timezone="America/New_York") == []
    said = follow(table.time)[start:]
    assert said.slot[said.starts_day].nunique() == 1
    assert said.starts_day.sum() == 19


@pytest.mark.parametrize("zone", ["UTC", "America/New_York"])
@pytest.mark.parametrize("first", ["2024-03-01", "2024-10-25"])
def test_a_market_that_never_closes_has_days_from_midnight(zone, first):
    moments = pd.date_range(first, periods=24 * 16, freq="h", tz=zone)[1:]
    assert wrong_bars(nanoseconds(moments), 1, 30, timezone=zone) == []
    said = follow(nanoseconds(moments), timezone=zone)
    assert said.ends_day.tolist() == (moments.hour == 0).tolist()
    assert not said.after_break.any()


def test_a_market_that_closes_only_for_the_weekend_ends_its_days_at_that_hour():
    table = bar_times("2024-01-08", 20, ["00:00-00:00"], "UTC")
    times, first = table.time - 2 * HOUR, after_days(table, 6)
    assert wrong_bars(times, first, 60) == []
    assert follow(times).day[first:].tolist() == table.day[first:].tolist()


def test_a_week_from_sunday_to_thursday_is_learned():
    times = bar_times("2024-01-08", 30, ["10:00-15:00"], "Asia/Riyadh").time - DAY
    assert wrong_bars(times, 160, 20) == []


def test_a_friday_that_always_closes_early_is_learned():
    fridays = pd.date_range("2024-01-12", periods=7, freq="7D").strftime("%Y-%m-%d")
    table = bar_times("2024-01-08", 35, **NEW_YORK, half_days=list(fridays))
    assert wrong_bars(table.time, after_days(table, 16), 20) == []


def test_a_market_that_runs_past_its_known_close_is_expected_to_go_on():
    times = bar_times("2024-01-08", 2, **NEW_YORK, length="5min", half_days=["2024-01-08"]).time.tolist()
    said = follow(times[:-20], 10)
    assert said.ahead.iloc[-1] == times[-20:-10]
    assert not said.ends_day.iloc[-1]


def test_missing_bars_are_no_breaks_and_stay_in_the_plan():
    table = bar_times("2024-01-08", 25, **NEW_YORK, length="5min")
    kept = table[np.random.default_rng(0).random(len(table)) < 0.7].reset_index()
    first, said = after_days(kept, 8), follow(kept.time)
    assert said.after_break[first:].tolist() == (kept.day.diff() > 0)[first:].tolist()
    assert said.day[first:].tolist() == kept.day[first:].tolist()
    assert set(said.length[first:]) == {5 * MINUTE}
    assert said.bars_per_day[first:].min() >= 76


def test_bars_that_do_not_divide_the_day_keep_to_their_grid():
    minutes = bar_times("2024-01-08", 12, **NEW_YORK, length="1min").time
    times = np.unique(-((3 * DAY - minutes) // (7 * MINUTE)) * 7 * MINUTE + 3 * DAY).tolist()
    said = follow(times, bar="7m")
    assert said.starts_day.sum() == 12
    assert len(wrong_bars(times, 200, bar="7m")) <= 9
    assert all((each[0] - times[0]) % (7 * MINUTE) == 0 for each in said.ahead)


def test_stamps_just_short_of_the_minute_are_foreseen():
    times = bar_times("2024-01-08", 6, **NEW_YORK).time - SECOND // 1000
    assert wrong_bars(times, 14, 20) == []


def test_a_long_halt_does_not_erase_the_hours():
    times = [*bar_times("2024-01-08", 10, **NEW_YORK).time, *bar_times("2025-01-06", 5, **NEW_YORK).time]
    assert wrong_bars(times, 130, 5) == []


@pytest.mark.parametrize("ahead", [7 * HOUR, 3 * DAY, 900 * DAY])
def test_a_stray_bar_from_the_future_is_taken_back(ahead):
    times = bar_times("2024-01-08", 15, **NEW_YORK).time.tolist()
    with_stray = follow([*times[:110], times[109] + ahead, *times[110:]], 15).drop(110).reset_index(drop=True)
    assert with_stray.compare(follow(times, 15)).empty


@pytest.mark.parametrize(
    ("times", "first"),
    [
        (dates("2024-01-01", "2024-06-01"), 2),
        (dates("2024-01-01", "2024-06-01", "D"), 7),
        (dates("2024-01-01", "2025-01-01", "W-FRI"), 3),
        (dates("2024-01-01", "2025-06-01", "2W-MON"), 3),
        (dates("2020-01-01", "2025-01-01", "ME"), 6),
        (dates("2020-01-01", "2025-01-01", "BME"), 2),
        (dates("2020-01-01", "2025-01-01", "MS"), 6),
        (dates("2010-01-01", "2025-01-01", "QE"), 12),
        ([time + DAY for time in dates("2024-01-01", "2024-06-01")], 6),
    ],
    ids=[
        "weekdays",
        "every day",
        "weeks",
        "fortnights",
        "month ends",
        "last weekdays",
        "firsts",
        "quarters",
        "lag",
    ],
)
def test_daily_and_longer_bars_get_their_next_dates(times, first):
    assert wrong_bars(times, first, 5) == []
    said = follow(times)
    assert (said.daily & said.starts_day & said.ends_day).all()


@pytest.mark.parametrize("stamp", ["date", "close", "midnight after"])
def test_daily_bars_skip_a_calendars_holidays(stamp):
    import exchange_calendars

    sessions = exchange_calendars.get_calendar("XNYS", start="2024-06-03", end="2025-01-31").schedule
    after = (sessions.index + pd.Timedelta(days=1)).tz_localize("America/New_York")
    times = nanoseconds({"date": sessions.index, "close": sessions.close, "midnight after": after}[stamp])
    assert wrong_bars(times, 5, 10, calendar="XNYS") == []
    assert follow(times, calendar="XNYS").day[5:].tolist() == [
        each.toordinal() for each in sessions.index[5:]
    ]


@pytest.mark.parametrize("place", [1, 2, 30])
def test_one_stray_bar_does_not_make_a_daily_series_intraday(place):
    times = dates("2024-01-01", "2024-04-01")
    times.insert(place, times[place - 1] + 14 * HOUR)
    assert follow(times).daily[max(place, 9) :].all()
    assert wrong_bars(times, max(place, 9), 5) == []


def test_a_few_lone_bars_do_not_make_an_intraday_series_daily():
    times = [*bar_times("2024-01-08", 5, **NEW_YORK).time, *dates("2024-01-16", "2024-01-19")]
    assert not follow(times).daily.any()


@pytest.mark.parametrize("seed", range(12))
def test_a_restore_after_any_bar_changes_nothing(seed):
    random = np.random.default_rng(seed)
    table = bar_times("2024-02-26", 14, **list(MARKETS.values())[seed % len(MARKETS)])
    times = table.time[random.random(len(table)) < random.choice([0.3, 0.9])].tolist()[:330]
    for place in random.integers(1, len(times), 4):
        times.insert(place, times[place - 1] + int(random.integers(1, 3 * DAY)))
    times += [times[-1] // DAY * DAY + day * DAY for day in range(1, 45)]
    settings = [{}, {"calendar": "XNYS"}, {"session": "21:00-01:00,09:00-15:00", "timezone": "Asia/Shanghai"}]
    whole = follow(times, 7, **settings[seed % 3])
    assert follow(times, 7, restoring=True, **settings[seed % 3]).equals(whole)
    assert all(np.all(np.diff([time, *ahead]) > 0) for time, ahead in zip(times, whole.ahead, strict=True))
    assert follow(times, 300, **settings[seed % 3]).ahead.str[:7].tolist() == whole.ahead.tolist()


def test_the_state_stays_small():
    timetable = Timetable(Settings())
    for time in nanoseconds(pd.date_range("2024-01-01", periods=3000, freq="h")):
        timetable.update(time)
    assert len(codec.encode(timetable.state)) < 6000


@pytest.mark.parametrize(("before", "after"), [(5, 1), (1, 5), (30, 1), (5, 30)])
def test_the_day_is_planned_in_new_bars_as_soon_as_their_length_is_known(before, after):
    old = bar_times("2024-03-11", 10, **NEW_YORK, length=f"{before}min").time.tolist()
    new = bar_times("2024-03-25", 3, **NEW_YORK, length=f"{after}min")
    timetable = Timetable(Settings(timezone="America/New_York"))
    for time in [*old, *new.time[:30]]:
        timetable.update(time)
    assert timetable.rest_of_day().times.tolist() == new.time[30:][new.day == new.day[30]].tolist()


@pytest.mark.parametrize("length", [SECOND // 10, SECOND, 10 * SECOND])
def test_bars_under_a_minute_are_planned_only_minutes_ahead(length):
    timetable, start = Timetable(Settings()), parse_time("2024-01-02T00:00:00Z")
    for n in range(1, 50):
        timetable.update(start + n * length)
    assert timetable.plan(1)[0].times[-1] < start + HOUR
