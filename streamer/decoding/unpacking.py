"""Finding the events in a message, whatever lists and envelopes they are wrapped in.

An event is an object with a price among its fields. It also has the fields of the objects around it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import msgspec

from streamer.decoding.changes import as_correcting_trade, changes_a_row, dates_in, may_be_change
from streamer.decoding.control import Skipped, control_message
from streamer.decoding.values import FINAL_NAMES, ID_NAMES, as_id
from streamer.decoding.where import filters_of
from streamer.events import Heartbeat, Rejection
from streamer.times import parse_time

Fields = dict[str, Any]

_DEPTH = 8
_TIME_NAMES = ("time", "timestamp", "ts", "T", "t", "start")
_SYMBOL_NAMES = ("symbol", "product_id", "sym", "instId", "S", "s")


class EventFields(msgspec.Struct, gc=False):
    """One event's `fields` by name, and the object in the message that is its `own`."""

    fields: Fields
    own: Fields


Unpacked = EventFields | Heartbeat | Rejection | Skipped


def follow(value: Any, path: str) -> Any:
    """What a path such as `k.c` leads to, or `None`."""
    for step in path.split("."):
        value = value.get(step) if isinstance(value, dict) else None
    return value


def holds_one_value(message: object) -> bool:
    while isinstance(message, dict):
        if len(message) != 1:
            return False
        (message,) = message.values()
    return True


class Unpacker:
    """`has_price` tells an event from its wrapping. `parse` reads JSON that stands in a string."""

    def __init__(
        self,
        columns: Mapping[str, str],
        features: Iterable[str],
        where: Mapping[str, str],
        has_price: Callable[[Fields], bool],
        parse: Callable[[str], Any],
    ) -> None:
        self._has_price, self._parse = has_price, parse
        names = [part for name in columns.values() for part in (name, *name.split("+"))]
        self._where = filters_of(where)
        filtered = [each.field for each in self._where]
        self._paths = [name for name in (*names, *features, *filtered) if "." in name]
        self._times = (columns["time"],) if "time" in columns else _TIME_NAMES
        self._symbols = (columns["symbol"],) if columns.get("symbol") else _SYMBOL_NAMES
        self._closes = {"close", columns.get("close", "close").rpartition(".")[2].lower()}
        self._skips_changes = not any(name.endswith("op") for name in filtered)
        self._by_position = any(columns.get(field, "").isdecimal() for field in ("price", "close", "bid"))

    def unpack(self, message: Any, prefix: str = "") -> list[Unpacked]:
        """What a message holds, in its own order. `prefix` is what a logger wrote ahead of it."""
        if not prefix and self._is_plain(message):
            return [self._chosen(message)]
        if isinstance(message, list) and (not message or isinstance(message[0], dict | list)):
            items = [_numbered(item) if isinstance(item, list) else item for item in message]
        else:
            items = [_numbered(message) if isinstance(message, list) and len(message) > 1 else message]
        found: list[Unpacked] = []
        for item in items:
            if not isinstance(item, dict):
                found.append(Rejection("malformed", "the message is not a JSON object"))
            elif not prefix and self._is_plain(item):
                found.append(self._chosen(item))
            elif trade := as_correcting_trade(item):
                found.append(self._record(trade, trade, prefix))
            elif events := self._events(item, _DEPTH):
                found += [self._record(whole, own, prefix) for whole, own in events]
            else:
                found.append(self._unpriced(item, prefix))
        return found or ["control"]

    def oldest_first(self, found: list[Unpacked]) -> list[Unpacked]:
        """Some feeds list the events of one message newest first: all of them, or each symbol's."""
        places = [place for place, each in enumerate(found) if type(each) is EventFields]
        if len(places) < 2:
            return found
        records: list[Any] = found
        first = records[places[0]]
        time = next((name for name in self._times if name in first.own), self._times[0])
        symbol = next((name for name in self._symbols if name in first.fields), "")
        groups: dict[str, list[int]] = {}
        for place in places:
            groups.setdefault(str(records[place].fields.get(symbol)), []).append(place)
        several = [group for group in groups.values() if len(group) > 1]
        turned = [group for group in several if _is_later(records[group[0]], records[group[-1]], time)]
        if len(turned) == len(several) and _is_later(first, records[places[-1]], time):
            return found[::-1]
        for group in turned:
            for place, record in zip(group, [found[place] for place in reversed(group)], strict=True):
                found[place] = record
        return found

    def _is_plain(self, value: Any) -> bool:
        """Whether it is one event with nothing inside it to search, as most are."""
        return (
            type(value) is dict
            and dict not in map(type, value.values())
            and self._has_price(value)
            and not may_be_change(value)
        )

    def _chosen(self, event: Fields) -> EventFields | Skipped:
        for each in self._where:
            if not each.passes((event.get(each.field),)):
                return "filtered"
        return EventFields(event, event)

    def _events(self, value: Fields, depth: int) -> list[tuple[Fields, Fields]]:
        """Each event under `value`, beside a copy of `value` in which it has taken its list's place."""
        if self._has_price(value):
            return [(value, value)]
        listed: dict[str, list[tuple[Fields, Fields]]] = {}
        single: list[tuple[Fields, Fields]] = []
        for key, inner in value.items() if depth else ():
            if isinstance(inner, str) and inner.startswith(('{"', "[{")):
                with suppress(ValueError, RecursionError):
                    inner = self._parse(inner)
            if isinstance(inner, dict):
                found = self._events(inner, depth - 1)
                single = [(value | {key: whole}, own) for whole, own in found] or single
            elif isinstance(inner, list) and (found := self._listed(inner, depth - 1)):
                listed[key] = found
        # Lists side by side are each a symbol's, under its name.
        around = {name: inner for name, inner in value.items() if name not in listed}
        return [
            (({"symbol": key} if len(listed) > 1 else {}) | around | {key: whole}, own)
            for key, found in listed.items()
            for whole, own in found
        ] or single

    def _listed(self, items: list[Any], depth: int) -> list[tuple[Fields, Fields]]:
        """An object that has lost its price stays among the events of its list, to be rejected."""
        if self._by_position:
            items = [_numbered(item) if isinstance(item, list) else item for item in items]
        objects = [(item, self._events(item, depth)) for item in items if isinstance(item, dict)]
        if not any(found for _, found in objects):
            return []
        return [event for item, found in objects for event in found or [(item, item)]]

    def _unpriced(self, message: Fields, prefix: str) -> Unpacked:
        fields = _flattened(list(_objects(message, _DEPTH, through_lists=True)))
        if not (verdict := control_message(message) or control_message(fields)):
            lone = holds_one_value(message)
            return self._record(message, message, "" if lone else prefix, exempt=lone)
        return verdict

    def _record(self, whole: Fields, own: Fields, prefix: str, exempt: bool = False) -> EventFields | Skipped:
        objects = list(_objects(whole, _DEPTH))
        for each in () if exempt else self._where:
            values = (one[each.field] if each.field in one else follow(one, each.field) for one in objects)
            if not each.passes([value for value in values if value is not None] or [None]):
                return "filtered"
        is_row = any(map(may_be_change, objects))
        if (
            is_row
            and self._skips_changes
            and changes_a_row(objects, not self._closes.isdisjoint(map(str.lower, own)))
        ):
            return "changes"
        fields = _flattened(objects)
        if whole is not own:
            for name in ID_NAMES:
                fields.pop(name, None)  # A message's id is not that of each trade in it.
            if fields.get("type") in ("update", "snapshot") and fields.keys().isdisjoint(FINAL_NAMES):
                fields["final"] = False  # Such feeds send a candle as it grows, and never call it finished.
            fields |= _flattened([own])
        for path in self._paths:
            if path not in fields:
                values = (follow(one, path) for one in objects)
                if (value := next((value for value in values if value is not None), None)) is not None:
                    fields[path] = value
        if is_row:
            fields |= dates_in(fields, objects, self._times)
        if prefix:
            fields.setdefault("prefix", prefix)
        return EventFields(fields, own)


