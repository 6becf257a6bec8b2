"""`streamer risk`."""

from typing import Annotated

from streamer.cli import options, reading_options
from streamer.cli.groups import OptionalFiles, option, takes
from streamer.config import Settings
from streamer.config.sources import Given


class _Horizons(options.ModelOptions):
    horizon: Annotated[
        list[str] | None, option("Risk", "BARS", "Over how many bars, such as 1,10. Repeatable. Default: 1.")
    ]


class _Outputs:
    out: Annotated[
        str | None,
        option("Output", "PATH", "The three tables: a folder, or a name in .csv, .jsonl or .parquet."),
    ]
    report: Annotated[
        str | None, option("Output", "PATH", "An HTML page of the losses against their limits.")
    ]
    checkpoint: Annotated[
        str | None,
        option("Output", "PATH", "Resume from this state, and save to it. With no file, only read it."),
    ]
    close_last_bar: Annotated[
        bool | None,
        option("Output", None, "With --checkpoint: close each symbol's last bar.", "--close-last-bar"),
    ]


@takes(
    _Horizons,
    options.Bars,
    options.Upkeep,
    options.Diaries,
    _Outputs,
    reading_options.Reading,
    options.Workers,
    options.Refits,
    options.Config,
)
def risk(
    given: Given,
    files: OptionalFiles = None,
    positions: Annotated[
        str | None,
        option(
            "Risk", "PATH", "A table of symbol, and value or quantity. Default: a value of 1 in each symbol."
        ),
    ] = None,
    confidence: Annotated[
        float, option("Risk", "P", "How often the loss should stay within the figure. Default: 0.99.")
    ] = 0.99,
    benchmark: Annotated[
        str | None, option("Risk", "SYMBOL", "What betas are to. Default: the book.")
    ] = None,
    since: options.Since = None,
    until: options.Until = None,
) -> None:
    """Give the value at risk and expected shortfall of positions and their book, with a backtest.

    Example: streamer risk daily.csv --positions book.csv --horizon 1,10 --report risk.html
    """
    from streamer.cli.assessing import report_risk

    asked = {"positions": positions, "confidence": confidence, "benchmark": benchmark, "since": since}
    asked |= {"until": until, "horizons": given.values(Settings).get("horizons")}
    report_risk(files or [], given, asked)
