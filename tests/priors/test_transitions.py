"""Fitting a chain of facies."""

import numpy as np
import pytest

from jaxava.methods._interval._analytic._markov import draw_sequences
from jaxava.priors import FaciesPrior, Well
from jaxava.priors._markov import fit_transition, stationary_law

ANY = np.ones((2, 2), bool)


def test_a_true_chain_is_recovered_with_its_forbidden_step():
    true = np.array([[0.9, 0.07, 0.03], [0.2, 0.8, 0], [0.1, 0.15, 0.75]])
    steps = np.tile(true, (499, 1, 1))
    sequences = draw_sequences(stationary_law(true), steps, 100, np.random.default_rng(0))
    fitted = fit_transition(list(sequences), true > 0, 10)
    np.testing.assert_allclose(fitted, true, atol=0.02)
    assert fitted[1, 2] == 0


def test_thin_interbeds_do_not_hide_thick_units():
    units = np.repeat(np.arange(40) % 2, 30)
    facies = units ^ (np.random.default_rng(0).random(len(units)) < 0.1)
    alike = np.linalg.matrix_power(fit_transition([facies], ANY, 10), 6).trace() / 2
    # Counts of neighbours would give 0.52.
    assert alike == pytest.approx(np.mean(facies[6:] == facies[:-6]), abs=0.06)


def test_the_facies_in_which_the_logs_end_does_not_take_over():
    fitted = fit_transition([np.repeat([0, 1], [300, 100])] * 4, ANY, 10)
    assert stationary_law(fitted)[1] == pytest.approx(0.25, abs=0.03)


def test_a_prior_counts_neighbours_unless_it_is_given_a_longer_memory():
    generator = np.random.default_rng(0)
    facies = np.repeat(np.arange(20) % 2, 30) ^ (generator.random(600) < 0.1)
    vp, vs, rho = [[3000], [1500], [2400]] * np.exp(0.03 * generator.standard_normal((3, 600)))
    well = Well(vp=vp, vs=vs, rho=rho, times=0.002 * np.arange(600), facies=facies)
    counts = np.eye(2)[facies[:-1]].T @ np.eye(2)[facies[1:]]
    default, longer = (
        FaciesPrior.fit([well], dt=0.002, **options).transition
        for options in ({}, {"facies_memory": 0.02})
    )
    np.testing.assert_allclose(default, counts / counts.sum(axis=1, keepdims=True), atol=0.005)
    np.testing.assert_allclose(longer, fit_transition([facies], ANY, 10), atol=0.005)
    assert (longer.diagonal() > default.diagonal() + 0.05).all()
