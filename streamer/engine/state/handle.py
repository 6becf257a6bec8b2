"""Many arrays as one argument of a compiled function.

numba finds the type of each array that it is given, and unpacks it, on every call. For a single bar that
takes longer than the work. A handle has been through both once.
"""

from operator import is_
from types import SimpleNamespace
from typing import Any, Generic, Protocol, TypeVar

import numba
from numba.experimental import structref

from streamer_models.base.compiled import compiled

_T = TypeVar("_T")
_Held = TypeVar("_Held", covariant=True)
_IS_PLAIN = numba.config.DISABLE_JIT  # type: ignore[attr-defined,unused-ignore]


class Handle(Protocol[_Held]):
    """Only compiled code can read its `value`."""

    @property
    def value(self) -> _Held: ...


@structref.register
class _Type(numba.types.StructRef):  # type: ignore[misc]
    pass


class _Proxy(structref.StructRefProxy):  # type: ignore[misc]
    pass


structref.define_proxy(_Proxy, _Type, ["value"])


@compiled
def _hold(value: Any) -> Any:
    return _Proxy(value)


class Holder(Generic[_T]):
    """A named tuple as `value`, for Python, and a `handle` to it, for compiled code."""

    __slots__ = ("handle", "value")

    def __init__(self, value: _T) -> None:
        self.value = value
        self.handle: Handle[_T] = SimpleNamespace(value=value) if _IS_PLAIN else _hold(value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Holder, (self.value,)


def held(last: Holder[Any] | None, kind: type[_T], *parts: Any) -> Holder[_T]:
    """The `last` holder if its named tuple has these very parts, or else a new one."""
    if last is not None and all(map(is_, parts, last.value)):
        return last
    return Holder(kind(*parts))
