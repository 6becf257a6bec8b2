"""Gathers settings: options beat `STREAMER_*` variables, which beat the TOML file."""

import copy
import difflib
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from streamer.config import choices
from streamer.config.engine import Settings, option_name
from streamer.config.kafka import KafkaSettings
from streamer.config.reading import ReadSettings, conditions, symbol_setting
from streamer.config.running import RunSettings
from streamer.errors import UsageError

SECTIONS = (Settings, ReadSettings, RunSettings, KafkaSettings)
_TYPES = {field.name: field.type for section in SECTIONS for field in msgspec.structs.fields(section)}
# A repeatable option is singular and its setting is plural. A file or a variable may use either.
_PLURALS = {
    "model": "models",
    "feature": "features",
    "column": "columns",
    "target": "targets",
    "horizon": "horizons",
    "level": "levels",
    "quantile": "quantiles",
}
_LISTS: dict[str, Callable[[Any], Any]] = {
    "where": conditions,
    "targets": choices.targets,
    "horizons": choices.horizons,
    "levels": choices.levels,
    "quantiles": choices.quantiles,
}
_OTHER_VARIABLES = ("config", "sasl_password", "ssl_password", "schema_registry_password")
# A variable whose name is less like a setting's than this is taken to be another program's.
_LIKENESS = 0.82

_S = TypeVar("_S", bound=msgspec.Struct)


class Given:
    """The settings that the user gave, as opposed to defaults."""

    def __init__(self, options: Mapping[str, Any], environment: Mapping[str, str]) -> None:
        """`options` are a command's parameters by name, `None` or empty where not given."""
        self.path: str | None = options.get("config") or environment.get("STREAMER_CONFIG") or None
        self._values = _from_file(Path(self.path)) if self.path else {}
        for name in dict.fromkeys((*_PLURALS, *_TYPES)):
            if text := environment.get(variable := f"STREAMER_{name.upper()}"):
                self._override(*_typed(name, text, variable))
        for name, value in options.items():
            if _PLURALS.get(name, name) in _TYPES and value not in (None, (), []):
                self._override(*_typed(name, value, option_name(name)))

    def values(self, section: type[msgspec.Struct]) -> dict[str, Any]:
        """What was given of one section."""
        return {name: value for name, value in self._values.items() if name in section.__struct_fields__}

    def build(self, section: type[_S]) -> _S:
        """One section, validated, with defaults for the rest."""
        return section(**self.values(section))

    def replaced(self, values: Mapping[str, Any]) -> "Given":
        """A copy with these settings. `None` takes one away."""
        other = copy.copy(self)
        other._values = {name: each for name, each in {**self._values, **values}.items() if each is not None}
        return other

    def _override(self, name: str, value: Any) -> None:
        """A table keeps the entries that the stronger source does not name."""
        self._values.pop({"symbol": "symbols", "symbols": "symbol"}.get(name, ""), None)
        self._values[name] = self._values.get(name, {}) | value if isinstance(value, dict) else value


def misspelt(variables: Iterable[str]) -> Iterator[str]:
    """A line for each variable that nearly names a setting. Kubernetes sets others with this prefix."""
    known = [*_TYPES, *_PLURALS, *_OTHER_VARIABLES]
    for variable in variables:
        name = variable.removeprefix("STREAMER_").lower()
        near = (
            difflib.get_close_matches(name, known, 1, _LIKENESS) if variable.startswith("STREAMER_") else []
        )
        if near and variable != (meant := f"STREAMER_{near[0].upper()}"):
            yield f"{variable} is not a setting, and is ignored; did you mean {meant}?"


def _from_file(path: Path) -> dict[str, Any]:
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise UsageError(f"cannot read the config file {path}: {error.strerror}") from None
    except ValueError as error:
        raise UsageError(f"{path} is not valid TOML: {error}") from None
    return dict(_typed(key.replace("-", "_"), value, f"{key} in {path}") for key, value in table.items())


def _typed(name: str, value: Any, origin: str) -> tuple[str, Any]:
    """The setting's own name, and the value in its type."""
    name = _PLURALS.get(name, name)
    if name not in _TYPES:
        near = difflib.get_close_matches(name, _TYPES, 1)
        raise UsageError(f"unknown setting {origin}" + (f"; did you mean {near[0]}?" if near else ""))
    if name in ("symbol", "symbols"):
        name, value = symbol_setting(
            value.split(",") if name == "symbols" and isinstance(value, str) else value
        )
    if name in _LISTS:
        return name, _LISTS[name](value)
    if name in _PLURALS.values() and isinstance(value, str):
        value = [part.strip() for part in value.split(",")]
    if name == "date":
        value = str(value)
    if name == "columns" and isinstance(value, list | tuple):
        value = dict(_pair(str(text), origin) for text in value)
    if name == "columns" and isinstance(value, dict):
        value = {field: str(header) if type(header) is int else header for field, header in value.items()}
    try:
        if name == "parameters" and isinstance(value, str):
            value = msgspec.json.decode(value)
        return name, msgspec.convert(value, _TYPES[name], strict=False)
    except msgspec.MsgspecError as error:
        raise UsageError(f"{origin} has the wrong kind of value: {error}") from None


def _pair(text: str, origin: str) -> tuple[str, str]:
    name, equals, header = text.partition("=")
    if not equals:
        raise UsageError(f"{origin} takes NAME=HEADER, such as close=Last, not {text!r}")
    return name.strip().lower(), header
