"""JSON Lines, logs of messages, and a JSON document that holds a list of rows."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

from streamer.config.reading import ReadSettings
from streamer.decoding.control import PINGS
from streamer.decoding.parsing import after_prefix
from streamer.decoding.unpacking import EventFields, Fields, Unpacked, Unpacker
from streamer.decoding.where import filters_of
from streamer.errors import StreamerError
from streamer.events import MAX_SYMBOL_LENGTH, Rejection
from streamer.files.reading.cells.names import plain_name, roles_of
from streamer.files.reading.cells.typed import Stored
from streamer.files.reading.containers.lines import MAX_LINE, TOO_LONG, Text
from streamer.files.reading.formats.json_table import JsonBatch, json_table
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import TOO_LARGE, RawTable

_MAX_DOCUMENT = 32 * MAX_LINE
_DOCUMENT_BATCH = 2000
_COMMENT = re.compile(r"^(#|//|```).*", re.MULTILINE)
# Numbers stay as they were written, to be parsed like any other cell.
_DECODER = json.JSONDecoder(parse_float=Stored, parse_int=str, parse_constant=str)
_SYMBOL = re.compile("symbol|ticker|instrument(name)?|pair")
_PRICE_ROLES = {"close", "last", "price", "quote"}


def is_json(text: str) -> bool:
    """`[Date],[Close]` and `[1] Title` are not."""
    start = r'\s*(\{\s*["}]|\[\s*[\[{]|[\[{]\s*$|\[\s*["\d][^\]\n]*,[^\]\n]*\]\s*(\n|$))'
    if re.match(start, _COMMENT.sub("", text[:4096])):
        return True
    lines = list(filter(_has_content, text.split("\n", 20)[:20]))
    return _is_log(lines) and sum(_message(line)[1] is not None for line in lines) >= len(lines) / 2


def _is_log(lines: list[str]) -> bool:
    """A table whose last column holds JSON is none: it has a header."""
    return bool(lines) and (_message(lines[0])[1] is not None or not re.search(r"[,;\t|]", lines[0]))


def read_json(
    texts: Lookahead[Text], reading: ReadSettings, features: Iterable[str], note: Callable[[str], None]
) -> RawTable:
    first = next(texts.ahead())
    opening = [line for line in first.lines()[:50] if _has_content(line)]
    prefixes, values = zip(*map(_message, opening), strict=True)
    by_line = sum(isinstance(value, dict | list) for value in values) >= len(values) / 2
    one_list = len(values) == 1 and not (first.paused or prefixes[0]) and _largest_list(values[0])[1] > 1
    named = [reading.columns[field] for field in ("price", "close", "bid") if reading.columns.get(field)]
    prices = {*named, *(name.rpartition(".")[2] for name in named)}

    def has_price(fields: Fields) -> bool:
        return not prices.isdisjoint(fields) or _names_a_price(tuple(fields))

    unpacker = Unpacker(reading.columns, features, reading.where, has_price, _DECODER.decode)
    wanted = [*reading.columns.values(), *features]
    filtered = [each.field for each in filters_of(reading.where)]
    if by_line and not one_list and opening[0].strip() not in "[{":
        return json_table(_lines(texts, unpacker), wanted, reading.where, note)
    document = _parsed(texts)
    table = json_table(_batches(document, unpacker, [*wanted, *filtered]), wanted, reading.where, note)
    for name, text in _statements(document):
        if _SYMBOL.fullmatch(name):
            table.header.symbol = table.header.symbol or text.strip()[:MAX_SYMBOL_LENGTH]
        elif name.endswith("timezone") or name == "tz":
            table.header.title += f"time zone: {text} "
    return table


def _statements(value: Any, depth: int = 3) -> Iterator[tuple[str, str]]:
    """What a document says around its rows, under plain names."""
    for key, item in value.items() if isinstance(value, dict) and depth else ():
        if isinstance(item, str):
            yield plain_name(key).lstrip("0123456789"), item
        elif not key[:1].isdigit():
            yield from _statements(item, depth - 1)


@lru_cache(maxsize=64)
def _names_a_price(names: tuple[str, ...]) -> bool:
    return any(role in _PRICE_ROLES for role, _ in roles_of(list(names)))


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not _COMMENT.match(line)


def _message(line: str) -> tuple[str, Any]:
    """A line's prefix and its value, which is `None` if it is not JSON."""
    text = line.strip().rstrip(", ")
    try:
        value, end = _DECODER.raw_decode(text)
        if end == len(text):
            return "", value
    except (ValueError, RecursionError):
        pass
    return after_prefix(line, _DECODER.decode) or ("", None)


def _unpack_line(line: str, unpacker: Unpacker) -> list[Unpacked]:
    if not line.startswith("{") and not _has_content(line):
        return [EventFields({}, {})]
    prefix, value = _message(line)
    if type(value) is dict or type(value) is list:
        found = unpacker.unpack(value, prefix)
        return found if len(found) == 1 else unpacker.oldest_first(found)
    if line.strip().lower() in PINGS:
        return ["control"]
    return [TOO_LARGE if line == TOO_LONG else Rejection("malformed", f"not a JSON object: {line[:60]!r}")]


def _lines(texts: Iterable[Text], unpacker: Unpacker) -> Iterator[JsonBatch]:
    for text in texts:
        numbered = enumerate(text.lines(), text.first_line)
        rows = [(number, found) for number, line in numbered for found in _unpack_line(line, unpacker)]
        yield JsonBatch(rows, text.progress, text.paused)


def _parsed(texts: Iterable[Text]) -> Any:
    parts, size = [], 0
    for text in texts:
        parts.append(text.text)
        if (size := size + len(text.text)) > _MAX_DOCUMENT:
            raise StreamerError(
                "a JSON document is read up to 32 MB; write it as JSON Lines, a row to a line"
            )
    document = _message(_COMMENT.sub("", "".join(parts)))[1]
    if document is None:
        raise StreamerError("it is neither valid JSON nor JSON Lines")
    return document


def _batches(document: Any, unpacker: Unpacker, wanted: list[str]) -> Iterator[JsonBatch]:
    """A row's place in the list stands for its line."""
    listed, _ = _largest_list(document)
    if isinstance(listed, dict):
        listed = [{"time": key, **row} for key, row in listed.items()]
    found = unpacker.unpack(listed)
    if listed is not document:
        # What stands around the list is read too if the user names a field of it, or if it holds more.
        whole = unpacker.unpack(document)
        seen = {name for row in listed[:1] for name in (row if isinstance(row, dict) else ())}
        if len(whole) > len(found) or (len(whole) == len(found) and set(filter(None, wanted)) - seen):
            found = whole
    rows = list(enumerate(found, 1))
    for start in range(0, len(rows), _DOCUMENT_BATCH):
        part = rows[start : start + _DOCUMENT_BATCH]
        yield JsonBatch(part, part[-1][0] / len(rows), False)


def _largest_list(value: Any, depth: int = 3) -> tuple[Any, int]:
    """The longest list of rows, or object of rows keyed by date, and its length."""
    if isinstance(value, list) and all(isinstance(row, dict | list) for row in value):
        return value, len(value)
    if not isinstance(value, dict) or not value or not depth:
        return [], 0
    if all(key[:1].isdigit() and isinstance(row, dict) for key, row in value.items()):
        return value, len(value)
    return max((_largest_list(item, depth - 1) for item in value.values()), key=lambda found: found[1])
