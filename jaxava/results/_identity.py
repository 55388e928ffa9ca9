"""What fixes a run, as plain data that any later release, on any machine, can compare.

An object of ours counts as the arguments that make it, since public signatures never change. An
argument that a later release adds makes no difference while it has its default. Fitted numbers
count to within rounding, or to within the `_tolerances` that their object gives by argument. What
is private is compared only within one release.
"""

import dataclasses
import functools
import hashlib
import importlib.metadata
import inspect
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from jaxava._arguments import arguments_of, is_ours, is_public

# An entry has a ``text``. Numbers that may be rounded also have a ``form``, ``sums`` and their
# ``margins``. ``default`` marks what nobody set, and ``release`` what is private.
Entry = dict[str, Any]
Fingerprint = dict[str, Entry]

# Another machine or library may round a fit differently, but by far less than this.
_TOLERANCE = 1e-4
_VALUES_SHOWN = 6
_DIFFERENCES_SHOWN = 4
_LONGEST_TEXT = 120
# A budget says where a run stops, and not what it computes.
_BUDGET = re.compile(r"(options|inversion\.[^.]+)\.max_(iterations|seconds)")
_UNSET: Entry = {"text": "not set"}


def fingerprint(identity: Mapping[str, Any], *, exact: bool = False) -> Fingerprint:
    """An entry for each leaf, by its dotted name. `exact` numbers are allowed no rounding."""
    return {k: x for name, value in identity.items() for k, x in _leaves(name, value, (), exact)}


def with_defaults(whole: Fingerprint, stated: Fingerprint) -> Fingerprint:
    """`whole`, with all that is not `stated` marked as being at its default."""
    return {name: x if name in stated else x | {"default": True} for name, x in whole.items()}


def differences(then: Fingerprint, now: Fingerprint) -> str:
    """The first few differences between two fingerprints, in words; empty if there is none.

    A budget that was raised, stated or left out makes no difference. One that was lowered does.
    """
    pairs = {name: (then.get(name), now.get(name)) for name in {**now, **then}}
    lines = [
        f"{name} has changed"
        if (old or _UNSET)["text"] == (new or _UNSET)["text"]
        else f"{name} was {(old or _UNSET)['text']} and is now {(new or _UNSET)['text']}"
        for name, (old, new) in pairs.items()
        if not (_same(old, new) or (_BUDGET.fullmatch(name) and not _is_lower(old, new)))
    ]
    # A changed window also changes the amplitudes in it, so checksums are named last.
    lines.sort(key=lambda line: "checksum" in line)
    more = len(lines) - _DIFFERENCES_SHOWN
    return "; ".join(lines[:_DIFFERENCES_SHOWN] + [f"and {more} more"] * (more > 0))


def budget_differs(then: Fingerprint, now: Fingerprint) -> bool:
    names = filter(_BUDGET.fullmatch, {**now, **then})
    return not all(_same(then.get(name), now.get(name)) for name in names)


def _is_lower(old: Entry | None, new: Entry | None) -> bool:
    before, after = ((entry or {}).get("sums") for entry in (old, new))
    return bool(before and after and after < before)


def _same(old: Entry | None, new: Entry | None) -> bool:
    if old is None or new is None:
        only = old or new or _UNSET
        return "default" in only or "release" in only or only["text"] == _UNSET["text"]
    if "release" in old and old["release"] != new.get("release"):
        return True
    if "sums" not in old or "sums" not in new:
        return bool(old["text"] == new["text"])
    if old["form"] != new["form"]:
        return False
    margins = np.maximum(old["margins"], new["margins"])
    return bool((np.abs(np.subtract(old["sums"], new["sums"])) <= margins).all())


def _leaves(
    name: str, value: Any, within: tuple[int, ...], exact: bool
) -> Iterator[tuple[str, Entry]]:
    if id(value) in within:
        return
    if (entry := _entry(value, exact)) is not None:
        yield name, entry
        return
    named = inspect.isroutine(value) or inspect.isclass(value) or hasattr(value, "__wrapped__")
    kind = value if named and hasattr(value, "__qualname__") else type(value)
    hidden = is_ours(kind) and not inspect.ismethod(value) and not is_public(kind)
    private = {"release": importlib.metadata.version("jaxava")} if hidden else {}
    if isinstance(value, Mapping):
        yield name, {"text": "set"}
    elif not isinstance(value, list | tuple | set | frozenset):
        yield name, {"text": kind.__qualname__} | private
    private = {} if hasattr(value, "_arguments") else private
    defaults = _defaults(kind) if is_ours(kind) and not named else {}
    loose = getattr(value, "_tolerances", {}) if is_ours(kind) and not named else {}
    for step, part in _parts(value, ours=is_ours(kind)).items():
        path = f"{name}[{step + 1}]" if isinstance(value, list | tuple) else f"{name}.{step}"
        found = dict(_leaves(path, part, (*within, id(value)), exact))
        unset = step in defaults and not differences(
            _unmarked(found), _unmarked(dict(_leaves(path, defaults[step], (), exact)))
        )
        for key, entry in found.items():
            if "margins" in entry and step in loose:
                entry["margins"] = [x * loose[step] / _TOLERANCE for x in entry["margins"]]
            yield key, entry | private | ({"default": True} if unset else {})


