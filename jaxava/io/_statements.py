"""What the header or the title of a file says in words, for every reader.

A statement fills in what the columns leave open. It never overrides a column or an option.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, islice
from typing import Literal, NamedTuple

from jaxava.io._tables._table import Column, Table, chosen_unit, key, stated_unit
from jaxava.io._tables._units import LENGTH, TIME, standard

VerticalDomain = Literal["depth", "time"]

_MOST_LINES = 2000
_LONGEST_LINE = 400  # characters; a statement is short, and the rest of a line is not searched
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?"
_LENGTH = r"(?:m|met(?:er|re)s?|ft|feet|foot|ftus|usft)"
_TIME = r"(?:ms|msecs?|milliseconds?|s|secs?|seconds?)"


class Stated(NamedTuple):
    """A number, its unit (empty for none), and the words that gave them."""

    value: float
    unit: str
    words: str


def _plain(text: str | Iterable[str]) -> Iterator[str]:
    """Lines in lower case with single spaces, and without a comment mark or a card's number."""
    for line in islice(text.split("\n") if isinstance(text, str) else text, _MOST_LINES):
        line = " ".join(line[:_LONGEST_LINE].casefold().replace("_", " ").replace('"', " ").split())
        yield re.sub(r"^(?:c ?\d{1,2}\b|[#!%*/]+) ?", "", line)


# Depth or time

_DEPTH_WORD = r"(?:depths?|tvd(?:ss|msl)?)"
_TIME_WORD = r"(?:(?:two.way )?(?:travel ?)?times?|twtt?|owt)"
_EITHER = rf"(?:(?P<depth>{_DEPTH_WORD})|(?P<time>{_TIME_WORD}))"
_OTHER_THINGS = (
    r"water|sea ?(?:bed|floor|bottom)?|source|shot|(?:air ?)?guns?|array|cable|streamers?|rec"
    r"|receivers?|(?:geo|hydro)phones?|nodes?|tow(?:ing)?|(?:up)?hole|charge|weathering|datum|well"
    r"|total|measured|target|bit|sweep|listen(?:ing)?|creation|export|local|lag|mute|delay"
)
_NOT_THE_AXIS = re.compile(
    rf"\b(?:{_OTHER_THINGS})[ -]?(?:depth|time)s?\b"
    rf"|\bdepths? (?:of|at) (?:the )?(?:{_OTHER_THINGS})\b"
    r"|\b(?:depth|time)[ -](?:migrat|imag|process|varia|vary|shift|stamp|laps|zone|break)\w*"
    r"|\b(?:time ?(?:/|or|and) ?depth|depth ?(?:/|or|and) ?time|date ?(?:/|and|&)? ?time)\b"
    r"|\bunits? (?:in|of|for) (?:depth|time)\b|\b(?:depth|time) units?\b|\bin-depth\b"
    rf"|\d ?{_LENGTH} (?:in )?depth\b"
)
# A step of the processing may work in another domain than the one that was written out.
_A_STEP = re.compile(
    r"\b(?:velocit|model|tomograph|filter|decon|demultiple|multiple|noise|interpolat|regulari"
    r"|wells?\b|bytes?\b|input|not\b)"
)
_SAMPLING = r"(?:sampl(?:e|ing) ?(?:interval|rate|step|int)|dz|z (?:step|increment))"
# From the firmest kind of statement to the weakest.
_DECLARED = (
    r"\b(?:domain|(?:vertical|z)[ -](?:dimension|axis|type|scale|values?)|values)"
    rf"(?: is| are)?(?: in)?[ :=.]+{_EITHER}\b"
)
_CONVERTED = (
    r"\b(?:conver(?:ted|sion|t)|stretch(?:ed)?|scaled|transformed)(?: back)?(?: from \w+)?"
    rf" (?:back )?(?:in)?to {_EITHER}\b",
    rf"\b(?:depth|time)[ -]to[ -]{_EITHER} (?:conver|stretch)",
    rf"\b{_EITHER}[ -]converted\b(?! (?:back|to|into|from)\b)",
)
_NAMED = rf"\b{_EITHER}[ -]domain\b", rf"\bin {_EITHER}\b(?! ?[:=]? ?\d)"
_MEASURED = (
    rf"\b{_EITHER}(?: ?[(\[]\w+[)\]])? (?:min|max|range|increment|step|sampl|axis|slice)",
    rf"\b(?:first|last|start|end|min|max)(?:imum)?(?: sample)? {_EITHER}\b",
    rf"\b{_SAMPLING}\W*(?:{_NUMBER} ?)?\(?(?P<depth>{_LENGTH})\b(?![./] ?s)",
)
_TITLED = (
    rf"\b{_EITHER} (?:structure|map|surface|grid|horizon|volume|cube|stack|section)\b",
    rf"\b{_EITHER}(?: in)?(?: ?[(\[]?(?:{_LENGTH}|{_TIME})[)\]]?)?$",
)


