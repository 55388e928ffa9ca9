"""Gaussian mixtures from labels and by expectation-maximisation."""

import dataclasses

import numpy as np
import pytest
from reservoirs import make_well
from scipy import stats

from jaxava import InputError
from jaxava.priors import GaussianMixture, cluster_facies

MEANS = np.array([[0.0, 0.0], [2.5, 1000.0]])
COVARIANCES = np.array([[[1, 400], [400, 1e6]], [[0.3, -100], [-100, 2e5]]])


@pytest.fixture(scope="module")
def samples():
    generator = np.random.default_rng(0)
    laws = zip(MEANS, COVARIANCES, (2100, 900), strict=True)
    return np.concatenate([generator.multivariate_normal(*law) for law in laws])


def test_overlapping_components_are_recovered_with_and_without_labels(samples):
    gapped = np.vstack([samples, [np.nan, 1.0]])
    for options in {"components": 2}, {"facies": np.repeat([1, 2], [2100, 901])}:
        mixture = GaussianMixture.fit(gapped, **options)
        assert mixture.facies == ("1", "2")
        np.testing.assert_allclose(mixture.proportions, [0.7, 0.3], atol=0.02)
        np.testing.assert_allclose((mixture.means - MEANS) / [1, 1000], 0, atol=0.08)
        np.testing.assert_allclose(mixture.covariances, COVARIANCES, rtol=0.25)


def test_probabilities_follow_bayes_rule(samples):
    mixture = GaussianMixture(
        facies="ab", proportions=[0.7, 0.3], means=MEANS, covariances=COVARIANCES
    )
    laws = map(stats.multivariate_normal, MEANS, COVARIANCES)
    joint = np.column_stack([law.pdf(samples) for law in laws]) * [0.7, 0.3]
    np.testing.assert_allclose(mixture.probabilities(samples), joint / joint.sum(1, keepdims=True))


def test_clusters_find_sand_and_shale_though_a_curve_is_constant_in_one():
    well = make_well()
    gapped = dataclasses.replace(well, facies=None, vsh=np.r_[np.nan, well.vsh[1:]])
    (found,) = cluster_facies(gapped, 2, curves=["vsh", "sw", "vp"])
    assert found.facies[0] == ""
    assert ((found.facies == "1") == (well.facies == "sand")).mean() > 0.99


def test_bad_input_is_refused(samples):
    with pytest.raises(InputError, match="either"):
        GaussianMixture.fit(samples)
    with pytest.raises(InputError, match="'rare' has fewer"):
        GaussianMixture.fit(samples, facies=["rare"] + ["common"] * 2999)
    with pytest.raises(InputError, match="positive definite"):
        GaussianMixture(facies="a", proportions=[1], means=[[0, 0]], covariances=np.ones((1, 2, 2)))
    with pytest.raises(InputError, match="has no sw"):
        cluster_facies(dataclasses.replace(make_well(), sw=None), 2, curves=["sw"])
