"""Priors and rocks come back from their files as they were."""

import errno
import json
import os

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxava import FaciesPrior, InputError, _stored, priors
from jaxava.models import PetrophysicalRock
from jaxava.physics import rock

LENGTHS, SHARES = st.floats(1e-4, 1), st.floats(0.01, 0.99)
FAMILIES = [
    priors.ExponentialCorrelation,
    priors.GaussianCorrelation,
    priors.SphericalCorrelation,
    lambda length, nugget: priors.MaternCorrelation(length, smoothness=2.5, nugget=nugget),
    lambda length, nugget: priors.TwoTermCorrelation(length, 3 * length, nugget=nugget),
]
FRAMES = [rock.FriableSand, rock.StiffSand, rock.ContactCement, rock.ConstantCement]
NAMES = st.text(st.characters(exclude_categories=["Cs"]), max_size=5) | st.just("class")


def any_prior(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    facies = draw(st.lists(NAMES, min_size=1, max_size=3, unique=True))
    count, size = len(facies), draw(st.integers(1, 4))
    samples = rng.gamma(3, size=(count, size, 20))
    marginals = priors.Marginals.gaussian(samples.mean(-1), samples.std(-1))
    if draw(st.booleans()):
        marginals = priors.Marginals.kernel_density(list(samples))
    correlation = draw(st.sampled_from(FAMILIES))(draw(LENGTHS), nugget=draw(SHARES))
    if draw(st.booleans()):
        correlation = priors.OffsetCorrelation(correlation, draw(SHARES))
    kind = draw(st.sampled_from([None, priors.Trend, priors.DepthTrend]))
    levels = rng.normal(size=(draw(st.sampled_from([1, count])), size, 3))
    return FaciesPrior(
        facies=facies,
        transition=rng.dirichlet(np.ones(count), count).round(3) + 1e-3,
        marginals=marginals,
        score_correlation=[np.atleast_2d(np.corrcoef(x)) for x in samples],
        correlation=correlation,
        dt=draw(st.floats(1e-4, 0.01)),
        trend=kind and kind(np.sort(rng.random(3)), levels),
        properties=[f"x{number}" for number in range(size)],
    )


def any_rock(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))

    def model():
        if draw(st.booleans()):
            return rock.LinearRock(rng.normal(size=3), rng.normal(size=(3, 4)))
        return rock.GranularRock(
            frame=draw(st.sampled_from(FRAMES))(coordination=np.float32(rng.uniform(6, 10))),
            hydrocarbon=rock.Fluid(rng.uniform(1e8, 1e9), 500.0),
            mixing=draw(st.sampled_from(["reuss", "brie"])),
            pressure_gradient=draw(st.sampled_from([None, 1.1e4])),
        )

    by_facies = {name: model() for name in draw(st.lists(NAMES, max_size=2))}
    return PetrophysicalRock(
        by_facies or model(),
        depth=draw(st.sampled_from([2000.0, ([1.0, 2.0], [1500.1, 2600.7])])),
        max_vsh=draw(SHARES),
        interval=draw(st.sampled_from([None, (1.1, 1.3)])),
    )


@pytest.mark.parametrize("make", [any_prior, any_rock])
@given(data=st.data())
def test_a_round_trip_changes_no_digit(tmp_path_factory, make, data):
    original = make(data.draw)
    path = tmp_path_factory.mktemp("stored") / "new folder" / "saved.json"
    original.save(path)
    (before, form), (after, loaded_form) = map(jax.tree.flatten, (original, original.load(path)))
    assert form == loaded_form
    np.testing.assert_equal(after, before)


def simple(correlation=None):
    correlation = correlation or priors.ExponentialCorrelation(0.004)
    return FaciesPrior.gaussian([8, 7.3, 7.7], np.eye(3) / 400, correlation=correlation, dt=0.002)


@pytest.fixture
def saved(tmp_path):
    simple().save(tmp_path / "prior.json")
    return tmp_path / "prior.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_laid_out_anew_still_opens(saved, encoding):
    text = json.dumps(json.loads(saved.read_text()), indent=2, sort_keys=True)
    saved.write_text(text, encoding=encoding, newline="\r\n")
    assert FaciesPrior.load(saved).correlation.length == 0.004


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[:-40], "damaged or is not a jaxava prior"),
        (lambda text: "[1, 2]", "is not a jaxava prior"),
        (lambda text: text.replace("jaxava_prior", "jaxava_rock"), "is not a jaxava prior"),
        (lambda text: text.replace("0.004", "0.005"), "damaged or has been edited"),
        (lambda text: text.replace('_prior": 1', '_prior": 2'), "format version 2.*upgrade"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(saved, spoil, words):
    saved.write_text(spoil(saved.read_text()))
    with pytest.raises(InputError, match=words):
        FaciesPrior.load(saved)


def test_a_later_releases_file_is_not_replaced(saved):
    prior = FaciesPrior.load(saved)
    saved.write_text(saved.read_text().replace('_prior": 1', '_prior": 2'))
    with pytest.raises(InputError, match="upgrade"):
        prior.save(saved, overwrite=True)


def test_only_listed_classes_are_made(saved):
    document = json.loads(saved.read_text())
    document["prior"]["arguments"]["correlation"]["class"] = "LaterCorrelation"
    saved.write_text(json.dumps(document | {"checksum": _stored._checksum(document["prior"])}))
    with pytest.raises(InputError, match=r"cannot make.*LaterCorrelation"):
        FaciesPrior.load(saved)


def test_nothing_is_replaced_unasked_or_by_half(saved, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    other, content = simple(priors.GaussianCorrelation(0.01)), saved.read_bytes()
    with pytest.raises(InputError, match="overwrite=True"):
        other.save(saved)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space"):
        patch.setattr(os, "fsync", full)
        other.save(saved, overwrite=True)
    assert saved.read_bytes() == content and list(saved.parent.iterdir()) == [saved]
    other.save(saved, overwrite=True)
    assert FaciesPrior.load(saved).correlation.length == 0.01
    saved.write_text("notes")
    with pytest.raises(InputError, match="neither read nor replaced"):
        other.save(saved, overwrite=True)


def test_a_class_of_the_users_is_refused_before_anything_is_written(tmp_path):
    class Own(priors.ExponentialCorrelation):
        pass

    with pytest.raises(InputError, match="Own cannot be saved"):
        simple(Own(0.004)).save(tmp_path / "prior.json")
    assert not list(tmp_path.iterdir())
