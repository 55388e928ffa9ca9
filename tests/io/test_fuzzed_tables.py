"""Damaged LAS files and tables end in a result or a refusal, and never in another error."""

import json
import random
import warnings
from contextlib import suppress

import pytest

from jaxava import InputError, io

SAMPLES = [
    (
        io.read_log,
        "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nSTRT.M 10 :\nSTOP.M 12 :\nNULL. -999.25 :\nWELL. A-1 :\n"
        "~C\nDEPT.M :\nDT.US/F : Sonic\nDTS. : Shear\nRHOB.G/C3 :\nPHIE.V/V :\n~A\n"
        "10 100 200 2.3 0.2\n11 -999.25 210 2.4 0.1\n12 104 999 2.2 0.3\n",
    ),
    (io.read_log, "~V\nWRAP. YES :\n~C\nDEPT.F :\nVP. :\nRHO. :\n~A\n10\n2500 2.1\n11\n2600 2.2\n"),
    (io.read_log, "Units: ft\nWell;Depth;Vp;Facies\n;;km/s;\nA;1,5;2,5;sand\nA;2,5;2,6;shale\n"),
    (io.read_checkshots, "SRD: 20 m\nTVDSRD,Raw OWT,OWT (ms)\n500,260,250\n900,420,410\n"),
    (io.read_checkshots, "MD TVD TVDSS TWT\nm m m s\n530 525 -500 0.5\n940 925 -900 0.82\n"),
    (io.read_deviation, "X: 300000 Y: 5000000\nKB 25 m\nMD,INC,AZI\n0,0,0\n500,5,40\n900,20,45\n"),
    (
        io.read_deviation,
        "WELLNAME: 'A'\n# X Y TVDMSL MDMSL\n9000 8000 0 0\n9300 8000 400 500\n-999\n"
        "WELLNAME: 'B'\n9000 8000 0 0\n9000 8100 490 500\n-999\n",
    ),
    (io.read_deviation, "MD\tTVD\tEast\tNorth\n800\t790\t40\t9\n1200\t1130\t250\t9\n"),
    (io.read_tops, 'Well,Formation,MD (m)\nA-1,"Chalk, upper",900\nA-1,Salt,1500\nB-2,Salt,1400\n'),
    (io.read_tops, "900\tChalk\n1500\tSalt\n"),
    (io.read_wavelet, "#STRATA_WPARAMS\n~SR 2\n~TZ 3\n~NS 5\n-0.2\n0.4\n1\n0.4\n-0.2\n"),
    (io.read_wavelet, "Time (ms),Amplitude\n-4,-0.2\n-2,0.4\n0,1\n2,0.4\n4,-0.2\n"),
]
PIECES = [
    *"\n\t ,;|\"'#~.:-()[]0e%\x00\x1aµ²٣",
    *("1e308", "-1e308", "1e-320", "nan", "inf", "-999.25", "-999", "999", "0", "", "9" * 400),
    *("~A", "~C", "ft", "MD", "TWT", "Well", "BEGIN HEADER\n", "END HEADER\n", "Landmark\n"),
]


def damaged(text, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 1, 1, 3, 8, 40])
        lines, words = text.split("\n"), text.replace("\n", " ").replace(",", " ").split() or [""]
        text = rng.choice(
            [
                text[:start] + rng.choice(PIECES) + text[end:],
                text[:start] + text[start:end] * rng.choice([0, 2, 50]) + text[end:],
                text.replace(rng.choice(words), rng.choice(PIECES), rng.choice([1, 9])),
                "\n".join(rng.sample(lines, len(lines)) if rng.random() < 0.3 else lines[1:]),
                text[:start] if rng.random() < 0.5 else text + rng.choice(SAMPLES)[1],
            ]
        )
    return text


def read_or_refuse(read, path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        with suppress(InputError):
            read(path)
        with suppress(InputError):
            json.dumps(io.describe(path), allow_nan=False)
            return True
    return False


@pytest.mark.parametrize("number", range(len(SAMPLES)))
def test_damage_ends_in_a_result_or_a_refusal(save, number):
    read, text = SAMPLES[number]
    assert read_or_refuse(read, save(text))
    rng = random.Random(number)
    outcomes = {read_or_refuse(read, save(damaged(text, rng))) for _ in range(30)}
    assert outcomes == {True, False}