def _numbered(values: list[Any]) -> Fields:
    """An array's items under their positions, counted from 1."""
    return {str(place): value for place, value in enumerate(values, 1)}


def _objects(value: Fields, depth: int, through_lists: bool = False) -> Iterator[Fields]:
    """`value` and the objects in it, outermost first. A Kafka Connect `schema` describes no event."""
    yield value
    for key, inner in value.items() if depth else ():
        if through_lists and isinstance(inner, list) and inner:
            inner = inner[0]
        if isinstance(inner, dict) and key != "schema":
            yield from _objects(inner, depth - 1, through_lists)


def _flattened(objects: list[Fields]) -> Fields:
    """Of two fields with one name, the first is kept."""
    fields: Fields = {}
    for one in objects:
        for name, value in one.items():
            if name not in fields and not isinstance(value, dict):
                fields[name] = value
    return fields


def _is_later(record: EventFields, other: EventFields, time: str) -> bool:
    one, another = record.fields.get(time), other.fields.get(time)
    with suppress(ValueError, ArithmeticError, TypeError, KeyError):
        # Times that are written alike are in the order of their text, which spares reading them.
        if len(str(one)) != len(str(another)) or str(one) >= str(another):
            return _place(record, time) > _place(other, time)
    return False


def _place(record: EventFields, time: str) -> tuple[int, int]:
    ids = (as_id(record.own.get(name)) for name in ID_NAMES)
    return parse_time(record.fields[time]), next((one for one in ids if isinstance(one, int)), 0)
