"""Named state. Compiled code reads it at no cost, and it is stored and checked by name.

A `Record` is a group of named numbers. A part of the engine keeps its records and arrays in a named tuple,
whose annotations name each array's axes. `Arrays` makes such a tuple, lets it grow, saves it and loads it.
"""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from operator import is_
from types import SimpleNamespace
from typing import (
    Annotated,
    Any,
    ClassVar,
    Generic,
    Protocol,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import numpy as np
from numpy.typing import NDArray

from streamer.engine.state.codec import SnapshotError
from streamer.engine.state.handle import Handle, Holder

Integers = NDArray[np.int64]
Singles = NDArray[np.float32]
Short = Annotated[int, np.int32]
Single = Annotated[float, np.float32]
Stored = dict[str, np.ndarray]

ONE = "one"
"""Marks a table of a single record."""

DERIVED = "derived"
"""Marks an array that follows from the others, and so is not stored."""

# A handle takes some kilobytes, which a symbol that is seen only so often is spared.
_FEW_CALLS = 8

# A flag takes eight bytes too, so that a record has no padding and equal states are equal bytes.
_NUMBERS: dict[Any, Any] = {
    float: np.float64,
    int: np.int64,
    bool: np.int64,
    Short: np.int32,
    Single: np.float32,
}

_T = TypeVar("_T")
_Whole = TypeVar("_Whole")
_Row = TypeVar("_Row", covariant=True)


class Table(Protocol[_Row]):
    """A numpy array of records."""

    def __getitem__(self, index: Any) -> _Row: ...
    def __iter__(self) -> Iterator[_Row]: ...
    def __len__(self) -> int: ...


class Record:
    """Declares a numpy record type. A field is a number, another record, or an array of a fixed shape.

    A field starts from its default, or else from zero. So does one that a stored state lacks.

    >>> class Point(Record):
    ...     x: float
    ...     count: int = 3
    >>> table(Point, 2).tolist()
    [(0.0, 3), (0.0, 3)]
    """

    dtype: ClassVar[np.dtype[Any]]
    blank: ClassVar[np.ndarray]
    has_defaults: ClassVar[bool]

    def __init_subclass__(cls) -> None:
        fields: list[Any] = []
        defaults = {}
        for name, kind in cls.__annotations__.items():
            default = defaults[name] = vars(cls).get(name, getattr(kind, "blank", 0))
            if kind in _NUMBERS:
                fields.append((name, _NUMBERS[kind]))
            else:
                fields.append((name, default.dtype, default.shape))
        cls.dtype = np.dtype((np.record, fields))
        cls.blank = np.zeros((), cls.dtype)
        for name, default in defaults.items():
            cls.blank[name] = default
        cls.has_defaults = any(cls.blank.tobytes())


def table(kind: type[Record], *shape: int) -> Any:
    """An array of blank records."""
    if not kind.has_defaults:
        return np.zeros(shape, kind.dtype)
    # This copies whole records, where assigning would go field by field.
    rows = kind.blank.repeat(math.prod(shape))
    rows.resize(shape, refcheck=False)
    return rows


class Grid(Protocol[_Row]):
    """A numpy array of records with two axes."""

    @overload
    def __getitem__(self, index: tuple[int, int]) -> _Row: ...
    @overload
    def __getitem__(self, index: int) -> Table[_Row]: ...


def columns(rows: Table[Any] | Grid[Any]) -> np.ndarray:
    """The table as numpy sees it, to be indexed by a field's name."""
    return rows  # type: ignore[return-value]


def named(rows: Table[_T]) -> list[_T]:
    """A copy of the records in Python's own numbers, which Python reads far sooner."""
    return [_named(columns(rows).dtype, row) for row in columns(rows).tolist()]


def _named(dtype: np.dtype[Any], values: tuple[Any, ...]) -> Any:
    record = SimpleNamespace(**dict(zip(dtype.names or (), values, strict=True)))
    for name, inner in _nested(dtype):
        setattr(record, name, _named(inner, getattr(record, name)))
    return record


@functools.cache
def _nested(dtype: np.dtype[Any]) -> list[tuple[str, np.dtype[Any]]]:
    return [(name, dtype[name]) for name in dtype.names or () if dtype[name].names]


class Arrays(Generic[_T]):
    """The arrays of one named tuple, `now`, and the lengths of their axes.

    A field is annotated as `Annotated[Table[Pending], "horizon", "level"]`.
    An axis that is not among the `lengths` starts empty.
    """

    def __init__(self, kind: type[_T], lengths: Mapping[str, int]) -> None:
        self._fields, self.lengths = _fields_of(cast(Any, kind)), dict(lengths)
        self.now: _T = kind(*map(self._blank, self._fields))
        self._holder: Holder[Any] | None = None
        self._calls = 0

    def handle(self, recurs: bool, other: Holder[Any], kind: type[_Whole], *parts: Any) -> Handle[_Whole]:
        """For one call. It is kept for the next if a call with these `parts` often `recurs`."""
        holder = self._holder
        if holder is None or holder.other is not other or not all(map(is_, parts, holder.value)):
            holder = Holder(kind(*parts), other)
            self._calls += recurs
            self._holder = holder if recurs and self._calls > _FEW_CALLS else None
        return holder.handle

    def grow(self, lengths: Mapping[str, int]) -> None:
        """Make these axes at least so long. What is added is blank."""
        for axis, length in lengths.items():
            if length > (old := self.lengths.get(axis, 0)):
                self.spread(axis, range(old), length)

    def clear(self, lengths: Mapping[str, int]) -> None:
        """Give these axes new lengths, and blank the arrays that have them."""
        for axis, length in lengths.items():
            if length != self.lengths.get(axis):
                self.spread(axis, (), length)
                continue
            for field in self._fields:
                if axis in field.axes:
                    getattr(self.now, field.name)[...] = field.record.blank if field.record else 0

    def spread(self, axis: str, places: Sequence[int], length: int) -> None:
        """Give an axis a new length, and move what it held to these `places`."""
        self.lengths[axis], changed = length, {}
        for field in self._fields:
            if axis in field.axes:
                array = changed[field.name] = self._blank(field)
                if len(places) and (old := getattr(self.now, field.name)).size:
                    array[field.index({axis: places})] = old
        if changed:
            self.now = self.now._replace(**changed)  # type: ignore[attr-defined]

    def keep(self, axis: str, places: Sequence[int]) -> None:
        """Cut an axis down to these `places`."""
        self.lengths[axis], fields = len(places), (each for each in self._fields if axis in each.axes)
        kept = {each.name: getattr(self.now, each.name)[each.index({axis: places})] for each in fields}
        self.now = self.now._replace(**kept)  # type: ignore[attr-defined]

    def in_use(self, axis: str) -> Iterator[NDArray[np.bool_]]:
        """For each stored table of records along this axis, which rows are not blank."""
        for field in self._fields:
            if field.axes == (axis,) and field.is_stored and field.record:
                yield getattr(self.now, field.name) != field.record.blank

    def save(self, kept: Mapping[str, Sequence[int]]) -> Stored:
        """The arrays by name, with only the places `kept` of some axes."""
        return {f.name: getattr(self.now, f.name)[f.index(kept)] for f in self._fields if f.is_stored}

    def load(self, stored: Stored, where: str) -> None:
        """Take the stored arrays, or say how they do not fit. An open axis gets its length from them."""
        fields = {field.name: field for field in self._fields if field.is_stored}
        for name, array in stored.items():
            if name not in fields:
                raise _unknown(f"{where}.{name}")
            for axis, length in zip(fields[name].axes, array.shape, strict=False):
                self.lengths.setdefault(axis, length)
        arrays = {field.name: self._blank(field) for field in self._fields}
        for name, array in stored.items():
            _copy(array, arrays[name], f"{where}.{name}")
        self.now = type(self.now)(**arrays)

    def require(self, lengths: Mapping[str, int], where: str) -> None:
        """Refuse a loaded state whose open axes are not as long as its own counts say."""
        for axis, length in lengths.items():
            is_own = any(axis in field.axes for field in self._fields)
            if is_own and (found := self.lengths.setdefault(axis, 0)) != length:
                raise SnapshotError(
                    f"the snapshot is damaged: {where} holds {found} of its {length} rows of {axis}"
                )

    def _blank(self, field: "_Field") -> Any:
        shape = [self.lengths.get(axis, 0) for axis in field.axes] or [1]
        return table(field.record, *shape) if field.record else np.zeros(shape, field.dtype)


class _Field:
    def __init__(self, name: str, hint: Any) -> None:
        kind, *marks = get_args(hint)
        self.name, self.is_stored = name, DERIVED not in marks
        self.axes: tuple[str, ...] = tuple(mark for mark in marks if mark not in (DERIVED, ONE))
        self.record: type[Record] | None = get_args(kind)[0] if get_origin(kind) in (Table, Grid) else None
        self.dtype = np.float32 if kind == Singles else np.int64 if kind == Integers else np.float64

    def index(self, places: Mapping[str, Sequence[int]]) -> tuple[Any, ...]:
        picks = (places.get(axis, slice(None)) for axis in self.axes)
        return tuple(slice(len(each)) if isinstance(each, range) else each for each in picks)


@functools.cache
def _fields_of(kind: Any) -> list[_Field]:
    return [_Field(name, hint) for name, hint in get_type_hints(kind, include_extras=True).items()]


def _copy(stored: np.ndarray, blank: np.ndarray, where: str) -> None:
    """Copy field by field, so that a record may have gained fields, or changed their order."""
    if stored.shape != blank.shape:
        raise SnapshotError(
            f"the snapshot is damaged: {where} has the shape {stored.shape}, not {blank.shape}"
        )
    if stored.dtype == blank.dtype:
        blank[...] = stored
    elif stored.dtype.names and blank.dtype.names:
        for name in stored.dtype.names:
            if name not in blank.dtype.names:
                raise _unknown(f"{where}.{name}")
            _copy(stored[name], blank[name], f"{where}.{name}")
    else:
        found, wanted = ("records" if each.dtype.names else each.dtype for each in (stored, blank))
        raise SnapshotError(f"the snapshot is damaged: {where} holds {found}, not {wanted}")


def _unknown(where: str) -> SnapshotError:
    return SnapshotError(f"the snapshot has {where}, which this release does not know; upgrade Streamer")
