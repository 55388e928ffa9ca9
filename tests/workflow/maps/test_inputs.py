import numpy as np
import pytest
from scipy import ndimage

from jaxava import InputError, InputWarning
from jaxava.io import write_map
from jaxava.methods import MapMixture
from jaxava.models import SaturationRock
from jaxava.physics import rock
from jaxava.workflow._maps._amplitudes import read_amplitudes
from jaxava.workflow._maps._calibration import Predicted, calibrate, check_against_prior
from jaxava.workflow._maps._noise import MapNoise, find_noise
from jaxava.workflow._maps._saturation import changed
from jaxava.workflow._maps._schema._projects import read_map_project
from jaxava.workflow._maps._study import prepare_map

ROW, COLUMN = np.indices((12, 15))
PLANE = 0.001 * ROW - 0.002 * COLUMN + 0.0505


def white(*shape):
    return np.random.default_rng(1).standard_normal(shape)


def test_holes_are_inside_the_outline_and_bays_are_not(from_maps):
    values = PLANE.copy()
    values[5, 5] = values[0, :4] = values[8] = np.nan
    found = read_amplitudes(read_map_project(from_maps([values])))
    np.testing.assert_allclose(found.values[0], values)
    assert found.cells.steps.tolist() == [3, 2]
    assert (found.outline == np.isfinite(values) | (ROW == 5)).all()
    np.testing.assert_allclose(found.cells.places["y"], 9000 + 30 * ROW)


def test_a_part_starts_on_a_line_of_the_data(from_maps):
    keys = "scale = 1\ninlines = [14, 40]\ncrosslines = [0, 210]\nevery = 2"
    found = read_amplitudes(read_map_project(from_maps([PLANE], keys=keys)))
    np.testing.assert_allclose(found.values[0], PLANE[2:11:2, :6:2])
    assert found.cells.locate(np.array([23, 203]), by_lines=True) == (1, 1)
    assert found.cells.locate(np.array([5040.0, 9120.0]), by_lines=False) == (1, 1)
    assert found.cells.locate(np.array([10, 200]), by_lines=True) is None


@pytest.mark.parametrize("format", ["table", "irap", "zmap"])
def test_a_coarser_map_is_interpolated_onto_the_first(from_maps, format):
    path = from_maps([PLANE, PLANE], format=format)
    row, column = 2 * np.indices((8, 9)) - 2
    places = {"x": 5000 + 20.0 * column, "y": 9000 + 30.0 * row}
    values = 0.001 * row - 0.002 * column + 0.0505
    write_map(
        path.parent / "1.map", values, inlines=row, crosslines=column, format="irap", **places
    )
    found = read_amplitudes(read_map_project(path))
    assert np.isfinite(found.values).all()
    np.testing.assert_allclose(found.values[1], found.values[0], atol=1e-6)
    assert found.cells.numbered == (format == "table")


def test_neighbours_show_the_noise_despite_a_fault(from_maps):
    project = read_map_project(from_maps([PLANE] * 2, each="", more='[noise]\nsource="neighbours"'))
    noise = np.tensordot([[1, 0], [-1.2, 1.6]], white(2, 150, 150), 1)
    found = find_noise(project, noise + 50 * np.tri(150), couples_cells=True)
    np.testing.assert_allclose(found.std, [1, 2], rtol=0.06)
    assert found.correlation[0, 1] == pytest.approx(-0.6, abs=0.05)


def test_noise_that_neighbours_share_is_warned_of(from_maps):
    smooth = ndimage.gaussian_filter(white(1, 60, 60), (0, 2, 2))
    stated = read_map_project(from_maps([PLANE], each="", more="[noise]\nsignal_to_noise = 3"))
    assert find_noise(stated, smooth, couples_cells=False).std == pytest.approx(smooth.std() / 2)
    with pytest.warns(InputWarning, match="fresh evidence"):
        find_noise(stated, smooth, couples_cells=True)
    measured = read_map_project(from_maps([PLANE], each="", more='[noise]\nsource="neighbours"'))
    with pytest.warns(InputWarning, match="smooth from cell to cell"):
        find_noise(measured, smooth, couples_cells=False)


@pytest.mark.parametrize(
    ("rule", "expected"), [("prior-each", [-200, -800]), ("prior", [-400] * 2)]
)
def test_a_scale_from_the_prior_allows_for_the_noise(from_maps, rule, expected):
    project = read_map_project(from_maps([PLANE] * 2, keys=f'scale="{rule}"\npolarity="reversed"'))
    truth, draws, noise = 0.05 * white(3, 2, 40_000) + [[[0.04]], [[0.04]], [[0]]]
    scales = np.array([200, 800])
    values = -(scales[:, None] * (truth + noise)).reshape(2, 200, 200)
    stated = MapNoise(0.05 * scales, np.eye(2), [], "")
    found = calibrate(project, values, stated, Predicted(np.zeros(40_000), draws))
    np.testing.assert_allclose(found.scales, expected, rtol=0.02)
    assert found.data.mean() > 0.03


@pytest.mark.parametrize(("scale", "fault"), [(-1, "outside the prior's"), (20, "times as strong")])
def test_a_wrong_scale_or_polarity_is_warned_of(from_maps, scale, fault):
    truth, draws = 0.03 + 0.02 * white(2, 1, 2500)
    predicted, noise = (
        Predicted(np.zeros(2500), draws),
        MapNoise(np.ones(1) / 100, np.eye(1), [], ""),
    )
    project = read_map_project(from_maps([PLANE], keys=f"scale = {scale}"))
    with pytest.warns(InputWarning, match=fault):
        found = calibrate(project, truth.reshape(1, 50, 50), noise, predicted)
        check_against_prior(("10°",), found, predicted)


