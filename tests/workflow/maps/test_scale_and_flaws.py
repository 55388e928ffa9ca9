"""A map project's scale as an unknown, and the flaws that its calibration could disguise."""

import numpy as np
import pytest

from jaxava import InputError, InputWarning
from jaxava.workflow import run_project
from jaxava.workflow._maps._map_task import map_request
from jaxava.workflow._maps._scale_prior import find_scale_prior
from jaxava.workflow._maps._study import prepare_map
from jaxava.workflow._messages import recorded_warnings

STATED = "scale = 10000"
EACH = STATED, 'scale = "prior-each"'
FIRST = "format = 2", "format = 1"
SWAPPED = ('"near.sgy"', '"@"'), ('"far.sgy"', '"near.sgy"'), ('"@"', '"far.sgy"')


def prepared(path, method="mcmc"):
    request = map_request(path, method)
    with recorded_warnings(show=False) as messages:
        return prepare_map(request.project, request.method), "\n".join(messages)


@pytest.mark.parametrize("model", ["facies", "saturation"])
def test_the_demos_keep_their_stated_scale_and_raise_nothing(edited, model):
    study, messages = prepared(edited(model))
    assert study.model.scale_uncertainty is None and not messages


def test_an_estimated_scale_is_unknown_in_format_2_alone(edited):
    study, messages = prepared(edited("facies", EACH))
    assert not messages and study.model._scale.size == 3
    # The demo's true scale lies within what the calibration says of its own error.
    errors = np.log(study.calibration.scales / 10000) / study.model._scale.log_std
    assert np.abs(errors).max() < 3 and study.model.scale_uncertainty.max() < 2

    held = STATED, 'scale = "prior-each"\nscale_uncertainty = 1'
    for edits, is_sampled in ([EACH, FIRST], True), ([held], True), ([EACH], False):
        project = map_request(edited("facies", *edits), None).project
        with pytest.warns(InputWarning, match="taken as known"):
            prior = find_scale_prior(project, study.rocks, study.calibration, is_sampled)
        assert prior.uncertainty is None


@pytest.mark.slow
def test_a_stated_uncertainty_is_shared_unless_the_project_says_otherwise(edited):
    stated = f"{STATED}\nscale_uncertainty = 1.4"
    for more, size in ("", 1), ("\nscale_correlation = 0.5", 3):
        model = prepared(edited("facies", (STATED, stated + more)))[0].model
        assert (model.scale_uncertainty, model._scale.size) == (1.4, size)
    assert "holds the scale" in prepared(edited("facies", (STATED, stated)), "mixture")[1]


@pytest.mark.parametrize(
    ("key", "more", "message"),
    [
        ("scale_uncertainty = 1.3", [FIRST], "format 1 has no map.scale_uncertainty"),
        ("scale_uncertainty = 0.3", [], "1.3 means 30%"),
        ("scale_correlation = 0", [], "needs map.scale_uncertainty"),
    ],
)
def test_keys_that_cannot_be_meant_are_refused(edited, key, more, message):
    with pytest.raises(InputError, match=message):
        map_request(edited("facies", (STATED, f"{STATED}\n{key}"), *more), None)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        pytest.param(SWAPPED, "10° and 30° exchanged", marks=pytest.mark.slow),
        ([*SWAPPED, EACH], "stacks[1] and stacks[3] exchanged"),
        pytest.param([('"far.sgy"', '"near.sgy"'), FIRST], "given twice", marks=pytest.mark.slow),
        pytest.param([(STATED, "scale = 3000")], "times stronger", marks=pytest.mark.slow),
        pytest.param([(STATED, "scale = 35000")], "times weaker", marks=pytest.mark.slow),
    ],
)
def test_flawed_projects_are_warned_of(edited, edits, message):
    assert message in prepared(edited("facies", *edits), "mixture")[1]


@pytest.mark.slow
def test_a_level_taken_from_pure_noise_does_not_hide_it(from_maps):
    maps = 0.03 * np.random.default_rng(0).standard_normal((2, 30, 30))
    path = from_maps(maps, each="", more='[noise]\nsource = "neighbours"')
    assert "as pure noise does" in prepared(path, "mixture")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "right", "wrong", "factor"),
    [("facies", STATED, "scale = 13000", 1 / 1.3), ("saturation", "scale = 1 ", "scale = 1", 1)],
)
def test_a_run_finds_the_scale_and_reports_it(edited, tmp_path, model, right, wrong, factor):
    path = edited(model, (right, f"{wrong}\nscale_uncertainty = 1.4 "))
    run = run_project(path, out=tmp_path / "run", progress=False)
    summary = run.result.summary
    assert summary["scale_converged"]
    np.testing.assert_allclose(summary["scale_factor"].sel(scale_percentile=50), factor, rtol=0.15)
    assert "Factor on the scale of all inputs" in str(run)
    assert "0.71 to 1.40" in run.report.read_text(encoding="utf-8")
