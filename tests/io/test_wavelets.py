import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxava._errors import InputError
from jaxava.io import read_wavelet

AMPLITUDES = [-0.1, -0.4, 0.5, 1.0, 0.4, -0.3, -0.2]
COLUMN = "".join(f"{value}\n" for value in AMPLITUDES)


def pairs(first, step, separator=" "):
    return "".join(f"{first + n * step:g}{separator}{a}\n" for n, a in enumerate(AMPLITUDES))


@pytest.mark.parametrize(
    ("text", "options", "start"),
    [
        (pairs(-4, 2), {}, -0.004),
        (pairs(-0.004, 0.002), {}, -0.004),
        ("Time (ms);Amplitude\n" + pairs(-3, 2, ";").replace(".", ","), {}, -0.003),
        ("".join(reversed(pairs(-4, 2).splitlines(keepends=True))), {}, -0.004),
        (pairs(0, 2), {}, -0.006),
        (pairs(0, 2), {"time_zero": 0}, 0),
        ("sample,amp\n" + pairs(-2, 1, ","), {"dt": 0.002}, -0.004),
        (COLUMN, {"dt": 0.002}, -0.006),
        (COLUMN.replace(".", ","), {"dt": 0.002}, -0.006),
        ("# Sample rate (ms): 2\n" + COLUMN, {"time_zero": 0.002}, -0.002),
        ("Landmark ASCII Wavelet\n7\n3\n2.00\n" + COLUMN, {}, -0.004),
        (f"WAVELET-NAME w\nWAVELET-TFS -4.0\nSAMPLE-RATE 2.0\nEOH\n{pairs(0, 2)}EOD\n", {}, -0.004),
        ("t,near,far\n" + pairs(-4, 2, ",9,"), {"columns": {"amplitude": "far"}}, -0.004),
    ],
)
def test_layouts(save, text, options, start):
    wavelet = read_wavelet(save(text), **options)
    assert_allclose(wavelet.amplitudes, AMPLITUDES)
    assert (wavelet.dt, wavelet.start) == pytest.approx((0.002, start))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (COLUMN, {}, "set `dt`"),
        (COLUMN, {"dt": 4}, "no seismic sample interval"),
        (COLUMN, {"dt": 0.002, "time_zero": 6}, "outside the wavelet"),
        (COLUMN, {"dt": 0.002, "time_zero": np.nan}, "outside the wavelet"),
        (COLUMN + "0\n" * 6, {"dt": 0.002}, "set `time_zero`"),
        (COLUMN.replace("0.5", "nan"), {"dt": 0.002}, "line 3 has no value"),
        ("0\n0\n0\n", {"dt": 0.002}, "not all of them zero"),
        (pairs(-4, 2) + "20 0\n", {}, "not evenly spaced"),
        ("(6) (0.1)\n" + pairs(-4, 2), {}, "line 1.*not a number"),
        ("t,amp\n(4),(0.1)\n(2),0.5\n0,1\n2,0.5\n4,(0.3)\n6,(0.1)", {}, "line 2.*not a number"),
        ("Landmark ASCII Wavelet\n9\n5\n2.00\n" + COLUMN, {}, "declares 9 samples and holds 7"),
        ("t,near,far\n" + pairs(-4, 2, ",9,"), {}, "set `columns`"),
    ],
)
def test_refusals(save, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_wavelet(save(text), **options)
