"""What fixes a run, as flat text that can be stored and compared."""

import dataclasses
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

_VALUES_SHOWN = 6
_DIFFERENCES_SHOWN = 4
_LONGEST_TEXT = 120
_UNSET = "not set"


def fingerprint(identity: Mapping[str, Any]) -> dict[str, str]:
    """A line of text for each leaf, by its dotted name. Large arrays stand as their digests."""
    return {k: text for name, value in identity.items() for k, text in _leaves(name, value, ())}


def differences(then: Mapping[str, str], now: Mapping[str, str]) -> str:
    """The first few differences between two fingerprints, in words; empty if there is none."""
    changed = [name for name in {**now, **then} if then.get(name, _UNSET) != now.get(name, _UNSET)]
    lines = [
        f"{name} was {then.get(name, _UNSET)} and is now {now.get(name, _UNSET)}"
        for name in changed[:_DIFFERENCES_SHOWN]
    ]
    more = len(changed) - len(lines)
    return "; ".join(lines + [f"and {more} more"] * bool(more))


def _leaves(name: str, value: Any, within: tuple[int, ...]) -> Iterator[tuple[str, str]]:
    if id(value) in within:
        return
    text = _text(value)
    if text is not None:
        yield name, text
        return
    if inspect.isroutine(value) or inspect.isclass(value):
        yield name, value.__qualname__
    elif not isinstance(value, Mapping | list | tuple | set | frozenset):
        yield name, type(value).__name__
    for step, part in _parts(value):
        yield from _leaves(name + step, part, (*within, id(value)))


def _parts(value: Any) -> list[tuple[str, Any]]:
    if isinstance(value, set | frozenset):
        value = sorted(value, key=repr)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        value = dict(zip(value._fields, value, strict=True))
    elif isinstance(value, list | tuple):
        return [(f"[{number}]", part) for number, part in enumerate(value, 1)]
    elif inspect.isclass(value) or inspect.ismodule(value):
        return []
    elif inspect.ismethod(value):
        value = {"self": value.__self__}
    elif inspect.isfunction(value):
        value = inspect.getclosurevars(value).nonlocals
    elif isinstance(value, functools.partial):
        value = {"function": value.func, "arguments": value.args, **value.keywords}
    elif dataclasses.is_dataclass(value):
        value = {f.name: getattr(value, f.name, None) for f in dataclasses.fields(value)}
    elif hasattr(value, "__wrapped__"):
        value = {"function": value.__wrapped__}
    elif not isinstance(value, Mapping):
        # What an object has cached since it was made is no part of what it is.
        value = {
            name: part
            for name, part in getattr(value, "__dict__", {}).items()
            if not isinstance(getattr(type(value), name, None), functools.cached_property)
        }
    return [(f".{key}", part) for key, part in value.items()]


def _text(value: Any) -> str | None:
    """A leaf's text, or None for what has parts."""
    if value is None:
        return _UNSET
    if isinstance(value, str | PurePath | np.dtype):
        text = str(value)
        return repr(text) if len(text) <= _LONGEST_TEXT else f"text {_digest(text.encode())}"
    if isinstance(value, bytes):
        return f"bytes {_digest(value)}"
    if isinstance(value, bool | int | float | complex):
        return repr(value.item() if isinstance(value, np.generic) else value).removesuffix(".0")
    if inspect.isclass(value) or isinstance(value, Mapping) or not hasattr(value, "__array__"):
        return None
    if str(getattr(value, "dtype", "")).startswith("key<"):
        value = sys.modules["jax"].random.key_data(value)
    array = np.asarray(value)
    if array.ndim == 0:
        return _text(array.item()) or str(array)
    if array.size <= _VALUES_SHOWN:
        return str(array.tolist())
    if array.dtype.kind in "fc":
        array = np.where(np.isnan(array), np.nan, array)
    content = repr(array.tolist()).encode() if array.dtype.hasobject else array.tobytes()
    return f"{' × '.join(map(str, array.shape))} {array.dtype} values {_digest(content)}"


def _digest(content: bytes) -> str:
    return f"with checksum {hashlib.sha256(content).hexdigest()[:16]}"
