"""Working out a table's layout from its first rows and from what the user said."""

from collections.abc import Sequence

from streamer.config.reading import JOINABLE, ReadSettings
from streamer.decoding import databento
from streamer.decoding.conditions import TAPE_FIELDS
from streamer.errors import StreamerError, UsageError
from streamer.files.reading.layout import labels
from streamer.files.reading.layout.fields import NamedFields, volume_halves
from streamer.files.reading.layout.histories import Histories
from streamer.files.reading.layout.meaning import Layout, SymbolColumns
from streamer.files.reading.layout.numbered import refuse_split_hours
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.quotes import find_quotes, only_quotes
from streamer.files.reading.layout.side_by_side import columns_of_closes, no_price, split_names
from streamer.files.reading.layout.symbol_column import named_symbols, unnamed_symbols
from streamer.files.reading.layout.time_columns import closing, on_last_millisecond, previewed
from streamer.files.reading.layout.time_search import find_when
from streamer.files.reading.layout.trades_or_bars import settle_kind
from streamer.files.reading.layout.unnamed import closing_time, guess_fields
from streamer.files.reading.table import Header

_Choices = dict[str, list[int]]
_ROLES_OF = {
    "volume": ("volume", "size", "amount"),
    "size": ("volume", "size", "amount"),
    "price": ("price", "last"),
}


def find_layout(
    header: Header, preview: Preview, reading: ReadSettings, features: Sequence[str], totals: bool
) -> Layout:
    """`totals` says that volumes are known to be running totals, or were in the file before."""
    return _Search(preview, reading, features).layout(header, totals)


