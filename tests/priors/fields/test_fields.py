import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpyro.infer.util import log_density
from scipy import stats

from jaxava import InputError, InputWarning
from jaxava.priors import (
    CirculantField,
    SeparableField,
    TwoTermCorrelation,
    Variogram,
    gaussian_field,
)
from jaxava.priors._fields import _field

pytestmark = pytest.mark.usefixtures("x64")


def dense(shape, variogram, spacing=1.0):
    points = np.indices(shape).reshape(len(shape), -1).T * np.asarray(spacing)
    return variogram.covariance(points[:, None] - points)


@jax.jit
def moments(field):
    """The mean and covariance that `colour` gives to standard normals."""
    zero = jnp.zeros(field.white_shape)
    factor = jax.jacrev(lambda white: field.colour(white).ravel())(zero).reshape(-1, zero.size)
    return field.colour(zero).ravel(), factor @ factor.T


CASES = {
    "line": ((17,), Variogram("matern", 4.0, sill=2.0), 0.7),
    "plane": ((9, 7), Variogram("gaussian", (4.0, 1.5), azimuth=90.0, sill=3.0), (1.0, 2.0)),
    "smooth": ((12, 9), Variogram("gaussian", 6.0, nugget=0.0), 1.0),
    "turned": ((10, 8), Variogram("exponential", (6.0, 2.0), azimuth=30.0), 1.0),
    "short": ((14, 11), Variogram("spherical", (3.0, 2.0), azimuth=-20.0, nugget=0.2), 1.0),
    "volume": ((5, 4, 6), Variogram("gaussian", (50, 30, 0.01), azimuth=60.0), (25, 25, 0.004)),
    "one row": ((1, 9), Variogram("exponential", 3.0), 1.0),
}


@pytest.mark.parametrize(
    ("case", "form"),
    [(case, CirculantField) for case in CASES]
    + [(case, SeparableField) for case in ("line", "plane", "smooth")],
)
def test_every_pair_of_cells_has_the_variograms_covariance(case, form):
    shape, variogram, spacing = CASES[case]
    field = form(shape, variogram, spacing=spacing, mean=2.0)
    mean, covariance = moments(field)
    np.testing.assert_allclose(mean, 2.0)
    np.testing.assert_allclose(covariance, dense(shape, variogram, spacing), atol=1e-5)
    variance = jax.jit(lambda field: field.crop(field.variance))(field)
    np.testing.assert_allclose(np.ravel(variance), np.diag(covariance))


@settings(max_examples=20)
@given(
    st.sampled_from(["exponential", "gaussian", "spherical", "matern"]),
    st.tuples(st.integers(1, 9), st.integers(1, 9)),
    st.tuples(st.floats(0.3, 8), st.floats(0.3, 8)),
    st.floats(-180, 180),
)
def test_any_embedding_reproduces_the_covariance(family, shape, lengths, azimuth):
    variogram = Variogram(family, lengths, azimuth=azimuth, nugget=0.01)
    field = CirculantField(shape, variogram)
    cells = np.indices(shape).reshape(2, -1)
    row = np.fft.ifftn(field.eigenvalues).real
    embedded = row[tuple(cells[:, :, None] - cells[:, None])]
    np.testing.assert_allclose(embedded, dense(shape, variogram), atol=1e-6)


def test_the_azimuth_turns_the_first_length_from_axis_0_toward_axis_1():
    variogram = Variogram("exponential", (10.0, 2.0), azimuth=30.0)
    along, across = [np.sqrt(3) / 2, 0.5], [-0.5, np.sqrt(3) / 2]
    np.testing.assert_allclose(variogram.covariance([along, across]), np.exp([-0.1, -0.5]))


