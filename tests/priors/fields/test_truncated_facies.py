import numpy as np
import pytest
from scipy import special

from jaxava import InputError
from jaxava.priors import Variogram, truncated_gaussian_facies

SHARES = [0.5, 0.3, 0.2]


def test_proportions_hold_in_every_cell_and_may_vary():
    shares = np.linspace([0.1, 0.2, 0.7], [0.8, 0.2, 0.0], 12)
    variogram = Variogram("spherical", 5.0, sill=9.0)
    facies = truncated_gaussian_facies(12, variogram, shares, draws=3000)
    seen = (facies[..., None] == np.arange(3)).mean(axis=0)
    assert (np.abs(seen - shares) <= 4 * np.sqrt(shares * (1 - shares) / 3000)).all()


@pytest.mark.parametrize("family", ["gaussian", "exponential"])
def test_conditioning_matches_rejection(family):
    shape, variogram = (4, 5), Variogram(family, 4.0)
    cells, known = np.array([[0, 0], [0, 1], [0, 2], [1, 2], [3, 4]]), [0, 0, 1, 1, 2]
    points = np.indices(shape).reshape(2, -1).T
    factor = np.linalg.cholesky(variogram.covariance(points[:, None] - points))
    latent = np.random.default_rng(0).normal(size=(400_000, 20)) @ factor.T
    free = np.digitize(latent, special.ndtri([0.5, 0.8])).reshape(-1, *shape)
    kept = free[(free[:, *cells.T] == known).all(axis=1)]
    ours = truncated_gaussian_facies(
        shape, variogram, SHARES, draws=1500, cells=cells, facies=known
    )
    assert len(kept) > 1000 and (ours[:, *cells.T] == known).all()
    error = np.sqrt(kept.var(axis=0) / len(kept) + ours.var(axis=0) / len(ours))
    assert (np.abs(ours.mean(axis=0) - kept.mean(axis=0)) <= 4 * error).all()


def test_a_long_well_is_honoured_and_a_seed_repeats():
    known = np.repeat([0, 1, 2, 1, 0, 2], 10)
    options = {"cells": [[3, j] for j in range(60)], "facies": known, "seed": 4}
    first, second = (
        truncated_gaussian_facies((8, 60), Variogram("gaussian", 8.0), SHARES, **options)
        for _ in range(2)
    )
    assert (first == second).all() and (first[3] == known).all()
    assert (first[4] == known).mean() > 0.6


@pytest.mark.parametrize(
    ("shares", "options", "message"),
    [
        ([50, 30, 20], {}, "sum to one"),
        (SHARES, {"cells": [1], "facies": [3]}, "0 to 2"),
        (SHARES, {"cells": [1, 1], "facies": [0, 1]}, "two facies"),
        ([0.5, 0.5, 0], {"cells": [1], "facies": [2]}, "proportion is 0"),
        (SHARES, {"cells": range(9), "facies": [0] * 9}, "nugget"),
    ],
)
def test_bad_input_is_refused(shares, options, message):
    with pytest.raises(InputError, match=message):
        truncated_gaussian_facies(12, Variogram("gaussian", 5.0, nugget=0.0), shares, **options)