def _domains(patterns: Iterable[str], lines: list[str]) -> list[VerticalDomain]:
    """The domain of each statement of one kind, in the order of the text."""
    found = [
        (row, match.end(), bool(match["depth"]))
        for pattern in patterns
        for row, line in enumerate(lines)
        for match in re.finditer(pattern, line)
    ]
    return ["depth" if is_depth else "time" for *_, is_depth in sorted(found)]


def stated_domain(lines: str | Iterable[str]) -> VerticalDomain | None:
    """Whether a header says that its file's samples or picks are in depth or in time.

    None if it says neither, or both as firmly. The depth of the water or of a source says nothing,
    nor does a depth migration, which is often delivered in time. Of several conversions, the last
    one counts.
    """
    text = [_NOT_THE_AXIS.sub("~", line) for line in _plain(lines)]
    of_output = [line for line in text if not _A_STEP.search(line)]
    for found in (
        _domains([_DECLARED], text),
        _domains(_CONVERTED, of_output)[-1:],
        _domains(_MEASURED, of_output),
        _domains(_NAMED, of_output),
        _domains(_TITLED, of_output),
    ):
        if found:
            return found[0] if len(set(found)) == 1 else None
    return None


# Polarity

_HARDER, _SOFTER = r"increas\w*|hard", r"decreas\w*|soft"
_PEAK, _TROUGH = r"peaks?|positive|\+ve", r"troughs?|negative|-ve"
_OF_IMPEDANCE = r"impedance|\b(?:ai|hard|soft)\b"


def polarity_statements(lines: Iterable[str]) -> list[str]:
    """The lines of a textual header that speak of polarity, as they stand but for their numbers."""
    cards = [" ".join(re.sub(r"^C ?\d{0,2}\b", "", line).split()) for line in lines]
    texts = [card.casefold() for card in cards]
    signed = [bool(re.search(rf"(?<!\w)(?:{_PEAK}|{_TROUGH})\b", text)) for text in texts]
    of_impedance = [bool(re.search(_OF_IMPEDANCE, text)) for text in texts]
    said: set[int] = set()
    for row, text in enumerate(texts):
        if "polarity" not in text and not (signed[row] and of_impedance[row]):
            continue
        goes_on = any(signed[row + 1 : row + 2] + of_impedance[row + 1 : row + 2])
        if goes_on and stated_polarity(text) is None:
            said |= {row, row + 1}
        elif not re.fullmatch(r"\W*polarity\W*", text):  # a form's empty field says nothing
            said.add(row)
    return [cards[row] for row in sorted(said)]


def stated_polarity(text: str) -> Literal["normal", "reversed"] | None:
    """Whether a header makes an increase of impedance a peak, which is normal, or a trough.

    A mere name, such as "SEG normal", gives None, since it is used for both.
    """
    text = re.sub(
        r"(?:positive|negative)(?: standard)? polarity|seg (?:positive|negative)",
        "",
        text.casefold(),
    )
    changes, signs = (
        [
            first
            for first, _ in groupby(map(bool, re.findall(rf"(?<!\w)(?:({one})|{other})\b", text)))
        ]
        for one, other in ((_HARDER, _SOFTER), (_PEAK, _TROUGH))
    )
    if not re.search(_OF_IMPEDANCE, text) or re.search(r"\bnot\b", text):
        return None
    if not changes or len(changes) != len(signs):
        return None
    return "normal" if changes == signs else "reversed"


