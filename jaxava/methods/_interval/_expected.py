"""How strong a model expects each stack and its residuals to be, and how far chance moves that.

A stack's mean square is taken as a chi-square variable, whose degrees of freedom follow from its
spectrum S as ``(Σ S)² / Σ S²`` (Satterthwaite's approximation).
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import equinox as eqx
import numpy as np
from jax import Array
from scipy import fft, special

from jaxava._batching import in_batches
from jaxava.models import IntervalModel, Rock
from jaxava.models._internal import TracePrior

# That one stack of one trace passes one of its limits, if the model is right.
CHANCE = 1e-5
_DRAWS = 128


class Expected(NamedTuple):
    """RMS values in the data's unit, ``[stack, count]`` by the count of samples that are there.

    Attributes:
        power: ``[stack, time]``, the mean square of the prior's gathers with their noise.
        faintest: what chance allows of the steadiest facies alone, with the least noise.
        loudest: what chance allows of the loudest earth, with the most noise.
        closest: what chance allows of the residuals of the posterior mean.
        noisiest: what chance allows of the stated noise.
        leeway: ``[stack]``, the factor by which an unknown level may depart from the stated one.
    """

    power: np.ndarray
    faintest: np.ndarray
    loudest: np.ndarray
    closest: np.ndarray
    noisiest: np.ndarray
    leeway: np.ndarray


_KNOWN: WeakKeyDictionary[IntervalModel, Expected] = WeakKeyDictionary()


def expected_of(model: IntervalModel) -> Expected:
    """From draws of the prior at the model's own site, which are made once for each model."""
    if model not in _KNOWN:
        _KNOWN[model] = _expected(model)
    return _KNOWN[model]


def by_chance(freedom: np.ndarray, chance: float) -> np.ndarray:
    """That quantile of an RMS over its expected value, with so many degrees of freedom."""
    half = np.maximum(freedom, 1) / 2
    return np.asarray(np.sqrt(special.gammaincinv(half, chance) / half))


def _expected(model: IntervalModel) -> Expected:
    noise, (stacks, samples) = model._gather_noise, model.gather_shape
    across, along = noise.factors_for(samples)
    colours = (np.abs(fft.fft(along, axis=-2, norm="ortho")) ** 2).sum(axis=-1)
    of_noise = noise.std[:, None] ** 2 * colours
    leeway = np.broadcast_to(1.0 if noise.level is None else noise.level.range**2, stacks)

    usual, relabelled, steady = _signals(model)
    # A mean reflection only makes a faint gather rarer, and differs from site to site.
    spectra = [_spectrum(one - one.mean(axis=0)) for one in steady if len(one) > 1]
    least_noise = of_noise / leeway[:, None] ** 2
    faintest = np.min([_limit(x + least_noise, CHANCE) for x in spectra or [0 * of_noise]], axis=0)
    strongest = (np.concatenate([usual, relabelled]) ** 2).mean(axis=2).max(axis=0, initial=0)
    noisiest = _limit(of_noise, 1 - CHANCE)
    # The samples that a mute leaves may be the loudest.
    shares = np.arange(samples + 1).clip(1) / samples
    loudest = np.hypot(np.sqrt(strongest[:, None] / shares), leeway[:, None] * noisiest)
    power = (usual**2).sum(axis=0) / max(len(usual), 1) + noise.std[:, None] ** 2
    closest = _limit(_residual_spectrum(usual, of_noise, across @ across.T), CHANCE)
    return Expected(power, faintest, loudest, closest, noisiest, leeway)


def _limit(spectrum: np.ndarray, chance: float) -> np.ndarray:
    """``[stack, count]``, that quantile of the RMS of series that have this spectrum."""
    freedom = spectrum.sum(axis=1) ** 2 / (spectrum**2).sum(axis=1)
    shares = np.linspace(0, 1, spectrum.shape[1] + 1)
    return np.asarray(
        np.sqrt(spectrum.mean(axis=1))[:, None] * by_chance(np.outer(freedom, shares), chance)
    )


def _spectrum(gathers: np.ndarray) -> np.ndarray:
    return np.asarray((np.abs(fft.fft(gathers, norm="ortho")) ** 2).mean(axis=0))


def _residual_spectrum(signals: np.ndarray, noise: np.ndarray, between: np.ndarray) -> np.ndarray:
    """What the best linear fit leaves, ``N (S + N)⁻¹ N`` between the stacks at each frequency."""
    roots = np.sqrt(noise).T
    waves = fft.fft(signals, norm="ortho").transpose(2, 1, 0) / roots[..., None]
    total = waves @ waves.conj().mT / max(len(signals), 1) + between
    left = between @ np.linalg.solve(total, np.broadcast_to(between, total.shape))
    return np.asarray(noise * left.diagonal(0, 1, 2).real.T.clip(1e-12))


def _signals(model: IntervalModel) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Gathers without noise: of the prior, of its beds under other facies, and of each facies.

    The second make the loud gathers of a rare facies common.
    """
    prior, random = model._trace_prior, np.random.default_rng(0)
    states, latent = prior.draw_on_host(random, _DRAWS)
    count, facies = len(prior.facies), prior.facies_of(states)
    names = random.permuted(np.tile(np.arange(count), (_DRAWS, 1)), axis=1)
    relabelled = states - facies + np.take_along_axis(names, facies, axis=1)
    steady = np.broadcast_to(np.arange(_DRAWS)[:, None] % count, states.shape)

    function = eqx.Partial(_log_elastic, prior, model.rock)
    real, imaginary = model._operator.response.by_interface()
    found = []
    for sequences in states, relabelled, steady:
        log_elastic = np.asarray(in_batches(function, sequences, latent), float)
        coefficients = model._operator.evaluate(log_elastic, {}).swapaxes(0, 1)
        found.append((coefficients.real @ real + coefficients.imag @ imaginary).swapaxes(0, 1))
    groups = [*found[:2], *(found[2][number::count] for number in range(count))]
    usual, loud, *quiet = (x[np.isfinite(x).all(axis=(1, 2))] for x in groups)
    return usual, loud, quiet


def _log_elastic(prior: TracePrior, rock: Rock, states: Array, latent: Array) -> Array:
    return rock.log_elastic(prior.facies_of(states), prior.to_properties(states, latent))
