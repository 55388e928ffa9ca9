"""The learnt method as a user meets it. `test_amortised_exact.py` holds it to known answers."""

import functools
import io
import json
import warnings
import zipfile
from pathlib import Path

import arviz
import numpy as np
import pytest
import reservoirs
import xarray as xr
from layered_field import CONTACT, THICKNESS, fit, layered_wells, time_at
from methods.gentle_problem import gentle_model

import jaxava as ja
from jaxava.methods import Amortised, Network, train_network
from jaxava.methods._interval._amortised import _training
from jaxava.methods._interval._amortised._checks import coverage_of
from jaxava.models import Site, Velocities
from jaxava.plots import plot_feasibility
from jaxava.priors import Contact, PseudoWells

pytestmark = pytest.mark.filterwarnings(
    "ignore::jaxava.ConvergenceWarning", "ignore::jaxava.InputWarning"
)
STEPS, DRAWS = 300, 50
TOPS, USUAL_VP = np.linspace(1.99, 2.02, 7), 2800.0
SHALE, BRINE, GAS = range(3)
train = functools.partial(train_network, progress=False)
invert = functools.partial(ja.invert, method="amortised", progress=False)


def sites_at(tops, vp=USUAL_VP):
    horizons = np.add.outer(tops, [0, THICKNESS])
    return Site(horizons=horizons, velocities=np.zeros_like(horizons) + np.reshape(vp, (-1, 1)))


@functools.cache
def field_model(noise=0.01, frequency=40):
    """Gas lies on brine at a fitted contact, and never directly on shale."""
    prior, stratigraphy = fit(
        *layered_wells(),
        contacts=[Contact("gas sand", "brine sand")],
        forbidden=[("gas sand", "shale")],
    )
    seismic = ja.Convolution(
        ja.ricker(frequency), angles=[10, 30], times=1.97 + 0.004 * np.arange(32)
    )
    return ja.IntervalModel(
        prior,
        seismic,
        ja.Noise(noise),
        stratigraphy=stratigraphy,
        site=Site(horizons=[2.0, 2.0 + THICKNESS]),
        velocities=Velocities([1.5, 2.5], [USUAL_VP] * 2, error=0.02),
    )


def train_on_field(steps=STEPS, **options):
    return train(field_model(), sites=sites_at(TOPS), steps=steps, **options)


@pytest.fixture(scope="module")
def network():
    return train_on_field()


@pytest.fixture(scope="module")
def traces():
    """The truths, gathers and tops of 84 ordinary traces, most of them between the examples."""
    tops = np.random.default_rng(0).uniform(*TOPS[[0, -1]], 84)
    models = (field_model().at(Site(horizons=[top, top + THICKNESS])) for top in tops)
    truths = [model.simulate(seed=seed) for seed, model in enumerate(models)]
    return truths, np.array([truth.gather for truth in truths]), tops


@pytest.fixture(scope="module")
def apply(network, traces):
    """To some of the traces, each at its own position."""

    def apply(rows=slice(None), **options):
        positions = np.column_stack(np.divmod(np.arange(84), 10))[rows]
        options = {"network": network, "positions": positions, "draws": DRAWS} | options
        return invert(field_model(), traces[1][rows], sites=sites_at(traces[2][rows]), **options)

    return apply


@pytest.fixture(scope="module")
def result(apply):
    return apply()


def is_same(first, second):
    ours, theirs = first._to_arrays(), second._to_arrays()
    return ours.keys() == theirs.keys() and all(np.array_equal(ours[k], theirs[k]) for k in ours)


def reasons(summary):
    """Of one trace, decoded as any reader of the flags would."""
    flags = summary["unlike_simulations"]
    pairs = zip(flags.attrs["flag_meanings"].split(), flags.attrs["flag_masks"], strict=True)
    return {name for name, mask in pairs if int(flags) & mask}


@pytest.fixture(scope="module")
def brief():
    """A network of 75 steps, and its reports of progress."""
    reports = []
    return train_on_field(75, progress=reports.append), reports


