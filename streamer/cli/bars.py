"""`streamer bars`."""

import sys

from streamer.cli import options, reading_options
from streamer.cli.groups import Files, takes
from streamer.cli.messages import say
from streamer.config import Settings
from streamer.config.reading import ReadSettings
from streamer.config.sources import Given


@takes(options.Targets, options.Bars, reading_options.Reading, options.Config)
def bars(given: Given, files: Files) -> None:
    """Print how files were understood, as bars in CSV.

    Example: streamer bars trades.csv --bar 1m --calendar XNYS
    """
    settings, reading = given.build(Settings), given.build(ReadSettings)

    from streamer.cli.feed import CommandFeed
    from streamer.engine.bars import repairs
    from streamer.engine.bars.builder import BarBuilder
    from streamer.files.reading import EventReader
    from streamer.files.records import LineWriter
    from streamer.files.rows import BAR_HEADER, bar_row

    builder, writer = BarBuilder(settings), LineWriter("-", BAR_HEADER)
    feed = CommandFeed(
        builder.add,
        lambda closed: writer.add(bar_row(closed)),
        writer.flush,
        process_block=builder.add_block,
    )
    with EventReader(files, reading, settings, say) as reader:
        feed.run(reader, show_progress=not sys.stdout.isatty())
    if feed.interrupted:
        raise KeyboardInterrupt
    feed.finish(builder.flush)
    writer.close()
    if feed.rejections.total:
        say(feed.rejections.summary())
    for line in repairs.summary(builder.shared.repairs):
        say(line)
