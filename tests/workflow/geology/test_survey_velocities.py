"""Velocities from processing, from the project file."""

import pickle

import numpy as np
import pytest

from jaxava import InputError, InputWarning, io
from jaxava.workflow._study._geology._sites import trace_sites

pytestmark = pytest.mark.filterwarnings("ignore:.*prior may be too narrow")
INTERVAL = '[velocities]\nkind = "interval"\n'
FUNCTION = f"{INTERVAL}times = [1.5, 2.5]\n"
CUBE = f'{INTERVAL}file = "velocities.sgy"\n'


def write_cube(folder, levels, crosslines, x):
    """The survey's inline and the second after it, whose Vp rises by 200 m/s a second."""
    times = 0.032 * np.arange(100)
    values = np.tile(levels, 2)[:, None] * (1 + 200 / 2900 * (times - 2))
    inlines = np.repeat([1, 3], len(levels))
    places = {"crosslines": np.tile(crosslines, 2), "x": np.tile(x, 2), "y": 4900 + 100 * inlines}
    io.write_segy(folder / "velocities.sgy", values, times=times, inlines=inlines, **places)


def at_two_seconds(study):
    rows = study.geology.site(trace_sites(study.survey, study.positions)).velocities
    return np.array([np.interp(2, study.model.velocities.times, row) for row in rows])


@pytest.mark.parametrize(("factor", "crosslines"), [(1, [1, 3, 5]), (1 / 0.3048, [70, 60, 50])])
def test_a_coarse_cube_is_laid_on_the_stacks(study, tmp_path, factor, crosslines):
    write_cube(tmp_path, factor * np.array([2800, 2900, 3000]), crosslines, [1000, 1200, 1400])
    sent = pickle.loads(pickle.dumps(study(extra=f"{CUBE}error = 0.04")))
    np.testing.assert_allclose(at_two_seconds(sent), 2800 + 50 * np.arange(5), atol=15)
    assert (sent.model.velocities.error, sent.model.velocities.bias) == (0.04, 0)
    assert f"read in {'m/s' if factor == 1 else 'ft/s'}" in " ".join(sent.geology.notes)


def test_traces_beyond_the_cube_go_without(study, tmp_path):
    write_cube(tmp_path, [2900, 2900], [1, 2], [1000, 1100])
    with pytest.warns(InputWarning, match="missing or impossible in about 40%"):
        partly = study(extra=CUBE)
    assert np.isnan(at_two_seconds(partly)).tolist() == [False] * 3 + [True] * 2
    write_cube(tmp_path, [2900, 2900], [81, 82], [9000, 9100])
    with pytest.raises(InputError, match="velocities: the cube has no velocities at the stacks'"):
        study(extra=CUBE)


def test_the_wells_of_the_prior_alone_calibrate_them(study, tmp_path):
    write_cube(tmp_path, [3150, 3150, 3150, 4000], [1, 2, 3, 4], [1000, 1100, 1200, 1300])
    blind = study(("crossline = 4", "crossline = 4\nprior = false"), extra=CUBE)
    logged = np.exp(np.mean([np.log(well.logs.vp).mean() for well in blind.wells[:3]]))
    # Three wells leave the bias a little nearer to zero than their own mean.
    assert 0.8 < blind.model.velocities.bias / (3156 / logged - 1) < 1
    assert "From 3 wells" in blind.geology.notes[-1]
    assert study(extra=CUBE).model.velocities.error > 2 * blind.model.velocities.error


def test_rms_velocities_from_a_table_pull_the_posterior(study, tmp_path):
    times = np.arange(1.5, 2.6, 0.1)
    rms = np.sqrt((1.5 * 2000**2 + (times - 1.5) * 3200**2) / times)
    rows = (f"{1000 * t:.0f};{v:.1f}".replace(".", ",") for t, v in zip(times, rms, strict=True))
    (tmp_path / "picks.csv").write_text("\n".join(["TWT (ms);Vrms (m/s)", *rows]))
    keys = '[velocities]\nkind = "rms"\nfile = "picks.csv"\nerror = 0.01'
    with pytest.warns(InputWarning, match="velocities miss the wells by 1"):
        pulled = study(extra=keys, prior="between_wells = 3")
    gathers = pulled.survey.gathers(pulled.positions)
    summary = pulled.invert(pulled.positions, gathers, "mixture", progress=False).summary
    np.testing.assert_allclose(summary["vp_mean"].mean("time"), 3200, rtol=0.04)
    assert summary["unknown_probability"].dims == ("trace", "time")


def test_velocities_far_from_the_logs_are_reported_even_beyond_the_wells(study):
    deep = ("start = -0.02\nend = 0.08", "start = 0.13\nend = 0.19")
    with pytest.warns(InputWarning) as caught:
        study(deep, extra=f"{INTERVAL}times = [2.14, 2.4]\nvp = [2200, 2200]")
    said = " ".join(str(warning.message) for warning in caught)
    assert "logs by -24%; check velocities.kind" in said and "assumed to be 8%" in said


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("[velocities]\ntimes = [1, 3]\nvp = [3000, 3000]", "velocities.kind is missing"),
        (FUNCTION, "either file, or times and vp"),
        (f"{FUNCTION}vp = [3000]", "one vp for each"),
        (f"{FUNCTION}vp = [3000, 3000]\nbias = 0.1", "a stated bias needs a stated error"),
        (f'{FUNCTION}vp = [7900, 7900]\nunit = "m/s"', 'set unit = "ft/s"'),
        (f"{FUNCTION}vp = [90, 90]", "where the logs have 2[89]"),
        (f"{INTERVAL}times = [0.5, 1]\nvp = [3000, 3000]", "no possible interval velocity"),
    ],
)
def test_mistakes_are_named(study, extra, message):
    with pytest.raises(InputError, match=message):
        study(extra=extra)
