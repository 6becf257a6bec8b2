"""The replay behind `streamer risk`, with its files and messages."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console

from streamer.cli.messages import say
from streamer.cli.replaying import Replay
from streamer.config import Settings
from streamer.config.reading import ReadSettings
from streamer.config.running import RunSettings
from streamer.config.sources import Given
from streamer.engine.core import Engine
from streamer.errors import PipeClosedError, UsageError
from streamer.files.checkpoint import Checkpoint
from streamer.files.outputs import check_outputs, replace_file, writing
from streamer.files.results import check_table_name, write_table
from streamer.playback.assessing import TABLES, Assessing
from streamer.playback.regressors import split_models
from streamer.report.risk import print_risk, render_risk


def report_risk(paths: Sequence[str], given: Given, asked: Mapping[str, Any]) -> None:
    """The checkpoint is saved last, so whatever fails, the same command can be run again."""
    run = given.build(RunSettings)
    if not paths and run.checkpoint is None:
        raise UsageError("name a file of trades or bars, or give --checkpoint")
    tables = _table_paths(run.out)
    outputs = {"--report": run.report, "--checkpoint": run.checkpoint}
    for name, path in tables.items():
        if Path(path).parent.exists():
            outputs["--out" if name == "latest" else f"--out's {name}"] = path
    check_outputs(
        outputs, [*paths, *filter(None, [given.path, asked["positions"], run.actions, run.announcements])]
    )
    job = Assessing(asked, given.build(ReadSettings), say)
    with _played(paths, given, job) if paths or run.close_last_bar else _stored(given, job) as engine:
        found = job.finish(engine)
        for name, path in tables.items():
            with writing(path):
                Path(path).parent.mkdir(exist_ok=True)
            write_table(path, TABLES[name](found))
        with contextlib.suppress(PipeClosedError):
            print_risk(Console(stderr=run.out == "-"), found, engine.settings)
        if len(tables) > 1:
            say(f"Wrote {', '.join(tables.values())}")
        if run.report is not None:
            replace_file(run.report, render_risk(found, engine.settings).encode())
            say(f"Wrote the report to {run.report}")


def _table_paths(out: str | None) -> dict[str, str]:
    """A file's name is for `latest`, and the others stand beside it. Standard output gets only that."""
    if out is None or out == "-":
        return {} if out is None else {"latest": out}
    path = Path(out)
    if not path.resolve().parent.is_dir():
        raise UsageError(f"--out {out}: the folder {path.parent} does not exist")
    if path.is_dir() or not (path.suffix or path.exists()):
        return {name: str(path / f"{name}.csv") for name in TABLES}
    check_table_name(out)
    return {name: str(path.with_stem(f"{path.stem}.{name}")) for name in TABLES} | {"latest": out}


@contextlib.contextmanager
def _played(paths: Sequence[str], given: Given, job: Assessing) -> Iterator[Engine]:
    checkpoint = given.build(RunSettings).checkpoint
    settings = job.settings(given.values(Settings), checkpoint is not None and Path(checkpoint).exists())
    replay = Replay(
        paths, given.replaced(dict.fromkeys(("out", "scores", "report", "horizons")) | settings), ""
    )
    with replay.played(job.watch) as (engine, _):
        if replay.interrupted:
            raise KeyboardInterrupt
        yield engine


@contextlib.contextmanager
def _stored(given: Given, job: Assessing) -> Iterator[Engine]:
    run = given.build(RunSettings)
    settings, regressors = split_models(job.settings(given.values(Settings), is_resumed=True))
    checkpoint = Checkpoint(str(run.checkpoint), [])
    with checkpoint.resume(settings, regressors=regressors, allow_pickle=run.allow_pickle) as engine:
        job.watch(engine)
        yield engine
