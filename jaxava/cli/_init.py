"""The command that drafts a project file."""

from pathlib import Path

from jaxava import workflow


def init(*files: Path, out: Path = Path("project.toml"), overwrite: bool = False) -> None:
    """Look at your files and write a commented project file.

    Args:
        files: Files or folders of stacks, logs, checkshots, surveys, horizons and wavelets.
        out: The project file.
        overwrite: Replace it if it exists.
    """
    draft = workflow.init_project(files, out=out, overwrite=overwrite)
    for heading, fates in ("Used", draft.used), ("Not used", draft.unused):
        if fates:
            lines = (f"  {path.name}: {fate}" for path, fate in fates.items())
            shown = ("".join(c if c.isprintable() else "?" for c in line) for line in lines)
            print(f"{heading}:", *shown, sep="\n")
    print(f"Project: {draft.path}")
    if draft.blanks:
        print(f"No file settles these, so fill them in there: {', '.join(draft.blanks)}")
    print(f"Next: jaxava tie {draft.path}")
