import re
import warnings

import numba
import numpy as np
import pandas as pd
import polars
import pytest

import streamer
from streamer import StreamerError
from streamer.cli import app
from streamer.desk.orders import planning
from tests.exchanges import NEW_YORK, bar_times, with_volume

TIMES = bar_times("2024-01-22", 20, **NEW_YORK)


def bars(count=None, symbol="A", times=TIMES):
    rows = [(bar.time, symbol, bar.close, bar.volume) for bar in with_volume(times)[:count]]
    table = pd.DataFrame(rows, columns=["time", "symbol", "close", "volume"])
    return table.assign(time=pd.to_datetime(table.time, utc=True))


def test_the_slices_cover_the_rest_of_the_day():
    slices = streamer.schedule(bars(-5), quantity=1001, timezone="America/New_York")
    assert slices.time.tolist() == bars().time[-5:].tolist()
    assert slices.quantity.sum() == 1001
    assert slices.quantity.idxmax() == 4
    assert slices.done.tolist() == pytest.approx((slices.quantity.cumsum() / 1001).tolist())


def test_after_the_close_they_cover_the_next_day_that_trades():
    slices = streamer.schedule(
        polars.from_dict(bars().astype({"time": str}).to_dict("list")), 2.5, calendar="XNYS"
    )
    assert (len(slices), slices["quantity"].sum()) == (13, 2.5)
    assert str(slices["time"][0]) == "2024-02-20 10:00:00-05:00"


def test_the_record_is_what_the_published_schedule_and_the_20_day_mean_would_have_paid():
    table = bars()
    done = (
        streamer.replay(table, targets=["remaining-volume"])
        .forecasts.schedule.shift()
        .to_numpy()
        .reshape(20, 13)
    )
    prices, volumes = (table[name].to_numpy().reshape(20, 13) for name in ("close", "volume"))
    means = pd.DataFrame(volumes).expanding().mean().shift().to_numpy()

    def miss(weights):
        paid, vwap = (np.average(prices[5:], 1, each[5:]) for each in (weights, volumes))
        return 1e4 * np.abs(paid / vwap - 1).mean()

    misses = streamer.schedule(table, quantity=1).attrs["misses"]["A"]
    assert misses["days"] == 15
    assert misses["updated"] == pytest.approx(miss(np.diff(done, prepend=0)))
    assert misses["baseline"] == pytest.approx(miss(means))


@pytest.mark.parametrize("count", [None, -5, -12])
def test_last_bars_that_lack_a_volume_leave_the_expected_volumes_near_their_size(count):
    table = bars(count)
    whole = streamer.schedule(table, quantity=1000)
    table.loc[len(table) - 2 :, "volume"] = np.nan
    slices = streamer.schedule(table, quantity=1000)
    assert slices.time.tolist() == whole.time.tolist()
    assert slices.market_volume.sum() == pytest.approx(whole.market_volume.sum(), rel=0.4)


def test_one_absurd_volume_does_not_flatten_later_schedules():
    table = bars()
    usual = streamer.schedule(table, quantity=1)
    table.loc[200, "volume"] = 1e13
    slices = streamer.schedule(table, quantity=1)
    assert slices.done.tolist() == pytest.approx(usual.done.tolist(), abs=0.02)
    assert slices.market_volume.sum() == pytest.approx(usual.market_volume.sum(), rel=0.2)


def test_a_busy_last_hour_leaves_the_next_morning_its_usual_share():
    table = bars()
    usual = streamer.schedule(table, quantity=1000).market_volume
    table.loc[len(table) - 2 :, "volume"] *= 5
    busy = streamer.schedule(table, quantity=1000).market_volume
    assert busy[0] / busy[5] == pytest.approx(usual[0] / usual[5], rel=0.02)


