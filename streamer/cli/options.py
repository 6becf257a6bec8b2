"""The groups of options that commands share. `None` leaves a setting to a variable or the config file."""

from functools import partial
from typing import Annotated

from streamer.cli.groups import option
from streamer.config.models import COMPARATORS, DEFAULT_MODELS

_forecasts = partial(option, "Forecasts")
_bars = partial(option, "Bars")
_output = partial(option, "Output")
_running = partial(option, "Running")

_TARGETS = "What to forecast: close (the default), vwap, volume, volatility or remaining-volume. Repeatable."
_MODELS = (
    f"A model to run. Repeatable. Default: {', '.join(DEFAULT_MODELS)}. Others: {', '.join(COMPARATORS)}, "
    "or your own river regressor as package.module:Class."
)

Since = Annotated[str | None, _output("TIME", "Judge only the forecasts made from this date or time on.")]
Until = Annotated[str | None, _output("TIME", "Judge only those made up to this date or time.")]


class Targets:
    target: Annotated[list[str] | None, _forecasts("NAME", _TARGETS)]


class ModelOptions:
    model: Annotated[list[str] | None, _forecasts("NAME", _MODELS)]


class Features:
    feature: Annotated[
        list[str] | None, _forecasts("COLUMN", "A further input, such as a futures price. Repeatable.")
    ]


class ForecastOptions(Features, ModelOptions, Targets):
    horizon: Annotated[
        list[str] | None,
        _forecasts("BARS", "How far ahead, such as 5, 1,5,20 or 1-10. Repeatable. Default: 1."),
    ]
    level: Annotated[
        list[str] | None, _forecasts("P", "How often an interval should hold. Repeatable. Default: 0.9.")
    ]
    quantile: Annotated[
        list[str] | None,
        _forecasts("P", "A quantile to give, with its expected shortfall, such as 0.01,0.99. Repeatable."),
    ]
    lags: Annotated[int | None, _forecasts("N", "How many past moves the models see. Default: 12.")]
    warm_up: Annotated[
        int | None, _forecasts("N", "The bar from which records are ready, 10 or more. Default: 200.")
    ]


class Zone:
    timezone: Annotated[
        str | None,
        _bars("ZONE", "The market's zone, such as America/New_York. Default: the calendar's, or UTC."),
    ]
    calendar: Annotated[
        str | None, _bars("CODE", "An exchange, such as XNYS: its zone, hours, holidays and half days.")
    ]


class ConditionOptions:
    conditions: Annotated[
        str | None, _bars("us", "Follow the US tape's rules for which trades set prices, and its cancels.")
    ]


class Bars(ConditionOptions, Zone):
    bar: Annotated[
        str | None, _bars("LENGTH", "Bar length, such as 1m. Trades default to 5m; bars pass through.")
    ]
    session: Annotated[str | None, _bars("HOURS", "Keep only these market hours, such as 09:30-16:00.")]
    align: Annotated[
        str | None,
        _bars("clock|open", "Count bars from the clock or from the market's open. Default: clock."),
    ]
    auction: Annotated[
        str | None, _bars("DELAY", "A trade this soon after the close is in the last bar. Default: 5s.")
    ]
    multiplier: Annotated[float | None, _bars("N", "VWAP is turnover / (volume × N).")]
    close_after: Annotated[
        str | None, _bars("DELAY", "Close a quiet symbol's bar once event time is this far past its end.")
    ]
    lateness: Annotated[
        str | None, _bars("DELAY", "Keep a bar open this long for trades that come out of order. Default: 0.")
    ]
    cumulative_volume: Annotated[
        bool | None,
        _bars(None, "Volume and turnover are the session's running totals.", "--cumulative-volume"),
    ]
    keep_bad_prints: Annotated[
        bool | None,
        _bars(None, "Keep a trade that is very far from both its neighbours.", "--keep-bad-prints"),
    ]
    max_symbols: Annotated[int | None, _bars("N", "Reject symbols beyond this many. Default: 10000.")]


class Upkeep:
    revisable: Annotated[
        int | None, _bars("N", "A bar among a symbol's last N may be corrected, or put in late. Default: 0.")
    ]
    retire_after: Annotated[
        str | None, _bars("DELAY", "Forget a symbol that is silent for longer, such as 30d. Default: never.")
    ]


class Diaries:
    actions: Annotated[
        str | None,
        _bars("FILE", "Splits, dividends, rolls, renames, delistings: time, symbol, action, value."),
    ]
    announcements: Annotated[
        str | None, _bars("FILE", "News that is due, such as earnings: time, symbol, name.")
    ]


class MemberOptions:
    members: Annotated[bool | None, _output(None, "Print each model's scores too.", "--members")]


class Outputs(MemberOptions):
    out: Annotated[
        str | None, _output("PATH", "Forecasts as .jsonl, .csv or .parquet; - is standard output.")
    ]
    scores: Annotated[str | None, _output("PATH", "The scoreboard as JSON.")]
    report: Annotated[str | None, _output("PATH", "An HTML report that works offline.")]
    checkpoint: Annotated[str | None, _output("PATH", "Resume from this state, and save to it.")]
    close_last_bar: Annotated[
        bool | None,
        _output(
            None, "With --checkpoint: close each symbol's last bar, as at a day's end.", "--close-last-bar"
        ),
    ]
    quiet: Annotated[
        bool | None, _output(None, "Print only warnings and errors, as for a scheduled job.", "--quiet", "-q")
    ]


class Speed:
    speed: Annotated[float | None, _running("N", "Pace events at N times real time. Default: flat out.")]


class HeartbeatOptions:
    heartbeat: Annotated[
        str | None,
        _running("DELAY", "With --close-after: move event time on this often while the feed is silent."),
    ]


class Refits:
    threads: Annotated[int | None, _running("N", "Threads for refits; 0 runs them in line.")]
    allow_pickle: Annotated[
        bool | None,
        _running(None, "Keep the state of river's models as pickles, which run code.", "--allow-pickle"),
    ]


class Additions:
    target: Annotated[list[str] | None, _forecasts("NAME", "A further target, such as volume. Repeatable.")]
    horizon: Annotated[list[str] | None, _forecasts("BARS", "Further horizons, such as 5, 5,20 or 2-10.")]
    level: Annotated[list[str] | None, _forecasts("P", "Further levels of the intervals, such as 0.5,0.99.")]
    quantile: Annotated[list[str] | None, _forecasts("P", "Further quantiles, such as 0.01,0.99.")]


class Opening:
    model: Annotated[
        list[str] | None, _running("NAME", "A regressor of your own that it holds, as package.module:Class.")
    ]
    allow_pickle: Annotated[
        bool | None, _running(None, "Open the pickles of river's models, which run code.", "--allow-pickle")
    ]


class Workers:
    workers: Annotated[
        int | None, _running("N", "Processes that share the symbols. Default: every core, for a long replay.")
    ]


class Serving:
    metrics_port: Annotated[
        int | None, _running("N", "Serve the live page, /forecasts, /metrics and health checks on this port.")
    ]
    metrics_host: Annotated[str | None, _running("HOST", "The address to serve on. Default: 127.0.0.1.")]


class Config:
    config: Annotated[str | None, _running("FILE", "A TOML file of settings.")]
