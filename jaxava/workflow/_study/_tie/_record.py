"""What a tie found, and the JSON file that keeps it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxava._errors import InputError, check_format
from jaxava.models import Noise
from jaxava.models._internal import BandCorrelation, rows_by_wave
from jaxava.physics import Wavelet

_KIND, _VERSION = "jaxava_tie", 1
_MOST_BYTES = 50_000_000
_COLOUR = ("length", "frequency", "nugget")
# Of the variables of the first wave, and of PS stacks that follow PP stacks.
PREFIXES = "", "ps_"


@dataclass(frozen=True)
class TieRecord:
    """Wavelets, scales and noise by angle; the fit at each tied well; and the warnings given."""

    stacks: xr.Dataset
    fits: tuple[xr.Dataset, ...]
    doubts: tuple[str, ...]

    def wavelets(self, given: Sequence[Wavelet | None], dt: float) -> list[Wavelet]:
        """Those that are given, for all stacks or for each, with the record's for the rest."""
        samples = self.stacks["amplitude"].to_numpy()
        pairs = zip(given or [None] * len(samples), samples, strict=False)
        return [Wavelet(own, dt=dt) if x is None else x for x, own in pairs]

    @property
    def noise(self) -> Noise:
        noises = []
        for prefix, rows in zip(
            PREFIXES, rows_by_wave(waves_of(self.stacks)).values(), strict=False
        ):
            length, frequency, nugget, across = (
                float(self.stacks[f"{prefix}noise_{key}"])
                for key in (*_COLOUR, "stack_correlation")
            )
            colour = BandCorrelation(length, frequency, nugget=nugget)
            std = self.stacks["noise_std"][rows]
            noises.append(Noise(std, stack_correlation=across, time_correlation=colour))
        return Noise.joined(noises)

    def content(self, inputs: dict[str, str]) -> dict[str, Any]:
        """As plain data to seven figures, with the fingerprints of its inputs and of itself."""
        content = {_KIND: _VERSION, "inputs": inputs, "warnings": list(self.doubts)}
        content |= {"stacks": _plain(self.stacks), "wells": [_plain(fit) for fit in self.fits]}
        return content | {"checksum": digest(content)}

    @classmethod
    def of(cls, content: dict[str, Any]) -> "TieRecord":
        """The inverse of `content`."""
        fits = tuple(map(_labelled, content["wells"]))
        return cls(_labelled(content["stacks"]), fits, tuple(content["warnings"]))


def waves_of(data: xr.Dataset) -> list[str]:
    """ "pp" or "ps" for each stack of a summary or a fit."""
    if "wave" in data.coords:
        return list(data["wave"].to_numpy().tolist())
    return ["pp"] * data.sizes["angle"]


def noise_fields(std: np.ndarray, groups: Sequence[Noise]) -> dict[str, Any]:
    """The variables of a record that hold these levels, and the correlations of each wave's noise.

    Each colour is a `BandCorrelation`.
    """
    fields: dict[str, Any] = {}
    for prefix, noise in zip(PREFIXES, groups, strict=False):
        fields |= {f"{prefix}noise_{key}": getattr(noise.time_correlation, key) for key in _COLOUR}
        fields[f"{prefix}noise_stack_correlation"] = noise.stack_correlation
    return fields | {"noise_std": ("angle", std)}


def digest(*parts: Any) -> str:
    """Arrays count in single precision, so that rounding on another machine seldom matters."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            total.update(np.nan_to_num(part, nan=-1e30).astype("<f4").tobytes())
            part = part.shape
        total.update(json.dumps(part, sort_keys=True).encode())
    return total.hexdigest()[:20]


def path_beside(source: str | Path, suffix: str = "json") -> Path:
    """``project.tie.json`` for ``project.toml``."""
    return Path(source).with_suffix(f".tie.{suffix}")


def to_text(content: Any, indent: str = "") -> str:
    """JSON with each variable on a line."""
    inner = indent + "  "
    if isinstance(content, dict) and content and "dims" not in content:
        lines = [f"{inner}{json.dumps(key)}: {to_text(x, inner)}" for key, x in content.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(content, list) and content and isinstance(content[0], dict):
        return "[" + ", ".join(to_text(x, indent) for x in content) + "]"
    return json.dumps(content, ensure_ascii=False)


def read_content(path: Path) -> dict[str, Any]:
    """A saved tie as it was written. The refusal says why the file is not one."""
    try:
        content = json.loads(path.read_bytes()) if path.stat().st_size < _MOST_BYTES else None
    except (OSError, ValueError, RecursionError):
        raise InputError(f"{path} cannot be read as a tie") from None
    if not isinstance(content, dict) or _KIND not in content:
        raise InputError(f"{path} is not a tie")
    check_format(path, content[_KIND], _VERSION)
    if content.pop("checksum", None) != digest(content):
        raise InputError(f"{path} has been edited (state your own values in the project file)")
    return content


def _plain(data: xr.Dataset) -> dict[str, Any]:
    def rounded(x: Any) -> Any:
        if isinstance(x, list):
            return [rounded(item) for item in x]
        return x if not isinstance(x, float) else None if np.isnan(x) else float(f"{x:.7g}")

    plain = dict(data.attrs)
    for name, variable in sorted(data.variables.items(), key=lambda item: item[1].size):
        values = rounded(variable.values.tolist())
        plain[str(name)] = (
            {"dims": list(variable.dims), "data": values} if variable.ndim else values
        )
    return plain


def _labelled(plain: dict[str, Any]) -> xr.Dataset:
    texts = {name: x for name, x in plain.items() if isinstance(x, str)}
    variables = {
        name: (x["dims"], np.array(x["data"], float)) if isinstance(x, dict) else x
        for name, x in plain.items()
        if name not in (*texts, "wave")
    }
    waves = {"wave": ("angle", plain["wave"]["data"])} if "wave" in plain else {}
    return xr.Dataset(variables, waves, texts)
