"""Sites, and the model that a stratigraphy makes at each."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layered_field import fit, layered_wells, time_at
from scipy import special

import jaxava as ja
from jaxava.methods import invert_logs
from jaxava.models import Site, fit_petrophysical_stratigraphy
from jaxava.priors import Contact, add_stated_facies

SEISMIC = ja.Convolution(ja.ricker(45.0), angles=[15], times=1.98 + 0.004 * np.arange(25))


@pytest.fixture(scope="module")
def parts():
    with pytest.warns(ja.InputWarning, match="too narrow"):
        return fit(*layered_wells(), contacts=[Contact("gas sand", "brine sand")], trend="depth")


def model_of(prior, stratigraphy, **options):
    options = {"site": Site(horizons=[2.0, 2.06])} | options
    return ja.IntervalModel(prior, SEISMIC, ja.Noise(0.02), stratigraphy=stratigraphy, **options)


def marginals(columns, count=3):
    """``[trace, sample, facies]``, and the same weighted by the shift of ln Vp."""
    states = [columns.first]
    for step in columns.transitions.swapaxes(0, 1):
        states.append(np.einsum("sa,sab->sb", states[-1], step))
    states = np.stack(states, axis=1)
    both = np.array([states, states * columns.shifts[:, :, 0].swapaxes(1, 2)])
    return both.reshape(*both.shape[:3], -1, count).sum(axis=3)


def test_one_value_serves_all_traces():
    sites = Site(horizons=[[2.0, 2.1], [2.2, 2.2]], time_shift=0.1, xy=[5, 6])
    assert len(sites) == 2 and len(sites[1]) == 1
    assert sites[1].horizons.tolist() == [[2.2, 2.2]] and sites[1].xy.tolist() == [[5, 6]]
    assert sites[[1, 0, 1]].time_shift.tolist() == [0.1] * 3


@settings(max_examples=15)
@given(st.lists(st.lists(st.floats(1.9, 2.15), min_size=3, max_size=3), min_size=2, max_size=4))
def test_a_trace_has_the_same_prior_alone_as_among_others(parts, rows):
    rows, geology = np.array(rows), model_of(*parts)._geology
    sites = Site(horizons=np.sort(rows[:, :2]), time_shift=rows[:, 2] - 2)
    alone = [marginals(geology.columns(sites[row]))[:, 0] for row in range(len(rows))]
    np.testing.assert_allclose(marginals(geology.columns(sites)), np.stack(alone, 1), atol=1e-9)


def test_a_model_moves_to_another_site_and_keeps_its_own(parts):
    first, site = model_of(*parts), Site(horizons=[2.03, 2.1], time_shift=0.02)
    moved, made = first.at(site)._trace_prior, model_of(*parts, site=site)._trace_prior
    np.testing.assert_equal(tuple(moved.as_column()), tuple(made.as_column()))
    np.testing.assert_equal(first._trace_prior._trend, model_of(*parts)._trace_prior._trend)


def test_logs_are_inverted_under_the_stratigraphy(parts):
    wells, tops = layered_wells()
    site = Site(horizons=time_at([top["B"] for top in tops.values()]))
    options = {"stratigraphy": parts[1], "site": site, "method": "mixture", "error": 0.9}
    gas = invert_logs(parts[0], wells[1], **options).facies_probability.sel(facies="gas sand")
    # Logs of so large an error say next to nothing, so this is the prior.
    cap, over, under = gas.sel(time=[1.95, 2.016, 2.056], method="nearest")
    assert cap < 0.05 and over > 0.6 and under < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizons": [2.06, 2.0]}, "from the top down"),
        ({"horizons": [2000, 2060]}, "are seconds"),
        ({"horizons": [2.0, np.nan]}, "without NaN"),
        ({"horizons": [[2.0, 2.1]] * 2, "time_shift": [0.0] * 3}, "one first axis"),
        ({"horizons": [[[2.0, 2.1]]] * 2}, "one first axis"),
        ({"horizons": [2.0, 2.1], "xy": [1, 2, 3]}, "a pair of coordinates"),
        ({"horizons": [2.0]}, r"has the horizons \['top', 'base'\]"),
        ({"horizons": [[2.0, 2.1]] * 2}, "one site, not 2"),
    ],
)
def test_mistakes_in_a_site_are_named(parts, options, message):
    with pytest.raises(ja.InputError, match=message):
        model_of(*parts, site=Site(**options))


def test_a_facies_must_join_both_parts(parts):
    wider = add_stated_facies(parts[0], "coal", vp=2300, vs=1000, rho=1600, std=[150, 80, 100])
    with pytest.raises(ja.InputError, match="add a facies to both"):
        model_of(wider, parts[1])


@pytest.mark.filterwarnings("ignore:.*(too narrow|borrows the shape)")
def test_a_petrophysical_prior_has_its_own_porosity_in_each_zone():
    wells, tops = layered_wells()
    wells = [
        replace(x, porosity=x.porosity / (1 + (x.depth > tops["base"][x.name]))) for x in wells
    ]
    wells[0] = replace(wells[0], sw=None)
    with pytest.warns(ja.InputWarning, match="well A has no sw"):
        prior, stratigraphy, rock = fit_petrophysical_stratigraphy(wells, dt=0.004, tops=tops)
    model, shale = model_of(prior, stratigraphy, rock=rock), prior.facies.index("shale")
    shares = model._trace_prior.facies_probabilities()[:, shale::3]
    shifts = (shares * model._trace_prior._trend[shale::3, 0].T).sum(axis=1) / shares.sum(axis=1)
    spreads = (shares * model._trace_prior._spreads[shale::3, 0].T).sum(axis=1) / shares.sum(axis=1)
    porosity = special.expit(shifts + spreads * prior.marginals.quantiles[shale, 0].mean())
    # Each zone leans a little toward the other.
    assert 0.08 > porosity[0] > 0.07 > 0.05 > porosity[-1] > 0.04
