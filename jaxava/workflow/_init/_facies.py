"""First facies: a curve that every well has, or else cut-offs, or else clusters."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from jaxava._errors import InputError
from jaxava.io import WellLog
from jaxava.io._internal import key
from jaxava.workflow._init._draft_well import DraftWell
from jaxava.workflow._init._toml import Page

_FACIES = r"\w*(facies|lithology)(code|log)?|lith|litho|lfc|fac"
_GAMMA = r"gr|gamma|gammaray|ecgr|[hs]?sgr|h?cgr|gr(c|d|s|n|arc|edtc|am)"
_LEAST_SHARE = 0.03
_SHALY, _WET = 0.4, 0.6


def _in_use(well: DraftWell, values: np.ndarray) -> np.ndarray:
    depth = well.log.content.depth
    inside = (depth >= (well.top or -np.inf)) & (depth <= (well.base or np.inf))
    return values[inside & np.isin(depth, well.complete)]


def _known(values: np.ndarray) -> np.ndarray:
    return values[np.isfinite(values) if values.dtype.kind == "f" else values != ""]


def _curves(wells: list[DraftWell], pattern: str) -> dict[DraftWell, tuple[str, np.ndarray]] | None:
    """The fullest curve of each well whose name fits, if every well of the prior has one."""
    found = {}
    for well in wells:
        log, options = well.log.content, []
        for name in (name for name in log.mnemonics if re.fullmatch(pattern, key(name))):
            try:
                options.append((name, _known(_in_use(well, log.curve(name)))))
            except InputError:
                continue
        found[well] = max(options, key=lambda option: option[1].size, default=("", np.empty(0)))
    if not all(values.size or well.left_out for well, (_, values) in found.items()):
        return None
    # The other wells need the curve's name, but have no say in the facies.
    return {w: (name, x[:0] if w.left_out else x) for w, (name, x) in found.items() if x.size}


def _pooled(wells: list[DraftWell], curve: Callable[[WellLog], np.ndarray]) -> np.ndarray | None:
    try:
        values = [_in_use(well, curve(well.log.content)) for well in wells if not well.left_out]
    except InputError:
        return None
    logged = values and all(np.isfinite(one).any() for one in values)
    return np.concatenate(values) if logged else None


def _from_curve(wells: list[DraftWell]) -> dict[str, object] | None:
    if (found := _curves(wells, _FACIES)) is None:
        return None
    codes = Counter(
        f"{code:.15g}" if isinstance(code, float) else code
        for _, values in found.values()
        for code in values.tolist()
    )
    common = sorted(code for code, count in codes.items() if count >= _LEAST_SHARE * codes.total())
    if len(common) < 2 or len(codes) > 32:
        return None
    return {"curve": _shared_name(found, "facies"), "names": {code: code for code in common}}


def _shared_name(found: dict[DraftWell, tuple[str, np.ndarray]], alias: str) -> str:
    """The name of the curves if they have one, and otherwise an alias that each well defines."""
    names = {name for name, _ in found.values()}
    if len(names) == 1:
        return names.pop()
    for well, (name, _) in found.items():
        well.curves[alias] = name
    return alias


def _cutoffs(wells: list[DraftWell]) -> dict[str, dict[str, list[float]]] | None:
    vsh = _pooled(wells, lambda log: log.fraction("vsh"))
    if vsh is not None and min(np.mean(vsh >= _SHALY), np.mean(vsh < _SHALY)) > _LEAST_SHARE:
        rules = {"shale": {"vsh": [_SHALY, 1]}}
        sw = _pooled(wells, lambda log: log.fraction("sw"))
        shares = (
            [] if sw is None else [np.mean((vsh < _SHALY) & s) for s in (sw <= _WET, sw > _WET)]
        )
        if min(shares, default=0) > _LEAST_SHARE:
            return rules | {"clean, hydrocarbon": {"sw": [0, _WET]}, "clean, brine": {}}
        return rules | {"clean": {}}
    found = _curves(wells, _GAMMA)
    if found is None or any(values.dtype.kind != "f" for _, values in found.values()):
        return None
    low, high = np.percentile(np.concatenate([values for _, values in found.values()]), [10, 90])
    if high - low < 20:
        return None
    return {
        "shale": {_shared_name(found, "gr"): [5 * round((low + high) / 10), np.inf]},
        "clean": {},
    }


def predict_shear(wells: list[DraftWell]) -> None:
    """If no well of the prior has both Vs and density, have those that lack Vs derive it."""
    if any(not well.lacking and not well.left_out for well in wells):
        return
    for well in (well for well in wells if "vs" in well.lacking):
        if _pooled([well], lambda log: log.fraction("vsh")) is None:
            for name, _ in (_curves([well], _GAMMA) or {}).values():
                well.derived["vsh"] = {"curve": name}
        well.derived["vs"] = {}


def write_facies(page: Page, wells: list[DraftWell]) -> None:
    """Add the facies, and to each well the names of the curves that they use."""
    if wells and (keys := _from_curve(wells)):
        page.table("facies", "The logs' own facies. Rename them; rare ones were left out.")
        for name, value in keys.items():
            page.key(name, value)
    elif wells and (rules := _cutoffs(wells)):
        page.table(
            "facies.cutoffs",
            "The wells share no facies curve, so these are model-labelled, by cut-offs to check "
            "against the logs. The first rule that holds names a sample.",
        )
        for name, limits in rules.items():
            page.key(name, limits)
    else:
        page.table("facies", "No curve suggests facies, so they are model-labelled.")
        page.key("clusters", 3, "of Vp, Vs and density")