def _unmarked(entries: Fingerprint) -> Fingerprint:
    return {key: {k: x for k, x in e.items() if k != "default"} for key, e in entries.items()}


def _defaults(kind: type) -> dict[str, Any]:
    parameters = inspect.signature(kind).parameters.values()
    return {one.name: one.default for one in parameters if one.default is not one.empty}


def _parts(value: Any, *, ours: bool) -> Mapping[Any, Any]:
    if isinstance(value, set | frozenset):
        return {repr(item): True for item in value}
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    if isinstance(value, Mapping):
        return value
    if inspect.ismethod(value):
        return {"self": value.__self__}
    if inspect.isclass(value) or inspect.ismodule(value) or type(value).__module__[:7] == "numpyro":
        return {}
    if inspect.isfunction(value):
        return {} if ours and is_public(value) else inspect.getclosurevars(value).nonlocals
    if isinstance(value, functools.partial):
        return {"function": value.func, "arguments": value.args, **value.keywords}
    if hasattr(value, "__wrapped__"):
        return {} if ours else {"function": value.__wrapped__}
    if ours and (hasattr(value, "_arguments") or is_public(type(value))):
        try:
            return arguments_of(value)
        except AttributeError:
            pass  # A copy that JAX rebuilt from its leaves has lost them.
    if dataclasses.is_dataclass(value):
        return {f.name: getattr(value, f.name, None) for f in dataclasses.fields(value)}
    # What an object has cached since it was made is no part of what it is.
    return {
        name: part
        for name, part in getattr(value, "__dict__", {}).items()
        if not isinstance(getattr(type(value), name, None), functools.cached_property)
    }


def _entry(value: Any, exact: bool) -> Entry | None:
    """A leaf's entry, or None for what has parts."""
    if value is None:
        return _UNSET
    if isinstance(value, str | PurePath | np.dtype):
        text = str(value)
        return {"text": repr(text) if len(text) <= _LONGEST_TEXT else f"text {_digest(text)}"}
    if isinstance(value, bytes):
        return {"text": f"bytes {_digest(value)}"}
    numeric = isinstance(value, int | float | complex) or hasattr(value, "__array__")
    if not numeric or inspect.isclass(value) or isinstance(value, Mapping):
        return None
    if str(getattr(value, "dtype", "")).startswith("key<"):
        value = sys.modules["jax"].random.key_data(value)
    array = np.asarray(value)
    if array.dtype.kind == "c":
        array = np.stack([array.real, array.imag], axis=-1)
    if array.dtype.kind not in "iuf":
        few = array.size <= _VALUES_SHOWN
        return {"text": repr(array.tolist()) if few else f"values {_digest(repr(array.tolist()))}"}
    return _numbers(array, exact or array.dtype.kind != "f")


def _numbers(array: np.ndarray, exact: bool) -> Entry:
    values, shape = array.astype("<f8").ravel(), " × ".join(map(str, array.shape))
    finite = np.isfinite(values)
    gaps = np.nan_to_num(values[~finite], nan=0, posinf=1, neginf=-1).astype(np.int8)
    form = f"{shape} {_digest(np.packbits(finite).tobytes() + gaps.tobytes())}"
    values = np.where(finite, values, 0) + 0.0
    if values.size <= _VALUES_SHOWN:
        text = repr(array.tolist()).removesuffix(".0")
        sums, margins = values, _TOLERANCE * np.abs(values) * (not exact)
    elif exact:
        return {"text": f"{shape} values {_digest(form.encode() + values.tobytes())}"}
    else:
        text = f"{shape} values"
        sums, margins = _sums(values[finite])
    return {"text": text, "form": form, "sums": sums.tolist(), "margins": margins.tolist()}


def _sums(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and eight randomly weighted sums, which unlike a checksum can be nearly equal."""
    if not values.size:
        return np.zeros(1), np.zeros(1)
    # NumPy promises that this stream of bits never changes.
    weights = np.random.PCG64(0).random_raw(values.size).astype("<u8").view(np.int8)
    mean, scale = values.mean(), 74 * np.sqrt(values.size)  # 74 is the weights' RMS
    sums = np.array([mean, *((values - mean) @ weights[k::8] / scale for k in range(8))])
    # Rounding errs in proportion to the values themselves, however little they vary.
    return sums, np.full(len(sums), _TOLERANCE * (values.std() + 0.02 * abs(mean)))


def _digest(content: str | bytes) -> str:
    content = content.encode() if isinstance(content, str) else content
    return f"with checksum {hashlib.sha256(content).hexdigest()[:16]}"
