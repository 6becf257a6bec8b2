"""`streamer state`."""

from typing import TYPE_CHECKING, Annotated

import typer

from streamer.cli import options
from streamer.cli.groups import takes
from streamer.cli.help import PlainCommand, PlainGroup
from streamer.cli.messages import say
from streamer.config import Settings
from streamer.config.running import RunSettings
from streamer.config.sources import Given
from streamer.errors import UsageError

if TYPE_CHECKING:
    from streamer.playback.changing import Change

app = typer.Typer(
    cls=PlainGroup,
    no_args_is_help=True,
    help="Look at a checkpoint, or change it.\n\nExample: streamer state show desk.state",
)

_State = Annotated[str, typer.Argument(metavar="STATE", help="A checkpoint.", show_default=False)]


@app.command(cls=PlainCommand)
@takes(options.Opening)
def show(
    given: Given,
    state: _State,
    symbols: Annotated[
        list[str] | None, typer.Argument(metavar="[SYMBOL...]", help="Show only these.", show_default=False)
    ] = None,
) -> None:
    """Print its format, size, settings, symbols and latest forecasts.

    Example: streamer state show desk.state IBM
    """
    from streamer.cli.state_text import print_state

    print_state(state, symbols or [], **_opening(given))


@app.command(cls=PlainCommand)
@takes(options.Opening)
def drop(
    given: Given,
    state: _State,
    symbols: Annotated[
        list[str], typer.Argument(metavar="SYMBOL...", help="Whom to forget.", show_default=False)
    ],
) -> None:
    """Forget symbols. The others go on unchanged.

    Example: streamer state drop desk.state TWTR SIVB
    """
    from streamer.playback.changing import dropping

    _change(given, state, dropping(symbols))
    say(f"Dropped {', '.join(symbols)} from {state}.")


@app.command(cls=PlainCommand)
@takes(options.Opening)
def rename(
    given: Given,
    state: _State,
    names: Annotated[
        list[str],
        typer.Argument(metavar="OLD NEW...", help="Pairs of names. OLD=NEW will do too.", show_default=False),
    ],
) -> None:
    """Let symbols go on unchanged under new names.

    Example: streamer state rename desk.state FB META
    """
    from streamer.playback.changing import renaming

    mapping = _pairs(names, state)
    _change(given, state, renaming(mapping))
    say(f"Renamed {', '.join(f'{old} to {new}' for old, new in mapping.items())} in {state}.")


@app.command(cls=PlainCommand)
@takes(options.Additions, options.Opening)
def add(given: Given, state: _State) -> None:
    """Forecast more. What is added warms up, and the rest goes on unchanged.

    Example: streamer state add desk.state --horizon 5,20 --quantile 0.01
    """
    from streamer.playback.changing import adding

    wanted = given.values(Settings)
    more = {name: wanted.get(name) for name in ("targets", "horizons", "levels", "quantiles")}
    _change(given, state, adding(**more))
    added = (f"{name} {', '.join(map(str, each))}" for name, each in more.items() if each)
    say(f"{state} now has the {' and the '.join(added)}.")


def _pairs(names: list[str], state: str) -> dict[str, str]:
    """Names such as ES=F hold an equals sign, so the state's symbols settle which form is meant."""
    from streamer.files.checkpoint import reading

    pairs = list(zip(names[::2], names[1::2], strict=False))
    if all("=" in name for name in names):
        with reading(state) as stored:
            if len(names) % 2 or names[0] not in stored:
                pairs, names = [(old, new) for old, _, new in (name.partition("=") for name in names)], []
    if len(names) % 2 or len(dict(pairs)) < len(pairs):
        raise UsageError("give each old name once, followed by its new one, such as FB META")
    return dict(pairs)


def _opening(given: Given) -> dict[str, object]:
    """The engine's options. Other settings, as from the nightly job's variables, are left to the state."""
    from streamer.playback.regressors import split_models

    _, regressors = split_models(given.values(Settings))
    return {"regressors": regressors, "allow_pickle": given.build(RunSettings).allow_pickle}


def _change(given: Given, path: str, change: "Change") -> None:
    from streamer.files.checkpoint import Checkpoint, locked

    checkpoint = Checkpoint(path, [])
    with locked(path), checkpoint.resume({}, None, **_opening(given)) as stored:
        engine, checkpoint.carryover = change(stored, checkpoint.carryover)
        with engine:
            checkpoint.save(engine)
