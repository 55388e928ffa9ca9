"""Contrasts at one interface, and their amplitudes."""

import functools

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxava as ja
from jaxava.models import AvaCurve, Contrasts, InterceptGradient, MapModel, MapPrior
from jaxava.physics import intercept_gradient, shuey, zoeppritz_pp
from jaxava.priors import Variogram, gaussian_field

SHALE, SAND = np.array([2900.0, 1300, 2400]), np.array([2600.0, 1550, 2100])
FIELD = gaussian_field((40, 50), Variogram("gaussian", 0.3))
LAYERS = st.tuples(st.floats(2000, 5000), st.floats(800, 1400), st.floats(1800, 2800)).map(np.array)


def interface(above, below):
    contrasts = 2 * (below - above) / (below + above)
    return jnp.asarray(contrasts[:, None, None]), (above + below)[1] / (above + below)[0]


def logs(typical, seed, count=300):
    normal = np.random.default_rng(seed).standard_normal((count, 3))
    return typical * np.exp(0.04 * normal @ [[1, 0.8, 0], [0, 0.6, 0], [0, 0, 0.4]])


@given(LAYERS, LAYERS)
def test_contrasts_give_the_coefficients_of_their_layers(above, below):
    contrasts, ratio = interface(above, below)
    angles = np.array([0.0, 17, 41])
    found = AvaCurve(angles, vs_over_vp=ratio)(contrasts)[:, 0, 0]
    np.testing.assert_allclose(found, zoeppritz_pp(*above, *below, angles).real, atol=1e-3)


def test_a_range_of_angles_is_their_mean():
    contrasts, ratio = interface(SHALE, SAND)
    stack = AvaCurve([5, (20, 40)], vs_over_vp=ratio)
    assert stack.attributes == ("5°", "20-40°")
    dense = zoeppritz_pp(*SHALE, *SAND, np.arange(20.05, 40, 0.1)).real.mean()
    assert stack(contrasts)[1, 0, 0] == pytest.approx(float(dense), abs=1e-5)


def test_intercept_and_gradient_are_the_fitted_line():
    (contrasts, ratio), angles = interface(SHALE, SAND), np.array([0.0, 10, 20, 30])
    curve = zoeppritz_pp(*SHALE, *SAND, angles).real
    line = np.polyfit(np.sin(np.deg2rad(angles)) ** 2, curve, 1)[::-1]
    found = InterceptGradient(angles, vs_over_vp=ratio)(contrasts).ravel()
    np.testing.assert_allclose(found, line, atol=1e-5)
    two_terms = functools.partial(shuey, terms=2)
    found = InterceptGradient([0, 30], vs_over_vp=ratio, reflectivity=two_terms)(contrasts).ravel()
    np.testing.assert_allclose(found, intercept_gradient(*SHALE, *SAND), atol=1e-5)


def test_the_prior_from_a_well_has_the_contrasts_of_all_pairs_of_samples():
    rocks = logs(SHALE, 0), logs(SAND, 1)
    vp, vs, rho = np.vstack(rocks).T
    well = ja.Well(vp=vp, vs=vs, rho=rho, depth=np.arange(600.0), facies=[7] * 300 + [3.0] * 300)
    contrasts = Contrasts.from_wells(well, cap=7, facies=[7, 3], dt=None)
    assert contrasts.vs_over_vp == pytest.approx(0.483, abs=0.005)
    prior = contrasts.prior(FIELD, proportions={3: 0.4, 7: 0.6}, coupling=0)
    truth = MapModel(prior, AvaCurve([0], vs_over_vp=0.5), ja.Noise(0.01)).simulate()
    assert prior.facies == ("7", "3")
    assert truth.facies.mean() == pytest.approx(0.4, abs=0.04)
    for number, below in enumerate(rocks):
        pairs = (2 * (below - rocks[0][:, None]) / (below + rocks[0][:, None])).reshape(-1, 3).T
        drawn = truth.properties[:, truth.facies == number]
        np.testing.assert_allclose(drawn.mean(axis=1), pairs.mean(axis=1), atol=0.008)
        np.testing.assert_allclose(drawn.std(axis=1), pairs.std(axis=1), rtol=0.1)
        np.testing.assert_allclose(np.corrcoef(drawn), np.corrcoef(pairs), atol=0.12)
    upscaled = Contrasts.from_wells(well, cap=7, dt=0.004)
    assert upscaled.samples["3"][:, 0].std() < 0.7 * contrasts.samples["3"][:, 0].std()


def test_a_constant_cap_rock_adds_no_spread():
    sand = logs(SAND, 1)
    found = Contrasts.between(SHALE, {"sand": sand}).samples["sand"]
    expected = 2 * (sand - SHALE) / (sand + SHALE)
    np.testing.assert_allclose(found.std(axis=0), expected.std(axis=0), rtol=0.02)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Contrasts({"sand": logs(SAND, 0)}, vs_over_vp=0.5), "Contrasts.between"),
        (lambda: Contrasts.between(SHALE, {"sand": logs(SAND, 0).T}), r"\[sample, 3\]"),
        (lambda: Contrasts.between(SHALE, {"sand": logs(SAND, 0) / 1000}), "same units"),
        (lambda: Contrasts.between(SHALE[[1, 0, 2]], {"sand": logs(SAND, 0)}), "that order"),
        (lambda: Contrasts.between(SHALE, {"sand": logs(SAND, 0, 5)}), "5 complete"),
        (lambda: Contrasts.between(SHALE, {}), "by its name"),
        (lambda: AvaCurve([10, 20], vs_over_vp=2), "vs_over_vp"),
        (lambda: AvaCurve([10, 10], vs_over_vp=0.5), "twice"),
        (lambda: InterceptGradient([(0, 30)], vs_over_vp=0.5), "two or more"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(ja.InputError, match=message):
        make()


def test_another_prior_and_unscaled_amplitudes_are_refused():
    forward, noise = AvaCurve([10], vs_over_vp=0.5), ja.Noise(0.01)
    other = MapPrior.gaussian(SAND, SAND / 20, properties=["vp", "vs", "rho"], field=FIELD)
    with pytest.raises(ja.InputError, match="vp_contrast"):
        MapModel(other, forward, noise)
    prior = Contrasts.between(SHALE, {"sand": logs(SAND, 0)}).prior(FIELD, marginals="gaussian")
    with pytest.raises(ja.InputError, match="scale the amplitudes"):
        MapModel(prior, forward, noise)._given(np.full((1, 40, 50), 2500.0))
