"""What a tie says of a wrong scale, polarity or order of the stacks, and of a scale's error."""

import numpy as np
import pytest
from tied_survey import ANGLES, EARTH, SCALE, WAVELET, clean_gather, noisy, tie, well_of, wiggles

from jaxava import InputWarning, ricker


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(0)
    well = well_of(wiggles(rng))
    return well, noisy(clean_gather(well), rng, 10)


def only_doubt(*arguments, **options):
    with pytest.warns(InputWarning):
        (doubt,) = tie(*arguments, **options).doubts
    return doubt


@pytest.mark.parametrize("options", [{"polarity": "normal"}, {"wavelet": WAVELET, "scale": 1.3e3}])
def test_what_is_about_right_passes(survey, options):
    assert not tie(*survey, **options).doubts


@pytest.mark.parametrize("factor", [1e-4, 0.4, 2.5, 1e4])
def test_a_wrong_scale_is_named_with_the_right_one(survey, factor):
    doubt = only_doubt(*survey, wavelet=WAVELET, scale=[SCALE, factor * SCALE, np.nan])
    assert "stacks[2] states" in doubt and "stacks[1]" not in doubt
    assert float(doubt.split("ties at ")[1].split(". ")[0]) == pytest.approx(SCALE, rel=0.15)


@pytest.mark.parametrize("wavelet", [WAVELET, None])
@pytest.mark.parametrize("order", [[2, 1, 0], [0, 2, 1], [2, 0, 1]])
def test_stacks_in_the_wrong_order_are_named(survey, wavelet, order):
    doubt = only_doubt(survey[0], survey[1][order], wavelet=wavelet)
    far = order.index(2)
    assert f"stacks[{far + 1}] is given as {ANGLES[far]}° and ties best as 32°" in doubt


@pytest.mark.parametrize(
    "options",
    [
        {"polarity": "reversed"},
        {"polarity": "reversed", "wavelet": WAVELET},
        {"scale": -SCALE, "wavelet": WAVELET},
    ],
)
def test_a_reversed_stated_polarity_is_blamed_and_not_the_checkshots(survey, options):
    doubt = only_doubt(*survey, **options)
    assert "stated polarity looks wrong" in doubt and "checkshots" not in doubt
    assert ("scale" in doubt) == ("scale" in options)


def test_ps_stacks_that_are_not_in_pp_time_warn(survey):
    well, gather = survey
    late = np.interp(EARTH - 0.012, EARTH, np.arange(len(EARTH))).round().astype(int)
    delayed = type(well)(vp=well.vp[late], vs=well.vs[late], rho=well.rho[late], times=EARTH)
    converted = clean_gather(delayed, ricker(18), angles=[25], waves="ps")
    stacks = {"angles": [*ANGLES, 25], "waves": ["pp"] * 3 + ["ps"]}
    doubt = only_doubt(
        well, np.r_[gather, converted], wavelet=[WAVELET] * 3 + [ricker(18)], **stacks
    )
    assert "PS stacks tie best +12 ms" in doubt


@pytest.mark.slow
def test_the_standard_error_of_a_scale_is_its_spread(survey):
    rng, clean = np.random.default_rng(1), clean_gather(survey[0])
    ties = [tie(survey[0], noisy(clean, rng), wavelet=WAVELET) for _ in range(20)]
    scores = [(x.scale - SCALE) / x.summary["scale_std"] for x in ties]
    # Sixty scores fix their RMS to within 9%.
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.27)
    mixed = tie(*survey, wavelet=WAVELET, scale=[SCALE, np.nan, np.nan]).summary["scale_std"]
    assert (mixed > 0).to_numpy().tolist() == [False, True, True]
