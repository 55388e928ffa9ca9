"""Public wells with facies that are model-labelled, by cut-offs on their interpreted logs."""

import numpy as np
import pandas as pd
from _problems import SHARED

from jaxava import Convolution, Noise, Well

VOLVE = ("15/9-F-1 A", "15/9-F-1 B", "15/9-F-11 A")


def volve_well(name: str) -> Well:
    """Data of Equinor and the former Volve licence partners. Depth is along the hole."""
    table = pd.read_csv(SHARED / "data/volve/spwla_volve_data.csv")
    logs = table[table["wellName"] == name].dropna(
        subset=["DT", "DTS", "RHOB", "PHIF", "SW", "VSH"]
    )
    sand = (logs["PHIF"] >= 0.1) & (logs["VSH"] <= 0.4)
    return Well(
        name=name,
        depth=logs["MD"],
        vp=304800 / logs["DT"],
        vs=304800 / logs["DTS"],
        rho=1000 * logs["RHOB"],
        porosity=logs["PHIF"],
        sw=logs["SW"],
        vsh=logs["VSH"],
        facies=np.where(
            sand, np.where(logs["SW"] < 0.5, "oil sand", "brine sand"), "non-reservoir"
        ),
    )


def blind_test(dt: float) -> tuple[list[Well], Well]:
    """Two Volve wells for the prior, and the third, upscaled and cut to where it is logged."""
    *known, blind = (volve_well(VOLVE[index]) for index in (0, 2, 1))
    coarse = blind.upscale(dt)
    first, *_, last = np.flatnonzero(coarse.usable)
    return known, blind.upscale(coarse.times[first : last + 1])


def synthetic(well: Well, seismic: Convolution, ratio: float) -> tuple[np.ndarray, Noise]:
    """An upscaled well's exact gather, with white noise at this signal-to-noise ratio of powers."""
    logged = well.usable
    logs = [
        np.interp(well.times, well.times[logged], x[logged]) for x in (well.vp, well.vs, well.rho)
    ]
    signal = np.asarray(seismic(*logs), float)
    std = np.sqrt(signal.var() / ratio)
    return signal + np.random.default_rng(0).normal(0, std, signal.shape), Noise(std)
