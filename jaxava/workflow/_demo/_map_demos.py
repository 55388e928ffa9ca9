"""Synthetic map projects, with the truth beside them."""

from pathlib import Path

import jax
import numpy as np

from jaxava.io import write_las, write_map, write_segy
from jaxava.models import saturation_model, saturation_well
from jaxava.physics import zoeppritz_pp
from jaxava.priors import Variogram, gaussian_field
from jaxava.workflow._maps._schema._projects import Spreads

_ROW, _COLUMN = np.indices((30, 40))
_TURNED = 25 * (_COLUMN + 1j * _ROW) * np.exp(0.35j)
_POSITIONS = {
    "inlines": 100 + 2 * _ROW,
    "crosslines": 500 + 2 * _COLUMN,
    "x": 450_000 + _TURNED.real,
    "y": 6_780_000 + _TURNED.imag,
}
# From 0 on the crest of a dome to about 1 in the corners.
_FLANK = ((_ROW - 15) / 22) ** 2 + ((_COLUMN - 22) / 30) ** 2
_OUTLINE = _FLANK + 0.1 * np.sin(_COLUMN / 3) < 0.75
_HOLE = (_ROW - 22) ** 2 + (_COLUMN - 12) ** 2 < 7
_WELLS = {"crest": (15, 22), "flank": (10, 6), "south": (4, 24)}
_STACKS = {"near": 10, "mid": 20, "far": 30}
# Vp, Vs and density of shale, brine sand and oil sand, and the covariance of their logarithms.
_ROCKS = np.array([[2750, 1250, 2340], [3000, 1600, 2230], [2700, 1630, 2110]])
_SPREAD = np.array([[0.025], [0.04], [0.01]]) * np.linalg.cholesky(0.4 * np.eye(3) + 0.6)


def _write(path: Path, values: np.ndarray, name: str, kind: str = "table") -> None:
    write_map(path, np.where(_OUTLINE, values, np.nan), name=name, format=kind, **_POSITIONS)  # type: ignore[arg-type]


def write_facies_demo(folder: Path) -> None:
    """A channel of sand that winds over the dome, and holds oil above a flat contact."""
    random = np.random.default_rng(0)
    facies = (np.abs(_ROW - 14 - 4 * np.sin((_COLUMN - 20) / 6)) < 7.5) * (1 + (_FLANK < 0.13))
    field = gaussian_field(_ROW.shape, Variogram("exponential", 5.0))
    latent = np.moveaxis(np.asarray(field.draw(jax.random.key(0), (2, 3))), 1, -1)
    cap, below = np.array([_ROCKS[0 * facies], _ROCKS[facies]]) * np.exp(latent @ _SPREAD.T)
    top, times = 2.0 + 0.04 * _FLANK, 1.94 + 0.004 * np.arange(44)
    phase = (np.pi * 30 * (times - top[..., None])) ** 2
    angles = np.reshape(list(_STACKS.values()), (-1, 1, 1)).astype(float)
    layers = [curve[None] for layer in (cap, below) for curve in np.moveaxis(layer, -1, 0)]
    reflections = np.asarray(jax.jit(zoeppritz_pp)(*layers, angles)).real
    for name, reflection in zip(_STACKS, reflections, strict=True):
        traces = 10_000 * reflection[..., None] * (1 - 2 * phase) * np.exp(-phase)
        traces += 200 * random.standard_normal(traces.shape)
        geometry = {key: values[~_HOLE] for key, values in _POSITIONS.items()}
        write_segy(folder / f"{name}.sgy", traces[~_HOLE], times=times, **geometry)
    _write(folder / "top.txt", 1000 * top, "Top of the reservoir, two-way time in ms")
    _write(folder / "truth.txt", facies, "0 shale, 1 brine sand, 2 oil sand")

    depth = np.arange(2340, 2550, 0.5)
    for name, cell in _WELLS.items():
        beds = np.where(depth <= 2400, 0, (facies[cell] + (depth - 2400.5) // 50) % 3).astype(int)
        scatter = random.standard_normal((len(depth) // 10, 3)).repeat(10, axis=0)
        logs = _ROCKS[beds] * np.exp(scatter @ _SPREAD.T)
        logs[np.abs(depth - 2395.25) < 5] = cap[cell]
        logs[np.abs(depth - 2405.25) < 5] = below[cell]
        curves = {
            "VP": (logs[:, 0].round(1), "m/s", "Compressional velocity"),
            "VS": (logs[:, 1].round(1), "m/s", "Shear velocity"),
            "RHOB": (logs[:, 2].round(1), "kg/m3", "Bulk density"),
            "FACIES": (beds + 1, "", "1 shale, 2 brine sand, 3 oil sand"),
        }
        write_las(folder / f"{name}.las", name=name.capitalize(), depth=depth, curves=curves)


def write_saturation_demo(folder: Path) -> None:
    """A draw from the project's own prior, given what its wells found."""
    depth = 2060 + 70 * _FLANK
    means = {"depth": [2050, 2080, 2140], "x_gas": [1, -3, -7], "x_oil": [0, 1, -5]}
    means |= {"x_clay": [-2, -2, -1]}
    wells = [
        saturation_well("Crest", *_WELLS["crest"], gas=0.7, oil=0.1, clay=0.1),
        saturation_well("Flank", *_WELLS["flank"], gas=0.02, oil=0.6, clay=0.15),
    ]
    variogram = Variogram("gaussian", 10.0, nugget=0.0)
    std = [value for _, value in Spreads()]
    truth = saturation_model(depth, means, std=std, variogram=variogram, wells=wells).simulate()
    for name, values in zip(("intercept", "gradient"), truth.data, strict=True):
        _write(folder / f"{name}.txt", np.where(_HOLE, np.nan, values), name)
    _write(folder / "depth.irap", depth, "depth", "irap")
    _write(folder / "truth.txt", truth.quantities["oil"], "Oil saturation")
    table = np.column_stack(list(means.values()))
    np.savetxt(folder / "means.csv", table, "%g", ",", header=",".join(means), comments="")
