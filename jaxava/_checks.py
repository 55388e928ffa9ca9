"""Checks of the options that any package may make."""

import difflib
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from jaxava._errors import InputError


def check_count(name: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; give a whole number of at least {least}")


def check_positive(name: str, value: Any) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < float("inf"):
        raise InputError(f"{name} is {value!r}; give a finite number above zero")


def check_fraction(name: str, value: Any, *, closed: bool = False) -> None:
    if not isinstance(value, Real) or not (0 < float(value) < 1 or (closed and value in (0, 1))):
        bounds = "from 0 to 1" if closed else "strictly between 0 and 1"
        raise InputError(f"{name} is {value!r}; give a number {bounds}")


def check_dt(dt: Any) -> None:
    if not 0 < dt < 0.1:
        raise InputError(f"dt is in seconds, such as 0.002; got {dt}")


def check_instance(name: str, value: Any, kind: type, example: str = "") -> None:
    if not isinstance(value, kind):
        advice = f", such as {example}" if example else ""
        raise InputError(f"{name} is {value!r}; give an instance of {kind.__name__}{advice}")


def check_choice(name: str, value: Any, names: Collection[str], kind: type | None = None) -> None:
    """Refuse what is neither one of the names nor an instance of `kind`."""
    if not (kind and isinstance(value, kind)) and not (isinstance(value, str) and value in names):
        choices = ", ".join(map(repr, names)) + (f" or a {kind.__name__}" if kind else "")
        raise InputError(f"{name} is {value!r}; choose from {choices}")


def suggestion(word: str, known: Collection[str], otherwise: str) -> str:
    """What to say of an unknown word: the known one that it resembles, if any does."""
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else otherwise
