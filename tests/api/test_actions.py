import logging

import pandas as pd
import pytest

import streamer
from tests.api.test_result import same
from tests.cli.conftest import Command
from tests.playback.test_workers import assert_equal_runs, started  # noqa: F401

QUICK = {"models": ["quick-ridge"], "targets": ["close", "volume"], "horizons": [1, 3]}
PRICES = ["open", "high", "low", "close", "vwap"]


@pytest.fixture
def market(bars):
    """A splits, B is renamed to D, and C is delisted."""
    times = bars.time.unique()
    split, renamed, gone = times[[60, 80, 100]]
    bars.loc[(bars.symbol == "A") & (bars.time >= split), PRICES] /= 1.5
    bars.loc[(bars.symbol == "B") & (bars.time >= renamed), "symbol"] = "D"
    rows = [(split, "A", "split", "3:2"), (renamed, "B", "Rename", "D"), (gone, "C", "delist", None)]
    rows.append((times[120], "D", "dividend", "0.25"))
    actions = pd.DataFrame(rows, columns=["time", "symbol", "action", "value"])
    return bars[(bars.symbol != "C") | (bars.time < gone)].reset_index(drop=True), actions


def test_workers_updates_and_one_replay_agree(market, started, tmp_path):  # noqa: F811
    bars, actions = market
    news = pd.DataFrame({"time": [bars.time[300]], "symbol": "*", "name": "rates"})
    given = {"actions": actions, "announcements": news}
    whole = streamer.replay(bars, workers=1, **given, **QUICK)
    assert set(whole.latest.symbol) == {"A", "D"}
    assert_equal_runs(whole, streamer.replay(bars, workers=3, **given, **QUICK), tmp_path)
    parts = streamer.replay(bars[:150], **given, **QUICK)
    parts.update(bars[150:239], **given)
    parts.update(bars[239:], workers=2)
    same(parts.forecasts, whole.forecasts)
    assert parts.rejected.empty


def test_rows_sorted_by_symbol_lose_nothing_to_a_delisting(market):
    bars, actions = market
    run = streamer.replay(bars[:30], actions=actions, **QUICK)
    run.update(bars[30:].sort_values(["symbol", "time"]))
    keys = ["symbol", "time", "target", "horizon"]
    same(
        *(each.forecasts.sort_values(keys) for each in (run, streamer.replay(bars, actions=actions, **QUICK)))
    )


def test_a_late_action_is_listed_and_does_not_stop_the_update(market):
    bars, actions = market
    run = streamer.replay(bars[:200], **QUICK)
    with pytest.warns(
        streamer.RejectedRowsWarning, match="actions, line 1: rejected .too_late.: A: the split"
    ):
        assert len(run.update(bars[200:201], actions=actions)) == 4
    assert run.rejected.reason.tolist() == ["too_late"]


def test_each_call_names_the_keyword_for_an_option_once(bars, caplog):
    bars = bars[["time", "symbol", "close"]].copy()
    bars.loc[300:, "close"] /= 10
    for _ in range(2):
        caplog.clear()
        streamer.replay(bars, models=["quick-ridge"], workers=1, threads=0)
        advice = [line for line in caplog.messages if "--actions" in line]
        assert ["In Python, --actions is actions=" in line for line in advice] == [True, False, False]


def test_a_symbol_that_never_appears_is_named(market, caplog):
    bars, actions = market
    with caplog.at_level(logging.WARNING, "streamer"):
        streamer.replay(bars, actions=actions.replace({"symbol": {"A": "AA"}}), **QUICK)
    assert any(message.endswith("symbols that never appear: AA") for message in caplog.messages)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-02,A,spinoff,1", "unknown action 'spinoff'"),
        ("2024-01-02,A,split,0", "above 0, not 0.0"),
        ("2024-01-02,A,split,1:0", "not '1:0'"),
        ("2024-01-02,A,dividend,5%", "is a percentage"),
        (",A,split,2", "it has no time"),
    ],
)
def test_a_bad_row_is_an_error_that_names_its_line(row, cause, bars, tmp_path):
    (tmp_path / "actions.csv").write_text(f"time,symbol,action,value\n2024-01-02,B,split,2\n{row}\n")
    with pytest.raises(streamer.StreamerError, match=f"actions.csv, line 3: .*{cause}"):
        streamer.replay(bars, actions=tmp_path / "actions.csv", **QUICK)


def test_a_pipe_with_a_checkpoint_gives_what_a_frame_does(market, tmp_path):
    bars, actions = market
    actions.to_csv(tmp_path / "actions.csv", index=False)
    options = ["replay", "-", "--model", "quick-ridge", "--checkpoint", "state", "--out"]
    for name, part, more in (("1", bars[:170], ["--actions", "actions.csv"]), ("2", bars[170:], [])):
        with Command(tmp_path).start(*options, f"{name}.csv", *more, stdin=-1) as process:
            process.communicate(part.to_csv(index=False), timeout=300)
        assert process.returncode == 0
    found = pd.concat(pd.read_csv(tmp_path / f"{name}.csv", engine="pyarrow") for name in "12")
    expected = streamer.replay(bars, actions=actions, models=["quick-ridge"]).forecasts
    assert found.forecast.tolist() == expected.forecast.tolist()


def test_a_schedule_expects_the_volumes_of_the_day_after_a_split():
    bars = streamer.read(streamer.sample("simulated_stock"))
    day = bars.time.dt.date
    first_days = bars[day <= day.unique()[7]]
    actions = pd.DataFrame({"time": [str(day.unique()[8])], "symbol": "SIM", "action": "split", "value": 4})
    plain, split = (streamer.schedule(first_days, 1000, calendar="XNYS", actions=x) for x in (None, actions))
    assert split.market_volume.tolist() == pytest.approx((4 * plain.market_volume).tolist())
