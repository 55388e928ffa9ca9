import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxava import InputWarning
from jaxava.methods import Amortised, Coupled, Mixture
from jaxava.workflow._messages import recorded_warnings
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare
from jaxava.workflow._study._identity import changes, identify

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def bright(layers):
    return layers.signal(layered=2) * (1 + 2.5 * layers.hill(4) * layers.target)


def ratio(found, wanted):
    """Of each trace, to the median one's."""
    logs = np.log((found * wanted).sum(axis=(2, 3)) / (wanted**2).sum(axis=(2, 3)))
    return logs - np.median(logs)


def test_a_bright_spot_is_no_gain(layers):
    gathers = np.float32(bright(layers) + layers.noise())
    found, conditioning = layers.examine(gathers)
    assert conditioning.findings == ()
    assert_array_equal(found, gathers)


@pytest.mark.parametrize("gains_noise", [True, False])
def test_a_gain_goes_and_the_bright_spot_under_it_stays(layers, gains_noise):
    """Processing gains the noise too, and a shadow from the overburden does not."""
    gain, signal, noise = np.exp(-0.8 * layers.hill()), bright(layers), layers.noise()
    gathers = gain * signal + (gain if gains_noise else 1) * noise
    with recorded_warnings(show=False):
        found, conditioning = layers.examine(gathers)
    left = ratio(found[..., layers.target], signal[..., layers.target])
    assert (
        ratio(gathers, signal)[6:11, 13:18].mean() < -0.45 and abs(left[6:11, 13:18].mean()) < 0.17
    )
    said = " ".join(conditioning.findings)
    assert "gain varies" in said and ("noise varies" in said) != gains_noise


def noisy(layers):
    return np.float32(layers.signal() + np.exp(0.9 * layers.hill()) * layers.noise())


def test_a_noisy_patch_is_no_gain(layers):
    with pytest.warns(InputWarning, match="noise varies"):
        found, conditioning = layers.examine(noisy(layers))
    assert len(conditioning.findings) == 1
    assert_array_equal(found, noisy(layers))


def studied(path, method):
    with recorded_warnings(show=False):
        return prepare(read_project(path), method)


def test_each_method_allows_for_a_noisy_patch(layers):
    off = studied(layers.write(noisy(layers), extra="[conditioning]\nnoise = false"), Mixture())
    path, places = layers.write(noisy(layers)), np.array([[9, 16], [23, 2]])
    study = studied(path, Mixture())
    loud, quiet = (study.model_at(x).noise.std[0] / off.model.noise.std[0] for x in places)
    assert 1.5 < loud < 2.2 and 0.8 < quiet <= 1
    with recorded_warnings(show=False):
        spreads = [
            x.invert(places, x.survey.gathers(places), Mixture(), progress=False).summary["vp_std"]
            for x in (study, off)
        ]
    wider = (spreads[0] - spreads[1]).mean("time")
    assert wider[0] > 0 > wider[1]
    assert "map of the noise" in changes(
        identify(study, "mixture", {}),
        identify(study, "mixture", {}) | {"model": identify(off, "mixture", {})["model"]},
    )

    learnt, coupled = (studied(path, x) for x in (Amortised(), Coupled()))
    assert learnt.noise_map is coupled.noise_map is None
    assert (
        learnt.model.noise.std[0] * learnt.model.noise.uncertainty > loud * off.model.noise.std[0]
    )
    assert 1 < coupled.model.noise.std[0] / off.model.noise.std[0] < loud


def test_what_is_left_of_a_shift_joins_the_noise_of_the_stacks_that_moved(layers):
    flat = layers.signal() + layers.noise()
    late = layers.delayed(flat, 0.008 * layers.hill() * np.array([0, 0.35, 1])[:, None])
    study = studied(layers.write(late), Mixture())
    factors = study.model.noise.std / study.tie.noise.std
    assert_allclose(factors[0], 1)
    assert 1 < factors[1] < factors[2] < 1.2