def test_the_seed_fixes_the_weights_whatever_the_cores(brief, monkeypatch):
    monkeypatch.setattr(_training, "count_cores", lambda: 1)
    assert is_same(train_on_field(75), brief[0])
    other = train_on_field(75, seed=1)._learnt.weights.layers.exit
    assert not np.allclose(other, brief[0]._learnt.weights.layers.exit, atol=1e-3)


def test_progress_counts_the_steps(brief):
    training = [at for at in brief[1] if at.note.startswith("training")]
    assert [at.done / at.total for at in training] == [1 / 3, 2 / 3, 1]
    assert training[-1].note == "training, step 75 of 75"


def test_training_carries_on_to_the_same_weights(brief, tmp_path, monkeypatch):
    def interrupt(at):
        if "step 50" in at.note:
            raise KeyboardInterrupt

    monkeypatch.setattr(_training, "_SECONDS_BETWEEN_SAVES", -1)
    with pytest.raises(KeyboardInterrupt):
        train_on_field(75, checkpoint=tmp_path, progress=interrupt)
    for steps in ["training, step 75 of 75"], []:
        reports = []
        assert is_same(train_on_field(75, checkpoint=tmp_path, progress=reports.append), brief[0])
        assert [at.note for at in reports if at.note.startswith("training")] == steps
    with pytest.raises(ja.InputError, match=r"another run.*steps"):
        train_on_field(100, checkpoint=tmp_path)


def test_too_few_steps_warn_in_training_and_in_every_use(apply):
    with pytest.warns(ja.ConvergenceWarning, match="raise steps.*had NOT levelled off"):
        hasty = train_on_field(25)
    with pytest.warns(ja.ConvergenceWarning, match="raise steps"):
        assert not apply([0], network=hasty).converged


def test_a_saved_network_gives_the_same_result_and_holds_no_pickle(
    network, apply, result, tmp_path
):
    network.save(path := tmp_path / "new/network.npz")
    with np.load(path, allow_pickle=False) as stored:
        assert all(stored[name].dtype != object for name in stored if not name.endswith(".json"))
    loaded = Network.load(path)
    assert loaded.settings == network.settings and repr(loaded) == repr(network)
    xr.testing.assert_identical(loaded.feasibility, network.feasibility)
    again = apply(network=loaded)
    xr.testing.assert_equal(again.summary, result.summary)
    xr.testing.assert_equal(again.posterior, result.posterior)


def test_saving_replaces_only_a_network_and_only_on_request(network, brief, tmp_path):
    network.save(path := tmp_path / "network.npz")
    with pytest.raises(ja.InputError, match="overwrite=True"):
        brief[0].save(path)
    brief[0].save(path, overwrite=True)
    assert is_same(Network.load(path), brief[0])
    path.write_text("my notes")
    with pytest.raises(ja.InputError, match="neither read nor replaced"):
        network.save(path, overwrite=True)
    assert path.read_text() == "my notes"


def with_member(name, content):
    """A change to a file: that member is replaced, or without `content` removed."""

    def change(path):
        with zipfile.ZipFile(path) as archive:
            members = {x: archive.read(x) for x in archive.namelist()}
        assert name in members
        with zipfile.ZipFile(path, "w") as archive:
            for key, value in (members | {name: content}).items():
                if value is not None:
                    archive.writestr(key, value)

    return change


def as_npy(values):
    np.save(buffer := io.BytesIO(), values, allow_pickle=True)
    return buffer.getvalue()


def flip_a_bit(path):
    with zipfile.ZipFile(path) as archive:
        largest = max(archive.infolist(), key=lambda member: member.file_size)
    content = bytearray(path.read_bytes())
    content[largest.header_offset + largest.file_size // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (Path.unlink, "does not exist"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (flip_a_bit, "damaged"),
        (lambda path: np.savez(path, weights=np.ones(3)), "not a jaxava network"),
        (with_member("layers/exit.npy", None), "damaged"),
        (with_member("allowed.npy", as_npy(np.array([{}], object))), "damaged"),
        (with_member("jaxava_network.json", json.dumps({"format": 99})), "upgrade jaxava"),
    ],
)
def test_a_file_that_is_no_whole_network_is_refused(network, tmp_path, change, words):
    network.save(path := tmp_path / "network.npz")
    change(path)
    with pytest.raises(ja.InputError, match=words):
        Network.load(path)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: field_model(noise=0.011), "noise"),
        (lambda: field_model(frequency=39), "seismic"),
        (gentle_model, ""),
    ],
)
def test_another_model_is_refused(network, make, words):
    with pytest.raises(ja.InputError, match=f"trained for another model: .*{words}"):
        invert(make(), np.ones(make().gather_shape) / 100, network=network)


