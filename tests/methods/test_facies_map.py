"""The samplers and the mixture for maps of several facies."""

import functools

import jax.numpy as jnp
import numpy as np
import pytest
from methods import tiny_map
from methods.tiny_map import DATA, ROUGH, WELL, assert_matches, enumerated, tiny_model

import jaxava as ja
from jaxava.methods import aleardi_salusti_map, invert_interface
from jaxava.methods._map._facies._recipe import CellSites
from jaxava.methods._map._facies._sensitivity import measure
from jaxava.models import AvaCurve, MapModel, MapPrior
from jaxava.models._internal import CONTRASTS
from jaxava.physics import shuey
from jaxava.priors import GaussianMixture, PottsField, Variogram, gaussian_field

pytestmark = pytest.mark.filterwarnings(
    "ignore::jaxava.ConvergenceWarning", "ignore:the data are all NaN"
)
CASES = {"data": DATA, "likelihood off": np.full_like(DATA, np.nan)}
GAPS = np.where([[[1, 1, 1], [1, 0, 1]], [[1, 1, 1], [0, 0, 1]]], DATA, np.nan)
NAMES, MEANS = list(tiny_map.CENTRES), np.array(list(tiny_map.CENTRES.values()))
invert = functools.partial(ja.invert, progress=False)


def linear_model(shape, variogram, noise, angles=(5, 30), spreads=tiny_map.SPREADS):
    potts = PottsField(NAMES, proportions=[0.5, 0.3, 0.2])
    field = gaussian_field(shape, variogram)
    prior = MapPrior.gaussian(MEANS, spreads, properties=CONTRASTS, field=field, potts=potts)
    return MapModel(prior, AvaCurve(angles, vs_over_vp=0.5, reflectivity=shuey), noise)


@pytest.mark.parametrize("case", CASES)
def test_the_default_sampler_matches_enumeration(case):
    model = tiny_model()
    assert measure(model._given(CASES[case])).rough_variance is None
    result = invert(model, CASES[case], warmup=200, draws=2000)
    assert result.converged
    assert_matches(result, *enumerated(model, CASES[case]))


def test_it_matches_when_the_rough_part_moves_too_with_a_well_and_gaps():
    model = tiny_model(ROUGH, noise=0.03, wells=[WELL])
    assert measure(model._given(GAPS)).rough_variance > 0.2
    assert_matches(invert(model, GAPS, warmup=200, draws=2000), *enumerated(model, GAPS))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_recipe_matches_enumeration(case):
    """Twenty sites a step, meant for thousands of cells, mix slowly on six."""
    model = tiny_model()
    sampler = aleardi_salusti_map(sites=2, facies_share=(0.85, 0.6), hot=4, thin=20)
    options = {"chains": 12, "warmup": 1000, "draws": 2500 if case == "data" else 500}
    result = invert(model, CASES[case], sampler=sampler, **options)
    assert_matches(result, *enumerated(model, CASES[case]), pooled=True)


def test_the_recipe_kriges_with_the_variogram_and_refuses_values_at_wells():
    posterior = tiny_model(ROUGH)._given(DATA)
    target, sites = CellSites(posterior), np.array([0, 5, 2, 3, 3])
    white = jnp.zeros(posterior.prior.white_shape)
    kriging, cells = target.kriging(sites, white), np.transpose(np.divmod(sites, 3))
    expected = ROUGH.covariance(cells[:, None] - cells)
    np.testing.assert_allclose(kriging.correlation, expected, atol=1e-5)
    changes = np.random.default_rng(0).normal(size=(5, 3))
    moved = target.latent(kriging.white_after(changes))[:, sites]
    np.testing.assert_allclose(moved.T, expected @ changes, atol=1e-4)
    with pytest.raises(ja.InputError, match="values at wells"):
        invert(tiny_model(wells=[WELL]), DATA, sampler="aleardi-salusti")


@pytest.mark.slow
def test_chains_find_a_body_that_the_smooth_field_disguises(tmp_path):
    """Taken alone, the brine cells look like shale. Only the step at their edge gives them away."""
    model = linear_model(
        (28, 28), Variogram("gaussian", 9.0), ja.Noise(0.008), spreads=[[0.05] * 3] * 3
    )
    distance = np.hypot(*(np.indices((28, 28)) - 14.0))
    truth = (distance < 8).astype(int)
    values = MEANS.T[:, truth] + 0.05 * np.exp(-((distance / 10) ** 2))
    data = np.array(model.forward(jnp.asarray(values)))
    data += np.random.default_rng(0).normal(0, 0.008, data.shape)
    data[:, :4, :5] = np.nan
    alone = invert(model, data, method="mixture").summary["most_probable_facies"].values
    assert (alone[truth == 1] == 1).mean() < 0.5
    result = invert(model, data)
    assert result.converged
    assert (result.summary["most_probable_facies"].values == truth).mean() > 0.97

    def interrupt(progress):
        if progress.note == "warm-up":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ja.invert(model, data, checkpoint=tmp_path, progress=interrupt)
    resumed = invert(model, data, checkpoint=tmp_path)
    np.testing.assert_array_equal(resumed.facies_probability, result.facies_probability)


def test_the_mixture_is_that_of_scattered_traces():
    noise = ja.Noise([0.02, 0.03], stack_correlation=0.5)
    summary = invert(linear_model((2, 3), ROUGH, noise), GAPS, method="mixture").summary
    prior = GaussianMixture(
        facies=NAMES,
        proportions=[0.5, 0.3, 0.2],
        means=MEANS,
        covariances=[np.diag(np.square(x)) for x in tiny_map.SPREADS],
    )
    traces = GAPS.reshape(2, -1).T
    expected = invert_interface(prior, traces, angles=[5, 30], noise=noise, vs_over_vp=0.5).summary
    for name in "facies_probability", "vp_contrast_mean", "vs_contrast_std", "rho_contrast_p10":
        np.testing.assert_allclose(
            summary[name].values.ravel(), np.ravel(expected[name]), atol=1e-4
        )


def test_the_mixture_keeps_a_wells_facies_and_reports_derived_maps():
    class WithImpedance(AvaCurve):
        def quantities(self, properties):
            return {"impedance": properties[0] + properties[2], "copy": properties[0]}

    plain = tiny_model()
    model = MapModel(plain.prior, WithImpedance([5, 30], vs_over_vp=0.5), plain.noise, wells=[WELL])
    with pytest.warns(ja.InputWarning, match="ignores the values"):
        summary = invert(model, DATA, method="mixture").summary
    np.testing.assert_array_equal(summary["facies_probability"][0, 1], [0, 1, 0])
    total = summary["vp_contrast_mean"] + summary["rho_contrast_mean"]
    np.testing.assert_allclose(summary["impedance_mean"], total, atol=0.004)
    np.testing.assert_allclose(summary["copy_p90"], summary["vp_contrast_p90"], atol=0.01)
