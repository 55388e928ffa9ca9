"""The prospects' maps, tables and page. They follow the project file, and are always rewritten."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava._durable import replacing, writing
from jaxava.io._internal import KEPT
from jaxava.plots._internal import SurveyPanel, mark_unconverged, plain, plot_survey, plot_volumes
from jaxava.prospects import Prospect
from jaxava.results import Result
from jaxava.workflow._outputs._folder import RunFolder, file_names
from jaxava.workflow._outputs._horizons import write_trace_map
from jaxava.workflow._page import write_page
from jaxava.workflow._prospects._answers import Answers, answer
from jaxava.workflow._study._assembly import Study

_PREFIX = "prospect_"
_LEVELS = "p10", "p50", "p90"
_MOST_WELLS_SHOWN = 12


def write_prospects(
    folder: RunFolder,
    title: str,
    study: Study,
    result: Result,
    prospects: Sequence[Prospect],
    alarms: Sequence[str],
) -> tuple[list[Path], bool]:
    """Their files, and whether the page has come or gone since the last run."""
    pairs = zip(study.project.prospects, prospects, strict=True)
    answers, files = [answer(study, result, *pair) for pair in pairs], []
    folder.ledger.drop(f"{folder.maps.name}/{_PREFIX}")
    had_page = folder.ledger.drop(folder.prospects.name)
    if not answers:
        return [], had_page
    parts: list[dict[str, Any]] = []
    for stem, one in zip(file_names(x.section.name for x in answers), answers, strict=True):
        maps = dict(_maps(one))
        for name, panel in maps.items():
            heading = f"{one.section.name[:60]}, {panel.title}"
            files.append(
                write_trace_map(folder, result, f"{_PREFIX}{stem}_{name}", heading, panel.values)
            )
        if one.volumes is not None:
            files.append(_write_volumes(folder, f"{_PREFIX}{stem}_volumes.csv", one.volumes))
        parts.append(one._asdict() | _figures(study, result, one, maps))
    folder.ledger.claim([folder.prospects])
    write_page(
        folder.prospects,
        "prospects.html.jinja",
        title=f"{title}: prospects",
        credit=study.project.credit,
        warnings=[],
        alarms=alarms,
        result=result,
        parts=parts,
    )
    return [*files, folder.prospects], not had_page


def _maps(one: Answers) -> Iterator[tuple[str, SurveyPanel]]:
    """By the ends of their files' names."""
    if (maps := one.thickness) is not None:
        for rock in "net", "pay":
            limits = 0.0, float(maps[f"{rock}_p90"].max()) or 1.0
            for level in _LEVELS:
                title, values = f"{rock.capitalize()}, {level.upper()} (m)", maps[f"{rock}_{level}"]
                yield (
                    f"{rock}_{level}",
                    SurveyPanel(title, values.to_numpy(), "magma", limits=limits),
                )
        for rock in "net", "pay":
            for metres, chance in zip(
                maps["exceeding"].values, maps[f"{rock}_chance"].T, strict=True
            ):
                name = f"{rock}_over_{metres:g}m".replace(".", "_").replace("+", "")
                title = f"Chance of over {metres:g} m of {rock}"
                yield name, SurveyPanel(title, chance.to_numpy(), limits=(0, 1))
    if (joined := one.connections) is not None:
        wells = joined["well"].to_numpy()
        for stem, well, chance in zip(file_names(wells), wells, joined["chance"], strict=True):
            title = f"Chance of connecting to {plain(well[:16])}"
            yield f"connected_to_{stem}", SurveyPanel(title, chance.to_numpy(), limits=(0, 1))


def _write_volumes(folder: RunFolder, name: str, volumes: xr.Dataset) -> Path:
    """A row for each realisation."""
    table = volumes[[key for key, x in volumes.items() if x.dims == ("draw",)]].to_dataframe()
    folder.ledger.claim([path := folder.maps / name])
    with writing(path, kept=KEPT), replacing(path) as scratch:
        table.add_suffix("_m3").to_csv(scratch, float_format="%.6g")
    return path


def _figures(
    study: Study, result: Result, one: Answers, maps: dict[str, SurveyPanel]
) -> dict[str, Figure | None]:
    wells = {x.logs.name: x.position for x in study.wells if x.position is not None}
    wells |= {x.name: np.array([x.inline, x.crossline]) for x in one.section.wells}
    outlines = [_in_lines(study, polygon) for polygon in one.prospect.polygon or ()]

    def drawn(panels: list[SurveyPanel]) -> Figure | None:
        if not panels:
            return None
        figure = plot_survey(study.positions, panels, wells, outlines)
        mark_unconverged(
            figure, xr.Dataset({"converged": result.converged}, attrs=result.summary.attrs)
        )
        return figure

    joined = [x for name, x in maps.items() if name.startswith("connected_")]
    return {
        "thickness_maps": drawn(
            [x for name, x in maps.items() if not name.startswith("connected_")]
        ),
        "connection_maps": drawn(
            [x for x in joined if np.nanmax(x.values) > 0][:_MOST_WELLS_SHOWN]
        ),
        "distributions": None if one.volumes is None else plot_volumes(one.volumes),
    }


def _in_lines(study: Study, polygon: np.ndarray) -> np.ndarray:
    """Its vertices as fractional inlines and crosslines."""
    positions = study.positions[:: len(study.positions) // 5000 + 1]
    xy = study.survey.places(positions)
    centre, middle = xy.mean(axis=0), positions.mean(axis=0)
    return np.asarray(
        middle + (polygon - centre) @ np.linalg.lstsq(xy - centre, positions - middle)[0]
    )
