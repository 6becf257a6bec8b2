"""`streamer replay`."""

from pathlib import Path

from streamer.cli import options, reading_options
from streamer.cli.groups import OptionalFiles, takes
from streamer.config.sources import Given


@takes(
    options.ForecastOptions,
    options.Bars,
    options.Upkeep,
    options.Diaries,
    options.Outputs,
    reading_options.Reading,
    options.Speed,
    options.HeartbeatOptions,
    options.Workers,
    options.Refits,
    options.Serving,
    options.Config,
)
def replay(given: Given, files: OptionalFiles = None) -> None:
    """Stream files through the engine, and print the latest forecasts and the scores.

    Example: streamer replay trades.csv --bar 1m --horizon 1,5 --out forecasts.csv --report report.html
    """
    from streamer.cli.replaying import Replay

    job = Replay(files or [], given, ", ".join(Path(name).name for name in files or ["Last bars"]))
    job.play()
    if job.interrupted:
        raise KeyboardInterrupt
