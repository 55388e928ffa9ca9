"""From files to a commented project file."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from jaxava._durable import writing
from jaxava._errors import InputError
from jaxava.workflow._init._facies import predict_shear, write_facies
from jaxava.workflow._init._intervals import choose_intervals
from jaxava.workflow._init._method import write_method
from jaxava.workflow._init._offsets import is_by_offset, write_conversion
from jaxava.workflow._init._placing import untied
from jaxava.workflow._init._polarity import write_polarity
from jaxava.workflow._init._seismic import write_stacks, write_wavelet
from jaxava.workflow._init._sorting import sort_files
from jaxava.workflow._init._toml import Page
from jaxava.workflow._init._tops import attach_tops, write_tops
from jaxava.workflow._init._well_entries import gather_wells, write_wells
from jaxava.workflow._init._window import likely_tops, write_window
from jaxava.workflow._project._reading import BLANK
from jaxava.workflow._project._schema._base import FORMAT_VERSION


@dataclass(frozen=True)
class ProjectDraft:
    """What `init_project` wrote.

    Attributes:
        path: the project file.
        used: what each file was taken for.
        unused: why a file, or a well in it, was left out.
        blanks: the keys that no file settles. The project is refused until they are filled in.
        advice: why it proposes another method than MCMC, if it does.
        unmatched: what a well lacks for a tie, and the names for which no partner was found.
    """

    path: Path
    used: dict[Path, str]
    unused: dict[Path, str]
    blanks: tuple[str, ...]
    advice: str = ""
    unmatched: tuple[str, ...] = ()


def init_project(
    files: Iterable[str | Path] | str | Path,
    *,
    out: str | Path = "project.toml",
    overwrite: bool = False,
) -> ProjectDraft:
    """Look at files or folders and write a commented project file, as ``jaxava init`` does.

    Args:
        files: stacks, logs, checkshots, deviation surveys, wellheads, tops, horizons and wavelets.
        out: the project file. It names the others by relative paths.
        overwrite: whether to replace it if it exists.
    """
    out = Path(out)
    if out.is_dir() or out.suffix.lower() != ".toml":
        raise InputError(f"--out is {out}; name a file that ends in .toml")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists; choose another --out, or pass --overwrite")
    found = sort_files(map(Path, [files] if isinstance(files, str | Path) else files))

    # The window and the facies settle keys of the wells, which stand above them.
    page, later = Page(out.parent), Page(out.parent)
    page.comment(
        f'A jaxava project. Replace each "{BLANK}", check the proposals, and then run jaxava tie '
        "and jaxava invert on this file. Paths start from its folder. Times are two-way seconds, "
        "depths metres and angles degrees."
    )
    page.key("format", FORMAT_VERSION)
    page.key("title", "My project", "for the report", active=False)
    page.key("credit", "Data: ...", "the owners of the data", active=False)
    segy = write_stacks(page, found)
    wells = gather_wells(found, segy)
    if segy is not None and is_by_offset(segy):
        write_conversion(page, found, wells)
    write_wavelet(page, found)
    tables = attach_tops(found, wells)
    window = write_window(later, found, wells, segy)
    write_tops(later, tables, likely_tops(window, wells))
    choose_intervals(wells, window)
    for well in wells:
        if well.left_out:
            found.use(well.log.path, f"NOT in the prior, since {well.left_out}")
    predict_shear(wells)
    write_facies(later, wells)
    tied = write_wells(page, wells, segy)
    write_polarity(later, found, is_tied=tied)
    if segy is not None:
        found.unmatched += [untied(well, segy) for well in wells if not well.is_tied]
        later.table("traces", "Without keys here, every trace is inverted. Try a few first.")
        for name in "inlines", "crosslines":
            lines = getattr(segy, name)[~segy.dead]
            later.key(name, [int(lines.min()), int(lines.max())], active=False)
    advice = write_method(later, segy, window)

    used, unused = (
        {p: "; ".join(x) for p, x in fates.items()} for fates in (found.used, found.unused)
    )
    if not used:
        reasons = "".join(f"\n  {path}: {why}" for path, why in list(unused.items())[:10])
        raise InputError(f"no stack or log was found among the files{reasons}")
    if unused:
        later.lines += ["", "# Not used:"]
    for path, reason in unused.items():
        later.comment(f"- {later.relative(path)}: {reason}")
    if found.unmatched:
        later.lines += ["", "# Not matched:"]
    for sentence in found.unmatched:
        later.comment(f"- {sentence}")
    with writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write("\n".join([*page.lines, *later.lines, ""]))
    blanks = (*page.blanks, *later.blanks)
    return ProjectDraft(out, used, unused, blanks, advice, tuple(found.unmatched))
