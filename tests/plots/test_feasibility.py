"""Rock-physics templates and the expected reflections of each facies."""

import numpy as np
import pytest
from reservoirs import TRUE_ROCK, fitted_model, make_well

from jaxava import InputError
from jaxava.models import facies_responses, rock_template
from jaxava.plots import plot_facies_responses, plot_rock_template


def test_a_template_shows_the_model_beside_the_logs():
    template = rock_template(TRUE_ROCK, depth=2000.0)
    assert (template["rho"].diff("porosity") < 0).all() and (template["rho"].diff("sw") > 0).all()
    (axes,) = plot_rock_template(template, logs=make_well()).axes
    (line,) = (line for line in axes.lines if line.get_label() == "Vsh 0, Sw 1")
    wet = template.sel(vsh=0, sw=1)
    expected = [wet["vp"] * wet["rho"] / 1e6, wet["vp"] / wet["vs"]]
    np.testing.assert_allclose(line.get_data(), expected, rtol=1e-5)
    assert [points.get_label() for points in axes.collections] == ["sand", "shale"]
    (axes,) = plot_rock_template(template, logs=make_well(), facies=["shale"]).axes
    assert [points.get_label() for points in axes.collections] == ["shale", "sand"]


def test_responses_have_the_intercepts_of_the_logs():
    responses, well = facies_responses(fitted_model(), above="shale"), make_well()
    sand, shale = (np.log(well.vp * well.rho)[well.facies == x].mean() for x in ("sand", "shale"))
    intercepts = responses["intercept"].mean("draw")
    np.testing.assert_allclose(intercepts, [(sand - shale) / 2, 0], atol=0.01)
    at_zero = responses["reflectivity"].sel(angle=0)
    np.testing.assert_allclose(at_zero, responses["intercept"], rtol=0.05, atol=1e-3)
    _, clouds = plot_facies_responses(responses).axes
    np.testing.assert_allclose(clouds.collections[0].get_offsets()[:, 1], responses["gradient"][0])


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="fractions"):
        rock_template(TRUE_ROCK, depth=2000.0, porosity=[10, 20])
    with pytest.raises(InputError, match="choose from sand, shale"):
        facies_responses(fitted_model(), above="salt")
