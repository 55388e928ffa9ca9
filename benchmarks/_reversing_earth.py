"""A dome whose top sand is a peak at near angles and a trough at far ones, as a field case."""

from pathlib import Path

import numpy as np
from scipy import ndimage

SIDE, LAYERS, BIN = 40, 720, 25.0
# Vp, Vs and density. Under the shale the first sand reflects +0.04 at 8° and −0.08 at 32°.
ROCKS = {"shale": [3000, 1400, 2400], "sand": [3400, 2150, 2300], "tight sand": [3500, 1850, 2400]}
WELLS = (18, 20), (8, 12), (30, 28), (32, 8)


def write_reversing_earth(folder: Path, seed: int, *, flaws: bool = False) -> None:
    """Two sands of changing thickness, with the field cases' wavelets and an S/N of 2."""
    import survey

    random = np.random.default_rng(seed)

    def smooth(*widths: float) -> np.ndarray:
        white = random.normal(size=(SIDE, SIDE, LAYERS)[: len(widths)])
        values = ndimage.gaussian_filter(white, widths, mode="wrap")
        return values / values.std()

    tops = (
        1600 + 160 * ((np.indices((SIDE, SIDE)) / SIDE - 0.5) ** 2).sum(axis=0) + 3 * smooth(6, 6)
    )
    bases = np.cumsum([mean + 8 * smooth(4, 4) for mean in (25, 25, 15)], axis=0)
    first, second, third = (0.8 * smooth(8, 8, 3) + 0.6 * smooth(12, 12, 25) for _ in range(3))
    changes = np.exp([0.02 * first, 0.022 * first + 0.015 * second, 0.006 * third])
    below, columns = 0.5 * (np.arange(LAYERS) - LAYERS // 3), {}
    for i, j in np.ndindex(SIDE, SIDE):
        facies = np.select([below < x for x in (0, *bases[:, i, j])], [0, 1, 0, 2])
        elastic, top = np.array(list(ROCKS.values()))[facies].T * changes[:, i, j], tops[i, j]
        time = survey.two_way_time(top + below, elastic[0], top, top / 1000)
        place, name = (i + 1, j + 1, BIN * i, BIN * j), f"W-{i}-{j}"
        columns[i, j] = survey.Column(top + below, time, elastic, facies, {"Top": top}, place, name)
    distance = np.linalg.norm(np.array(list(columns))[:, None] - WELLS, axis=2).min(axis=1)
    survey.write(
        folder,
        list(columns.values()),
        [columns[place] for place in WELLS],
        np.flatnonzero(distance > 3),
        facies=list(ROCKS),
        window=("Top", -0.04, 0.1),
        credit="",
        seed=seed,
        ratio=2,
        grid=(SIDE, SIDE),
        flaws=flaws,
    )
