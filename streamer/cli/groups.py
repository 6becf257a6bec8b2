"""Gives a command whole groups of options, so that each option is declared once."""

import inspect
import os
from collections.abc import Callable
from typing import Annotated, Any, get_type_hints

import typer

from streamer.config.sources import Given

_Command = Callable[..., None]
_KEYWORD = inspect.Parameter.KEYWORD_ONLY


def option(panel: str, metavar: str | None, text: str, *flags: str) -> Any:
    """An option's help. A switch has no `metavar`, and names its flag, so that it gets no `--no-` form."""
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_FILES = typer.Argument(metavar="FILE...", help="Trades or bars; - is standard input.", show_default=False)
Files = Annotated[list[str], _FILES]
OptionalFiles = Annotated[list[str] | None, _FILES]


def takes(*groups: type) -> Callable[[_Command], _Command]:
    """Add each group's options to a command.

    A group is a class whose annotations are options, each named as its setting is. The command's first
    parameter receives the `Given` settings, and its other parameters are its own, as typer reads them.
    An option that several groups declare takes its help from the last.
    """

    def decorate(command: _Command) -> _Command:
        _, *own = inspect.signature(command).parameters.values()
        shared = {
            name: inspect.Parameter(name, _KEYWORD, default=None, annotation=annotation)
            for group in groups
            for name, annotation in get_type_hints(group, include_extras=True).items()
        }
        first = {each.name: each.replace(kind=_KEYWORD) for each in own}
        parameters = first | {name: each for name, each in shared.items() if name not in first}

        def run(**values: Any) -> None:
            command(Given(values, os.environ), **{each.name: values[each.name] for each in own})

        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
        return run

    return decorate
