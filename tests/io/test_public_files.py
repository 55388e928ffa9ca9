"""The public samples, against segyio, lasio and pandas."""

import lasio
import numpy as np
import pandas as pd
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from jaxava._errors import InputError
from jaxava.io import (
    Segy,
    describe,
    read_checkshots,
    read_deviation,
    read_horizon,
    read_log,
    read_wavelet,
)
from jaxava.io._tables._text import decode

REFUSED = {
    "header_only.las": "no data",
    "not_a_las_file.las": "not a LAS file",
    "null_policy_ERR.las": "which no rock has",
    "sample_2.0_based.las": "no depth",
    "well_5.las": "us/ft would fit",
}


@pytest.fixture
def data(shared):
    return shared / "data"


def test_segy_files_agree_with_segyio(data):
    paths = sorted(data.rglob("*.s*gy"))
    assert paths
    for path in paths:
        segy = Segy(path)
        # segyio cannot open revision 2, whose traces are those of another sample.
        twin = path.with_name("small.sgy") if "rev2" in path.name else path
        endian = "little" if "lsb" in path.name else "big"
        with segyio.open(twin, ignore_geometry=True, endian=endian) as file:
            assert_array_equal(segy.read(range(len(segy))), file.trace.raw[:], path.name)
            assert_allclose(segy.times * 1000, file.samples, atol=1e-6, err_msg=path.name)
            if file.attributes(189)[:].any():
                assert_array_equal(segy.inlines, file.attributes(189)[:], path.name)


def test_las_files_agree_with_lasio_or_are_refused(data):
    paths = [*data.glob("formats/las/*.las"), *data.glob("glitne/*.las")]
    paths += [data / "force2020/16_5-3.las", data / "poseidon/Boreas1Decim.las"]
    for path in paths:
        if path.name in REFUSED:
            with pytest.raises(InputError, match=REFUSED[path.name]):
                read_log(path)
            continue
        log = read_log(path)
        if path.name == "sample_3.0.las":
            assert log.curve("CDES")[-1] == "DOLOMITE WI/VUGS"
            continue
        reference = lasio.read(decode(path)[0], null_policy=["NULL", -999.25], engine="normal")
        step = 1 if len(log.depth) < 2 or reference.index[0] < reference.index[-1] else -1
        for name, curve in zip(log.mnemonics, reference.curves, strict=True):
            if curve.data.dtype.kind == "f":
                assert_allclose(log.curve(name), curve.data[::step], err_msg=f"{path} {name}")


def test_a_sonic_labelled_as_a_velocity_can_be_put_right(data):
    log = read_log(data / "glitne/well_5.las", units={"vp": "us/ft", "vs": "us/ft"})
    table = read_log(data / "glitne/qsiwell5.csv")
    assert_allclose([log.vp, log.vs, log.rho], [table.vp, table.vs, table.rho], rtol=1e-6)


def test_a_table_of_wells_agrees_with_pandas(data):
    path = data / "volve/spwla_volve_data.csv"
    log, frame = read_log(path, well="15/9-F-1 B"), pd.read_csv(path)
    frame = frame[frame.wellName == log.name]
    assert_allclose([log.depth, log.vs, log.rho], [frame.MD, 304800 / frame.DTS, 1000 * frame.RHOB])
    assert_allclose(log.fraction("porosity"), frame.PHIF.clip(0, 1))


def test_checkshots(data):
    boreas = read_checkshots(data / "poseidon/Boreas1_vel.txt")
    assert (boreas.depth_kind, boreas.depth[-1]) == ("md", 5114)
    assert np.interp(4761, boreas.depth, boreas.time) == pytest.approx(3.15, abs=0.01)
    folder = data / "formats/checkshots"
    assert describe(folder / "Petrel_checkshots.ascii")["rows"] == 20
    with pytest.raises(InputError, match="one-way or two-way"):
        read_checkshots(folder / "F02-1_TD.txt")
    shots = read_checkshots(folder / "F02-1_TD.txt", time="two-way")
    assert_array_equal(np.transpose([shots.depth, shots.time]), np.loadtxt(folder / "F02-1_TD.txt"))


def test_the_landmark_wavelet_is_the_ricker_it_claims_to_be(data):
    wavelet = read_wavelet(data / "formats/wavelets/Ricker_30Hz_4.0ms.txt")
    phase = (np.pi * 30 * (wavelet.start + wavelet.dt * np.arange(wavelet.amplitudes.size))) ** 2
    assert_allclose(wavelet.amplitudes, (1 - 2 * phase) * np.exp(-phase), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "form"),
    [("TopVolantis.txt", "irap_ascii"), ("zmap_example.zmap", "zmap_ascii"), ("h1.dat", "ijxyz")],
)
def test_grids_agree_with_xtgeo(data, name, form):
    surface = pytest.importorskip("xtgeo").surface_from_file(data / "formats/horizons" / name, form)
    x, y = surface.get_xy_values(asmasked=False)
    horizon = read_horizon(data / "formats/horizons" / name, domain="depth")
    assert_allclose(horizon.sample(x=x, y=y), surface.values.filled(np.nan), rtol=1e-6)


def test_points_and_picks(data):
    path = data / "formats/horizons/emerald_10_random.poi"
    x, y, depth = np.loadtxt(path)[:-1].T
    assert_array_equal(read_horizon(path, domain="depth").values, depth)
    assert_allclose(read_horizon(path, domain="depth").sample(x=x, y=y), depth)
    inlines, crosslines, times = np.loadtxt(data / "glitne/Top_Heimdal_subset.txt").T
    heimdal = read_horizon(data / "glitne/Top_Heimdal_subset.txt")
    assert_allclose(heimdal.sample(inlines=inlines, crosslines=crosslines), times / 1000)
    between = heimdal.sample(inlines=inlines[:100] + 1, crosslines=crosslines[:100] + 1)
    assert np.isfinite(between).all()


def test_the_glitne_maps(data):
    path = data / "glitne/heimdal_intercept_gradient_Input_Data.mat"
    maps = loadmat(path, simplify_cells=True)["Seismic"]
    gradient = read_horizon(path, domain="attribute", columns={"value": "Seismic.Grad"})
    found = gradient.sample(inlines=maps["inline"][:, None], crosslines=maps["xline"])
    assert_array_equal(found, maps["Grad"])


def test_minimum_curvature_agrees_with_petrel(data):
    paths = sorted(data.glob("poseidon/*.dev"))
    assert paths
    for path in paths:
        stated = read_deviation(path)
        computed = read_deviation(path, columns=dict.fromkeys(["tvd", "tvdss", "east", "x"], ""))
        assert computed.notes != stated.notes
        assert_allclose(computed.at(stated.md), stated.at(stated.md), atol=0.1)
        assert (computed.x, computed.elevation) == (stated.x, stated.elevation)


def test_boreas_lies_as_deep_as_its_wellhead_table_says(data):
    assert read_deviation(data / "poseidon/Boreas1_dev.txt").tvd[-1] == pytest.approx(
        5184.1 + 21.8, abs=0.3
    )
