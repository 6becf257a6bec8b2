"""Times that are ranges, numbered periods, weeks, quarters and steps."""

import numpy as np
import pandas as pd
import pytest

from streamer import StreamerError
from tests.files.reading.outcome import at, read, read_paths

BERLIN = "Europe/Berlin"
CHANGES = ["2023-06-14", "2023-03-25", "2023-10-28"]


def spans(first, length, zone=BERLIN):
    """The starts and ends of three days' periods."""
    edges = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta("3D"), freq=length, tz=zone)
    return edges[:-1], edges[1:]


def times_of(columns, **options):
    frame = pd.DataFrame(columns).assign(Price=lambda rows: 50.5 + np.arange(len(rows)))
    text, direct = read(frame.to_csv(index=False), **options), read_paths(frame, **options)
    assert text.column("time") == direct.column("time")
    assert not text.rejected
    return text.column("time")


def instants(index):
    return [time.value for time in index]


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize("length", ["1h", "15min"])
@pytest.mark.parametrize(
    "form",
    [
        "{0:%d.%m.%Y %H:%M} - {2:%d.%m.%Y %H:%M}",
        "{0:%d/%m/%Y %H:%M:%S (%Z)} - {1:%d/%m/%Y %H:%M:%S (%Z)}",
        "{0:%Y-%m-%dT%H:%M%z}/{1:%Y-%m-%dT%H:%M%z}",
        "{0:%Y-%m-%d %H:%M}-{2:%H:%M}",
    ],
)
def test_a_range_in_one_cell_is_stamped_at_its_end(form, length, first):
    starts, ends = spans(first, length)
    on_one_clock = starts.tz_localize(None) + pd.Timedelta(length)
    cells = [form.format(*row) for row in zip(starts, ends, on_one_clock, strict=True)]
    assert times_of({"MTU (CET/CEST)": cells}) == instants(ends)


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize(
    "form",
    [
        "{0:02}\xa0-\xa0{1:02}",
        "{0}-{2}",
        "{0:02}:00-{1:02}:00",
        "{0}:00～{2}:00",
        "{0:02}00-{2:02}00",
        "{0}h - {2}h",
    ],
)
def test_so_is_a_range_of_hours_beside_a_date(form, first):
    starts, ends = spans(first, "1h")
    hours = [form.format(hour, (hour + 1) % 24, hour + 1) for hour in starts.hour]
    columns = {"Delivery": hours, "Date": starts.strftime("%Y-%m-%d")}
    assert times_of(columns, timezone=BERLIN, stamped="open") == instants(ends)


@pytest.mark.parametrize(
    ("cells", "first"),
    [(["09:30-05:00", "10:30-05:00", "11:30-05:00"], "14:30"), (["09-30-00", "09-31-00"], "09:30")],
)
def test_an_offset_or_a_dash_in_a_time_is_no_range(cells, first):
    assert times_of({"Date": "2024-01-15", "Time": cells})[0] == at(f"2024-01-15T{first}")


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize("by_clock", [False, True], ids=["counted", "by the clock"])
@pytest.mark.parametrize(
    ("name", "length"), [("Hour Ending", "1h"), ("Settlement Period", "30min"), ("時刻コード", "15min")]
)
def test_numbered_periods_end_when_they_should_though_the_clocks_change(name, length, by_clock, first):
    starts, ends = spans(first, length)
    clock = starts.tz_localize(None) if by_clock else starts
    numbers = (clock - clock.normalize()) // pd.Timedelta(length) + 1
    assert times_of({"Date": starts.strftime("%Y-%m-%d"), name: numbers}, timezone=BERLIN) == instants(ends)


def test_periods_are_counted_beyond_the_first_rows_of_many_symbols():
    starts, ends = spans("2023-06-14", "30min", "UTC")
    day = pd.DataFrame({"Date": starts.date, "Period": np.arange(len(starts)) % 48 + 1, "Price": 1.5})
    frame = day.merge(pd.DataFrame({"symbol": list("ABCDEFGHIJ")}), how="cross")
    assert read_paths(frame).column("time")[::10] == instants(ends)


def test_periods_that_do_not_fill_a_day_need_their_length():
    columns = {"Date": "2024-01-15", "Period": [1, 2, 3]}
    with pytest.raises(StreamerError, match=r"Period numbers each day's periods.*--bar 30m"):
        times_of(columns)
    assert times_of(columns, bar="30m")[-1] == at("2024-01-15T01:30")


