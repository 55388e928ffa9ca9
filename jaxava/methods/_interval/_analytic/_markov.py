"""From the probabilities of pairs of neighbouring facies to those of samples and of sequences."""

import numpy as np


def pointwise(pairs: np.ndarray) -> np.ndarray:
    """``[sample, facies, trace]`` from ``[interface, above, below, trace]``.

    A sample belongs to two pairs, and takes the mean of what they say of it.
    """
    above, below = pairs.sum(axis=2), pairs.sum(axis=1)
    return (np.concatenate([above, below[-1:]]) + np.concatenate([above[:1], below])) / 2


def markov_chain(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Probabilities ``[sample, facies, trace]`` and transitions of the chain that joins the pairs.

    Its density is ``Π q(f[t], f[t + 1]) / Π q(f[t])``, the second product over inner samples. So
    neither prior nor data count twice, and pairs that agree with each other come back unchanged.
    """
    shared = np.sqrt(pairs[1:].sum(axis=2)) * np.sqrt(pairs[:-1].sum(axis=1))
    steps = pairs.copy()
    steps[1:] /= np.where(shared > 0, shared, 1)[:, :, None]
    beyond = np.ones_like(pairs[0, 0])
    for step in steps[::-1]:
        step *= beyond
        beyond = step.sum(axis=1)
        step /= np.where(beyond > 0, beyond, 1)[:, None]
        beyond /= beyond.sum(axis=0)
    probabilities = [beyond]
    for step in steps:
        probabilities.append((probabilities[-1][:, None] * step).sum(axis=0))
    return np.array(probabilities), steps


def draw_sequences(
    first: np.ndarray, transitions: np.ndarray, count: int, generator: np.random.Generator
) -> np.ndarray:
    """``[draw, sample]`` from a chain with transitions ``[interface, above, below]``."""
    running = np.concatenate([np.tile(first, (1, len(first), 1)), transitions]).cumsum(axis=-1)
    facies = np.zeros((len(running) + 1, count), int)
    # In (0, 1], so that a facies of zero weight is never drawn.
    for t, uniform in enumerate(1 - generator.random((len(running), count, 1))):
        rows = running[t, facies[t]]
        facies[t + 1] = (rows < uniform * rows[:, -1:]).sum(axis=1)
    return facies[1:].T
