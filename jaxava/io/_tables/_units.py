"""Spellings of units, and their factors to SI."""

import math
import re
import unicodedata
from collections.abc import Mapping

FOOT = 0.3048

LENGTH = {"m": 1.0, "ft": FOOT, "km": 1000.0, "cm": 0.01, "0.1in": 0.00254}
TIME = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
VELOCITY = {"m/s": 1.0, "km/s": 1000.0, "ft/s": FOOT, "kft/s": 1000 * FOOT}
SLOWNESS = {"us/ft": 1e-6 / FOOT, "us/m": 1e-6, "s/km": 1e-3, "ms/m": 1e-3, "s/m": 1.0}
DENSITY = {"g/cm3": 1000.0, "kg/m3": 1.0}
FRACTION = {"fraction": 1.0, "percent": 0.01}
ANGLE = {"deg": 1.0, "rad": math.degrees(1)}

_KNOWN = {*ANGLE, *LENGTH, *TIME, *VELOCITY, *SLOWNESS, *DENSITY, *FRACTION}
_SPELLINGS = {
    "m": "meter meters metre metres mtr м метер метр",
    "ft": "f feet foot ftus usft",
    "0.1in": ".1in",
    "s": "sec secs second seconds с",
    "ms": "msec msecs millisecond milliseconds мс",
    "us": "usec usecs microsec microsecond microseconds мкс",
    "deg": "° degree degrees degs dega",
    "rad": "radian radians",
    "g": "gm gr gram grams г",
    "kg": "k кг",
    "cm3": "cc c3 cm см3",
    "m/s": "mps",
    "ft/s": "fps",
    "us/ft": "uspf usf",
    "us/m": "uspm usm",
    "g/cm3": "g/ml gcc gcm3 gcm-3 gmcc t/m3 sg",
    "kg/m3": "kgm3 kgm-3 kg/m",
    "fraction": "v/v frac dec decp vol/vol m3/m3 ft3/ft3 cfcf decimal fract cc/cc cm3/cm3",
    "percent": "% pu p.u pct perc percnt percentage",
}
_STANDARD = {other: unit for unit, others in _SPELLINGS.items() for other in others.split()}
_NO_UNIT = {"", "_", "-", "--", "?", "none", "unitless", "unknown", "unkn", "n/a", "na"}
_DATUM = r"(?:md|tvd|tvdss|[rb]?kb|b?rt|df|msl|srd|[ot]wt|(?:one|two)-?way)+"
_WITH_DATUM = re.compile(rf"(?:(m|ft|ms|s),?)?{_DATUM},?(m|ft|ms|s)?")  # "m MD", "TWT, ms"
_SAID_TWICE = re.compile(r"^(?:v/v|vol/vol|m3/m3|ft3/ft3)[_,-]?(dec\w*|frac\w*|percent|pct|%)$")
_OTHER_UNITS = {"api", "gapi", "ohmm", "ohm.m", "ohm-m", "in", "mm", "mv", "psi", "code"}


def standard(unit: str) -> str:
    """The spelling of a unit in the tables above; empty for none, unchanged if unknown."""
    text = unicodedata.normalize("NFKC", unit).casefold().replace("\u03bc", "u")
    text = re.sub(r"[\s^*()\[\]{}]", "", text.replace(" per ", "/")).rstrip(".")
    text = _SAID_TWICE.sub(r"\1", text)
    if datum := _WITH_DATUM.fullmatch(text):
        text = datum[1] or datum[2] or ""
    if text in _NO_UNIT:
        return ""
    if text not in _KNOWN:
        text = "/".join(_STANDARD.get(part, part) for part in text.split("/"))
    text = _STANDARD.get(text, text)
    return text if text in _KNOWN else unit.strip()


def is_known(unit: str) -> bool:
    return standard(unit) in _KNOWN


def from_suffix(suffix: str, units: Mapping[str, float]) -> str | None:
    """The unit that ends a heading such as `vp_m_s`, `DT us/ft` or `rho_gcc`."""
    unit = standard(re.sub(r"_per_|[_ ]", "/", suffix))
    if unit in units:
        return unit
    return next((name for name in units if name.replace("/", "") == suffix.casefold()), None)


def looks_like_unit(cell: str) -> bool:
    bracketed = cell[:1] in "([" and cell[-1:] in ")]"
    ratio = re.fullmatch(r"\S{1,4}/\S{1,4}", cell) is not None
    return bracketed or ratio or is_known(cell) or cell.lower() in _NO_UNIT | _OTHER_UNITS


def names_a_quantity(cell: str) -> bool:
    return re.match(_DATUM, cell.casefold()) is not None