@pytest.mark.parametrize(
    ("form", "case"),
    [(SeparableField, "plane"), (CirculantField, "short"), (CirculantField, "line")],
)
def test_the_log_density_is_that_of_the_dense_gaussian(form, case):
    shape, variogram, spacing = CASES[case]
    field = form(
        shape, variogram, spacing=spacing, mean=np.random.default_rng(0).normal(size=shape)
    )
    points = np.indices(field.event_shape).reshape(len(shape), -1).T
    lags = points[:, None] - points
    if form is CirculantField:
        size = np.array(field.event_shape)
        lags = (lags + size // 2) % size - size // 2
    reference = stats.multivariate_normal(
        np.ravel(field.mean), variogram.covariance(lags * np.array(spacing))
    )

    @jax.jit
    def run(field, key):
        events = field.sample(key, (2, 3))

        def model():
            numpyro.sample("x", field, obs=events[0, 0])

        again = field.colour(field.whiten(events)) - field.crop(events)
        same = field.draw(key, (2, 3)) - field.crop(events)
        coefficients = field.analyze(events)
        round_trip = field.synthesize(coefficients) - events
        errors = jnp.array([jnp.abs(x).max() for x in (again, same, round_trip)])
        return events, field.log_prob(events), log_density(model, (), {}, {})[0], errors

    events, density, in_model, errors = run(field, jax.random.key(0))
    np.testing.assert_allclose(density, reference.logpdf(np.reshape(events, (2, 3, -1))), rtol=1e-6)
    np.testing.assert_allclose(in_model, np.asarray(density)[0, 0])
    np.testing.assert_allclose(errors, 0, atol=1e-9)


@pytest.mark.parametrize("form", [SeparableField, CirculantField])
def test_truncation_keeps_the_stated_share_with_few_modes(form):
    field = form((248, 178), Variogram("gaussian", 15 * 2**0.5, nugget=0.0), share=0.9999)
    assert np.prod(field.white_shape) < 800
    assert 0.9999 <= field.eigenvalues.sum() / np.prod(field.event_shape) < 0.99995
    with pytest.raises(InputError, match="no density"):
        field.log_prob(np.zeros(field.event_shape))


def test_the_entry_is_separable_where_it_can_be():
    for case, (shape, variogram, spacing) in CASES.items():
        field = gaussian_field(shape, variogram, spacing=spacing)
        assert isinstance(field, SeparableField) == (case in ("line", "plane", "smooth"))


@pytest.mark.parametrize(
    ("case", "noise", "stored"),
    [
        ("plane", [0.1, 0.5, 0.2, 0.3], True),
        ("smooth", [0, 0, 0, 0.1], True),
        ("turned", [0, 0.3, 0, 0], True),
        ("short", [0.1, 0.5, 0.2, 0.3], False),
    ],
)
def test_conditioning_matches_dense_algebra(case, noise, stored, monkeypatch):
    if not stored:
        monkeypatch.setattr(_field, "_STORED", 0)
    shape, variogram, spacing = CASES[case]
    cells, values = np.array([[0, 0], [4, 3], [4, 4], [8, 6]]), np.array([1.5, -0.3, -0.2, 0.8])
    prior = gaussian_field(shape, variogram, spacing=spacing, mean=0.4)
    field = prior.condition([*cells, [1, 1]], [*values, np.nan], noise_std=[*noise, np.nan])
    covariance, at = dense(shape, variogram, spacing), np.ravel_multi_index(cells.T, shape)
    marginal = covariance[np.ix_(at, at)] + np.diag(np.square(noise))
    gain = np.linalg.solve(marginal, covariance[at]).T
    expected = covariance - gain @ covariance[at]
    mean, actual = moments(field)
    np.testing.assert_allclose(mean, 0.4 + gain @ (values - 0.4), atol=1e-4)
    np.testing.assert_allclose(actual, expected, atol=1e-4)
    variance = jax.jit(lambda field: field.crop(field.variance))(field)
    np.testing.assert_allclose(np.ravel(variance), np.diag(expected), atol=1e-4)
    assert field.has_density == (min(noise) > 0)
    if field.has_density:
        event = jax.jit(field.sample)(jax.random.key(1))
        change = jax.jit(lambda x: field.log_prob(x) - prior.log_prob(x))(event)
        likelihood = stats.norm(np.asarray(event)[tuple(cells.T)], noise).logpdf(values).sum()
        evidence = stats.multivariate_normal([0.4] * 4, marginal).logpdf(values)
        np.testing.assert_allclose(change, likelihood - evidence, atol=1e-4)


def test_a_whole_smooth_well_is_honoured_in_single_precision():
    with jax.enable_x64(False):
        prior = gaussian_field((30, 40), Variogram("gaussian", 10.0, nugget=0.0))
        draw = jax.jit(lambda field, seed: field.draw(jax.random.key(seed)))
        well, cells = np.asarray(draw(prior, 0))[7], [[7, j] for j in range(40)]
        again = np.asarray(draw(prior.condition(cells, well), 1))
        np.testing.assert_allclose(again[7], well, atol=1e-3)
        assert again.dtype == np.float32 and np.abs(again).max() < 6
        with pytest.raises(InputError, match="cannot pass through"):
            prior.condition(cells, well + 0.1 * (-1) ** np.arange(40))
        with pytest.warns(InputWarning, match="vary"):
            prior.condition(cells, 100 * well)


ROUGH = Variogram("exponential", 3.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Variogram("cubic", 1.0), "choose from"),
        (lambda: Variogram("gaussian"), "lengths"),
        (lambda: Variogram("gaussian", (1.0, -2.0)), "positive lengths"),
        (lambda: Variogram("gaussian", 1.0, nugget=2.0), "share of the variance"),
        (lambda: gaussian_field((4.5, 3), ROUGH), "whole numbers"),
        (lambda: gaussian_field((4, 3), ROUGH, spacing=(1, 2, 3)), "spacing"),
        (lambda: gaussian_field((4, 3), ROUGH, mean=np.zeros(3)), "mean has shape"),
        (lambda: gaussian_field((4, 3), ROUGH, share=99), "share"),
        (lambda: gaussian_field((4, 3, 2), Variogram("gaussian", (1, 2))), "2 lengths"),
        (lambda: SeparableField((4, 3), ROUGH), "separable"),
        (
            lambda: gaussian_field((20, 20), Variogram(TwoTermCorrelation(1.0, 6.0))),
            "no covariance",
        ),
        (lambda: gaussian_field((4, 3), ROUGH).colour(np.zeros((4, 3))), "white_shape"),
        (lambda: gaussian_field((4, 3), ROUGH).condition([[4, 0]], [1.0]), "outside"),
        (lambda: gaussian_field((4, 3), ROUGH).condition([1, 2], [1.0]), "row of 2"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
