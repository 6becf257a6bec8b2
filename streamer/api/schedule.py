"""`streamer.schedule`."""

from typing import Any

from streamer.api.result import Result
from streamer.config import Settings
from streamer.config.keywords import FilePath, Keywords, expanded, log, naming_keywords, note
from streamer.config.reading import ReadSettings
from streamer.config.running import RunSettings
from streamer.engine.bars import repairs
from streamer.errors import UsageError
from streamer.files.sources import Source
from streamer.playback.rejections import RejectionLog
from streamer.playback.scheduling import Scheduling, as_frame, opened_engine


def schedule(
    source: Any = None,
    quantity: float | None = None,
    *,
    orders: Any = None,
    side: str | None = None,
    start: Any = None,
    end: Any = None,
    done: float | None = None,
    lot: float | None = None,
    max_participation: float | None = None,
    close_share: float | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
    **settings: Any,
) -> Any:
    """The slices of orders that aim at the volume-weighted average price (VWAP) of their windows.

    They cover the rest of the trading day in which the source ends, or the next if that day is over. Most of
    the gain over the usual schedule comes from asking again after each bar, with what is `done`.

    The columns are `symbol`, `time` (when the slice's bar ends, in the market's zone), `quantity`, `done`
    (the share of the order by then), `market_volume` (the mean of what the market will trade in that bar),
    `id`, `side`, `participation`, `left` (after that slice), `finish_probability` (for a capped order) and
    `provisional` (for a symbol with under five days).

    An order that can have no plan is named in a warning, and if none can, `StreamerError` says why. In a
    pandas result, `attrs["refused"]` has those reasons by `id`, and `attrs["misses"]` each order's record on
    the source's own days. An order that was given no `id` has its symbol as one.

    Parameters
    ----------
    source
        Trades or bars, as for `streamer.read`, or a `Result`.
    quantity
        How much to trade in each symbol. Slices are whole if it is.
    orders
        A file or a frame with `symbol` and `quantity`, and perhaps `id` and any of the next seven. A keyword
        is the default for its column.
    side
        `"buy"` or `"sell"`. The slices are the same for both.
    start, end
        Times of day in the market's zone, such as `"10:15"`, or whole times. The default is now to the close.
    done
        How much of `quantity` is already filled.
    lot
        Every slice is a multiple of it. An odd remainder goes last.
    max_participation
        No slice is more than this share of its bar's expected volume.
    close_share
        The share of `quantity` to keep for the closing auction, which is added to the day's last slice.
    checkpoint
        A stored state to plan from, after `source` if any. It needs `remaining-volume`, and is only read.
    progress
        Whether to show progress on a terminal or in a notebook.
    **settings
        How to read the source and build bars, such as `calendar`, `session`, `timezone` and `bar`.

    Examples
    --------
    >>> import streamer
    >>> path = streamer.sample("simulated_stock")
    >>> slices = streamer.schedule(path, quantity=50_000, end="15:00", lot=100, calendar="XNYS")
    >>> len(slices), int(slices["quantity"].sum()), str(slices["time"].iloc[-1])
    (24, 50000, '2024-12-10 15:00:00-05:00')
    """
    terms: dict[str, Any] = {"quantity": quantity, "side": side, "start": start, "end": end, "done": done}
    terms |= {"lot": lot, "max_participation": max_participation, "close_share": close_share}
    if isinstance(source, Result) and checkpoint is None:
        return source.schedule(orders=orders, **terms, **settings)
    if source is None and checkpoint is None:
        raise UsageError("there is nothing to plan from; give a path, a DataFrame or a checkpoint")
    keywords, given = Keywords(settings), None if source is None else Source(source)
    path = None if checkpoint is None else expanded(checkpoint)
    reading, run = keywords.build(ReadSettings), keywords.build(RunSettings)
    kind, rejections = given.kind if given else "pandas", RejectionLog(log.debug)
    with (
        naming_keywords(),
        opened_engine(path, keywords.values(Settings), run.allow_pickle, note) as (engine, state),
    ):
        scheduling = Scheduling(engine, orders, terms, reading, note, keeps_records=kind == "pandas")
        scheduling.read(given.inputs if given else [], state, run, rejections, log.info, progress)
        for line in repairs.summary(engine.repairs):
            log.warning(line)
        rejections.warn("", stacklevel=2)
        return as_frame(scheduling, kind)