def test_bars_that_do_not_divide_the_day_get_a_slice_each():
    minutes = bars(times=bar_times("2024-01-08", 9, ["09:30-11:30"], "America/New_York", "1min"))
    slices = streamer.schedule(minutes[:-120], quantity=1000, bar="7m")
    coming = streamer.read(minutes[-120:], bar="7m").time
    assert slices.quantity.sum() == 1000
    assert set(slices.time.diff().dropna()) == {pd.Timedelta("7min")}
    assert set(coming[1:-1]) <= set(slices.time)


def test_the_20_day_mean_keeps_up_when_most_bars_of_a_minute_are_missing():
    minutes = bars(times=bar_times("2024-01-08", 9, ["09:30-10:30"], "America/New_York", "1min"))
    trades = minutes.rename(columns={"close": "price", "volume": "size"}).assign(
        time=minutes.time - pd.Timedelta("1s")
    )
    by_minute, by_ten_seconds = (
        streamer.schedule(trades, quantity=1, bar=length).attrs["misses"]["A"]["baseline"]
        for length in ("1m", "10s")
    )
    assert by_ten_seconds == pytest.approx(by_minute, rel=0.25)


@pytest.mark.parametrize("count", [100, -13, -20])
def test_a_symbol_whose_bars_stopped_on_an_earlier_day_is_refused_by_name(count):
    with pytest.warns(UserWarning, match="^B: the bars stop early"):
        slices = streamer.schedule(pd.concat([bars(-5), bars(count, "B")]), quantity=1)
    assert set(slices.symbol) == {"A"}
    assert list(slices.attrs["refused"]) == ["B"]


def test_a_young_symbol_gets_a_provisional_plan():
    with pytest.warns(UserWarning, match="^B: the plan is provisional, as it has 2 of 5 days"):
        slices = streamer.schedule(pd.concat([bars(), bars(symbol="B")[-26:]]), quantity=100, calendar="XNYS")
    assert slices.groupby("symbol").provisional.agg(set).to_dict() == {"A": {False}, "B": {True}}
    assert slices.groupby("symbol").quantity.sum().tolist() == [100, 100]


def test_bars_that_cannot_give_a_schedule_are_refused_with_the_reason():
    with pytest.raises(StreamerError, match="needs volume"):
        streamer.schedule(bars().drop(columns="volume"), quantity=1)
    with pytest.raises(StreamerError, match="shorter than a day"):
        streamer.schedule(bars(), quantity=1, bar="1d")


@pytest.mark.parametrize("quantity", [0, -5, float("nan"), float("inf"), 1e16, 1e-20, "ten", True])
def test_a_wrong_quantity_is_refused(quantity):
    with pytest.raises(StreamerError, match="quantity must be"):
        streamer.schedule(bars(), quantity=quantity)


def test_the_command_prints_the_same_slices_and_keeps_a_symbol_as_text(tmp_path, capfd):
    path, out = tmp_path / "bars.csv", tmp_path / "slices.csv"
    bars(-5, "=A").to_csv(path, index=False)
    expected = streamer.schedule(path, quantity=10_000).quantity.tolist()
    app(["schedule", str(path), "--quantity", "10000", "--out", str(out)], standalone_mode=False)
    assert pd.read_csv(out).quantity.tolist() == expected
    assert set(pd.read_csv(out).symbol) == {"'=A"}
    capfd.readouterr()
    app(["schedule", str(path), "--quantity", "10000"], standalone_mode=False)
    lines = capfd.readouterr().out.splitlines()
    assert lines[0].startswith("=A: 10,000 over the rest of the day")
    assert [int(line.split()[2].replace(",", "")) for line in lines[3:8]] == expected
    assert "over 14 past days" in lines[9]


@pytest.mark.parametrize(
    ("quantity", "heading"),
    [
        ("0.001", r"A: 0\.001 over .*, under 0\.001% of"),
        ("123456789.25", r"A: 123,456,789\.25 over .*, [\d,]+% of"),
    ],
)
def test_the_heading_has_the_whole_quantity_and_a_plain_share_of_the_market(
    quantity, heading, tmp_path, capfd
):
    bars().to_csv(tmp_path / "bars.csv", index=False)
    app(["schedule", str(tmp_path / "bars.csv"), "--quantity", quantity], standalone_mode=False)
    assert re.match(heading, capfd.readouterr().out)


