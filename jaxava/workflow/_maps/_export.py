"""A result's maps, as files that interpretation packages read."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from jaxava._durable import replacing, writing
from jaxava._errors import InputError
from jaxava.io import write_map
from jaxava.models import MapModel
from jaxava.results._internal import STATISTICS
from jaxava.workflow._maps._study import MapStudy
from jaxava.workflow._outputs._folder import RunFolder, file_names

_SUFFIXES = {"table": ".txt", "irap": ".irap", "zmap": ".zmap"}
_WHOLE = (
    "facies_probability",
    "most_probable_facies",
    "observed",
    "predicted",
    "residual",
    "local_misfit",
    "unconverged",
    "cell_rhat",
    "cell_ess",
)


def quantities_of(model: MapModel, summary: xr.Dataset) -> tuple[str, ...]:
    """Those worth showing: the fractions where the result has them, or else the properties."""
    fractions = tuple(name for name in model.forward.fractions if f"{name}_mean" in summary)
    return fractions or model.prior.properties


def check_output(study: MapStudy) -> list[str]:
    """The formats to write, once the names and formats that the project asks for are checked."""
    section, model = study.project.output, study.model
    names = [*model.prior.properties, *model.forward.fractions]
    known = {*_WHOLE, *STATISTICS, *names, *(f"{a}_{b}" for a in names for b in STATISTICS)}
    if unknown := set(section.maps) - known:
        raise InputError(
            f"output.maps: {min(unknown)!r} is not one of {', '.join(_WHOLE)}, a quantity "
            f"({', '.join(names)}), a statistic ({', '.join(STATISTICS)}), or both as in "
            f"{names[0]}_p10"
        )
    cells = study.amplitudes.cells
    possible = ["table"]
    if cells.placement is not None:
        first, second = cells.placement.steps * cells.steps[:, None]
        # IRAP's grids are rectangular, to within a fraction of a cell across the whole map.
        square = abs(first @ second) * max(cells.shape) < min(first @ first, second @ second) / 4
        possible += ["irap", "zmap"] if square else ["zmap"]
    if impossible := set(section.formats or ()) - set(possible):
        raise InputError(
            f"output.formats: {min(impossible)} needs X and Y on a rectangular grid, which the "
            f"inputs do not give; choose from {', '.join(possible)}"
        )
    return possible[:2] if section.formats is None else list(dict.fromkeys(section.formats))


def write_maps(
    folder: RunFolder, study: MapStudy, summary: xr.Dataset, formats: Sequence[str]
) -> tuple[list[Path], bool]:
    """Write the files that are missing. Returns all of them, and whether any is new."""
    cells, files, new = study.amplitudes.cells, [], False
    positions = {"inlines": cells.inlines[:, None], "crosslines": cells.crosslines, **cells.places}
    layers = dict(_layers(study, summary))
    for stem, (name, values) in zip(file_names(layers), layers.items(), strict=True):
        if name == "most_probable_facies":
            name += "".join(f", {n} {x}" for n, x in enumerate(study.model.prior.facies))
        for kind in formats:
            files.append(folder.maps / f"{stem}{_SUFFIXES[kind]}")
            if folder.ledger.claim(files[-1:]):
                with writing(files[-1]):
                    folder.maps.mkdir(exist_ok=True)
                    with replacing(files[-1]) as scratch:
                        write_map(scratch, values, name=name, format=kind, **positions)  # type: ignore[arg-type]
                new = True
    return files, new


def _layers(study: MapStudy, summary: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    model = study.model
    for wanted in study.project.output.maps:
        if "facies" in wanted and len(model.prior.facies) == 1:
            continue
        if wanted in STATISTICS:
            names = [f"{name}_{wanted}" for name in quantities_of(model, summary)]
        else:
            names = [wanted, *(f"{wanted}_{statistic}" for statistic in STATISTICS)]
        for name in filter(summary.__contains__, names):
            values = summary[name].transpose(..., *model.dims)
            maps = np.where(model.outline, values, np.nan)
            if values.ndim == 2:
                yield name, maps
            else:
                labels = values[values.dims[0]].to_numpy()
                yield from zip((f"{name}_{x}" for x in labels), maps, strict=True)
