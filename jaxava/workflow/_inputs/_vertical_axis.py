"""What a project makes of a SEG-Y file whose headers leave its times in doubt."""

from collections.abc import Callable

from jaxava._errors import InputError
from jaxava.io import Segy
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._base import SegySection


def _check(file: Segy, section: SegySection) -> None:
    """Refuse a volume in depth. Format 1 keeps its results, so it is only warned."""
    if file.domain == "depth" and section.domain != "time":
        said = f"{file.path}: its headers say that it is in depth, and two-way time is needed"
        if not section.is_of_first_format:
            raise InputError(
                f'{said}; convert it to time, or set domain = "time" if they are wrong'
            )
        warn_of_input(f"{said}; format 1 takes it as time all the same")
    if file._findings.doubtful_lag:
        mend = "format = 2 and start_time" if section.is_of_first_format else "start_time"
        warn_of_input(
            f"{file.path}: {file._findings.doubtful_lag}; the first sample is taken to be at 0 s "
            f"unless you set {mend}"
        )


def open_in_time(open_file: Callable[..., Segy], section: SegySection) -> Segy:
    """The file that `open_file` gives, which takes the keyword `start_time`."""
    file = open_file(start_time=section.start_time)
    _check(file, section)
    if section.is_of_first_format and file._findings.starts_by_lag:
        warn_of_input(
            f"{file.path}: by the lag at byte 105 it starts at {file.times[0]:g} s, but format 1 "
            "starts it at 0 s; set format = 2"
        )
        return open_file(start_time=0.0)
    return file