def test_the_same_model_at_another_site_is_taken(network, traces, result):
    placed = field_model().at(sites_at(traces[2])[3])
    found = invert(placed, traces[1][3], network=network).facies_probability
    np.testing.assert_allclose(found, result.facies_probability[3], atol=1e-4)


def test_options_that_a_given_network_overrules_are_named(apply):
    with pytest.warns(ja.InputWarning, match="other values of phase_error and pseudo_wells"):
        apply([0], phase_error=20, scale_error=0, pseudo_wells=True)


def test_ordinary_traces_are_not_flagged_and_the_seismic_informs_them(apply, traces):
    with warnings.catch_warnings(action="error", category=ja.InputWarning):
        summary = apply().summary
    assert not summary["unlike_simulations"].any()
    assert float(summary["misfit"].median()) == pytest.approx(1, abs=0.1)
    true = np.array([truth.vp / truth.vs for truth in traces[0]])
    assert np.corrcoef(summary["vp_vs_mean"].to_numpy().ravel(), true.ravel())[0, 1] > 0.9


def changed(gather, where, value):
    gather = np.array(gather)
    gather[where] = value
    return gather


@pytest.mark.parametrize(
    ("reason", "change", "site", "words"),
    [
        ("louder", lambda x: 4 * x, {}, "louder"),
        ("louder", lambda x: changed(x, (0, 9), 0.6), {}, "louder"),
        ("fainter", lambda x: x / 10, {}, "fainter"),
        ("misfit", lambda x: x * [[1], [-1]], {}, "fitted worse"),
        ("misfit", lambda x: x + 0.04 * (-1) ** np.arange(32), {}, "fitted worse"),
        ("velocities", np.array, {"vp": 3800}, "have velocities"),
        ("prior", np.array, {"tops": [2.06]}, "have horizons"),
        ("gaps", lambda x: changed(x, 1, np.nan), {}, "dead stacks"),
        ("gaps", lambda x: changed(x, np.s_[1, :8], np.nan), {}, "mutes"),
    ],
)
def test_a_trace_unlike_the_simulations_is_flagged(network, traces, reason, change, site, words):
    sites = sites_at(**{"tops": traces[2][:1]} | site)
    with pytest.warns(ja.InputWarning, match=f"1 of 1 traces are unlike.*{words}"):
        found = invert(field_model(), change(traces[1][0])[None], sites=sites, network=network)
    assert reason in reasons(found.trace(0).summary)
    if reason in ("velocities", "gaps"):
        assert reasons(found.trace(0).summary) - {"misfit"} == {reason}


@pytest.mark.slow
def test_gaps_and_dead_traces_are_learnt_from_the_data(traces):
    gathers, model = traces[1][:7].copy(), field_model()
    gathers[1, 1], gathers[2, 1, :8], gathers[3] = np.nan, np.nan, np.nan
    sites = sites_at(traces[2][:7])
    with pytest.warns(ja.InputWarning, match="no samples but NaN"):
        found = invert(model, gathers, sites=sites, steps=STEPS).summary
    assert not found["unlike_simulations"].any()
    assert all(np.isfinite(found[x]).all() for x in ("vp_mean", "rho_p90", "facies_probability"))
    prior = model.at(sites[3])._trace_prior.facies_probabilities()
    prior = np.reshape(prior, (len(prior), -1, 3)).sum(axis=1)
    errors = np.abs(found["facies_probability"][3] - prior)
    assert errors.mean() < 0.03


