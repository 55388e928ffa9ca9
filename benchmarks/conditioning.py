"""Conditioning: how well it finds known flaws, what it costs on clean stacks, and joint PP and PS.

The Drogon model is Equinor's. All the seismic is synthetic, and shares no code with jaxava.
"""

import contextlib
import copy
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from _converted_waves import converted_waves
from _figures import parser_for, report
from _problems import SHARED
from _reversing_earth import write_reversing_earth

from jaxava import InputWarning
from jaxava.workflow import check_stacks

TURNED_OFF = "\n[conditioning]\nshifts = false\ngain = false\nnoise = false\n"


def write_drogon(folder: Path, seed: int, *, flaws: bool = False) -> None:
    import make

    with contextlib.redirect_stdout(sys.stderr):
        make.drogon(folder, seed, flaws=flaws)


EARTHS = {"drogon": write_drogon, "reversing": write_reversing_earth}


def errors(earth: str, folder: Path, seed: int) -> dict[str, float]:
    """Of the far stack's shift and of the gain's logarithm, which is known but for a constant."""
    import survey

    spoil, truth = survey.with_flaws, {}

    def and_note_the_flaws(
        data: np.ndarray, grid: tuple, random: np.random.Generator
    ) -> np.ndarray:
        """The area and the centre of a smooth pulse give both exactly."""
        samples = np.arange(data.shape[-1]) - data.shape[-1] // 2
        pulse = np.exp(-((samples / 3) ** 2))
        far = spoil(np.broadcast_to(pulse, data.shape), grid, copy.deepcopy(random))[:, -1]
        truth["gain"] = far.sum(axis=1) / pulse.sum()
        truth["shift"] = survey.DT * (far @ samples) / far.sum(axis=1)
        return spoil(data, grid, random)

    with mock.patch.object(survey, "with_flaws", and_note_the_flaws):
        EARTHS[earth](folder, seed, flaws=True)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        far = check_stacks(folder / "project.toml", out=folder / "qc").maps.isel(stack=-1)
    return {
        "moveout_error_ms": 1000 * float(np.sqrt(((far["shift"] - truth["shift"]) ** 2).mean())),
        "stated_error_ms": 1000 * float(np.sqrt((far["shift_error"] ** 2).mean())),
        "gain_error": float(np.log(far["gain"] / truth["gain"]).std()),
        "gain_error_unconditioned": float(np.log(truth["gain"]).std()),
    }


def skills(folder: Path) -> tuple[float, float]:
    """By `mixture`, with conditioning and without."""
    from run import invert_and_score

    conditioned = invert_and_score([folder], "mixture")["skill"]
    with (folder / "project.toml").open("a", encoding="utf-8") as project:
        project.write(TURNED_OFF)
    return conditioned, invert_and_score([folder], "mixture")["skill"]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 11, 12, 13])
    parser.add_argument("--no-ps", action="store_true", help="leave out joint PP and PS")
    arguments, figures = parser.parse_args(), {}
    sys.path.insert(0, str(SHARED / "cases"))
    for earth, write in EARTHS.items():
        with tempfile.TemporaryDirectory() as scratch:
            runs = [errors(earth, Path(scratch, str(seed)), seed) for seed in arguments.seeds]
            own = {name: np.mean([run[name] for run in runs]) for name in runs[0]}
            own["worst_moveout_error_ms"] = max(run["moveout_error_ms"] for run in runs)
            flawed = skills(Path(scratch, str(arguments.seeds[0])))
            own["flawed_skill"], own["flawed_skill_unconditioned"] = flawed
            write(Path(scratch, "clean"), arguments.seeds[0])
            own["clean_skill"], own["clean_skill_unconditioned"] = skills(Path(scratch, "clean"))
        figures |= {f"{earth}_{name}": value for name, value in own.items()}
    figures["moveout_error_ms"] = figures["drogon_moveout_error_ms"]
    figures["harm_to_flat_gathers"] = max(
        figures[f"{x}_clean_skill_unconditioned"] - figures[f"{x}_clean_skill"] for x in EARTHS
    )
    report(figures | ({} if arguments.no_ps else converted_waves()), arguments.json)


if __name__ == "__main__":
    main()