# Units

_SUBJECTS = {
    "depth": r"depths?|md|tvd(?:ss)?|z|vertical",
    "time": r"times?|twt|owt",
    "position": r"x ?(?:,|/|and|&)? ?y|coordinates?|eastings?|northings?|horizontal|map|projection",
    "offset": r"dx,? dy|offsets?",
}
_OTHER_LENGTHS = re.compile(r"\b(?:water|source|shot|gun|total) (?:depth|offset)s?\b")
_REFERENCE = re.compile(r"\b(?:below|from|above|to|reference:?) (?:the )?(?:datum|r?kb)")
_FEET = re.compile(
    r"\b(?:us survey|international|us) (?:feet|foot|ft)\b|(?<=[:=] )(?:imperial|(?:oil)?field)$"
)
_OTHER_SUBJECTS = r"elevations?|datum|r?kb|srd|dls|dog ?legs?|velocit\w+|source|water|spacing"
_DEPTH_HEADING = re.compile(r"dept|^md|tvd|^top|^base|^bottom")


def _unit_statements(line: str, subject: str, unit: str) -> Iterator[str]:
    unit = rf"[(\[]?({unit})\b(?! ?/| per\b)"
    for pattern in (
        rf"\b(?:{subject}) units?(?: is| are)?(?: in)?\W+{unit}",
        rf"\bunits? (?:in|of|for) (?:{subject})(?: is| are)?\W+{unit}",
        rf"\b(?:{subject})\b(?:(?! in {unit})[^\d;])*? in {unit}",
        rf"(?:^|[,;] )(?:{subject}) ?[:=] ?{unit}",
        rf"\b(?:{subject}) ?(?=[(\[]){unit}[)\]](?![ :=]*-?\d)",
    ):
        for match in re.finditer(pattern, line):
            yield match.groups()[-1]


def _general_units(line: str, unit: str) -> Iterator[str]:
    """Units that a line gives to everything: "Units: feet", or a title that ends in "(ft)"."""
    yield from re.findall(rf"(?:\bunits?\W+|\bin )({unit})\b(?! ?/| per\b|\W+\d)", line)
    if not re.search(rf"[ :=]{_NUMBER} ?[(\[]", line):
        yield from re.findall(rf"[(\[]({unit})[)\]]$", line)


def units_above(text: str | Iterable[str], quantity: str) -> list[str]:
    """The units that a header gives to "depth", "time", "position" (X and Y) or "offset".

    A unit for the quantity itself goes before one for the whole file. More than one is returned
    only if the header contradicts itself.
    """
    lines = [_REFERENCE.sub("", _OTHER_LENGTHS.sub("~", line)).strip() for line in _plain(text)]
    lines = [_FEET.sub("ft", line.replace("unit system", "units")) for line in lines]
    unit = _TIME if quantity == "time" else _LENGTH
    found = [u for line in lines for u in _unit_statements(line, _SUBJECTS[quantity], unit)]
    rivals = [words for name, words in _SUBJECTS.items() if name not in (quantity, "time")]
    about_others = re.compile(rf"\b(?:{'|'.join([*rivals, _OTHER_SUBJECTS])})\b|~")
    general = (line for line in lines if not about_others.search(line))
    found = found or [u for line in general for u in _general_units(line, unit)]
    return list(dict.fromkeys(map(standard, found)))


