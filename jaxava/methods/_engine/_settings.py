"""A method's options and seed: checked before a run, and recorded on its result."""

import dataclasses
import importlib.metadata
import json
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from jaxava._checks import suggestion
from jaxava._errors import InputError

_Method = TypeVar("_Method")


def build_method(
    methods: Mapping[str, type[_Method]], name: Any, options: dict[str, Any], *, use: str = ""
) -> _Method:
    """The method of that name or instance, with options that it must know. `use` ends a refusal."""
    if isinstance(name, tuple(methods.values())):
        name, options = name.name, vars(name) | options  # type: ignore[attr-defined]
    if not isinstance(name, str):
        given = (
            f"the class {name.__name__}" if isinstance(name, type) else f"a {type(name).__name__}"
        )
        classes = ", ".join(f"{method.__name__}()" for method in methods.values())
        raise InputError(f"method{use} is a name, or one of {classes}; got {given}")
    if name not in methods:
        raise InputError(f"unknown method {name!r}{use}; choose from {', '.join(methods)}")
    known = _options(methods[name])
    for option in options.keys() - known:
        advice = suggestion(option, known, f"it takes {', '.join(known) or 'none'}")
        raise InputError(f"method {name!r} has no option {option!r}{use}; {advice}")
    return methods[name](**options)


def checked_seed(seed: Any) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise InputError(f"seed is a whole number from 0 up to 2**32; got {seed!r}")
    return int(seed)


def provenance(method: Any, seed: int) -> dict[str, Any]:
    """The attributes that say what made a result."""
    settings = {name: getattr(method, name) for name in _options(method)}
    return {
        "method": method.name,
        "seed": seed,
        "settings": json.dumps(settings, default=_describe),
        "jaxava_version": importlib.metadata.version("jaxava"),
    }


def _options(method: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(method)]


def _describe(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return getattr(value, "__name__", type(value).__name__)
