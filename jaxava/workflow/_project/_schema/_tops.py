"""The project file's tables of formation tops."""

from typing import Literal

from jaxava.io import Tops, read_tops
from jaxava.workflow._project._schema._base import File, TableSection


class TopsSection(TableSection):
    """`wells` and `horizons` give the file's names for those of the project, where they differ."""

    file: File
    columns: dict[str, str | int] | None = None
    depth_kind: Literal["md", "tvd", "tvdss"] | None = None
    depth_unit: Literal["m", "ft"] | None = None
    well: str | None = None
    wells: dict[str, str] = {}
    horizons: dict[str, str] = {}

    def read(self) -> Tops:
        options = self.reader_options("columns", "depth_kind", "depth_unit", "well")
        return read_tops(self.file, **options)
