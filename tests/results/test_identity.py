import dataclasses
import importlib.metadata
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from methods.gentle_problem import gentle_model

import jaxava as ja
from jaxava import methods, models, physics, priors, samplers
from jaxava.models._tie._colour import BandCorrelation
from jaxava.results._identity import differences, fingerprint, with_defaults

VALUES = st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=20)


def changes(then, now, **options):
    stored = json.loads(json.dumps(fingerprint({"a": then}, **options), allow_nan=False))
    return differences(stored, fingerprint({"a": now}, **options))


@given(VALUES, st.integers(0, 19))
def test_the_least_change_of_an_exact_value_is_seen(values, place):
    before, after = np.array(values), np.array(values)
    assert not changes([before], (after,), exact=True)
    after[place % len(after)] = np.nextafter(after[place % len(after)], np.inf)
    assert changes([before], [after], exact=True).startswith("a[1]")


@given(st.integers(0, 99), st.integers(2, 5000), st.sampled_from([0.0, 8.0]))
def test_rounding_is_no_change_but_one_sample_is(seed, size, mean):
    values = np.random.default_rng(seed).normal(mean, 0.05, size)
    assert not changes(values, values.astype(np.float32))
    assert changes(values, values[::-1]) and changes(values, values + 0.002)
    for step in 0.02, np.nan, -np.inf:
        assert changes(values, np.r_[values[:-1], values[-1] + step])


def test_whole_numbers_are_exact_and_equal_to_their_floats():
    assert changes(4_000_000_000, 4_000_000_001) and not changes(400, 400.0)
    assert changes(np.arange(10**6, 10**6 + 9), np.arange(10**6, 10**6 + 9) + (np.arange(9) == 4))


def interval(**changed):
    model = gentle_model()
    parts = {"prior": model.prior, "seismic": model.seismic, "noise": model.noise}
    return ja.IntervalModel(**parts | changed)


def horizon(angles=(10, 30), length=3.0, coupling=0.3, **options):
    prior = models.MapPrior.gaussian(
        [[0, 0, 0], [-0.1, 0, -0.1]],
        np.full((2, 3), 0.03),
        properties=["vp_contrast", "vs_contrast", "rho_contrast"],
        field=priors.gaussian_field((4, 5), priors.Variogram("exponential", length)),
        potts=priors.PottsField(["a", "b"], coupling=coupling),
    )
    forward = models.InterceptGradient(angles, vs_over_vp=0.5)
    return ja.MapModel(prior, forward, ja.Noise(0.1), **options)


def test_every_argument_of_an_interval_model_counts():
    model = interval()
    samples, seismic = len(model.times), model.seismic
    grid = {"angles": seismic.angles, "times": seismic.times, "model_times": seismic.model_times}
    zones = priors.Zones([priors.Zone("all", facies=model.prior.facies[:1])], [])
    others = {
        "latent_mean": interval(latent_mean=0.1),
        "latent_scale": interval(latent_scale=2),
        "facies_log_weights": interval(facies_log_weights=np.eye(samples, 3)),
        "zones": interval(zones=zones),
        "background": model.with_background(np.full((3, samples), 0.01)),
        "noise.uncertainty": interval(noise=ja.Noise(0.1, uncertainty=2)),
        "seismic.wavelet": interval(seismic=ja.Convolution(ja.ricker(11.0), **grid)),
        "seismic.reflectivity": interval(
            seismic=ja.Convolution(seismic.wavelets, **grid, reflectivity=physics.fatti)
        ),
    }
    assert not changes(model, interval())
    for name, other in others.items():
        assert changes(model, other).startswith(f"a.{name}")
        assert changes(other, model).startswith(f"a.{name}")


def test_every_argument_of_a_map_model_counts():
    model = horizon()
    others = {
        "forward.angles": horizon(angles=(10, 35)),
        "prior.field.variogram": horizon(length=4.0),
        "prior.potts.coupling": horizon(coupling=0.2),
        "wells": horizon(wells=[models.MapWell("A", 1, 1, facies="a")]),
        "facies_log_weights": horizon(facies_log_weights=np.ones((4, 5, 2))),
    }
    assert not changes(model, horizon())
    for name, other in others.items():
        assert changes(model, other).startswith(f"a.{name}")


def test_no_private_name_enters():
    tempered = methods.MCMC(sampler=methods.Recipe(samplers.EvenOddTempering()))
    entries = fingerprint({"interval": interval(), "map": horizon(), "options": tempered})
    assert [name for name, x in entries.items() if "release" in x] == ["interval.rock"]
    assert not [name for name in entries if "._" in name]


def test_what_is_private_counts_only_within_a_release(monkeypatch):
    then = fingerprint({"a": methods.aleardi_salusti(sites=3)})
    assert "sites was 3" in differences(then, fingerprint({"a": methods.aleardi_salusti()}))
    monkeypatch.setattr(importlib.metadata, "version", lambda _: "99.0")
    renamed = {k.replace("sites", "old_name"): x for k, x in then.items()}
    assert not differences(renamed, fingerprint({"a": methods.aleardi_salusti()}))


@pytest.mark.parametrize(("ess", "words"), [(400, ""), (9, "a.ess was not set and is now 9")])
def test_an_option_added_later_counts_only_if_it_is_used(ess, words):
    earlier = fingerprint({"a": methods.MCMC()})
    del earlier["a.ess"]
    assert differences(earlier, fingerprint({"a": methods.MCMC(ess=ess)})) == words


def test_a_key_added_later_counts_only_if_it_is_stated():
    earlier, now = fingerprint({"old": 1}), fingerprint({"old": 1, "new": 2})
    assert not differences(earlier, with_defaults(now, earlier))
    assert differences(earlier, with_defaults(now, now))


def test_a_users_own_objects_count_by_all_that_they_hold():
    @dataclasses.dataclass
    class Own:
        _gain: float

    def scaled(gain):
        return lambda x: gain * x

    assert changes(Own(1.0), Own(2.0)) and changes(scaled(1.0), scaled(2.0))
    assert not changes([Own(1.0), scaled(1.0)], [Own(1.0), scaled(1.0)])


@pytest.mark.parametrize(
    ("colour", "level", "length", "is_same"),
    [
        (lambda x: BandCorrelation(x, 60), 1.002, 1.04, True),
        (lambda x: BandCorrelation(x, 60), 1.03, 1, False),
        (lambda x: BandCorrelation(x, 60), 1, 1.3, False),
        (ja.priors.ExponentialCorrelation, 1.002, 1, False),
        (ja.priors.ExponentialCorrelation, 1, 1.04, False),
    ],
)
def test_only_noise_that_a_tie_fitted_may_differ_as_processors_make_it(
    colour, level, length, is_same
):
    then, now = (
        fingerprint({"noise": ja.Noise(100 * x, time_correlation=colour(0.002 * y))})
        for x, y in ((1, 1), (level, length))
    )
    assert (differences(then, now) == "") == is_same
