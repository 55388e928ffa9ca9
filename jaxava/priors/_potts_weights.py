"""The coupling at which a Potts field orders, and the weights that give it its proportions."""

import functools

import numpy as np
from scipy import optimize

_STRONGEST_COUPLING = 10.0
_SIDE = 64
_SWEEPS = 700
_SETTLING_SWEEPS = 200
_GAIN = 0.05


def critical_coupling(contacts: np.ndarray, proportions: np.ndarray) -> float:
    """The multiple of these log pair factors at which one facies takes over.

    K like facies order at a factor of 1 + √K between equal and unequal neighbours. Rare facies
    hardly count toward K. Other matrices are held to the same correlation within a lone pair.
    """
    root = np.sqrt(max(2, 1 / (proportions @ proportions)))
    even = np.full(len(contacts), 1 / len(contacts))

    def excess(coupling: float) -> float:
        pair = np.exp(_lone_pair(coupling * contacts, even))
        correlation = np.abs(np.linalg.eigvalsh((pair - 1) / len(pair))).max()
        return float(correlation - root / (root + len(pair)))

    if excess(_STRONGEST_COUPLING) < 0:
        return np.inf
    return float(optimize.brentq(excess, 0, _STRONGEST_COUPLING, xtol=1e-5))


def balanced(contacts: np.ndarray, proportions: np.ndarray) -> np.ndarray:
    """``contacts[a, b] + w[a] + w[b]``, with the weights w that keep the proportions."""
    return np.array(_balanced(tuple(map(tuple, contacts)), tuple(proportions)))


@functools.lru_cache(maxsize=32)
def _balanced(contacts: tuple, proportions: tuple) -> np.ndarray:
    """Stochastic approximation on a torus, from the weights that are exact on a tree."""
    shares = np.array(proportions)
    pairs = _lone_pair(np.array(contacts), shares)
    if np.ptp(pairs) < 1e-9:
        return pairs
    generator = np.random.default_rng(0)
    cells = np.arange(_SIDE**2).reshape(_SIDE, _SIDE)
    sides = np.array([np.roll(cells, step, axis) for step in (1, -1) for axis in (0, 1)])
    black = np.indices(cells.shape).sum(axis=0) % 2 == 0
    colours = [(cells[chosen], sides[:, chosen]) for chosen in (black, ~black)]
    facies = generator.choice(len(shares), cells.size, p=shares)
    factors, field, history = np.exp(pairs), np.zeros_like(shares), []
    for _ in range(_SWEEPS):
        found = np.zeros_like(shares)
        for own, neighbours in colours:
            odds = factors.take(facies[neighbours], axis=1).prod(axis=1)
            odds *= (shares * np.exp(field))[:, None]
            odds /= odds.sum(axis=0)
            facies[own] = (odds[:-1].cumsum(axis=0) < generator.random(own.size)).sum(axis=0)
            found += odds.mean(axis=1) / 2
        field = field + _GAIN * np.maximum(1 - found / shares, -5)
        history.append(field)
    # A cell's field is shared among its four pairs.
    weights = np.mean(history[_SETTLING_SWEEPS:], axis=0) / 4
    return pairs + np.add.outer(weights, weights)


def _lone_pair(contacts: np.ndarray, proportions: np.ndarray) -> np.ndarray:
    """Log factors that leave both cells of a lone pair these proportions, by Sinkhorn scaling."""
    factors, weights = np.exp(contacts - contacts.max()), np.ones(len(contacts))
    for _ in range(200):
        weights = np.sqrt(weights / (factors @ (weights * proportions)))
    return np.log(factors * np.outer(weights, weights))
