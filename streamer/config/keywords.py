"""The settings that a Python user gave as keywords."""

import contextlib
import difflib
import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from datetime import timedelta
from typing import Any, TypeVar

import msgspec

from streamer.config import Settings, choices
from streamer.config.reading import ReadSettings, symbol_setting
from streamer.errors import StreamerError, UsageError
from streamer.times import format_duration

_PLURALS = {
    "model": "models",
    "feature": "features",
    "column": "columns",
    "horizon": "horizons",
    "quantile": "quantiles",
}
_KNOWN = (
    *Settings.__struct_fields__,
    *ReadSettings.__struct_fields__,
    "threads",
    "workers",
    "allow_pickle",
    "close_last_bar",
    "actions",
    "announcements",
)
_ORDER_TERMS = ("max_participation",)
_READ_AS_TEXT = ("symbol", "stamped", "date_order", "decimal", "encoding", "sheet", "quotes")
_FORMS = {"columns": 'columns={"name": "header"}', "where": 'where={"field": "value"}'}
# What users of the commands or of statsforecast are likely to try.
_INSTEAD = {
    "out": "write the result's `forecasts` to a file",
    "scores": "read the result's `scores`",
    "report": "call the result's `report(path)`",
    "checkpoint": "call the result's `save(path)`, and later `streamer.resume(path)`",
    "h": "give horizons, such as horizons=range(1, 11)",
    "freq": "the bars' spacing is learned from the source, and bar= merges them into longer ones",
    "n_jobs": "give workers",
}

log = logging.getLogger("streamer")

_hinted: ContextVar[set[str]] = ContextVar("hinted")
"""The keywords that the notices of the call under way have named."""

FilePath = str | os.PathLike[str]

_S = TypeVar("_S", bound=msgspec.Struct)


class Keywords:
    """What `Given` is to a command. `None` means not given, and variables and config files play no part."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        named = {_PLURALS.get(name, name): each for name, each in keywords.items()}
        for given in [named.pop(name) for name in ("symbol", "symbols") if named.get(name) is not None]:
            named.update([symbol_setting(given)])
        self._values = {name: _typed(name, each) for name, each in named.items() if each is not None}

    def values(self, section: type[msgspec.Struct]) -> dict[str, Any]:
        return {name: value for name, value in self._values.items() if name in section.__struct_fields__}

    def build(self, section: type[_S]) -> _S:
        return section(**self.values(section))


def expanded(path: FilePath) -> str:
    """With `~` as the home folder, as a shell would have passed it to a command."""
    return os.path.expanduser(path)  # noqa: PTH111


@contextlib.contextmanager
def naming_keywords() -> Iterator[None]:
    """An error that advises an option of the commands also says which keyword that is.

    Of the notices within it, only the first that advises an option says so.
    """
    token = _hinted.set(set())
    try:
        yield
    except StreamerError as error:
        _hinted.get().clear()
        error.args = (with_keywords(str(error)),)
        raise
    finally:
        _hinted.reset(token)


def note(message: str) -> None:
    """Tell a Python user of a doubt about a source."""
    log.warning(with_keywords(message))


def with_keywords(message: str) -> str:
    """The message, and after it the keyword for each option of the commands that it advises."""
    options = {option.replace("-", "_"): option for option in re.findall(r"--([a-z-]+)", message)}
    names = {_PLURALS.get(name, name): option for name, option in options.items()}
    hinted = _hinted.get(set())
    hints = [
        f"--{names[name]} is {_FORMS.get(name, name + '=')}"
        for name in names
        if name in _KNOWN + _ORDER_TERMS and name not in hinted
    ]
    hinted.update(names)
    return f"{message}\nIn Python, {' and '.join(hints)}" if hints else message


def _typed(name: str, value: Any) -> Any:
    if name not in _KNOWN:
        near = difflib.get_close_matches(name, _KNOWN, 1)
        advice = f"did you mean {near[0]}?" if near else f"choose from {', '.join(sorted(_KNOWN))}"
        raise UsageError(f"unknown keyword {name!r}; {_INSTEAD.get(name, advice)}")
    if isinstance(value, timedelta):
        return format_duration(value // timedelta(microseconds=1) * 1000)
    if name in _READ_AS_TEXT:
        return choices.text(name, str(value) if type(value) is int else value)
    if name == "threads":
        return value if value == 0 else choices.whole(name, value)
    if name in ("allow_pickle", "close_last_bar"):
        return choices.flag(name, value)
    if name == "parameters":
        return choices.parameters(value)
    if name == "columns":
        if not isinstance(value, Mapping):
            raise UsageError(f"{name} must be a dictionary, not {value!r}")
        return {field: "" if header is None else str(header) for field, header in value.items()}
    return value
