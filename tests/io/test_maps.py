import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxava import InputError
from jaxava.io import read_horizon, write_map


def survey(degrees, hand=1):
    inlines, crosslines = np.mgrid[10:26:2, 100:109]
    turn = np.exp(1j * np.radians(degrees))
    places = 4.5e5 + 6.7e6j + turn * (12.5 * (inlines - 10) + hand * 12.5j * (crosslines - 100))
    where = {"inlines": inlines, "crosslines": crosslines, "x": places.real, "y": places.imag}
    values = plane(places.real, places.imag)
    values[3, 4] = np.nan
    return values, where


def plane(x, y):
    return 1e-3 * (x - 4.5e5) - 2e-3 * (y - 6.7e6)


@given(st.floats(0, 360), st.sampled_from([1, -1]), st.sampled_from(["table", "irap"]))
def test_a_map_comes_back(save, degrees, hand, format):
    values, where = survey(degrees, hand)
    write_map(path := save(""), values, **where, format=format)
    found = read_horizon(path, domain="attribute").sample(**where)
    np.testing.assert_allclose(found, values, atol=1e-7)


@pytest.mark.parametrize("hand", [1, -1])
@pytest.mark.parametrize("degrees", [0, 90, 33])
@pytest.mark.parametrize(
    ("format", "theirs"), [("table", "ijxyz"), ("irap", "irap_ascii"), ("zmap", "zmap_ascii")]
)
def test_xtgeo_finds_each_value_in_its_place(tmp_path, format, theirs, degrees, hand):
    xtgeo = pytest.importorskip("xtgeo")
    values, where = survey(degrees, hand)
    write_map(tmp_path / "map", values, **where, name="P(sand)", format=format)
    surface = xtgeo.surface_from_file(tmp_path / "map", fformat=theirs)
    x, y, found = (array.compressed() for array in surface.get_xyz_values())
    np.testing.assert_allclose(found, plane(x, y), atol=1e-4)
    assert found.size > 80 if (format, degrees) == ("zmap", 33) else found.size == values.size - 1


@pytest.mark.parametrize("format", ["table", "zmap"])
def test_a_name_stays_a_comment(tmp_path, format):
    values, where = survey(0)
    name = "Sør\n1 2 3 4 5\r@x, GRID, 5\u2028 INLINE : XLINE : INLINE : XLINE :"
    write_map(tmp_path / "map", values, **where, name=name, format=format)
    assert "Sør 1 2 3" in (tmp_path / "map").read_text("utf-8").splitlines()[0]
    found = read_horizon(tmp_path / "map", domain="attribute").sample(**where)
    np.testing.assert_allclose(found, values, atol=1e-7)


def test_refusals_leave_the_file_alone(save):
    values, where = survey(10)
    path = save("earlier")
    for change, message in [
        ({"x": None, "format": "irap"}, "a grid needs X and Y"),
        ({"inlines": 3}, "of its own"),
        ({"y": np.zeros(3)}, "differ in shape"),
        ({"x": where["x"] + 5 * where["crosslines"], "format": "irap"}, "right angles"),
        ({"format": "tiff"}, "`format`"),
    ]:
        with pytest.raises(InputError, match=message):
            write_map(path, values, **where | change)
    assert path.read_text() == "earlier"
