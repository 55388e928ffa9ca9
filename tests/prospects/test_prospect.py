"""A prospect's figures, on realisations that are simple enough to work out by hand."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from jaxava import ConvergenceWarning, InputError, InputWarning, Result
from jaxava.prospects import Prospect, _bodies, _realisations

TIMES, SHAPE, DRAWS = 2 + 0.004 * np.arange(12), (4, 5), 20
LINES = np.indices(SHAPE).reshape(2, -1).T + 1
BIN = 25 * 50
SANDS = {"net": ["brine", "gas"], "pay": ["gas"]}


def result_of(facies, vp=3000.0, picks=2.008, shifts=0.0, kind="approximate", **curves):
    """`facies` is [inline, crossline, draw, sample], and `vp` [trace, draw, sample], or less."""
    facies = np.broadcast_to(facies, (*SHAPE, DRAWS, len(TIMES))).reshape(20, 1, DRAWS, -1)
    curves = {
        k: np.broadcast_to(x, facies[:, 0].shape)[:, None] for k, x in (curves | {"vp": vp}).items()
    }
    dims, places = (
        ("trace", "chain", "draw", "time"),
        {"inline": LINES[:, 0], "crossline": LINES[:, 1]},
    )
    places |= {
        "x": 25.0 * LINES[:, 1],
        "y": 50.0 * LINES[:, 0],
        "time_shift": np.zeros(20) + shifts,
    }
    summary = xr.Dataset(
        {
            "converged": ("trace", np.ones(20, bool)),
            "horizon_time_pick": (("trace", "horizon"), (np.zeros(20) + picks)[:, None]),
        },
        {"time": TIMES, "facies": ["shale", "brine", "gas"], "horizon": ["top"]},
        {"kind": "posterior", "method": "amortised"} | ({"realisations": kind} if kind else {}),
    )
    draws = {
        name: (dims, x) for name, x in (curves | {"facies_index": facies.astype(np.int8)}).items()
    }
    summary = summary.assign_coords({name: ("trace", x) for name, x in places.items()})
    return Result(summary, {"posterior": xr.Dataset(draws, {"time": TIMES})})


COLUMN = np.array([0, 0, 2, 2, 2, 1, 1, 0, 0, 1, 0, 0])


def test_thickness_is_in_metres_by_each_draws_own_velocity():
    vp = 2000.0 + 100 * np.arange(DRAWS)[:, None]
    maps = Prospect(**SANDS).thickness(result_of(COLUMN, vp), exceeding=[0, 21]).isel(trace=3)
    assert maps["net_mean"] == pytest.approx(6 * 0.002 * 2950)
    assert maps["pay_p50"] == pytest.approx(3 * 0.002 * 2950)
    # The second of twenty draws has a chance of 2 in 21 of lying above a further one.
    assert maps["pay_p10"] == pytest.approx(3 * 0.002 * 2110)
    np.testing.assert_allclose(maps["pay_chance"], [1, 0.2])


@pytest.mark.parametrize(
    ("keys", "metres"),
    [
        ({"top": "top"}, 33),
        ({"top": 2.011, "base": 2.021}, 15),
        ({"contact_time": 2.013}, 10.5),
        ({"top": "top", "top_depth": 1500, "contact_depth": 1510}, 10),
        ({"top_depth": 1500, "contact_depth": 1520}, 8),
    ],
)
def test_a_sample_counts_as_far_as_it_lies_within_the_bounds(keys, metres):
    maps = Prospect(**SANDS, **keys).thickness(result_of(COLUMN))
    np.testing.assert_allclose(maps["net_p50"], metres, 1e-6)


def test_a_contact_is_flat_in_true_time_and_one_level_for_a_whole_realisation():
    shifts = 0.004 * (LINES[:, 1] - 1)
    result = result_of(2, picks=2.008 + shifts, shifts=shifts)
    flat = Prospect(net="gas", contact_time=2.03).thickness(result)["net_mean"]
    np.testing.assert_allclose(flat, 1500 * (0.032 - shifts), 1e-6)
    unsure = Prospect(net="gas", contact_time=2.03, contact_uncertainty=0.002).volumes(result)
    assert unsure["net_volume"].std() == pytest.approx(20 * BIN * 3, rel=0.05)


def test_volumes_are_summed_within_each_realisation_and_within_the_polygon(monkeypatch):
    monkeypatch.setattr(_realisations, "_CELLS_AT_ONCE", 800)
    is_charged = (np.arange(DRAWS) % 2)[:, None]
    result = result_of(np.where((COLUMN == 2) & (is_charged == 0), 1, COLUMN))
    square = [[12.5, 25], [62.5, 25], [62.5, 175], [12.5, 175]]
    found = Prospect(**SANDS, polygon=square, porosity=0.25, sw=0.2).volumes(result)
    assert found["area"] == pytest.approx(6 * BIN)
    np.testing.assert_allclose(found["net_pore_volume"], 6 * BIN * 36 * 0.25)
    assert found["hydrocarbon_pore_volume_p10"] == 0
    assert found["hydrocarbon_pore_volume_p90"] == pytest.approx(6 * BIN * 18 * 0.25 * 0.8)
    assert "net_pore_volume" not in Prospect(**SANDS).volumes(result)


def test_a_rocks_own_porosity_and_saturation_are_taken():
    result = result_of(COLUMN, porosity=0.3, sw=np.where(np.arange(12) < 4, 0.1, 0.9))
    found = Prospect(net=["brine", "gas"], sw_cutoff=0.5).volumes(result)
    assert found["hydrocarbon_pore_volume_p50"] == pytest.approx(20 * BIN * 12 * 0.3 * 0.9)
    with pytest.raises(InputError, match="have their own porosity"):
        Prospect(**SANDS, porosity=0.2).volumes(result)


@given(st.integers(0, 1000), st.floats(0.1, 0.5), st.integers(-2, 2))
def test_bodies_are_those_of_a_labelling_in_the_layers(seed, share, dip):
    """The layers dip through the window, by whole samples."""
    layers = np.random.default_rng(seed).random((*SHAPE, DRAWS, 4)) < share
    moves = dip * np.arange(5) - min(4 * dip, 0)
    facies = np.zeros((*SHAPE, DRAWS, 12), int)
    for crossline, move in enumerate(moves):
        facies[:, crossline, :, move : move + 4] = 2 * layers[:, crossline]
    result = result_of(facies, picks=2 + 0.004 * moves[LINES[:, 1] - 1])
    points = {"P": (3, 3, TIMES[moves[2] + 1]), "Q": (1, 2)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_bodies, "_CELLS_AT_ONCE", 60)
        found = Prospect(**SANDS).connections(result, {"A": (2, 2)}, points=points).sel(well="A")
    labels = np.array([ndimage.label(layers[:, :, draw])[0] for draw in range(DRAWS)])
    joined = np.array([np.isin(own, own[1, 1]) & (own > 0) for own in labels])
    np.testing.assert_array_equal(found["bodies"], labels.max(axis=(1, 2, 3)))
    np.testing.assert_allclose(found["chance"], joined.any(axis=3).mean(axis=0).ravel())
    np.testing.assert_allclose(
        found["point_chance"], [joined[:, 2, 2, 1].mean(), found["chance"][1]]
    )
    shares = joined.sum(axis=(1, 2, 3)) / np.maximum((labels > 0).sum(axis=(1, 2, 3)), 1)
    np.testing.assert_allclose(found["connected_share"], shares, 1e-6)


@pytest.mark.parametrize(("throw", "chance"), [(0.012, 1), (0.024, 0)])
def test_across_a_fault_pay_connects_only_where_it_is_juxtaposed(throw, chance):
    shifts = throw * (LINES[:, 1] > 2)
    result = result_of(2 * (abs(np.arange(12) - 4) < 3), picks=2.008 + shifts, shifts=shifts)
    found = Prospect(**SANDS).connections(result, {"A": (1, 1)})["chance"]
    np.testing.assert_array_equal(found[0], np.where(shifts > 0, chance, 1))


def test_draws_of_single_traces_give_maps_and_nothing_that_sums_them():
    result, prospect = result_of(COLUMN, kind=None), Prospect(**SANDS)
    assert prospect.thickness(result).attrs["realisations"] == "of single traces"
    for work in prospect.volumes, lambda x: prospect.connections(x, {}):
        with pytest.raises(InputError, match="amortised draws each trace by itself"):
            work(result)
    with pytest.raises(InputError, match="has no realisations"):
        prospect.thickness(Result(result.summary, {}))


def test_what_makes_a_figure_doubtful_is_said():
    result = result_of(COLUMN)
    wide = [[0, 0], [400, 0], [400, 400], [0, 400]]
    with pytest.warns(InputWarning, match="cover only 16% of the prospect's polygon"):
        Prospect(**SANDS, polygon=wide).volumes(result)
    with pytest.warns(InputWarning, match="at 20 of 20 traces the prospect reaches beyond"):
        Prospect(**SANDS, base=2.3).thickness(result)
    result.summary["status"] = "trace", 2 * (np.arange(20) == 7)
    with pytest.warns(InputWarning, match="1 of the prospect's 20 traces have no result"):
        assert Prospect(**SANDS).volumes(result)["pay_volume_p50"] == pytest.approx(19 * BIN * 18)
    assert Prospect(**SANDS).thickness(result)["pay_p50"][7].isnull()
    result.summary["converged"][0] = False
    with pytest.warns(ConvergenceWarning), pytest.warns(InputWarning, match="only 5 realisations"):
        few = {"posterior": result.posterior.isel(draw=slice(5))}
        Prospect(**SANDS).thickness(Result(result.summary, few))


def test_volumes_need_an_area():
    result = result_of(COLUMN)
    with pytest.raises(InputError, match="need the traces' X and Y"):
        Prospect(**SANDS).volumes(Result(result.summary.drop_vars(["x", "y"]), result.groups))
    line = {"trace": slice(5)}
    with pytest.raises(InputError, match="lie on a line"):
        Prospect(**SANDS).volumes(
            Result(result.summary.isel(line), {"posterior": result.posterior.isel(line)})
        )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"net": []}, "net is a list of facies"),
        ({"net": ["sand"], "pay": None}, "'sand' is not among the result's facies"),
        ({"pay": ["shale"]}, "add 'shale' to net"),
        ({"top": "base"}, r"has the horizons \['top'\]"),
        ({"top": 2008}, "two-way seconds"),
        ({"top": 2.03, "base": 2.01}, "leave nothing of the inverted window"),
        ({"top": [2.0, 2.0]}, "one for each of the result's 20 traces"),
        ({"contact_depth": 1500}, "needs top_depth"),
        ({"contact_time": 2030}, "two-way seconds"),
        ({"contact_uncertainty": 3}, "needs a contact_time or a contact_depth"),
        ({"porosity": 25}, "porosity is 25"),
        ({"sw_cutoff": 0.5}, "needs a result with saturations"),
        ({"polygon": [[0, 0], [1, 1]]}, "three or more pairs"),
        ({"polygon": [[2, 58], [3, 58], [3, 59]]}, "may be in longitude and latitude"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        Prospect(**SANDS | keys).volumes(result_of(COLUMN))


@pytest.mark.parametrize(
    ("wells", "points", "message"),
    [
        ({"A": (9, 1)}, None, "well A lies at no trace"),
        ([(1, 1)], None, "given by name"),
        ({}, {"P": (1, 1, 2010)}, "point P lies at 2010 s"),
    ],
)
def test_a_misplaced_well_or_point_is_named(wells, points, message):
    with pytest.raises(InputError, match=message):
        Prospect(**SANDS).connections(result_of(COLUMN), wells, points=points)
