"""The learnt method with its neighbours: its evidence, its realisations and its wells."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from methods.exact_lateral import linear_model, slopes
from methods.exact_posteriors import COVARIANCES, MEANS, TRANSITION

import jaxava as ja
from jaxava.methods import Amortised, Lateral
from jaxava.methods._interval._method import Gathers
from jaxava.methods._lateral._alignment import Neighbours
from jaxava.methods._lateral._learnt._evidence import Evidence
from jaxava.methods._lateral._learnt._fields import LONGER, Fields
from jaxava.methods._lateral._options import Traces
from jaxava.priors import LateralPrior
from jaxava.priors._internal import TraceGrid

PRIOR = LateralPrior(lengths=8, noise_length=0.8, noise_nugget=0.1)
SAMPLES = 24
pytestmark = pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")


def quiet(_):
    pass


def square(side):
    return np.indices((side, side)).reshape(2, -1).T


def grid_of(positions, horizons=None):
    count = len(positions)
    horizons = np.zeros((count, 0)) if horizons is None else horizons
    return TraceGrid(positions, None, horizons, np.zeros(count), np.ones(count, bool), jump=0.01)


def gaussian_survey(model, positions, prior, seed=0):
    """Log elastic values [trace, 3, sample] of one facies, and their gathers."""
    random, lags = np.random.default_rng(seed), positions[:, None] - positions
    within = np.kron(COVARIANCES[0], model.prior.correlation.matrix(model.times))
    of_rock, of_noise = (np.linalg.cholesky(x(lags)) for x in (prior._of_rock, prior._of_noise))
    rock = of_rock @ random.normal(size=(len(lags), len(within))) @ np.linalg.cholesky(within).T
    clean = rock @ slopes(model).T
    gathers = clean + model.noise.std[0] * of_noise @ random.normal(size=clean.shape)
    return MEANS[0][:, None] + rock.reshape(len(lags), 3, -1), gathers.reshape(len(lags), 3, -1)


def in_memory(model, gathers, positions, method):
    whole = Gathers(gathers, positions, 0)
    return whole, Traces(method._grid_of(model, whole), gathers.__getitem__, whole.take)


@pytest.mark.parametrize(
    "truth",
    [
        LateralPrior(lengths=[12, 4], azimuth=60, noise_length=2, noise_nugget=0.2),
        LateralPrior(lengths=4, noise_length=0),
        LateralPrior(lengths=6, noise_length=1.5, noise_nugget=0.3, shared_noise=0.5),
    ],
)
def test_the_ranges_of_rock_and_noise_are_told_apart(truth):
    model, positions = linear_model([[1.0]], SAMPLES, ja.Noise(0.03)), square(32)
    gathers = gaussian_survey(model, positions, truth)[1]
    gathers[5] *= 1000
    gathers[::7, 2, :6] = np.nan
    found = Lateral()._measured(model, in_memory(model, gathers, positions, Lateral())[1], quiet)[0]
    lags = np.array([[1, 0], [0, 1], [2, 2], [2, -2], [0, 5]])
    np.testing.assert_allclose(found._of_rock(lags), truth._of_rock(lags), atol=0.08)
    np.testing.assert_allclose(found._of_noise(lags), truth._of_noise(lags), atol=0.08)


def test_faint_stacks_do_not_pass_for_continuous_rock():
    model, positions = linear_model([[1.0]], SAMPLES, ja.Noise(0.03)), square(32)
    gathers = gaussian_survey(model, positions, LateralPrior(lengths=5, noise_length=0))[1] / 3
    found = Lateral()._measured(model, in_memory(model, gathers, positions, Lateral())[1], quiet)[0]
    np.testing.assert_allclose(found.lengths, 5, rtol=0.3)


def test_a_neighbour_is_read_at_the_times_of_the_same_layers():
    times, picks = 0.004 * np.arange(60), np.array([[0.06, 0.16], [0.0653, 0.1705]])
    layers = np.array([np.interp(times, own, picks[0] - own) + times for own in picks])
    data = np.sin(2 * np.pi * 30 * layers)[:, None]
    rows = np.arange(2)
    theirs = Neighbours(grid_of(rows[:, None], picks), rows, rows, data, times).aligned(
        rows[:1], rows[1:]
    )
    np.testing.assert_allclose(theirs[0, 3:-6, 0], data[0, 0, 3:-6], atol=0.07)
    assert np.isnan(theirs[0, -2:]).all()


def test_a_blend_has_the_noise_that_it_says_and_shared_noise_counts_once():
    model, positions, kept = linear_model([[1.0]], SAMPLES, ja.Noise(0.03)), square(20), []
    for noise in {"noise_length": 0}, {"noise_length": 2}, {"noise_length": 0, "shared_noise": 0.9}:
        prior = LateralPrior(lengths=15, noise_nugget=0.05, **noise)
        factor = np.linalg.cholesky(prior._of_noise(positions[:, None] - positions))
        data = np.tensordot(factor, np.random.default_rng(0).normal(size=(400, 30, 23)), 1)
        blended = Evidence(grid_of(positions), prior, 1.0).blended(
            Gathers(data, positions, 0), model.seismic.times, np.arange(400), data
        )
        kept.append(np.sqrt(np.mean(blended.blends[:, 2] ** 2)))
        assert blended.data.std() / data.std() == pytest.approx(kept[-1], rel=0.03)
    assert 1.3 * kept[0] < kept[1] < 0.9 < kept[2]


def test_nothing_crosses_a_fault_or_comes_from_a_dead_stack():
    positions, times = square(8), 0.004 * np.arange(20)
    is_down = positions[:, 1] > 3
    data = np.ones((64, 2, 20)) * np.where(is_down, -1.0, 1.0)[:, None, None]
    data[9] = [[np.nan], [50]]
    evidence = Evidence(grid_of(positions, 0.02 * is_down[:, None]), PRIOR, 1.0)
    blended = evidence.blended(Gathers(data, positions, 0), times, np.arange(64), data).data
    np.testing.assert_allclose(np.delete(blended, 9, 0), np.delete(data, 9, 0), atol=1e-5)
    assert np.isnan(blended[9, 0]).all()


def test_the_steering_normals_are_standard_with_the_stated_correlation():
    fields = Fields(LateralPrior(lengths=[400, 100], azimuth=90), 0.2)
    places = np.array([[0, 0], [600, 0], [0, 600], [5e4, 0]]) + np.array([450_000, 6_700_000])
    slots = np.tile(np.arange(50), (4, 1))
    slots[1] = np.roll(slots[1], 3)
    normals = fields.normals(places, 400, [0], slots, 2)
    normals[1] = np.roll(normals[1], -3, axis=0)
    wanted = 0.2 + 0.8 * fields.of_scores((places - places[0]) / LONGER)
    np.testing.assert_allclose(np.cov(normals.reshape(4, -1))[0], wanted, atol=0.025)
    assert abs(np.mean(normals[:, 1:] * normals[:, :-1])) < 0.02


@pytest.fixture(scope="module")
def planned():
    """A briefly trained method with a well at (2, 3). Crossline 7 is dead."""
    model, positions = linear_model(TRANSITION, SAMPLES, ja.Noise(0.06)), square(10)
    truth = model.simulate(seed=1)
    gathers = truth.gather + np.random.default_rng(0).normal(0, 0.02, (100, *model.gather_shape))
    gathers[positions[:, 1] == 7] = np.nan
    names = np.array(model.prior.facies)[truth.facies]
    well = ja.Well(vp=truth.vp, vs=None, rho=truth.rho, times=model.times, facies=names)
    method = Lateral(lateral_prior=PRIOR, wells=[(well, (2, 3))], steps=200, draws=200)
    whole, traces = in_memory(model, gathers, positions, method)
    method = method._planned(model, traces, quiet)._trained(model, whole, quiet)
    return model, whole, method._with_wells(model, traces)._beside(positions, gathers), truth


@pytest.fixture(scope="module")
def results(planned):
    """With the well, and without."""
    model, whole, method, _ = planned
    return [x._run(model, whole, quiet) for x in (method, replace(method, _hard_data=None))]


def test_a_tile_with_its_margin_is_the_same_as_in_the_whole(planned, results):
    model, whole, method, _ = planned
    tile = whole.take(slice(33, 47))
    rows = method._grid.rows(method._margin(tile.positions))
    assert len(rows) < 70
    part = method._beside(whole.positions[rows], whole.data[rows])._run(model, tile, quiet)
    xr.testing.assert_allclose(part.summary["vp_mean"], results[0].summary["vp_mean"][33:47])
    same = part.posterior["facies_index"] == results[0].posterior["facies_index"][33:47]
    assert same.mean() > 0.999


def test_realisations_continue_and_keep_each_traces_own_probabilities(planned, results):
    whole = planned[1]
    shares = np.eye(3)[results[1].posterior["facies_index"][:, 0]]
    errors = shares - shares.mean(axis=1, keepdims=True)
    assert np.mean(errors[0] * errors[1]) > 0.5 * np.mean(errors[0] ** 2)
    covariances = [np.mean(errors[0] * errors[row]) for row in (11, 44, 96)]
    assert covariances == sorted(covariances, reverse=True)
    facies = results[1].posterior["facies_index"].to_numpy()
    assert (TRANSITION[facies[..., :-1], facies[..., 1:]] > 0).all()
    assert (
        np.sqrt(np.mean((shares.mean(axis=1) - results[1].facies_probability.values) ** 2)) < 0.08
    )
    np.testing.assert_allclose(results[1].summary["observed"], whole.data, 1e-6)


def test_a_well_is_honoured_and_its_pull_fades_and_stops_at_holes(planned, results):
    truth, (given, alone) = planned[3], results
    assert (given.posterior["facies_index"][23] == xr.DataArray(truth.facies, dims="time")).all()
    np.testing.assert_allclose(given.posterior["vp"][23, 0, 0], truth.vp, rtol=1e-4)
    np.testing.assert_allclose(
        given.summary["p_impedance_p10"][23], truth.vp * truth.rho, rtol=1e-4
    )
    assert given.summary["vs_std"][23].min() > 10 and given.summary["hard_data"].sum() == SAMPLES

    def right(result):
        """By trace, of the summary and of the draws."""
        stated = result.facies_probability.values[:, np.arange(SAMPLES), truth.facies].mean(axis=1)
        return stated, (result.posterior["facies_index"].values == truth.facies).mean((1, 2, 3))

    for gain in np.subtract(right(given), right(alone)):
        assert gain[23] > gain[24] > gain[26] > gain[96] > -0.01 and gain[24] > 0.1
        np.testing.assert_allclose(gain[[28, 29, 98]], 0, atol=1e-3)
    np.testing.assert_allclose(*right(given), atol=0.1)
    beside = np.log(given.posterior["vp"][24, 0].mean("draw") / given.summary["vp_mean"][24])
    assert np.sqrt(np.mean(beside**2)) < 0.02


def test_a_network_serves_only_its_own_method_and_blends(planned):
    model, whole, method, _ = planned
    keys = {"positions": whole.positions, "network": method.network, "progress": False}
    with pytest.raises(ja.InputError, match="trained by the method lateral, and amortised needs"):
        ja.invert(model, whole.data[:5], method="amortised", network=method.network)
    longer = replace(PRIOR, lengths=100)
    with pytest.raises(ja.InputError, match="another lateral prior"), pytest.warns(ja.InputWarning):
        ja.invert(model, whole.data, method="lateral", lateral_prior=longer, **keys)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"compare_with_mcmc": 2}, "compare lateral with the method coupled"),
        ({"lateral_prior": 500}, "instance of LateralPrior"),
        ({"spacing": [25, 0]}, "spacing is 0"),
        ({"wells": "A"}, "list of pairs"),
        ({"draws": -1}, "draws is -1"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ja.InputError, match=message):
        Lateral(**options)


@pytest.mark.slow
@pytest.mark.parametrize("noise_length", [0, 2])
def test_on_a_gaussian_survey_it_is_calibrated_and_near_the_exact_posterior(noise_length):
    model, positions = linear_model([[1.0]], SAMPLES, ja.Noise(0.08)), square(24)
    prior = LateralPrior(lengths=10, noise_length=noise_length, noise_nugget=0.2)
    truth, gathers = (
        np.concatenate(x)
        for x in zip(*(gaussian_survey(model, positions, prior, n) for n in range(6)), strict=True)
    )
    lines = np.concatenate([positions + np.array([100 * n, 0]) for n in range(6)])
    lateral, alone = (
        ja.invert(model, gathers, method=x, positions=lines, progress=False).summary
        for x in (Lateral(steps=3000, draws=0), Amortised(steps=3000))
    )
    impedance = np.exp(truth[:, 0] + truth[:, 2])
    inside = (lateral["p_impedance_p10"] < impedance) & (impedance < lateral["p_impedance_p90"])
    assert inside.mean() == pytest.approx(0.8, abs=0.04)

    # The exact variance, from the modes that both the rock and the noise have across the traces.
    lags, operator = positions[:, None] - positions, slopes(model) / 0.08
    within = np.kron(COVARIANCES[0], model.prior.correlation.matrix(model.times))
    of_rock, of_noise = prior._of_rock(lags), prior._of_noise(lags)
    root = np.linalg.cholesky(of_noise)
    powers, across = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, of_rock).T))
    gains, down = np.linalg.eigh(operator @ within @ operator.T)
    wanted = np.kron([1, 0, 1], np.eye(SAMPLES))
    seen = [
        np.mean((root @ across * powers) ** 2, 0),
        np.mean((wanted @ within @ operator.T @ down) ** 2, 0),
    ]
    exact = (
        np.mean(np.diag(wanted @ within @ wanted.T))
        - seen[0] @ (1 / (1 + np.outer(powers, gains))) @ seen[1]
    )
    ours, theirs = (
        np.mean(np.log(x["p_impedance_mean"].values / impedance) ** 2) for x in (lateral, alone)
    )
    assert 0.9 * exact < ours < theirs - 0.6 * (theirs - exact)