def test_a_dead_trace_that_training_never_met_is_flagged(network):
    found = invert(field_model(), np.full((2, 32), np.nan), network=network).summary
    assert reasons(found) == {"gaps"} and np.isfinite(found["facies_probability"]).all()


def test_draws_respect_the_forbidden_step_and_the_contact(result):
    facies = result.posterior["facies_index"].to_numpy()[:, 0]
    assert min((facies == k).any(axis=-1).mean() for k in range(3)) > 0.5
    assert not ((facies[..., :-1] == GAS) & (facies[..., 1:] == SHALE)).any()
    # The contact's time is uncertain by 5 ms, with the conversion of depths.
    below_contact = field_model().times > time_at(CONTACT) + 5 * 0.005
    assert (facies[..., below_contact] == BRINE).any()
    assert not (facies[..., below_contact] == GAS).any()


def test_draws_agree_with_the_probabilities_and_give_the_thickness(result):
    draws, times = result.posterior, field_model().seismic.times
    is_gas = draws["facies_index"] == GAS
    apart = is_gas.mean(("chain", "draw")) - result.facies_probability.isel(facies=GAS)
    assert np.abs(apart).mean() < 0.03
    inside = slice(times[0] - 0.0021, times[-1] + 0.0021)
    metres = (is_gas * draws["vp"] * 0.002).sel(time=inside).sum("time")
    found = result.summary["facies_thickness_p50"].sel(facies="gas sand")
    np.testing.assert_allclose(found, metres.median(("chain", "draw")), rtol=1e-4)


def test_a_traces_draws_depend_on_its_position_and_the_seed_alone(apply, result):
    rows, whole = [71, 5, 40], result.posterior
    some = apply(rows)
    np.testing.assert_allclose(some.summary["vp_p10"], result.summary["vp_p10"][rows], rtol=1e-5)
    np.testing.assert_array_equal(some.posterior["facies_index"], whole["facies_index"][rows])
    np.testing.assert_allclose(some.posterior["vp"], whole["vp"][rows], rtol=1e-4)
    for other in apply(rows, seed=1), apply(rows, positions=-np.ones((3, 2), int)):
        assert not np.allclose(other.posterior["vp"], some.posterior["vp"], rtol=1e-3)


def test_the_result_is_stored_scored_drawn_and_handed_to_arviz(network, result, traces, tmp_path):
    result.save(tmp_path / "result.zarr")
    loaded = ja.Result.load(tmp_path / "result.zarr")
    xr.testing.assert_equal(loaded.summary.compute(), result.summary)
    one, truth = loaded.trace(inline=0, crossline=4), traces[0][4]
    assert one.method == "amortised" and "amortised" in repr(loaded) and not reasons(one.summary)
    assert one.score(truth)["brier"] < network.checks["prior_brier"]
    one.plot(truth).canvas.draw()
    plot_feasibility(network.feasibility).canvas.draw()
    assert len(arviz.summary(one.to_arviz(), var_names=["facies_thickness"], kind="stats")) == 3
    with pytest.raises(ja.InputError, match="no chains"):
        one.plot_convergence()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"steps": 0}, "steps"),
        ({"steps": 2.5}, "steps"),
        ({"draws": -1}, "draws"),
        ({"compare_with_mcmc": -1}, "compare_with_mcmc"),
        ({"scale_error": 10}, "scale_error is a fraction"),
        ({"phase_error": np.nan}, "phase_error is in degrees"),
        ({"noise_error": "large"}, "noise_error"),
        ({"network": "network.npz"}, "Network.load"),
        ({"pseudo_wells": "yes"}, "PseudoWells"),
        ({"pseudo_wells": {"strech": 0.1}}, "no amount 'strech'"),
        ({"pseudo_wells": PseudoWells()}, "stratigraphy"),
        ({"step": 100}, "steps"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ja.InputError, match=words):
        invert(gentle_model(), np.full(gentle_model().gather_shape, 0.01), **options)


