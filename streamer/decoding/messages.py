"""A message as events. The result depends on nothing but the message and the settings."""

from collections import Counter

from streamer.config import Settings
from streamer.config.reading import ReadSettings
from streamer.decoding import changes, diaries
from streamer.decoding.changes import may_be_change
from streamer.decoding.control import PINGS, Skipped
from streamer.decoding.diaries import diary_entry, is_diary_entry
from streamer.decoding.fields import FieldReader, in_the_future
from streamer.decoding.parsing import after_prefix, parse_json
from streamer.decoding.unpacking import EventFields, Fields, Unpacker, follow, holds_one_value
from streamer.decoding.where import filters_of
from streamer.errors import UsageError
from streamer.events import Bar, Event, Rejection, Tick

_MARKS = changes.MARKS | diaries.MARKS


class MessageDecoder:
    """Turns each JSON message into the trades, bars or heartbeat that it holds.

    Parameters
    ----------
    reading
        Its `columns`, `symbol`, `stamped`, `where` and `quotes` apply.
    settings
        The engine's, for the features, the zone and the length of a bar.

    Attributes
    ----------
    skipped
        How much was passed over: `control` counts acknowledgements and the like, `filtered` the events
        that `where` left out, and `changes`, `cancels` and `void` what only concerns an earlier trade.
    notices
        What the user should be told once.

    Examples
    --------
    >>> decoder = MessageDecoder(ReadSettings(columns={"price": "p"}, symbol="IBM"), Settings())
    >>> [tick] = decoder.decode(b'{"data": [{"time": 1709562600, "p": "188.2", "size": 100}]}')
    >>> tick.symbol, tick.price, tick.size
    ('IBM', 188.2, 100.0)
    >>> decoder.decode(b'{"type": "subscriptions"}'), decoder.skipped
    ([], Counter({'control': 1}))
    """

    def __init__(self, reading: ReadSettings, settings: Settings) -> None:
        if reading.stamped == "open" and settings.bar_length is None:
            raise UsageError("on Kafka, --stamped open needs --bar to say how long the feed's bars are")
        self.skipped: Counter[str] = Counter()
        self._zone, self._value_is_price = settings.zone, "value" in reading.columns.values()
        self.notices: list[str] = []
        self._fields = FieldReader(reading, settings, self.notices)
        self._own_fields = FieldReader(ReadSettings(symbol=reading.symbol), settings, self.notices, own=True)
        self._where = filters_of(reading.where)
        self._unpacker = Unpacker(
            reading.columns, settings.features, reading.where, self._fields.has_price, parse_json
        )

    def decode(
        self, value: bytes | None, key: bytes | None = None, latest: int | None = None, own: bool = False
    ) -> list[Event]:
        """Never raises: what cannot be read is a `Rejection`, as is a time after `latest`.

        `key` is the symbol of an event that names none. `own` says that Streamer wrote the message.
        """
        if not value:
            return [Rejection("malformed", "the message is empty")]
        try:
            message = parse_json(value)
        except ValueError as error:
            text = value.decode(errors="replace").strip()
            if text.lower() in PINGS:
                return self.decode_object([])
            if logged := after_prefix(text, parse_json):
                return self._unpack(logged[1], key, latest, logged[0])
            return [Rejection("malformed", str(error))]
        if own and isinstance(message, dict) and not is_diary_entry(message, False):
            return self._kept([self._own_fields.event(message, key, latest, holds_one_value(message))])
        return self.decode_object(message, key, latest)

    def decode_object(
        self, message: object, key: bytes | None = None, latest: int | None = None
    ) -> list[Event]:
        """As `decode`, for a message that is made of dictionaries and lists already."""
        if not isinstance(message, dict):
            return self._unpack(message, key, latest, "")
        is_plain = _MARKS.isdisjoint(message)
        if not is_plain and is_diary_entry(message, self._value_is_price):
            return [diary_entry(message, key, self._zone)]
        # Most messages are one event with its fields where the settings say, and need no search.
        if (is_plain or not may_be_change(message)) and (not self._where or self._is_wanted(message)):
            event = self._fields.event(
                self._fields.with_paths(message) if self._fields.paths else message, key, latest, False
            )
            if type(event) is Tick or type(event) is Bar:
                return [event]
        return self._unpack(message, key, latest, "")

    def _is_wanted(self, message: Fields) -> bool:
        """Whether its own fields show that. One that it lacks may be in an object within it."""
        found = ((follow(message, each.field), each) for each in self._where)
        return all(value is not None and each.passes((value,)) for value, each in found)

    def _unpack(self, message: object, key: bytes | None, latest: int | None, prefix: str) -> list[Event]:
        events: list[Event | Skipped] = []
        for found in self._unpacker.oldest_first(self._unpacker.unpack(message, prefix)):
            if isinstance(found, EventFields):
                lone = found.own is message and holds_one_value(message)
                events.append(self._fields.event(found.fields, key, latest, lone))
            elif isinstance(found, str | Rejection) or latest is None or found.time <= latest:
                events.append(found)
            else:
                events.append(in_the_future(found.time, None))
        return self._kept(events)

    def _kept(self, found: list[Event | Skipped]) -> list[Event]:
        events = [each for each in found if not isinstance(each, str)]
        if len(events) < len(found):
            self.skipped.update(each for each in found if isinstance(each, str))
        return events
