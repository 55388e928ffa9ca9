"""A small field whose truth is known: a cap, a sandy reservoir with a flat contact, and a floor."""

import itertools

import numpy as np

from jaxava import Well
from jaxava.models import Site
from jaxava.models._internal import SiteGeology
from jaxava.priors import fit_stratigraphy

# Metres for a second of two-way time, and the true depth of the gas-water contact.
RATE, CONTACT = 1400.0, 2050.0
THICKNESS = 0.06
TIMES = 1.94 + 0.004 * np.arange(45)
ROCKS = {
    "shale": (2850, 1300, 2400, 0.08, 0.97, 0.7),
    "brine sand": (2900, 1550, 2220, 0.25, 0.97, 0.1),
    "gas sand": (2550, 1600, 2060, 0.26, 0.25, 0.1),
}


def depth_at(times):
    return 2000 + RATE * (np.asarray(times) - 2)


def time_at(depths):
    return 2 + (np.asarray(depths) - 2000) / RATE


def layered_well(name, top, *, seed=0, thickness=THICKNESS, contact=CONTACT, slope=0.0):
    """The well, and the depths of the reservoir's top and base. Shale is 8% faster in the floor.

    Args:
        top, thickness: of the reservoir, in seconds.
        slope: of the logarithms of both velocities, for each metre.
    """
    random = np.random.default_rng([seed, *name.encode()])
    depth = np.arange(depth_at(top - 0.1), depth_at(top + thickness + 0.1), 1.0)
    tops = depth_at([top, top + thickness])
    is_sand = np.repeat(random.random(len(depth) // 8 + 1) < 0.85, 8)[: len(depth)]
    is_sand &= (depth >= tops[0]) & (depth < tops[1])
    number = is_sand * (1 + (depth < contact))
    noise = np.repeat(random.normal(size=(6, len(depth) // 5 + 1)), 5, axis=1)[:, : len(depth)]
    curves = np.array(list(ROCKS.values()))[number].T * np.exp(0.02 * noise)
    curves[:2] *= np.exp(0.08 * (depth >= tops[1]) + slope * (depth - 2000))
    logs = dict(zip(("vp", "vs", "rho", "porosity", "sw", "vsh"), curves, strict=True))
    logs["sw"], facies = logs["sw"].clip(0, 1), np.array(list(ROCKS))[number]
    return Well(**logs, depth=depth, times=time_at(depth), facies=facies, name=name), tops


def layered_wells(tops=(1.99, 2.0, 2.01, 2.02), **options):
    """Wells A, B and so on, and their tops as `fit_stratigraphy` takes them."""
    made = [layered_well(chr(65 + index), top, **options) for index, top in enumerate(tops)]
    by_horizon = {
        horizon: {well.name: own[index] for well, own in made}
        for index, horizon in enumerate(("top", "base"))
    }
    return [well for well, _ in made], by_horizon


def fit(wells, tops=None, **options):
    return fit_stratigraphy(wells, dt=0.004, tops=tops, **{"facies": list(ROCKS)} | options)


def laid_out(prior, stratigraphy, horizons=(2.0, 2.06), xy=None, **site):
    """Probabilities of facies [sample, facies] and of pairs, and mean logarithms by facies."""
    geology = SiteGeology(prior, stratigraphy, TIMES, None, None)
    first, steps, _, shifts, spreads = (
        x[0] for x in geology.columns(Site(horizons=[*horizons], xy=xy and [*xy], **site))
    )
    assert (steps >= 0).all() and np.isfinite(shifts).all() and (spreads > 0).all()
    np.testing.assert_allclose([first.sum(), *steps.sum(axis=-1).ravel()], 1)
    states, count = (
        np.array(list(itertools.accumulate(steps, np.matmul, initial=first))),
        len(prior.facies),
    )
    layers = len(first) // count
    pairs = (
        (states[:-1, :, None] * steps).reshape(-1, layers, count, layers, count).sum(axis=(1, 3))
    )
    medians = np.tile(np.median(prior.marginals.quantiles, axis=-1), (layers, 1))[..., None]
    means = (shifts + spreads * medians).reshape(layers, count, 3, -1)
    states = states.reshape(-1, layers, count)
    return states.sum(axis=1), pairs, np.einsum("tl,lkpt->tkp", states.sum(axis=2), means)


def at(time):
    return np.abs(TIMES - time).argmin()
