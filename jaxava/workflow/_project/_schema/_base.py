"""The kinds of value and table that project files are made of."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationInfo,
)

from jaxava.io import Horizon, read_horizon

# The format that `init` and `demo` write. A project that states none is of the first.
FORMAT_VERSION = 2
FIRST_FORMAT = 1
# Marks a key that format 1 refuses, as in ``Annotated[float, SINCE_FORMAT_2]``.
SINCE_FORMAT_2 = "since format 2"


def find_file(folder: Path, name: str) -> Path | None:
    """The file that a project in that folder means, if it exists."""
    # Unlike pathlib, os.path raises nothing for a name such as "~old.las" or one too long.
    # Projects travel between systems, so a Windows separator is taken everywhere.
    for text in name, name.replace("\\", "/"):
        path = folder / os.path.expanduser(text)  # noqa: PTH111
        if os.path.isfile(path):  # noqa: PTH113
            return path
    return None


def _existing_file(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str):
        raise ValueError("must be a path in quotes")
    assert info.context is not None
    if (path := find_file(info.context["folder"], value)) is None:
        tried = os.path.expanduser(value.replace("\\", "/"))  # noqa: PTH111
        if value in info.context.get("may_lack", ()):
            return Path(info.context["folder"], tried)
        raise ValueError(f"there is no file {info.context['folder'] / tried}")
    return path


def as_range(value: Any) -> Any:
    return [value, value] if isinstance(value, int | float) else value


def _rising(pair: list) -> list:
    if len(pair) != 2 or not pair[0] <= pair[1]:
        raise ValueError(f"must be [low, high]; got {pair}")
    return pair


def _not_radians(angles: list[float]) -> list[float]:
    if 0 < angles[1] < 1.5:
        raise ValueError(f"{angles} looks like radians; give degrees")
    return angles


def _not_zero(value: float) -> float:
    if value == 0:
        raise ValueError("cannot be zero")
    return value


def as_table(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def seconds(most: float) -> AfterValidator:
    def check(value: float) -> float:
        if value > most:
            raise ValueError(f"must be in seconds, at most {most:g}; got {value:g}")
        return value

    return AfterValidator(check)


File = Annotated[Path, BeforeValidator(_existing_file)]
Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Scale = Annotated[Number, AfterValidator(_not_zero)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Pressure = Annotated[Number, Field(ge=1e5, le=2e8)]
Time = Annotated[Number, seconds(30)]
Interval = Annotated[Positive, seconds(0.05)]
Length = Annotated[Positive, seconds(1)]
Range = Annotated[list[float], AfterValidator(_rising)]
Lines = Annotated[list[int], BeforeValidator(as_range), AfterValidator(_rising)]
Span = Annotated[list[Number], BeforeValidator(as_range), AfterValidator(_rising)]
Pair = Annotated[list[int], Field(min_length=2, max_length=2)]
Angles = Annotated[
    list[Annotated[float, Field(ge=0, lt=90)]],
    BeforeValidator(as_range),
    AfterValidator(_rising),
    AfterValidator(_not_radians),
]


class Section(BaseModel):
    """A table of the file, which refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    def options(self, *names: str) -> dict[str, Any]:
        """Those of the named keys that have a value."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def keys_since_format_2(self) -> Iterator[str]:
        """Those that the file states, in this table or in one within it."""
        for name, field in type(self).model_fields.items():
            if name in self.model_fields_set and SINCE_FORMAT_2 in field.metadata:
                yield name
            value = getattr(self, name)
            for number, part in enumerate(value if isinstance(value, list) else [value], 1):
                if isinstance(part, Section):
                    place = f"{name}[{number}]" if isinstance(value, list) else name
                    yield from (f"{place}.{key}" for key in part.keys_since_format_2())


class TableSection(Section):
    """The keys that every text file or workbook takes."""

    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def reader_options(self, *names: str) -> dict[str, Any]:
        return self.options("sheet", "decimal", "encoding", *names)


class SegySection(Section):
    """The keys that settle the vertical axis of any SEG-Y file."""

    domain: Annotated[Literal["time"] | None, SINCE_FORMAT_2] = None
    start_time: Annotated[Time | None, SINCE_FORMAT_2] = None
    _format: int = PrivateAttr(FORMAT_VERSION)

    def model_post_init(self, context: Any) -> None:
        self._format = (context or {}).get("format", FORMAT_VERSION)

    @property
    def is_of_first_format(self) -> bool:
        return self._format == FIRST_FORMAT


class HorizonFile(TableSection):
    """A horizon or a map, with the keys of `jaxava.io.read_horizon`."""

    file: File
    unit: Literal["s", "ms", "m", "ft"] | None = None
    columns: dict[str, str | int] | None = None
    horizon: str | None = None
    inlines: Pair | None = None
    crosslines: Pair | None = None
    null: Number | None = None

    def read(self, domain: Literal["time", "depth", "attribute"] = "time") -> Horizon:
        keys = ("unit", "columns", "horizon", "inlines", "crosslines", "null")
        return read_horizon(self.file, domain=domain, **self.reader_options(*keys))
