"""A gather that xarray labels is taken by its labels, or refused."""

import itertools

import numpy as np
import pytest
import xarray as xr
from methods.exact_posteriors import gaussian_prior
from numpyro import handlers

import jaxava as ja
from jaxava.methods import invert_interface
from jaxava.methods._comparison._compare import GatherProblem
from jaxava.methods._invert import checked_gathers
from jaxava.priors import GaussianMixture

TIMES = 2 + 0.004 * np.arange(3)


def model_of(angles=((5, 15), (15, 25), (25, 35)), **options):
    seismic = ja.Convolution(ja.ricker(30.0), angles=angles, times=TIMES, **options)
    return ja.IntervalModel(gaussian_prior(), seismic, ja.Noise(0.02))


MODEL = model_of()
VALUES = np.random.default_rng(0).normal(0, 0.05, (3, 3, 3))
CUBE = xr.DataArray(VALUES, {"angle": [10, 20, 30], "time": TIMES}, ("trace", "angle", "time"))
GATHER = CUBE[0]


def taken(data, model=MODEL):
    return checked_gathers(model, data, 0, None, None, None, None)[0].data


@pytest.mark.parametrize("dims", list(itertools.permutations(CUBE.dims)))
def test_any_order_of_axes_angles_and_times(dims):
    shuffled = CUBE.isel(angle=[2, 0, 1], time=[2, 1, 0]).transpose(*dims)
    np.testing.assert_array_equal(taken(shuffled), VALUES)


@pytest.mark.parametrize(
    "gather",
    [
        GATHER[::-1].rename(angle="theta", time="twt").T,
        GATHER[::-1].swap_dims(angle="stack"),
        GATHER.assign_coords(angle=[5, 15, 25], time=1000 * TIMES)[::-1, ::-1],
        GATHER.assign_coords(angle=["near", "mid", "far"], time=[0, 1, 2]),
        GATHER.reindex(angle=[40, 30, 20, 10], time=2 + 0.004 * np.arange(-2, 5)),
        [GATHER[2], GATHER[0], GATHER[1]],
        [GATHER[::-1]],
        xr.DataArray(VALUES[0]),
    ],
)
def test_other_ways_of_labelling(gather):
    np.testing.assert_array_equal(taken(gather), VALUES[:1])


@pytest.mark.parametrize(
    ("gather", "words"),
    [
        (GATHER.assign_coords(angle=[10, 20, 45]), "angles 10, 20, 45, and the model 10, 20, 30"),
        (GATHER.assign_coords(time=TIMES + 0.1), "times run from 2.1 to 2.108"),
        (GATHER.assign_coords(angle=["far", "mid", "near"]), "stacks are far, mid, near"),
        (GATHER.rename(angle="offset").assign_coords(offset=[900, 600, 300]), "in that order"),
        (GATHER.assign_coords(wave=("angle", ["pp", "pp", "ps"])), r"30 \(PS\)"),
    ],
)
def test_labels_that_contradict_the_model_are_refused(gather, words):
    with pytest.raises(ja.InputError, match=words):
        taken(gather)


def test_a_wave_coordinate_tells_repeated_angles_apart():
    model = model_of([10, 20, 20], waves=["pp", "pp", "ps"])
    bare = GATHER.assign_coords(angle=[10, 20, 20])
    labelled = bare.assign_coords(wave=("angle", ["pp", "pp", "ps"]))
    for gather in bare, labelled[[0, 2, 1]], labelled[::-1]:
        np.testing.assert_array_equal(taken(gather, model), VALUES[:1])
    with pytest.raises(ja.InputError, match="give it a wave coordinate"):
        taken(bare[::-1], model)


def test_the_numpyro_model_and_the_comparison_align_too():
    turned = GATHER[::-1].T
    sites = handlers.trace(handlers.seed(MODEL, 0)).get_trace(turned)
    np.testing.assert_array_equal(sites["gather"]["value"], VALUES[0])
    np.testing.assert_array_equal(GatherProblem(MODEL, (turned,))._gather, VALUES[0])


def test_the_amplitudes_of_one_interface():
    prior = GaussianMixture(
        facies=["a"], proportions=[1.0], means=np.zeros((1, 3)), covariances=0.01 * np.eye(3)[None]
    )
    options = {"angles": [10, 20, 30], "noise": ja.Noise(0.01), "vs_over_vp": 0.5}
    labelled = CUBE.isel(time=0, drop=True)[:, ::-1].T
    observed = invert_interface(prior, labelled, **options).summary["observed"]
    np.testing.assert_array_equal(observed, VALUES[..., 0])
