"""A project of format 2 on the layered field: one line of five traces, with four wells."""

import numpy as np
import pandas
from layered_field import ROCKS, THICKNESS, layered_wells

from jaxava import io

TOPS = np.array([1.99, 2.0, 2.01, 2.02, 1.97])
PROJECT = """format = 2
[[stacks]]
file = "stack.sgy"
angles = 15
scale = 1.0
noise = 0.02
[wavelet]
ricker = 40
[window]
horizon = "top"
start = -0.02
end = 0.08
[[horizons]]
name = "top"
file = "top.txt"
[[horizons]]
name = "base"
file = "base.txt"
[facies]
curve = "FACIES"
names = { 0 = "shale", 1 = "brine sand", 2 = "gas sand" }
[prior]
"""
WELL = """[[wells]]
name = "{0}"
file = "{0}.csv"
checkshots = "{0}_shots.csv"
inline = 1
crossline = {1}
tie = false
despike = false
"""


def project_writer(folder):
    """Write the inputs. The function that is returned writes the project, and gives its path."""
    lines = {"inlines": [1] * 5, "crosslines": np.arange(1, 6)}
    amplitudes = np.random.default_rng(0).normal(0, 0.02, (5, 100))
    places = {"x": 1000 + 100 * np.arange(5), "y": [5000] * 5}
    times = 1.8 + 0.004 * np.arange(100)
    io.write_segy(folder / "stack.sgy", amplitudes, times=times, **lines, **places)
    for name, picks in ("top", TOPS), ("base", TOPS + THICKNESS):
        table = {"inline": 1, "crossline": lines["crosslines"], "twt (ms)": 1000 * picks}
        pandas.DataFrame(table).to_csv(folder / f"{name}.txt", index=False)
    wells = layered_wells()[0]
    for well in wells:
        curves = {"DEPTH (m)": well.depth, "VP (m/s)": well.vp, "VS (m/s)": well.vs}
        curves |= {"RHOB (kg/m3)": well.rho, "PHIE": well.porosity, "SW": well.sw, "VSH": well.vsh}
        curves["FACIES"] = [list(ROCKS).index(name) for name in well.facies]
        pandas.DataFrame(curves).to_csv(folder / f"{well.name}.csv", index=False)
        shots = {"MD (m)": well.depth[::10], "TWT (s)": well.times[::10]}
        pandas.DataFrame(shots).to_csv(folder / f"{well.name}_shots.csv", index=False)

    def write(*changes, prior="", extra=""):
        """Each (old, new) pair of texts is replaced; `prior` holds keys, and `extra` tables."""
        tables = (WELL.format(well.name, number) for number, well in enumerate(wells, 1))
        text = f"{PROJECT}{prior}\n{''.join(tables)}{extra}"
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (folder / "project.toml").write_text(text, encoding="utf-8")
        return folder / "project.toml"

    return write