def find_unit(table: Table, column: Column, quantity: str, chosen: str | None) -> str:
    """The unit of "depth" or "time" from its option, its heading or the title; or empty."""
    units, option = TIME if quantity == "time" else LENGTH, f"{quantity}_unit"
    if chosen is not None:
        return chosen_unit(table, chosen, units, option)
    stated = stated_unit(column, units)
    if stated and stated not in units:
        raise table.refusal(f'{column.name} is in "{stated}", an unknown unit; set `{option}`')
    return stated or unit_in_title(table, quantity, option)


def unit_in_title(table: Table, quantity: str, option: str) -> str:
    """The one unit that the lines above a table give a quantity; `option` settles a conflict.

    Failing that, a depth takes the unit of the table's other depths.
    """
    units = units_above(table.titles, quantity)
    if len(units) > 1:
        raise table.refusal(f"the header gives {quantity} in {' and '.join(units)}; set `{option}`")
    if not units and quantity == "depth":
        depths = [column for column in table.columns if _DEPTH_HEADING.search(key(column.name))]
        beside = {stated_unit(column, LENGTH) for column in depths} & LENGTH.keys()
        return beside.pop() if len(beside) == 1 else ""
    return next(iter(units), "")


def curve_unit_above(table: Table, column: Column, units: Mapping[str, float]) -> str:
    """The one of `units` that a title gives a curve, as in "DT in us/m"; or empty."""
    subject = re.escape(next(_plain([column.name])))
    if subject.startswith("v"):
        subject += "|velocit(?:y|ies)"
    pattern = re.compile(rf"\b(?:{subject})(?: units?)?(?: is| are)?(?: in)?[ :=(\[]+([^\s,;)\]]+)")
    found = {standard(unit) for line in _plain(table.titles) for unit in pattern.findall(line)}
    found &= units.keys()
    return found.pop() if len(found) == 1 else ""


# Numbers

_ELSEWHERE = r"(?<!false )(?<!target )(?<!hole )(?<!td )"
_WELLHEAD = {
    axis: rf"(?:(?:well ?head|surface)(?: location)? |^|(?<=[\dm] )|(?<=ft )|(?<=[,;] ))"
    rf"(?:utm.?|map |grid )?{axis}(?:.coord(?:inate)?)?|{_ELSEWHERE}\b{word}"
    for axis, word in (("x", "easting"), ("y", "northing"))
} | {
    "elevation": r"well datum(?: elevation)?|well kb|(?<!seismic )(?<!reference )\bdatum elevation"
    r"|\b(?:r?kb|rt|df|kelly bushing|rotary table|(?:drill|derrick) floor)"
    r" (?:elev(?:ation|\.)?|height)"
    r"|\belevation (?:of )?(?:r?kb|rt|df)"
    r"|\b(?:r?kb|ekb|dfe|rte|kelly bushing)\b(?:[- ](?:to |above )?msl)?",
}
_SEISMIC_DATUM = r"(?:\bsrd|\bseismic (?:reference )?datum)(?: elev(?:ation|\.)?)?(?: is| at)*"
_PLAIN_DATUM = r"^(?:reference )?datum(?: elev(?:ation|\.)?)?(?!.*\b(?:r?kb|rt|df)\b)"
_INTERVAL = r"\b(?:sampl(?:e|ing)[- ]?(?:rate|interval)|dt|sr)"


def _numbers_after(label: str, text: str, unit: str, grouped: str = "(?!)") -> Iterator[Stated]:
    """The numbers that follow a label, with a unit before them in brackets or after them.

    A comma marks decimals, unless the digits fit the pattern `grouped`.
    """
    pattern = re.compile(
        rf"(?:{label})(?P<aside>(?: ?[(\[][^()\[\]]*[)\]])*| in {unit})[ :=,;]+"
        rf"(?:(?P<grouped>{grouped})(?P<decimals>[.,]\d+)?|(?P<plain>{_NUMBER}))"
        rf"(?![.,]\d|[°'\d]) ?[(\[]?(?P<unit>{unit}\b)?[)\]]?(?P<below> below)?"
    )
    for match in filter(None, map(pattern.search, _plain(text))):
        digits = match["plain"] or re.sub("[ ,]", "", match["grouped"]) + (match["decimals"] or "")
        aside = re.search(rf"\b{unit}\b", match["aside"])
        if abs(value := float(digits.replace(",", "."))) < 1e30:
            stated = standard(match["unit"] or (aside[0] if aside else ""))
            yield Stated(-value if match["below"] else value, stated, match[0].strip())


