"""Empirical curves for a tie that has only wells without Vs or density."""

from dataclasses import replace

import numpy as np

from jaxava.physics.rock import greenberg_castagna
from jaxava.priors import Well
from jaxava.workflow._inputs._derive import USUAL_VSH


def completed(well: Well) -> Well:
    """With Vs after Greenberg and Castagna (1992), and density after Gardner et al. (1974)."""
    vp = np.where((well.vp > 200) & (well.vp < 1e4), well.vp, np.nan)
    if "vs" in well._lacking:
        vsh = USUAL_VSH if well.vsh is None else np.nan_to_num(well.vsh, nan=USUAL_VSH)
        well = replace(well, vs=np.asarray(greenberg_castagna(vp, vsh=vsh), float))
    return replace(well, rho=310 * vp**0.25) if "rho" in well._lacking else well
