"""`streamer schedule`."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from streamer.cli import options, reading_options
from streamer.cli.groups import OptionalFiles, option, takes
from streamer.cli.messages import say
from streamer.config import Settings
from streamer.config.reading import ReadSettings
from streamer.config.running import RunSettings
from streamer.config.sources import Given
from streamer.errors import StreamerError, UsageError

_TERMS = ("quantity", "side", "start", "end", "done", "lot", "max_participation", "close_share")

_order = partial(option, "Order")


class _State:
    checkpoint: Annotated[
        str | None, option("State", "PATH", "Plan from this state, after any files. It is only read.")
    ]
    allow_pickle: Annotated[
        bool | None,
        option("State", None, "Open a state that holds pickles, which run code.", "--allow-pickle"),
    ]


@takes(_State, options.Bars, options.Diaries, reading_options.Reading, options.Config)
def schedule(
    given: Given,
    context: typer.Context,
    files: OptionalFiles = None,
    quantity: Annotated[float | None, _order("N", "How much to trade in each symbol.")] = None,
    orders: Annotated[
        str | None, _order("PATH", "A table with symbol, quantity, and perhaps id and the options below.")
    ] = None,
    side: Annotated[str | None, _order("SIDE", "buy or sell.")] = None,
    start: Annotated[
        str | None, _order("TIME", "When the window starts, such as 10:15. Default: now.")
    ] = None,
    end: Annotated[str | None, _order("TIME", "When it ends. Default: at the close.")] = None,
    done: Annotated[float | None, _order("N", "How much is already filled.")] = None,
    lot: Annotated[float | None, _order("N", "Every slice is a multiple of this.")] = None,
    max_participation: Annotated[
        str | None, _order("SHARE", "The most of a bar's expected volume to trade, such as 0.1 or 10%.")
    ] = None,
    close_share: Annotated[str | None, _order("SHARE", "The share to keep for the closing auction.")] = None,
    out: Annotated[
        str | None, _order("PATH", "Write the slices as CSV instead, or - for standard output.")
    ] = None,
) -> None:
    """Slice orders to follow the market's volume, for the rest of the day or the next one.

    Example: streamer schedule bars.csv --calendar XNYS --quantity 50000 --start 10:15 --end 14:30 --lot 100
    """
    terms = {name: context.params[name] for name in _TERMS}
    print_schedule(given, files or [], terms, orders, out)


def print_schedule(
    given: Given,
    files: Sequence[str | Path],
    terms: Mapping[str, Any],
    orders: str | None = None,
    out: str | None = None,
) -> None:
    """It is an error, once the other plans are written, if an order has none."""
    reading, run, paths = given.build(ReadSettings), given.build(RunSettings), [str(each) for each in files]
    if not paths and run.checkpoint is None:
        raise UsageError("name a file of trades or bars, or give --checkpoint")

    from streamer.cli import schedule_text
    from streamer.desk.orders.wording import grouped
    from streamer.files.outputs import check_outputs
    from streamer.files.records import LineWriter
    from streamer.playback.rejections import RejectionLog
    from streamer.playback.scheduling import Scheduling, opened_engine

    check_outputs(
        {"--out": out}, [*paths, *filter(None, (orders, run.checkpoint, run.actions, run.announcements))]
    )
    rejections = RejectionLog(say)
    with opened_engine(run.checkpoint, given.values(Settings), run.allow_pickle, say) as (engine, state):
        scheduling = Scheduling(engine, orders, terms, reading, say)
        scheduling.read(paths, state, run, rejections, say, show_progress=True)
        if rejections.total:
            say(rejections.summary())
        basket = scheduling.finish()

    lines = []
    for plan in basket.plans:
        if out is None:
            lines += [*schedule_text.slice_lines(plan, engine.settings), ""]
        if misses := scheduling.misses(plan.order):
            lines += [*schedule_text.record_lines(plan.order, misses), ""]
        elif state is None:
            lines += [schedule_text.no_record(plan.order), ""]
    if not paths:
        lines.append(schedule_text.NO_BARS_FOR_A_RECORD)
    lines.append(schedule_text.HOW_TO_UPDATE)
    writer = LineWriter(out or "-")
    for line in lines if out is None else schedule_text.csv_lines(basket.plans):
        writer.add(f"{line}\n".encode())
    writer.close()
    for line in [*(lines if out else ()), *scheduling.notices(basket)]:
        say(line)
    if basket.refused:
        count, total = len(basket.refused), len(basket.refused) + len(basket.plans)
        raise StreamerError(
            "\n".join([f"no plan for {count:,} of the {total:,} orders", *grouped(basket.refused)])
        )
