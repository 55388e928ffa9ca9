import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis.extra.numpy import arrays
from linear_map import (
    MATRIX,
    MEAN,
    NOISE,
    SHAPE,
    SMOOTH,
    Linear,
    exact_posterior,
    gappy_data,
    linear_model,
    noise_covariance,
)
from numpyro.infer.util import log_density
from scipy import stats

from jaxava import InputError
from jaxava.models import MapModel, MapPrior, MapWell, Noise
from jaxava.models._map._noise import CellNoise
from jaxava.priors import Marginals, PottsField, Variogram, gaussian_field


@pytest.fixture(scope="module")
def model():
    return linear_model()


@pytest.fixture(scope="module")
def facies_prior():
    rng = np.random.default_rng(0)
    samples = [[rng.gamma(2, size=80) + shift for _ in range(2)] for shift in (0, 3)]
    return MapPrior(
        properties="ab",
        marginals=Marginals.kernel_density(samples),
        field=gaussian_field(SHAPE, SMOOTH),
        potts=PottsField(
            ["shale", "sand"], proportions=[0.5, 0.5], transition=[[0.7, 0.3], [0.3, 0.7]]
        ),
        score_correlation=[[[1, 0.5], [0.5, 1]], [[1, -0.3], [-0.3, 1]]],
        mean=np.stack([MEAN, -MEAN]),
    )


@pytest.mark.parametrize("attributes", [2, 6])
@given(seen=arrays(bool, (6, 2, 3)))
def test_noise_density_is_that_of_the_observed_values(attributes, seen):
    std, lags = np.linspace(0.5, 2, attributes), np.arange(attributes)
    covariance = np.kron(np.outer(std, std) * (-0.6) ** abs(lags - lags[:, None]), np.eye(6))
    misfit = np.random.default_rng(0).normal(size=(attributes, 2, 3))
    noise = CellNoise(Noise(std, stack_correlation=-0.6), attributes)
    for observed in seen[:attributes], seen[[0] * attributes]:
        kept = observed.ravel()
        part, values = covariance[np.ix_(kept, kept)], misfit.ravel()[kept]
        exact = stats.multivariate_normal(cov=part).logpdf(values) if kept.any() else 0
        found = noise.whitener(observed).log_density(jnp.asarray(misfit))
        np.testing.assert_allclose(found, exact, rtol=1e-4)


def test_numpyro_and_the_posterior_agree_with_dense_algebra(model):
    data, prior = gappy_data(model), model._grid_prior
    white = jax.random.normal(jax.random.key(0), prior.white_shape)
    latent = prior.colour(white)
    misfit = (data - np.tensordot(MATRIX, prior.to_properties(None, latent), 1)).ravel()
    kept = np.isfinite(misfit)
    noise = stats.multivariate_normal(cov=noise_covariance()[np.ix_(kept, kept)])
    expected, posterior = noise.logpdf(misfit[kept]), model._given(data)
    residuals = posterior.residuals(prior.to_properties(None, latent))
    log_likelihood = posterior.whiten.log_normaliser.sum() - (residuals**2).sum() / 2
    assert log_likelihood == pytest.approx(expected, rel=1e-4)
    joint = jax.jit(lambda data: log_density(model, (data,), {}, {"white": white})[0])(data)
    assert joint == pytest.approx(expected + stats.norm.logpdf(white).sum(), rel=1e-4)


def test_the_prior_is_conditioned_on_the_well(model):
    prior, size = model._grid_prior, np.prod(model._grid_prior.white_shape)
    whites = np.vstack([np.zeros(size), np.eye(size)]).reshape(-1, *prior.white_shape)
    centre, *others = jax.jit(jax.vmap(lambda w: prior.to_properties(None, prior.colour(w))))(
        whites
    )
    mean, std = exact_posterior(np.full(model.data_shape, np.nan))
    np.testing.assert_allclose(centre, mean, atol=1e-4)
    np.testing.assert_allclose(
        np.linalg.norm(np.array(others) - np.array(centre), axis=0), std, atol=1e-3
    )


def test_a_well_fixes_its_facies_and_values_and_the_transform_inverts(facies_prior):
    well = MapWell("A", 2, 2, facies="sand", values={"b": 6.0}, std=0.01)
    model = MapModel(facies_prior, Linear(), NOISE, wells=[well])
    for seed in range(3):
        truth = model.simulate(seed=seed)
        assert truth.facies[2, 2] == 1
        assert truth.quantities["b"][2, 2] == pytest.approx(6.0, abs=0.05)

    @eqx.filter_jit
    def there_and_back(prior, facies, properties):
        return prior.to_properties(facies, prior.to_latent(facies, properties)[0])

    again = there_and_back(model._grid_prior, truth.facies, truth.properties)
    np.testing.assert_allclose(again, truth.properties, atol=1e-3)


def test_labelled_data_are_put_in_the_models_order_and_cut_to_the_outline():
    outline = np.arange(30).reshape(SHAPE) > 3
    model = linear_model(coordinates={"inline": range(6), "crossline": range(5)}, outline=outline)
    data = np.arange(60.0).reshape(2, *SHAPE)
    labelled = xr.DataArray(data, dims=("attribute", "inline", "crossline"))
    np.testing.assert_array_equal(model._checked(labelled.T), np.where(outline, data, np.nan))
    backward = labelled.assign_coords(inline=np.arange(6)).isel(inline=slice(None, None, -1))
    np.testing.assert_array_equal(model._checked(backward), model._checked(data))
    with pytest.raises(InputError, match="inline"):
        model._checked(labelled.assign_coords(inline=np.arange(6) + 100))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wells": [MapWell("A", 1200, 3)]}, "not a cell"),
        ({"wells": [MapWell("A", 1, 3, values={"c": 1.0})]}, "'c' is not among"),
        ({"wells": [MapWell("A", 1, 3, values={"a": 2500.0})]}, "check its unit"),
        ({"wells": [MapWell("A", 1, 3, values={"a": 1.0}, std={"b": 1.0})]}, "positive std"),
        ({"coordinates": {"x": range(5), "y": range(6)}}, "6 rows"),
        ({"coordinates": {"x": [0, 1, 1, 2, 3, 4], "y": range(5)}}, "rise"),
        ({"outline": np.zeros(SHAPE, bool)}, "no cell"),
        ({"variogram": Variogram("gaussian", 3.0, sill=4.0)}, "variance 1"),
    ],
)
def test_bad_models_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        linear_model(**options)


def test_bad_data_and_wells_that_disagree_are_refused(model, facies_prior):
    with pytest.raises(InputError, match="transpose"):
        model._checked(np.zeros((*SHAPE, 2)))
    with pytest.raises(InputError, match="infinite"):
        model._checked(np.full(model.data_shape, np.inf))
    wells = [MapWell(name, 0, 0, facies=name) for name in ("sand", "shale")]
    with pytest.raises(InputError, match="disagree"):
        MapModel(facies_prior, Linear(), NOISE, wells=wells)
