import matplotlib
import numpy as np
import pytest
import xarray as xr

from jaxava import InputError
from jaxava.plots import plot_section, plot_trace

TIMES = 1.9 + 0.004 * np.arange(60)


@pytest.fixture
def summary():
    values = ("trace", "time"), np.random.default_rng(0).uniform(2000, 3000, (4, 60))
    return xr.Dataset(
        {f"vp_{kind}": values for kind in ("mean", "p10", "p90")}
        | {"facies_probability": (("trace", "time", "facies"), np.full((4, 60, 2), 0.5))},
        {"time": TIMES, "data_time": TIMES[20:40], "facies": ["shale", "sand"]},
    )


def test_the_padding_is_left_out(summary):
    one = summary.isel(trace=0)
    for figure in plot_section(summary), plot_trace(one, truth=one.rename(vp_mean="vp")):
        assert figure.axes[0].get_ylim() == pytest.approx((TIMES[39] + 0.002, TIMES[20] - 0.002))


def test_quantities_can_be_chosen(summary):
    one = summary.isel(trace=0)
    one = one.assign({f"vp_vs_{kind}": one[f"vp_{kind}"] for kind in ("mean", "p10", "p90")})
    labels = [axes.get_xlabel() for axes in plot_trace(one, quantities=["vp_vs"]).axes]
    assert labels == ["Vp/Vs", "Facies probability"]
    with pytest.raises(InputError, match="choose from vp, vp_vs"):
        plot_trace(one, quantities="sw")


def test_a_users_layout_does_not_move_panels_under_their_colour_bars(summary):
    with matplotlib.rc_context({"figure.constrained_layout.use": True}):
        figure = plot_section(summary)
        figure.draw_without_rendering()
    (image,) = figure.axes[0].images
    assert figure.axes[0].get_position().x1 < image.colorbar.ax.get_position().x0


@pytest.mark.parametrize("kind", ["posterior", "estimate", "ensemble"])
def test_what_is_no_posterior_says_so(summary, kind):
    title = plot_section(summary.assign_attrs(kind=kind)).get_suptitle()
    assert ("not a posterior" in title) is (kind != "posterior")


def test_unknown_rock_goes_with_every_picture_of_facies(summary):
    summary["unknown_probability"] = ("trace", "time"), np.full((4, 60), 0.7)
    (panel,) = (x for x in plot_section(summary).axes if x.get_title().startswith("Unknown rock"))
    np.testing.assert_allclose(panel.images[0].get_array(), 0.7)
    figure = plot_trace(summary.isel(trace=0), quantities="vp")
    (panel,) = (x for x in figure.axes if x.get_xlabel().startswith("Unknown"))
    assert panel.collections[0].get_paths()[0].vertices[:, 0].max() == 0.7