def _length_after(label: str, text: str, *, is_height: bool) -> Stated | None:
    grouped = r"[1-9][ ,]\d{3}" if is_height else r"[1-9]\d{0,2}(?:[ ,]\d{3}){1,2}"
    return next(_numbers_after(label, text, _LENGTH, grouped), None)


def _time_after(label: str, text: str) -> Stated | None:
    return next(_numbers_after(label, text, _TIME), None)


def stated_wellhead(text: str) -> dict[str, Stated]:
    """Those of a wellhead's "x" and "y", and its datum's "elevation", that a header gives."""
    return {
        name: stated
        for name, label in _WELLHEAD.items()
        if (stated := _length_after(label, text, is_height=name == "elevation"))
    }


def stated_seismic_datum(text: str) -> Stated | None:
    """The height of the seismic reference datum above sea level, or else of a plain "datum"."""
    for label in _SEISMIC_DATUM, _PLAIN_DATUM:
        at_sea_level = re.compile(rf"{label}[ :=(]+(?:msl|(?:mean )?sea level)\b(?! ?[-+])")
        if match := next(filter(None, map(at_sea_level.search, _plain(text))), None):
            return Stated(0.0, "m", match[0])
        if stated := _length_after(label, text, is_height=True):
            return stated
    return None


def stated_interval(text: str) -> Stated | None:
    """A wavelet's sample interval, unless several are given. That of the seismic comes last."""
    for label in r"~sr|\bresampled (?:to|at)", rf"(?<!seismic ){_INTERVAL}", _INTERVAL:
        if found := list(_numbers_after(label, text, _TIME)):
            return found[0] if len({stated.value for stated in found}) == 1 else None
    return None


def stated_time_zero(text: str) -> Stated | None:
    """How long after its first sample a wavelet's zero lies."""
    # A start time of 0 may only say where a count begins, so it must be negative.
    first = r"wavelet-tfs|\b(?:start time|time of (?:the )?first sample)(?=[^\d-]*-\.?\d)"
    if stated := _time_after(first, text):
        return stated._replace(value=-stated.value)
    stated = _time_after(r"\b(?:time[- ]zero|zero[- ]time)(?: is)?(?: at)?", text)
    return stated if stated and stated.unit else None


def stated_sample_count(text: str) -> Stated | None:
    """The length of a wavelet, as in HampsonRussell's `~NS`."""
    return _time_after("~ns", text)


def stated_zero_sample(text: str) -> Stated | None:
    """The sample at a wavelet's time zero, counted from 1, as in HampsonRussell's `~TZ`."""
    label = r"~tz|\b(?:time[- ]zero|zero[- ]time)(?: is)?(?: at)? sample(?: number)?"
    return _time_after(label, text)


# Words


def stated_well(text: str) -> str:
    """The name of the well; empty for none."""
    named = re.search(r"^well(?:bore)?(?: ?name)? *[:=] *(.+)", text, re.IGNORECASE | re.MULTILINE)
    return named[1].strip(" '") if named else ""


def says_depths_below_seismic_datum(text: str) -> bool:
    words = r"\bdepths?\b[^\d;]* (?:below|from|to) (?:the )?(?:srd|seismic (?:reference )?datum)"
    return any(re.search(words, line) for line in _plain(text))


def stated_travel_paths(text: str) -> list[str]:
    """Which of "one-way" and "two-way" a header mentions."""
    patterns = {"two-way": r"\b(?:twt|two[- ]?way)\b", "one-way": r"\b(?:owt|one[- ]?way)\b"}
    return [path for path, words in patterns.items() if re.search(words, text, re.IGNORECASE)]