def test_a_fitted_line_has_the_errors_that_it_states(edited):
    ranges = np.array([[0, 10], [10, 25], [25, 35]])
    tables = "".join(
        f'[[map.amplitudes]]\nfile = "gradient.txt"\nangles = {x.tolist()}\nnoise = 1\n'
        for x in ranges
    )
    dropped = [(f"{name} = {{", "# ") for name in ("intercept", "gradient")]
    project = read_map_project(
        edited("saturation", *dropped, ("scale = 1", "scale = 10"), more=tables)
    )
    squares = (np.sin(np.radians(np.linspace(*ranges.T, 2000))) ** 2).mean(axis=0)
    std, correlation = np.array([0.1, 0.2, 0.4]), 0.5 ** np.abs(np.subtract.outer(*[range(3)] * 2))
    noise = std[:, None] * (np.linalg.cholesky(correlation) @ white(3, 90_000))
    values = (10 * (0.05 - 0.3 * squares[:, None]) + noise).reshape(3, 300, 300)
    predicted = Predicted(np.zeros(1), np.zeros((2, 1)))
    found = calibrate(project, values, MapNoise(std, correlation, [], ""), predicted)
    fitted = found.data.reshape(2, -1)
    assert (np.abs(fitted.mean(axis=1) - [0.05, -0.3]) < 4 * found.noise.std / 300).all()
    np.testing.assert_allclose(found.noise.std, fitted.std(axis=1), rtol=0.01)
    np.testing.assert_allclose(found.noise.stack_correlation, np.corrcoef(fitted), atol=0.015)


def test_any_parameter_of_the_rock_can_change():
    table = {"cap_vp": 3000, "gas": {"density": 200}, "mixing": "voigt"}
    table |= {"friable": {"no_slip": 1}, "cemented": {"model": "stiff", "coordination": 7}}
    found, usual = changed(SaturationRock(), table, "rock"), SaturationRock()
    assert (found.cap_vp, found.mixing, found.gas) == (3000, "voigt", rock.Fluid(0.1e9, 200.0))
    assert (found.friable.no_slip, found.friable.coordination) == (1, usual.friable.coordination)
    assert found.cemented == rock.StiffSand(coordination=7.0)


def test_a_substituted_facies_is_softer_and_lighter(edited):
    more = '[[substitutions]]\nname = "gas sand"\nsource = "brine sand"\nfluid = "gas"'
    path = edited("facies", ("proportions =", "coupling = 0\n#"), more=more)
    study = prepare_map(read_map_project(path), MapMixture())
    prior = study.model.prior
    assert prior.facies == ("shale", "brine sand", "oil sand", "gas sand")
    middle = np.asarray(prior.marginals.quantiles)[..., len(prior.marginals.normal_scores) // 2]
    assert (np.sign(middle[3] - middle[1]) == [-1, 1, -1]).all()
    np.testing.assert_allclose(study.continuity.spacing, 25, rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "old", "new", "message"),
    [
        ("facies", 'model = "facies"', "", r"\[map\] needs model"),
        ("facies", "angles = 30", 'angles = 30\nwave = "ps"', "a map takes PP stacks alone"),
        ("facies", "scale = 10000", "", r"stacks\[1\] has no scale"),
        ("facies", "scale = 10000", 'scale = "wells"', "map.scale: must be a number"),
        ("facies", 'source = "neighbours"', "", r"stacks\[1\] has no noise"),
        ("facies", 'horizon = "top.txt"', "", "go together"),
        ("facies", '"top.txt"', '{ file = "top.txt", shift = 0.5 }', "and the stacks from 1.94"),
        ("facies", '"top.txt"', '{ file = "top.txt", pick = "peak", stack = 4 }', "only 3 stacks"),
        ("facies", "angles = 30", "angles = 15", "must rise"),
        ("facies", "scale = 10000", "scale = 1e4\ninlines = [0, 100]", "two or more inlines"),
        ("facies", 'cap = "shale"', 'cap = "marl"', "no sample is of the facies 'marl'"),
        ("facies", "[variogram]", "[window]", "window is not a known key"),
        ("saturation", "stack_correlation = -0.6", "", "errors of intercept and gradient"),
        ("saturation", 'depth = "depth.irap"', "", "map.depth is missing"),
        ("saturation", "cap_vp", "capvp", "rock.capvp is not a known key; did you mean cap_vp"),
        ("saturation", "bulk = 1.0e9", "bulk = 1.0", "rock.oil: .*not GPa"),
        ("saturation", "2111", '"deep"', "rock.cement_depth should be a number"),
        ("saturation", '"means.csv"', '"truth.txt"', "prior.means: .*set columns.depth"),
        ("saturation", "oil = 0.1", "oil = 0.9", r"wells\[1\]: .*more than 1"),
        ("saturation", "scale = 1 ", "scale = 0.001 ", "map.scale: the intercept reaches"),
    ],
)
def test_refusals_name_the_key(edited, model, old, new, message):
    with pytest.raises(InputError, match=message):
        prepare_map(read_map_project(edited(model, (old, new))), MapMixture())
