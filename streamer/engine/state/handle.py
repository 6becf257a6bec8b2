"""Many arrays as one argument of a compiled function.

numba finds the type of each array that it is given, and unpacks it, on every call. For a single bar that
takes longer than the work. A handle has been through both once.
"""

from types import SimpleNamespace
from typing import Any, Generic, Protocol, TypeVar

import numba
from numba.experimental import structref

from streamer_models.base.compiled import compiled

_T = TypeVar("_T")
_Held = TypeVar("_Held", covariant=True)
_IS_PLAIN = numba.config.DISABLE_JIT  # type: ignore[attr-defined,unused-ignore]


class Handle(Protocol[_Held]):
    """Only compiled code can read it. Each argument costs a call something, so it can bring another along."""

    @property
    def value(self) -> _Held: ...

    @property
    def other(self) -> "Handle[Any]": ...


@structref.register
class _Type(numba.types.StructRef):  # type: ignore[misc]
    pass


class _Proxy(structref.StructRefProxy):  # type: ignore[misc]
    pass


structref.define_proxy(_Proxy, _Type, ["value", "other"])
_new = SimpleNamespace if _IS_PLAIN else _Proxy


@compiled
def _hold(value: Any, other: Any) -> Any:
    return _new(value=value, other=other)


@compiled
def _refill(handle: Any, value: Any) -> None:
    handle.value = value


class Holder(Generic[_T]):
    """A named tuple as `value`, for Python, and a `handle` to it, for compiled code."""

    __slots__ = ("handle", "other", "value")

    def __init__(self, value: _T, other: "Holder[Any] | None" = None) -> None:
        self.value, self.other = value, other
        self.handle: Handle[_T] = _hold(value, other and other.handle)

    def refill(self, value: _T) -> None:
        """Hold this instead. A handle that brings this one along sees it too."""
        self.value = value
        _refill(self.handle, value)
