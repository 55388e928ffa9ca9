"""Which curve of a log plays which role, by its mnemonic, or by its description and unit."""

import re
from collections.abc import Mapping

import numpy as np

from jaxava._errors import InputError
from jaxava.io._tables import _units
from jaxava.io._tables._table import Column, Table, key, stated_unit
from jaxava.io._tables._text import listing
from jaxava.io._wells._deviation_columns import recognised

# In order of preference. A neutron porosity is a tool's reading, so it is never taken unasked.
_MNEMONICS = {
    "depth": "dept depth md depthmd measureddepth mdepth dep mdrt mdkb mdrkb tdep tvd tvdss",
    "vp": "vp pvel velp pvelocity pwavevelocity pwave vpvel dtco dtc dt dtp dt4p"
    " dtcomp ac actc sonic psonic pslowness slowness dtln dtlf dt24 velocity vel",
    "vs": "vs svel vels svelocity swavevelocity swave vsvel shearvelocity dtsm dts dtsh dt4s"
    " dtshear acs ssonic shearsonic sslowness shearslowness dtsd",
    "rho": "rhob rho rhoz den dens density bulkdensity zden zdnc denb dldn hrom robb",
    "porosity": "phie phit phif phi por poro porosity effectiveporosity totalporosity pige",
    "sw": "sw swe swt suwi watersaturation",
    "vsh": "vsh vshale vcl vclay vshgr shalevolume clayvolume",
}
_VERSION = re.compile(
    r"(.+?)[_ .-](ed|edit|edited|corr?|corrected|fin|final|log|raw|merged?|spliced?|insitu|\d)",
    re.IGNORECASE,
)
ROLES = tuple(_MNEMONICS)
FRACTIONS = ("porosity", "sw", "vsh")
_SONIC = _units.VELOCITY | _units.SLOWNESS
UNITS = {"depth": _units.LENGTH, "vp": _SONIC, "vs": _SONIC, "rho": _units.DENSITY}
UNITS |= dict.fromkeys(FRACTIONS, _units.FRACTION)

# What a description says of a curve with an unusual mnemonic. Its unit must fit as well.
_SHEAR = r"\bshear|\bs ?wave|\bs (?:sonic|velocity|slowness)|\b(?:vs|dts|dtsm)\b"
_COMPRESSIONAL = r"\bcompr|\bcomp\b|\bp ?wave|\bp (?:sonic|velocity|slowness)|\b(?:vp|dtc|dtco)\b"
_DESCRIPTIONS = {
    "vp": rf"{_COMPRESSIONAL}|\bsonic|\bacoustic|\bdelta ?t\b|\btransit time|\bslowness",
    "vs": _SHEAR,
    "rho": r"\b(?:bulk|formation|compensated) density|\brhob\b|^(?:\d+ )?density(?: log)?$",
    "porosity": r"\b(?:total|effective) porosity|^porosity$",
    "sw": r"\bwater saturation",
    "vsh": r"\b(?:shale|clay) (?:volume|fraction|content)|\bvolume (?:of )?(?:shale|clay)",
}
_ANOTHER_QUANTITY = re.compile(
    r"\b(?:stoneley|mud|fluid|matrix|grain|oil|gas|brine|hydrocarbon|filtrate|cement|casing|tool"
    r"|correction|diff\w*|error|uncertainty|deviation|quality|minimum|maximum|limit|cut ?off|ratio"
    r"|drift|delta rho|drho|apparent|neutron|irreducible|residual|flushed|invaded|bound|rms|average"
    r"|stacking|synthetic|predicted|modell?ed|substituted|dry|(?:short|long) spac\w+ density)\b"
)


def _words(text: str) -> str:
    return " ".join(re.sub(r"[\W_]", " ", text[:200]).casefold().split())


def _wave(column: Column) -> str | None:
    """The role of a sonic curve whose description names one kind of wave."""
    # A tool's mode, "P and S" or "P&S", names neither.
    words = _words(re.split(r" - |,|\(", column.description)[0])
    is_shear, is_compressional = (bool(re.search(p, words)) for p in (_SHEAR, _COMPRESSIONAL))
    return None if is_shear == is_compressional else "vs" if is_shear else "vp"


def _has_unit_of(column: Column, role: str) -> bool:
    return stated_unit(column, UNITS[role]) in UNITS[role]


