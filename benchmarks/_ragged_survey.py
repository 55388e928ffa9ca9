"""A synthetic project in which every trace has its own mute and zone thicknesses."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jaxava as ja
from jaxava.io import write_segy

SAMPLES, ANGLES, NOISE, LINE = 250, (10, 20, 30), 0.02, 50
TIMES = 1.9 + 0.004 * np.arange(SAMPLES)
# Vp, Vs and density of shale, brine sand and gas sand, and each zone's share of sand.
ROCKS = np.array([[2850, 1300, 2400], [2950, 1580, 2230], [2550, 1620, 2060]])
SAND = np.array([0.1, 0.75, 0.3])
CONTACT = 2.34
PROJECT = f"""
wavelet = {{ ricker = 30 }}
window = {{ start = {TIMES[0]:.3f}, end = {TIMES[-1]:.3f} }}
facies = {{ curve = "FACIES", names = {{ 0 = "shale", 1 = "brine sand", 2 = "gas sand" }} }}
zones = [{{ name = "cap" }}, {{ name = "sands", top = "top" }}, {{ name = "floor", top = "base" }}]
"""
CONTACTS = 'contacts = [{ above = "gas sand", below = "brine sand" }]\n'


def depth_at(times: np.ndarray) -> np.ndarray:
    return 2000 + 1400 * (times - 2)


def earth(times: np.ndarray, picks: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Vp, Vs, density and facies ``[4, sample]``, in beds of about 12 ms."""
    bed = np.searchsorted(times[0] + random.exponential(0.012, 400).cumsum(), times)
    is_sand = random.random(401)[bed] < SAND[np.searchsorted(picks, times)]
    facies = is_sand * (1 + ((times > picks[0]) & (times < CONTACT)))
    common, own = random.normal(size=401)[bed], random.normal(size=(3, 401))[:, bed]
    scatter = np.c_[[0.04, 0.05, 0.01]] * common + np.c_[[0.02, 0.03, 0.01]] * own
    return np.vstack([ROCKS[facies].T * np.exp(scatter), facies])


def patches(times: np.ndarray, picks: np.ndarray, *lines: np.ndarray) -> Iterator[np.ndarray]:
    """Vp, Vs and density, of beds that follow the horizons over patches of 16 by 16 traces."""
    usual, fine = np.array([2.28, 2.44]), np.arange(1.5, 3.3, 0.001)
    beds = functools.cache(lambda *patch: earth(fine, usual, np.random.default_rng(patch))[:3])
    for own, *place in zip(picks, *lines, strict=True):
        layers = times + np.interp(times, own, usual - own)
        yield beds(*(int(x) // 16 for x in place))[:, np.searchsorted(fine, layers)]


def draw_picks(count: int, random: np.random.Generator) -> np.ndarray:
    return np.cumsum(random.uniform([2.2, 0.08], [2.36, 0.25], (count, 2)), axis=1)


def write_project(
    folder: Path,
    traces: int,
    *,
    ragged: bool = True,
    format: int = 2,
    volumes: bool = True,
    smooth: bool = False,
) -> Path:
    """A `smooth` survey is square, and its horizons, mutes and beds continue between traces."""
    folder.mkdir()
    random = np.random.default_rng(0)
    text, at_wells = f"format = {format}{PROJECT}" + CONTACTS * (format > 1), draw_picks(4, random)
    text += "" if volumes else "output = { segy = [] }\n"
    for number, own in enumerate(at_wells):
        times = np.arange(1.8, 3.0, 0.0005)
        logs = np.column_stack([depth_at(times), *earth(times, own, random)])
        header = "DEPTH (m),VP (m/s),VS (m/s),RHO (kg/m3),FACIES"
        np.savetxt(folder / f"W{number}.csv", logs, "%.2f", ",", header=header, comments="")
        shots = np.c_[depth_at(times), 1000 * times][::100]
        np.savetxt(folder / f"W{number}.txt", shots, "%.2f", header="MD TWT(ms)", comments="")
        text += f'[[wells]]\nname = "W{number}"\nfile = "W{number}.csv"\n'
        text += f'checkshots = "W{number}.txt"\ntie = false\n'

    picks = draw_picks(traces, random) if ragged else np.tile([2.28, 2.44], (traces, 1))
    line = round(traces**0.5) if smooth else min(LINE, traces // 2)
    inlines, crosslines = 1 + np.array(np.divmod(np.arange(traces), line))
    # From 0 to 1, and back within a few hundred traces.
    waves = [(1 + np.sin(inlines / n) * np.cos(crosslines / (n + 9))) / 2 for n in (23, 31, 40)]
    if smooth:
        picks = np.cumsum([2.2 + 0.16 * waves[0], 0.08 + 0.17 * waves[1]], axis=0).T
    for index, name in enumerate(("top", "base")):
        rows = np.c_[inlines, crosslines, 1000 * picks[:, index]]
        header = "inline crossline twt_ms"
        np.savetxt(folder / f"{name}.txt", rows, "%d %d %.2f", header=header, comments="")
        tops = ", ".join(f"W{n} = {x:.1f}" for n, x in enumerate(depth_at(at_wells[:, index])))
        text += f'[[horizons]]\nname = "{name}"\nfile = "{name}.txt"\ntops = {{ {tops} }}\n'

    seismic = ja.Convolution(ja.ricker(30), angles=ANGLES, times=TIMES)
    if smooth:
        clean = [seismic(*own) for own in patches(seismic.model_times, picks, inlines, crosslines)]
    else:
        clean = [seismic(*earth(seismic.model_times, own, random)[:3]) for own in picks]
    gathers = np.array(clean) + random.normal(0, NOISE, (traces, len(ANGLES), SAMPLES))
    # The middle stack loses up to a fifth of its samples, and the far one up to half.
    mutes = random.integers(1, [2, SAMPLES // 5, SAMPLES // 2], (traces, len(ANGLES))) - 1
    if smooth:
        mutes = np.outer(waves[2], [0, SAMPLES // 5, SAMPLES // 2])
    gathers[np.arange(SAMPLES) < ragged * mutes[..., None]] = 0
    places = {"inlines": inlines, "crosslines": crosslines, "x": 25 * crosslines, "y": 25 * inlines}
    for index, angle in enumerate(ANGLES):
        write_segy(folder / f"{angle}.sgy", gathers[:, index], times=TIMES, **places)
        text += f'[[stacks]]\nfile = "{angle}.sgy"\nangles = {angle}\nscale = 1\nnoise = {NOISE}\n'
    (folder / "project.toml").write_text(text)
    return folder / "project.toml"
