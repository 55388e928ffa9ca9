"""Coupled MCMC against posteriors that are known.

Over its hundred or so figures, a right sampler errs by 4.5 standard errors once in 1,000 seeds.
"""

import numpy as np
import pytest
import xarray as xr
from layered_field import TIMES, fit, layered_wells
from methods.exact_lateral import enumerate_traces, linear_model, worst_error
from methods.exact_posteriors import MEANS, TRANSITION, short_gather, standard_errors

import jaxava as ja
from jaxava.methods import Coupled
from jaxava.methods._engine import _loop
from jaxava.methods._interval._collapsed import _layout
from jaxava.methods._lateral._coupled import _chains
from jaxava.models import Site
from jaxava.priors import Contact, ExponentialCorrelation, LateralPrior
from jaxava.priors._internal import TraceGrid, markov_field

SLOW = pytest.mark.slow
PRIOR = LateralPrior(lengths=5, nugget=0.2, noise_length=1.5, noise_nugget=0.1)
COLOURED = ja.Noise(0.04, stack_correlation=0.4, time_correlation=ExponentialCorrelation(0.003))
pytestmark = pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")


def sample(model, gathers, iterations=3000, **options):
    options = {"lateral_prior": PRIOR, "warmup": 160, "ess": 1e9, "draws": 1000} | options
    return ja.invert(
        model, gathers, method="coupled", max_iterations=iterations, progress=False, **options
    )


def on_a_line(count):
    """The correlations of the rock and of the noise. Each trace depends on the next alone."""
    lags = abs(np.subtract.outer(range(count), range(count)))
    return np.exp(-lags / 5), (0.9 * np.exp(-1 / 1.5**2)) ** lags


def pair():
    model = linear_model(TRANSITION, 4, ja.Noise(0.06))
    return model, np.array([0.3, 1])[:, None, None] * short_gather(model)


def test_two_traces_match_enumeration():
    model, gathers = pair()
    result = sample(model, gathers)
    assert worst_error(result, *enumerate_traces(model, gathers, *on_a_line(2), 0.2)) < 4.5
    # Each coupling matters to these figures.
    for rock, noise in (np.eye(2), on_a_line(2)[1]), (on_a_line(2)[0], np.eye(2)):
        with pytest.raises(AssertionError):
            assert worst_error(result, *enumerate_traces(model, gathers, rock, noise, 0.2)) < 4.5
    assert result.summary.attrs["realisations"] == "exact"
    assert result.summary["rhat_max"].dims == ("trace",) and not result.converged


@pytest.mark.parametrize("in_windows", [False, pytest.param(True, marks=SLOW)])
def test_a_dipping_gaussian_line_with_a_gap_matches_its_closed_form(monkeypatch, in_windows):
    model, moves = linear_model([[1.0]], 8, COLOURED), np.array([0, 1, 2, 2])
    if in_windows:
        monkeypatch.setattr(_layout, "_size", lambda _: 4)
    gathers = np.random.default_rng(0).normal(0, 0.06, (4, *model.gather_shape))
    gathers[2, 2, :3] = np.nan
    places = np.arange(4)[:, None], None, 0.004 * moves[:, None], np.zeros(4), np.ones(4, bool)
    monkeypatch.setattr(Coupled, "_grid_of", lambda *_: TraceGrid(*places, jump=0.01))
    result = sample(model, gathers, 2000)
    exact = enumerate_traces(model, gathers, *on_a_line(4), 0.2, moves=moves)
    assert worst_error(result, *exact) < 4.5
    assert worst_error(result, *enumerate_traces(model, gathers, *on_a_line(4), 0.2)) > 10


@SLOW
@pytest.mark.parametrize("together", [1, 2])
def test_a_tiny_grid_matches_enumeration(monkeypatch, together):
    monkeypatch.setattr(_chains, "_TOGETHER_ON_A_CPU", together)
    model = linear_model([[0.7, 0.3], [0.4, 0.6]], 3, ja.Noise(0.04))
    positions = np.array(
        [[1, 1], [1, 2], [2, 1], [2, 2]] if together == 1 else [[1, n] for n in range(3)]
    )
    gathers = np.random.default_rng(1).normal(0, 0.05, (len(positions), *model.gather_shape))
    prior = LateralPrior(lengths=[6, 3], azimuth=40, nugget=0, noise_length=1.2, noise_nugget=0.2)
    nothing = np.zeros((len(positions), 0)), np.zeros(len(positions)), np.ones(len(positions), bool)
    grid = TraceGrid(positions, None, *nothing, jump=0.01)
    fields = (markov_field(grid, x).precision() for x in (prior._of_rock, prior._of_noise))
    result = sample(model, gathers, 6000, positions=positions, lateral_prior=prior)
    assert (
        worst_error(result, *enumerate_traces(model, gathers, *map(np.linalg.inv, fields), 0)) < 4.5
    )


