"""`streamer.read`."""

from typing import Any

from streamer.config import Settings
from streamer.config.keywords import Keywords, log, naming_keywords, note
from streamer.config.reading import ReadSettings
from streamer.engine.bars import repairs
from streamer.engine.bars.builder import BarBuilder
from streamer.events import Bar
from streamer.files.frames import bar_table, frame
from streamer.files.reading import EventReader
from streamer.files.sources import Source
from streamer.playback.feed import Each, Feed
from streamer.playback.rejections import RejectionLog


def read(source: Any, *, progress: bool = True, **settings: Any) -> Any:
    """The bars of a file or a frame, as `streamer bars` gives them.

    The columns are `time` (in UTC, when the bar was complete), `symbol`, `open`, `high`, `low`, `close`,
    `volume`, `vwap` and any `features`. Rows that cannot be used raise a `RejectedRowsWarning`.

    Parameters
    ----------
    source
        Trades or bars: a path, a pandas or polars frame, a dictionary of frames by symbol, or several.
        The result is a polars frame if the source is one, and otherwise a pandas frame.
    progress
        Whether to show progress on a terminal or in a notebook.
    **settings
        How to read the source and build bars, such as `timezone`, `columns`, `bar` and `session`.

    Examples
    --------
    >>> import streamer
    >>> bars = streamer.read(streamer.sample("ecb_rates"), symbol="EURUSD")
    >>> bars[["time", "symbol", "close"]].head(2)
                           time  symbol   close
    0 1999-01-04 00:00:00+00:00  EURUSD  1.1789
    1 1999-01-05 00:00:00+00:00  EURUSD  1.1790
    """
    keywords, given = Keywords(settings), Source(source)
    built, reading = keywords.build(Settings), keywords.build(ReadSettings)
    bars: list[Bar] = []
    builder, rejections = BarBuilder(built), RejectionLog(log.debug)
    feed = Feed(builder.add, Each(bars.append), rejections, build_block=builder.add_block)
    with naming_keywords():
        with EventReader(given.inputs, reading, built, note) as reader:
            feed.run(reader, progress)
        for line in reader.summary():
            log.info(line)
        feed.take(builder.flush())
        feed.require_use()
        feed.require_most()
    for line in repairs.summary(builder.shared.repairs):
        log.warning(line)
    rejections.warn("", stacklevel=2)
    return frame(bar_table(bars, built.features), given.kind)