def quarter_hours():
    starts, ends = spans("2023-06-14", "15min", "UTC")
    return {"Date": starts.date, "Hour": starts.hour + 1, "Interval": starts.minute // 15 + 1}, ends


@pytest.mark.parametrize("names", [("Date", "Hour", "Interval"), ("Date", "Interval", "Hour")])
@pytest.mark.parametrize("options", [{}, {"bar": "15m"}, {"columns": {"time": "Date+Hour+Interval"}}])
def test_an_hour_and_its_interval_are_refused_as_two_halves_of_a_time(names, options):
    frame = pd.DataFrame(quarter_hours()[0])[list(names)].assign(Price=50.5)
    with pytest.raises(StreamerError, match=r"Interval numbers the parts of each Hour.*such as 1 to 96"):
        read(frame.to_csv(index=False), **options)


def test_an_hour_and_its_interval_are_no_fault_beside_a_whole_time_or_under_an_option():
    columns, ends = quarter_hours()
    assert times_of({"time": ends, "Hour": columns["Hour"], "Interval": columns["Interval"]}) == instants(
        ends
    )
    assert times_of({"Period": np.arange(len(ends)) % 96 + 1, **columns}) == instants(ends)
    assert times_of(columns, where={"Interval": 4}) == instants(ends[3::4])
    outcome = read_paths(pd.DataFrame(columns).assign(Price=50.5), columns={"symbol": "Interval"})
    assert outcome.column("time")[3::4] == instants(ends[3::4])


@pytest.mark.parametrize(("length", "parts"), [("5min", ["Minute"]), ("95s", ["Minute", "Second"])])
def test_minutes_and_seconds_go_on_from_a_column_of_hours(length, parts):
    times = spans("2023-06-14", length, "UTC")[0]
    finer = {part: getattr(times, part.lower()) for part in parts}
    assert times_of({"Date": times.date, "Hour": times.hour, **finer}) == instants(times)


@pytest.mark.parametrize("parts", [["Minute"], ["Minute", "Second"], ["Minute", "Second", "Part"]])
def test_the_parts_of_a_time_of_day_may_be_named(parts):
    step = {"Minute": "5min", "Second": "95s", "Part": "95250ms"}[parts[-1]]
    times = pd.date_range("2023-06-14 09:00", periods=60, freq=step, tz="UTC")
    finer = {"Minute": times.minute, "Second": times.second, "Part": times.microsecond // 1000}
    frame = pd.DataFrame({"Date": times.date, "Hour": times.hour, **finer, "Price": 50.5})
    outcome = read(frame.to_csv(index=False), columns={"time": "+".join(["Date", "Hour", *parts])})
    assert outcome.column("time") == instants(times)


def test_minutes_since_midnight_do_not_go_on_from_it():
    times = spans("2023-06-14", "1h", "UTC")[0]
    assert times_of({"Date": times.date, "Hour": times.hour, "Minute": 60 * times.hour}) == instants(times)


def test_minutes_after_midnight_and_a_column_that_never_changes_number_nothing():
    assert times_of({"Date": "2024-01-15", "Time": [1, 2, 3]})[-1] == at("2024-01-15T00:03")
    assert times_of({"Date": ["2024-01-15", "2024-01-16"], "Interval": 1})[0] == at("2024-01-15")


@pytest.mark.parametrize("length", ["h", "D", "W", "W-FRI", "M", "Q", "Y"])
@pytest.mark.parametrize("way", ["frame", "csv", "parquet"])
def test_a_period_stands_at_its_start(way, length, tmp_path):
    index = pd.period_range("2005-01-01", periods=12, freq=length, name="Date")
    source = frame = pd.DataFrame({"close": 50.5 + np.arange(12)}, index)
    if way != "frame":
        getattr(frame, f"to_{way}")(source := tmp_path / "X")
    assert read_paths(source).column("time") == instants(index.start_time)


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        *((cell, "2020-07-01") for cell in ("2020-Q3", "Q3 2020", "3Q2020", "2020 H2")),
        ("2020-W01", "2019-12-30"),
        ("13.01.2020 - 19.01.2020", "2020-01-13"),
    ],
)
def test_so_does_one_in_words(cell, day):
    assert times_of({"Period": [cell]}) == [at(day)]


@pytest.mark.parametrize("first", [0, 1, 500, 1510])
def test_steps_are_not_seconds_of_1970(first):
    with pytest.raises(StreamerError, match=r"count steps and are not times.*--date 2000-01-01 --bar 1d"):
        times_of({"ds": first + np.arange(60), "y": 1.5})


@pytest.mark.parametrize("length", ["1d", "5m"])
def test_steps_can_be_given_a_start_and_a_length(length):
    times = times_of({"time": np.arange(1, 301)}, date="2000-01-01", bar=length, timezone=BERLIN)
    step = pd.Timedelta(length.replace("d", "D")).value
    assert times == [at("2000-01-01") + step * number for number in range(1, 301)]