def test_slices_are_whole_lots_and_none_falls_in_a_lunch_break():
    times = bar_times(
        "2024-06-03", 9, ["09:30-11:30", "13:00-15:00"], "Asia/Shanghai", holidays=["2024-06-10"]
    )
    slices = streamer.schedule(bars(times=times), quantity=2000, calendar="XSHG", lot=100)
    assert (slices.quantity % 100 == 0).all()
    assert slices.time.dt.strftime("%H:%M").tolist()[3:5] == ["11:30", "13:30"]


def test_the_record_is_for_the_orders_own_window_and_limits():
    table, terms = (
        bars(times=TIMES[: 9 * 13]),
        {"start": "10:30", "end": "14:00", "lot": 50, "max_participation": 0.1},
    )
    run, paid = streamer.replay(table[: 5 * 13 + 1], target="remaining-volume", calendar="XNYS"), []
    for at in range(5 * 13 + 1, len(table) - 1):
        run.update(table[at : at + 1])
        if 1 <= at % 13 <= 7:
            paid += [[]] * (at % 13 == 1)
            with warnings.catch_warnings(action="ignore"):
                paid[-1].append(run.schedule(800, done=sum(paid[-1]), **terms).quantity[0])
    prices, volumes = (table[name].to_numpy().reshape(9, 13)[5:, 2:9] for name in ("close", "volume"))
    slices, left = np.array(paid), 800 - np.sum(paid, axis=1)
    slices[:, -1] += left

    def miss(weights):
        return 1e4 * np.abs(np.average(prices, 1, weights) / np.average(prices, 1, volumes) - 1).mean()

    with warnings.catch_warnings(action="ignore"):
        record = streamer.schedule(table, 800, calendar="XNYS", **terms).attrs["misses"]["A"]
    assert (record["days"], record["finished"]) == (4, np.mean(left == 0))
    assert record["updated"] == pytest.approx(miss(slices))
    uncapped = streamer.schedule(table, 800, calendar="XNYS", start="10:30", end="14:00").attrs["misses"]["A"]
    assert uncapped["equal"] == pytest.approx(miss(np.ones(7)))


def test_the_command_writes_the_plans_that_it_has_and_fails_naming_every_other_order(tmp_path):
    pd.concat([bars(-5), bars(100, "OLD")]).to_csv(tmp_path / "bars.csv", index=False)
    names = ["A", "OLD", *(f"X{each}" for each in range(7))]
    pd.DataFrame({"symbol": names, "quantity": 100}).to_csv(tmp_path / "orders.csv", index=False)
    paths = [str(tmp_path / name) for name in ("bars.csv", "orders.csv", "out.csv")]
    with pytest.raises(StreamerError, match="no plan for 8 of the 9 orders") as caught:
        app(["schedule", paths[0], "--orders", paths[1], "--out", paths[2]], standalone_mode=False)
    assert all(name in str(caught.value) for name in names[1:])
    assert pd.read_csv(paths[2]).groupby("symbol").quantity.sum().to_dict() == {"A": 100}


def test_a_result_without_the_target_says_which_it_needs():
    with pytest.raises(StreamerError, match="remaining-volume"):
        streamer.replay(bars(5), models=["quick-ridge"], workers=1, threads=0).schedule(100)


def test_a_schedule_says_once_that_it_is_compiling_and_only_if_it_is(tmp_path, capfd, monkeypatch):
    bars(-5).to_csv(tmp_path / "bars.csv", index=False)

    def times_said():
        app(["schedule", str(tmp_path / "bars.csv"), "--quantity", "100"], standalone_mode=False)
        return capfd.readouterr().err.count("Compiling")

    times_said()
    # A function that no cache holds.
    monkeypatch.setattr(planning, "lag_of", numba.njit(lambda strength, distance: 1.0))
    assert [times_said(), times_said()] == [1, 0]