@SLOW
def test_a_well_is_hard_data_and_informs_its_neighbour():
    (model, gathers), facies = pair(), np.array([2, 2, 1])
    logs = MEANS[facies].T + np.array([[0.03, 0.05, -0.02], [0.02, 0.0, -0.03], [0.0, -0.01, 0.01]])
    curves = dict(zip(("vp", "vs", "rho"), np.exp(logs), strict=True))
    well = ja.Well(**curves, times=model.times[:3], facies=np.array(model.prior.facies)[facies])
    result = sample(model, gathers, 4000, wells=[(well, (0, 0))])
    exact = enumerate_traces(model, gathers, *on_a_line(2), 0.2, well=(0, facies, logs))
    assert worst_error(result, *exact) < 4.5
    assert (result.posterior["facies_index"][0, ..., :3] == xr.DataArray(facies, dims="time")).all()
    np.testing.assert_allclose(result.summary["vp_mean"][0, :3], curves["vp"], rtol=0.005)
    assert result.summary["hard_data"].sum("time").values.tolist() == [3, 0]


@SLOW
def test_without_a_likelihood_each_trace_keeps_its_zones_proportions_and_contact():
    prior, stratigraphy = fit(*layered_wells(), contacts=[Contact("gas sand", "brine sand")])
    seismic = ja.Convolution(ja.ricker(40), angles=[15], times=TIMES, model_times=TIMES)
    sites = Site(horizons=[[2.0, 2.06], [2.004, 2.065], [2.009, 2.072]])
    model = ja.IntervalModel(
        prior, seismic, ja.Noise(1e3), stratigraphy=stratigraphy, site=sites[0]
    )
    result = sample(model, np.full((3, 1, len(TIMES)), 1e-3), 6000, sites=sites)
    facies = result.posterior["facies_index"].to_numpy()
    for number, own in enumerate(np.eye(3)[facies]):
        alone = model.at(sites[number])._trace_prior
        shares = alone.merged(alone.facies_probabilities())
        common = abs(shares - 0.5) < 0.48
        assert abs(standard_errors(own[:, :, common], shares[common])).max() < 4.5
        assert not own[:, :, shares == 0].any()
    is_shale = facies[..., 19:27] == 0
    assert np.corrcoef(is_shale[0, ..., :-1].ravel(), is_shale[1, ..., 1:].ravel())[0, 1] > 0.3


def test_an_interrupted_run_ends_the_same_and_a_larger_budget_carries_it_on(tmp_path, monkeypatch):
    monkeypatch.setattr(_loop, "_SECONDS_BETWEEN_SAVES", -1)
    monkeypatch.setattr(_loop, "_SAVING_PARTS", 0)
    (model, gathers), notes = pair(), []
    options = {"method": "coupled", "lateral_prior": PRIOR, "warmup": 16, "ess": 1e9}

    def run(iterations, checkpoint=tmp_path, stop=None):
        def progress(at):
            notes.append(at.note)
            if notes.count(stop) == 2:
                raise KeyboardInterrupt

        notes.clear()
        arguments = {"max_iterations": iterations, "checkpoint": checkpoint, "progress": progress}
        return ja.invert(model, gathers, **arguments, **options)

    with pytest.raises(KeyboardInterrupt):
        run(200, stop="warm-up")
    xr.testing.assert_equal(run(200).posterior, run(200, None).posterior)
    assert run(400).summary["iterations"][0] == 400 and "warm-up" not in notes


def test_what_cannot_be_sampled_is_refused():
    model, gathers = pair()
    unsure = ja.IntervalModel(model.prior, model.seismic, ja.Noise(0.06, uncertainty=2))
    with pytest.raises(ja.InputError, match="known level of noise"):
        sample(unsure, gathers)
    with pytest.raises(ja.InputError, match="too few traces with data lie side by side"):
        sample(model, gathers, lateral_prior=LateralPrior())
    with pytest.raises(ja.InputError, match=r"1,000,000 coupled traces need about \d+ GB"):
        Coupled()._check_size(model, 1_000_000)
    with pytest.raises(ja.InputError, match="no 'length'; did you mean lengths"):
        Coupled(lateral_prior={"length": 5})