def test_training_refuses_what_it_cannot_use():
    with pytest.raises(ja.InputError, match="give data"):
        train(field_model(), compare_with_mcmc=2)
    with pytest.raises(ja.InputError, match="IntervalModel"):
        train(field_model().prior)


@pytest.mark.slow
def test_the_comparison_with_mcmc_is_that_of_the_two_inversions_at_live_traces():
    model, live = gentle_model(), [0, 2]
    gathers = np.array([model.simulate(seed=seed).gather for seed in range(3)])
    gathers[1] = np.nan
    hasty = train(model, gathers, steps=25, compare_with_mcmc=9)
    assert hasty.checks["mcmc_traces"] == hasty.checks["mcmc_converged"] == 2
    assert "differ from those of MCMC" in repr(hasty)

    exact = ja.invert(model, gathers, progress=False).summary.isel(trace=live)
    learnt = invert(model, gathers, network=hasty).summary.isel(trace=live)
    errors = {
        "mcmc_probability_rms": learnt["facies_probability"] - exact["facies_probability"],
        "mcmc_mean_rms": (learnt["vs_mean"] - exact["vs_mean"]) / exact["vs_std"],
    }
    for name, apart in errors.items():
        stated = float(hasty.checks.sel(quantity="vs")[name])
        assert stated == pytest.approx(float(np.sqrt((apart**2).mean())), rel=0.01)


@pytest.mark.slow
def test_a_petrophysical_rock_gives_fractions_and_a_saturation_with_two_modes():
    model = reservoirs.fitted_model()
    truths = [model.simulate(seed=seed) for seed in range(100)]
    found = invert(model, [x.gather for x in truths], steps=1000, draws=DRAWS)
    summary, draws = found.summary, found.posterior
    for name in "porosity", "sw", "vsh":
        true = np.array([getattr(truth, name) for truth in truths])
        low, mean, high = (summary[f"{name}_{kind}"].data for kind in ("p10", "mean", "p90"))
        assert 0 <= min(low.min(), draws[name].min()) <= max(high.max(), draws[name].max()) <= 1
        assert np.sqrt(np.mean((mean - true) ** 2)) < 0.9 * true.std()
        assert ((low <= true) & (true <= high)).mean() == pytest.approx(0.8, abs=0.05)
    assert {"net_to_gross_p10", "hydrocarbon_pore_thickness_p90"} <= set(summary)

    # Sand has an Sw near 0.3 and shale of 1. One Gaussian would put a third of its draws between.
    is_open = np.abs(summary["facies_probability"].sel(facies="sand") - 0.5).data < 0.2
    sw = draws["sw"].transpose("trace", "time", ...).data[is_open]
    assert is_open.sum() > 30 and ((sw > 0.65) & (sw < 0.95)).mean() < 0.05
    assert (draws["sw"].data[draws["facies_index"].data == 1] < 0.9).mean() < 0.01
    assert min((sw < 0.65).mean(), (sw > 0.95).mean()) > 0.3
    assert np.median(summary["sw_p10"].data[is_open]) < 0.4
    assert np.median(summary["sw_p90"].data[is_open]) > 0.95


@pytest.mark.slow
def test_double_precision_trains_and_takes_a_network_of_single(network, traces, result, x64):
    model, arguments = field_model.__wrapped__(), {"sites": sites_at(traces[2]), "draws": 3}
    kept = invert(model, traces[1], network=network, **arguments).facies_probability
    np.testing.assert_allclose(kept, result.facies_probability, atol=1e-3)
    method = Amortised(steps=STEPS, pseudo_wells=True, scale_error=0.05)
    fresh = invert(model, traces[1], method=method, **arguments)
    assert np.abs(fresh.facies_probability.data - kept.data).mean() < 0.05
    assert np.isfinite(fresh.posterior["vp"]).all()


def test_a_saturation_that_is_tied_with_its_bound_does_not_fail_the_check():
    values, bound = np.full((100, 3), 0.9995), np.ones((100, 3))
    values[:40, 2] = 0.9
    found = coverage_of(values, bound, bound, np.array([False, True, True]))
    np.testing.assert_allclose(found, [0, 0.8, 0.6])