def test_days_around_1970_are_still_times():
    assert times_of({"time": 86_400 * np.arange(-3, 4)})[0] == at("1969-12-29")


@pytest.mark.parametrize("zone", [BERLIN, "America/New_York", "Asia/Kolkata"])
@pytest.mark.parametrize("epoch", [False, True])
def test_a_markets_midnights_are_dates_in_whatever_zone_they_are_written(zone, epoch):
    days = pd.bdate_range("2024-03-04", periods=30)
    utc = days.tz_localize(zone).tz_convert("UTC")
    assert times_of({"Date": utc.as_unit("ms").asi8 if epoch else utc}, timezone=zone) == instants(days)


@pytest.mark.parametrize(
    ("length", "extra"), [("W-MON", 1), ("W-MON", 6), ("W-SUN", 5), ("W-FRI", 3), ("MS", 27), ("QS", 80)]
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_last_row_for_part_of_a_period_is_left_out_for_each_symbol(length, extra, step):
    days = pd.date_range("2019-01-01", periods=12, freq=length)
    one = pd.DataFrame({"Date": [*days, days[-1] + pd.Timedelta(days=extra)], "close": 1.5})[::step]
    outcome = read_paths(pd.concat([one.assign(symbol="A"), one.assign(symbol="B")]))
    assert outcome.column("time") == instants(days) * 2
    assert "2 for part of a period" in outcome.summary


@pytest.mark.parametrize(
    "later",
    [["2019-03-28"], ["2019-03-25", "2019-03-26", "2019-03-27"]],
    ids=["a holiday", "days from then on"],
)
def test_other_short_steps_are_kept(later):
    days = [*pd.date_range("2019-01-04", periods=12, freq="W-FRI"), *pd.to_datetime(later)]
    assert times_of({"Date": days}) == instants(days)


@pytest.mark.parametrize("meta", ['"meta":{"exchange_timezone":"Asia/Tokyo"}', '"timeZone":"JST"'])
def test_a_document_may_state_its_zone(meta):
    rows = '[{"datetime":"2024-01-15 09:05","close":1.5},{"datetime":"2024-01-15 09:10","close":2.5}]'
    assert read(f'{{{meta},"values":{rows}}}').column("time")[0] == at("2024-01-15T00:05")


def test_a_zone_that_is_not_known_is_reported():
    [note] = read("Time zone: Mitteleuropa\ntime,close\n2024-01-15 09:05,1.5\n").notes
    assert "'Mitteleuropa' is unknown" in note


@pytest.mark.parametrize("names", [("From", "To"), ("Start", "End")])
def test_a_range_may_stand_in_two_columns(names):
    starts, ends = spans("2023-06-14", "1h")
    clocks = {name: times.strftime("%H:%M") for name, times in zip(names, (starts, ends), strict=True)}
    assert times_of({"Date": starts.date, **clocks}, timezone=BERLIN) == instants(ends)


def test_ranges_alone_take_their_day_from_the_option():
    times = times_of({"Hours": ["22:00-23:00", "23:00-00:00"]}, date="2024-01-15")
    assert times == [at("2024-01-15T23:00"), at("2024-01-16")]


def test_an_hours_number_may_follow_letters():
    assert times_of({"Date": "2024-01-15", "Hour": ["HE01", "HE02"]})[-1] == at("2024-01-15T02:00")


@pytest.mark.parametrize(
    ("part", "day"),
    [({"Quarter": [1, 2]}, "04-01"), ({"Quarter": ["Q1", "Q3"]}, "07-01"), ({"Month": [1, 2]}, "02-01")],
)
def test_a_year_may_have_its_part_in_another_column(part, day):
    assert times_of({"Year": 2020, **part}) == [at("2020-01-01"), at(f"2020-{day}")]


def test_each_row_may_state_its_own_zone():
    columns = {"time": "2024-01-15 09:00", "symbol": ["A", "B"], "tz": ["Asia/Tokyo", "America/New_York"]}
    assert times_of(columns) == [at("2024-01-15T00:00"), at("2024-01-15T14:00")]


def test_hours_side_by_side_are_symbols_with_a_warning():
    frame = pd.DataFrame({"Date": ["2024-01-15"], **{f"Hour {n}": 1.5 * n for n in range(1, 25)}})
    assert ["each hour's column" in note for note in read_paths(frame).notes] == [True]


def test_a_document_may_stand_in_a_fence():
    assert read('```json\n{\n"rows": [\n{"date": "2024-01-15",\n"close": 1.5}\n]\n}\n```\n').column(
        "close"
    ) == [1.5]