def _is_described_as(column: Column, role: str) -> bool:
    words = _words(column.description or column.name)
    if not _has_unit_of(column, role) or _ANOTHER_QUANTITY.search(words):
        return False
    if role in ("vp", "vs") and (wave := _wave(column)):
        return wave == role
    is_shear = re.search(_SHEAR, words) or key(column.name).startswith(("dts", "vs"))
    return bool(re.search(_DESCRIPTIONS[role], words)) and not (role == "vp" and is_shear)


def _is_vertical_section(table: Table, column: Column) -> bool:
    """In a deviation survey, "VS" is the distance along the well's planned azimuth."""
    if key(column.name) != "vs" or _has_unit_of(column, "vs"):
        return False
    if stated_unit(column, _units.LENGTH) in _units.LENGTH:
        return True
    roles = recognised(table).keys()
    is_survey = roles >= {"inclination", "azimuth"} or roles >= {"tvd", "east", "north"}
    return is_survey and not _customary(table, "vp")


def _customary(table: Table, role: str) -> list[Column]:
    """The curves with a customary name, which may end in a suffix that keeps its meaning."""
    names = _MNEMONICS[role].split()
    stems = [(_VERSION.fullmatch(column.name), column) for column in table.columns]
    versions = [c for name in names for stem, c in stems if stem and key(stem[1]) == name]
    return list(dict.fromkeys(table.matches(names, UNITS[role]) + versions))


def _candidates(table: Table, role: str) -> list[Column]:
    """The curves that may play a role, the likeliest first."""
    named = _customary(table, role)
    if role in ("vp", "vs"):
        # "DT" and "SLOWNESS" do not say which wave, as "DTCO" does.
        vague = table.matches(("dt", "ac", "sonic", "slowness", "velocity", "vel"), _SONIC)
        of_shear = [column for column in vague if _wave(column) == "vs"]
        named = [c for c in named if c not in of_shear and not _is_vertical_section(table, c)]
    else:
        of_shear = []
    others = {c for other in ROLES if other != role for c in _customary(table, other)}
    free = [c for c in table.columns if c not in named and (c not in others or c in of_shear)]
    described = [column for column in free if _is_described_as(column, role)]
    described.sort(key=lambda column: _wave(column) is None)
    # A customary name in another quantity's unit, such as a caliper called AC, comes last.
    misfits = [c for c in named if stated_unit(c, UNITS[role]) and not _has_unit_of(c, role)]
    return [c for c in named if c not in misfits] + described + misfits if described else named


def find(table: Table, role: str, chosen: Mapping[str, str]) -> Column | None:
    """The curve that the user named for a role, or else the likeliest one with values."""
    if role in chosen:
        return table.named(chosen[role], f"curves.{role}") if chosen[role] else None
    taken = [table.named(name, f"curves.{other}") for other, name in chosen.items() if name]
    if role == "depth":
        if table.is_las and _has_unit_of(table.columns[0], role):
            return table.columns[0]
        depths = table.matches(_MNEMONICS[role].split(), UNITS[role])
        return next((column for column in depths if column not in taken), None)
    found = [column for column in _candidates(table, role) if column not in taken]
    best = next((column for column in found if _has_values(table, column)), None)
    if best is not None and best.description and best not in _customary(table, role):
        table.notes.append(f'{best.name} is known by its description, "{best.description[:80]}".')
    if best is not None and len(found) > 1:
        others = listing(column.name for column in found if column is not best)
        table.notes.append(f"{best.name} was preferred to {others}; `curves.{role}` chooses.")
    return best or next(iter(found), None)


def note_unused(table: Table, columns: Mapping[str, Column], chosen: Mapping[str, str]) -> None:
    """Point to curves that have the unit of a missing one, though nothing says what they are."""
    unused = [
        column
        for column in table.columns
        if column not in columns.values()
        and not _ANOTHER_QUANTITY.search(_words(f"{column.name} {column.description}"))
        and _units.standard(column.unit) not in ("ms/m", "s/m")  # most often a conductivity
    ]
    for role in ("vp", "vs", "rho"):
        fitting = [column.name for column in unused if _has_unit_of(column, role)]
        if fitting and role not in columns and role not in chosen:
            table.notes.append(
                f"No curve was recognised as {role}; if it is {listing(fitting, 5)}, set"
                f" `curves.{role}`."
            )


def _has_values(table: Table, column: Column) -> bool:
    try:
        return bool(np.isfinite(table.without_nulls(column)).any())
    except InputError:
        return True  # so that the slip is reported, and no other curve is taken in silence
