"""`streamer demo`."""

from typing import Annotated

import typer

from streamer.cli import options
from streamer.cli.groups import takes
from streamer.config.sources import Given


@takes(options.ModelOptions, options.MemberOptions, options.Speed, options.Serving)
def demo(
    _: Given,
    context: typer.Context,
    report: Annotated[
        str, typer.Option(metavar="PATH", help="Where to write the report.")
    ] = "streamer-demo.html",
) -> None:
    """Give a range, a value at risk and an order's plan from the bundled samples, and write a report.

    Example: streamer demo --report demo.html
    """
    from streamer.cli.demonstrating import demonstrate

    demonstrate(context.params, report)