class _Search:
    def __init__(self, preview: Preview, reading: ReadSettings, features: Sequence[str]) -> None:
        self._preview, self._reading = preview, reading
        self._left_out = {field for field, name in reading.columns.items() if not name}
        parts = {
            field: preview.find_parts(name, f"--column {field}", field in JOINABLE)
            for field, name in reading.columns.items()
            if name and field not in ("time", *TAPE_FIELDS)
        }
        self._chosen: _Choices = {field: found[0] for field, found in parts.items()}
        self._added = {field: [part[0] for part in found[1:]] for field, found in parts.items() if found[1:]}
        self._features = {str(place): preview.find(name, "--feature") for place, name in enumerate(features)}
        self._filtered = labels.filtered_columns(preview, reading.where)
        if 1 not in self._filtered:
            labels.refuse_order_log(preview)
        self._when = find_when(preview, reading.columns.get("time"))
        claimed = {c for found in parts.values() for part in found for c in part}
        if self._when.clock:
            refuse_split_hours(preview, self._when.clock[0], claimed)
        taken = {*self._when.columns, *claimed}
        unwanted = {role for field in self._left_out for role in _ROLES_OF.get(field, (field,))}
        self._free = [
            c for c, (role, _) in enumerate(preview.roles) if c not in taken and role not in unwanted
        ]

    def layout(self, header: Header, totals: bool) -> Layout:
        preview = self._preview
        priced = bool({"close", "price"} & set(self._chosen) or self._reading.quotes)
        if tickers := header.tickers or ([] if priced else split_names(preview, self._free)):
            layout = Layout(series=self._grouped(tickers))
        else:
            layout = self._plain(totals)
        for one in layout.series:
            one.added = {field: more for field, more in one.added.items() if not self._is_left_out(field)}
            one.fields = {
                field: column for field, column in one.fields.items() if not self._is_left_out(field)
            }
        # A heading may stand over nothing at all.
        reached = [one for one in layout.series if one.price < preview.reach] or layout.series
        columns = [c for one in reached for c in (*one.when.columns, *(c for _, c in one.columns()))]
        last = max([*layout.symbol_columns, *columns])
        layout.least_width = (
            next(filter(preview.is_numeric, range(len(preview.names) - 1, last, -1)), last) + 1
        )
        layout.suffix_column = next(
            (c for c, n in enumerate(preview.names) if n.lower() == "sym_suffix"), None
        )
        kind = None if layout.midpoints else labels.kind_column(preview)
        layout.kind_column = None if kind in self._filtered else kind
        layout.divisor = _divisor(preview, layout.series[0])
        layout.zone_column = next(iter(preview.with_role("zone")), None)
        layout.opens = _stated_length(preview, layout)
        if header.symbol and not (
            layout.symbol_columns or layout.series[0].symbol or "symbol" in self._left_out
        ):
            layout.series[0].symbol = header.symbol
        return layout

    def _is_left_out(self, field: str) -> bool:
        if field in ("size", "volume"):
            return bool(self._left_out & {"size", "volume"}) and field not in self._chosen
        return field in self._left_out and field not in ("price", "close")

    def _plain(self, totals: bool) -> Layout:
        """One row to an event, or a column of closes for each symbol."""
        preview, named = self._preview, "symbol" not in self._left_out
        given = {field: columns[0] for field, columns in self._chosen.items()}
        labelled = {field: given.pop(field) for field in ("symbol", "id", "final") if field in given}
        symbol = labelled.get("symbol", named_symbols(preview, self._free, self._when) if named else None)
        unnamed = "time" not in self._reading.columns and not any(preview.names)
        if unnamed and (end := closing_time(preview, self._when)):
            self._when = closing(preview, end)
        self._free = [column for column in self._free if column != symbol and column not in self._when.date]
        series = self._series(given, symbol is not None)
        first = series[0]
        if symbol is None and first.symbol is None and named:
            symbol = unnamed_symbols(preview, self._free, first.when, first.price, "price" in first.fields)
        symbols = [] if symbol is None else [symbol, *self._added.get("symbol", ())]
        layout = Layout(series=series, symbol_columns=symbols)
        histories = Histories(preview, first.when, symbols)
        if len(series) > 1:
            if histories.share_times() and not first.symbol.isupper():  # type: ignore[union-attr]
                raise no_price(preview)
            return layout
        if (
            not layout.trades
            and "final" not in self._left_out
            and ("price" not in given or "final" in labelled)
        ):
            layout.final_column = labelled.get("final", labels.final_column(preview, self._free))
        if layout.final_column is None:
            settle_kind(layout, preview, self._free, given, totals)
        elif on_last_millisecond(previewed(preview, first.when)).any():
            first.when = closing(preview, first.when)
        if named and "sym_suffix" not in map(str.lower, preview.names):
            flags = {} if layout.final_column is None else {"final": layout.final_column}
            histories.require_one_instrument(first.fields | flags)
        if layout.trades and "id" not in self._left_out:
            values = [*first.when.columns, *first.fields.values()]
            layout.id_column = labelled.get("id", labels.id_column(preview, self._free, values))
        return layout

    def _series(self, given: dict[str, int], has_symbols: bool) -> list[SymbolColumns]:
        preview, when = self._preview, self._when
        features = {place: columns[0] for place, columns in self._features.items()}
        unclaimed = [column for column in self._free if column not in features.values()]
        if self._reading.quotes:
            return [self._midpoints(given, features)]
        if not any(preview.names) and not {"price", "close"} & set(given):
            try:
                given = guess_fields(preview, when, unclaimed) | given
            except StreamerError as error:
                raise only_quotes(preview, unclaimed, when.daily) or error from None
        if fields := NamedFields(preview, self._free, given).choose(when):
            added = {
                _same_field(field, fields): more for field, more in self._added.items() if field != "symbol"
            }
            if (
                "close" in fields
                and "volume" not in fields
                and (halves := volume_halves(preview, self._free))
            ):
                fields["volume"], added["volume"] = halves[0], halves[1:]
            return [SymbolColumns(when, fields | features, added=added)]
        if refusal := only_quotes(preview, unclaimed, when.daily):
            raise refusal
        return [
            SymbolColumns(when, {"close": column} | features, None if has_symbols else preview.names[column])
            for column in columns_of_closes(preview, unclaimed, has_symbols)
        ]

    def _midpoints(self, given: dict[str, int], features: dict[str, int]) -> SymbolColumns:
        sides = find_quotes(self._preview, self._free, given)
        if not sides:
            raise UsageError(
                "--quotes mid needs a bid and an ask; if it has them, name them with --column bid=HEADER "
                f"--column ask=HEADER ({self._preview.listing()})"
            )
        if self._when.daily and "price" in sides:
            sides = {"close": sides["price"]}
        fields = {field: bid for field, (bid, _) in sides.items()}
        if "close" in fields:
            volumes = self._preview.with_role("volume", among=self._free)
            fields |= {"volume": volumes[0]} if volumes else {}
        fields |= {_same_field(field, fields): given[field] for field in ("size", "volume") if field in given}
        asks = {field: [ask] for field, (_, ask) in sides.items()}
        return SymbolColumns(self._when, fields | features, added=asks)

    def _grouped(self, tickers: list[str]) -> list[SymbolColumns]:
        """A group of columns for each symbol."""
        preview, chosen = self._preview, self._chosen | self._features
        if self._added or self._reading.quotes:
            raise UsageError("with a group of columns for each symbol, A+B and --quotes cannot apply")
        groups: dict[str, list[int]] = {}
        for column, ticker in enumerate(tickers):
            if ticker:
                groups.setdefault(ticker, []).append(column)
        series = []
        for ticker, columns in groups.items():
            timed = any(preview.roles[c][0] == "time" and preview.filled(c) for c in columns)
            when = (
                find_when(preview, None, columns)
                if timed and "time" not in self._reading.columns
                else self._when
            )
            given = {key: next((c for c in found if c in columns), found[0]) for key, found in chosen.items()}
            features = {key: given.pop(key) for key in list(given) if key.isdecimal()}
            free = [column for column in columns if column not in when.columns]
            fields = NamedFields(preview, free, given).choose(when)
            if fields and (one := SymbolColumns(when, fields | features, ticker)).price in columns:
                series.append(one)
        if len({"price" in one.fields for one in series}) != 1:
            raise no_price(preview)
        return series


def _same_field(field: str, fields: dict[str, int]) -> str:
    """A trade's size is a bar's volume, whichever the user called it."""
    if field not in ("size", "volume"):
        return field
    return "size" if "price" in fields else "volume"


def _divisor(preview: Preview, series: SymbolColumns) -> float:
    """Records of the DBN schemas, written as they are stored, count prices in billionths."""
    cells = preview.filled(series.price)
    stored = "ts_event" in preview.names and all(cell.lstrip("-").isdecimal() for cell in cells)
    return databento.BILLION if stored and any(len(cell) > 7 for cell in cells) else 1.0


def _stated_length(preview: Preview, layout: Layout) -> int | None:
    """The DBN schemas stamp a bar with its start, and its `rtype` says how long it is."""
    when = layout.series[0].when
    if layout.trades or "high" not in layout.series[0].fields or when.ends:
        return None
    if [preview.names[column].removeprefix("hd.") for column in when.columns] != ["ts_event"]:
        return None
    kinds = preview.filled(preview.names.index("rtype")) if "rtype" in preview.names else []
    return databento.BAR_LENGTHS.get(kinds[0], 0) if kinds else 0
