import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxava._errors import InputError
from jaxava.io import describe, write_segy

TEXTS = {
    "las": "~V\n~W\nSTOP.M 2:\n~C\nDEPT.M:\nDT.US/F:\nRHOB.G/C3:\n~A\n1 100 2\n2 100 2\n",
    "wells": "Well,MD,VP,VS,PHIE\nA,1,2000,,0.1\nA,2,3000,,0.2\nB,1,4000,,0.3\n",
    "checkshots": "MD\tTWT (ms)\tVelocity\n500\t500\t2000\n1000\t900\t2500\n2000\t1600\t2857\n",
    "wavelet": "-8 -0.4\n-4 0.5\n0 1\n4 0.5\n8 -0.4\n",
    "deviation": "MD,INC,AZI,X,Y\n0,0,0,4e5,6e6\n500,0,0,4e5,6e6\n900,0,30,4e5,6e6\n",
    "wellheads": "Well,X,Y,KB (ft)\nA,400000,6000000,80\nB,401000,6000000,90\n",
    "horizon": "".join(f"{i} {j} {i}00000.5 {j}00000 2{i}{j}0\n" for i in (1, 2) for j in (3, 4)),
    "irap": "-996 2 5. 5.\n0. 5. 0. 5.\n2 30. 0. 0.\n0 0 0 0 0 0 0\n900 910 920 930\n",
    "zmap": "@a, GRID, 2\n8, -99., , 1, 1\n2, 2, 0., 5., 0., 5.\n0,0,0\n@\n1. -2.\n3. -99.\n",
    "landmark": "Landmark ASCII Wavelet\n3\n2\n4\n-0.5\n1\n-0.5\n",
}


@pytest.fixture(scope="module")
def contents(save):
    path, traces = save(""), [[3, 4, np.inf], [0, 0, 0]]
    write_segy(path, traces, times=[0, 0.002, 0.004], inlines=1, crosslines=[1, 2], x=0, y=0)
    return {"segy": path.read_bytes()} | {name: text.encode() for name, text in TEXTS.items()}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("segy", {"kind": "segy", "traces": 2, "samples": 3, "dt": 0.002, "rms": 5**0.5}),
        ("las", {"kind": "log", "rows": 2, "vp_median": 3048, "rho_median": 2000}),
        ("wells", {"kind": "log", "rows": 3, "vp_median": 3000}),
        ("checkshots", {"kind": "checkshots", "rows": 3, "depth_kind": "md"}),
        ("wavelet", {"kind": "wavelet", "samples": 5, "dt": 0.004}),
        ("deviation", {"kind": "deviation", "rows": 3, "x": 4e5}),
        ("wellheads", {"kind": "wellheads", "rows": 2}),
        ("horizon", {"kind": "horizon", "picks": 4, "domain": "time"}),
        ("irap", {"kind": "horizon", "picks": 4, "domain": "time"}),
        ("zmap", {"kind": "horizon", "picks": 3, "domain": "attribute"}),
        ("landmark", {"kind": "wavelet", "samples": 3, "dt": 0.004}),
    ],
)
def test_the_kind_comes_from_the_content(save, contents, name, expected):
    path = save(contents[name], suffix=".las" if name == "segy" else ".sgy")
    summary = json.loads(json.dumps(describe(path), allow_nan=False))
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert "vs_median" not in summary


def test_options_reach_the_reader(save):
    path = save(TEXTS["wells"])
    assert describe(path, well="B", inline_byte=None)["vp_median"] == 4000
    with pytest.raises(InputError, match="`inline_byte` does not apply to a log"):
        describe(path, inline_byte=9)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=400)
@given(data=st.data())
def test_a_damaged_file_is_described_or_refused_but_never_crashes(save, contents, data):
    name = data.draw(st.sampled_from(sorted(contents)))
    content = contents[name]
    pieces = st.sampled_from([b"\n", b",", b" ", b'"', b"-", b"0", b"#", b"~", b"nan", b"1e999"])
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(
            st.integers(3200 if name == "segy" else 0, max(len(content), 3200 * (name == "segy")))
        )
        piece = data.draw(pieces | st.binary(max_size=2))
        lost = len(piece) if name == "segy" else data.draw(st.integers(0, 12))
        content = content[:start] + piece + content[start + lost :]
    path = save(content)
    try:
        outcome = json.dumps(describe(path), allow_nan=False)
    except InputError as refusal:
        outcome = str(refusal)
    assert outcome.startswith(('{"kind"', str(path)))
