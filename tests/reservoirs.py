"""A made-up sand and shale well with petrophysical logs, and models fitted to it."""

import functools

import jax
import numpy as np
from scipy import signal, special

import jaxava as ja
from jaxava.models import fit_petrophysics
from jaxava.physics import rock

DT = 0.002
SAMPLES = 600
TIMES = 2.0 + DT * np.arange(SAMPLES)
TRUE_ROCK = rock.GranularRock(frame=rock.FriableSand(coordination=11.0))


@functools.cache
def make_well(seed=0):
    """Its shale is exactly water-filled, and some of its sand exactly clean."""
    generator = np.random.default_rng(seed)
    sand = np.cumsum(generator.random(SAMPLES) < 0.15) % 2 == 1
    u = signal.lfilter([0.8], [1, -0.6], generator.standard_normal((6, SAMPLES)))
    porosity = special.expit(np.where(sand, -1.1, -2.2) + 0.25 * u[0])
    sw = np.where(sand, special.expit(-0.8 + 0.7 * u[1]), 1.0)
    vsh = np.clip(np.where(sand, 0.1, 0.7) + 0.08 * u[2], 0, 1)
    elastic = np.array(jax.jit(lambda *x: TRUE_ROCK(*x, 0.0))(porosity, sw, vsh))
    vp, vs, rho = elastic * np.exp(0.01 * u[3:])
    return ja.Well(
        vp=vp,
        vs=vs,
        rho=rho,
        times=TIMES,
        depth=2000 + np.cumsum(vp) * DT / 2,
        porosity=porosity,
        sw=sw,
        vsh=vsh,
        facies=np.where(sand, "sand", "shale"),
    )


def make_model(prior, link):
    times = TIMES[100:130]
    seismic = ja.Convolution(ja.ricker(40.0), angles=[8, 20, 32], times=times, model_times=times)
    return ja.IntervalModel(prior, seismic, ja.Noise(0.015), rock=link)


@functools.cache
def fitted_model():
    return make_model(*fit_petrophysics(make_well(), dt=DT, rock=TRUE_ROCK, between_wells=0))
