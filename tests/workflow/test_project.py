"""Mistakes in a project are refused before any work, by the name of their key."""

import pytest

from jaxava import InputError, InputWarning
from jaxava.workflow import run_project
from jaxava.workflow._project._reading import project_text, read_project


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("angles = [15, 25]", "angels = [15, 25]", r"stacks\[2\].angels .* did you mean angles"),
        ("[window]", "[windows]", "windows is not a known key; did you mean window"),
        ('"mid.sgy"', '"middle.sgy"', r"stacks\[2\].file: there is no file .*middle.sgy"),
        ("[15, 25]", "[0.26, 0.44]", r"stacks\[2\].angles: .* radians"),
        ("[15, 25]", "[25, 15]", r"stacks\[2\].angles: must be \[low, high\]"),
        ("[15, 25]", "[15, 95]", r"stacks\[2\].angles\[2\] should be less than 90"),
        ("[15, 25]", "[5, 15]", "angles must rise"),
        ("[prior]", "[rock.facies.shale]\nmodle = 1\n[prior]", "modle .* did you mean model"),
        ("dt = 0.004", 'trend = "background"', "North has no checkshots"),
        ("start = 2.000", "start = 2000", "window.start: must be in seconds"),
        ("start = 2.000", "start = 2.2", "window: start .* before end"),
        ("end = 2.120", "end = 2.9", "window: 2 to 2.9 s reaches outside"),
        ("end = 2.120", "end = 2.01", "window: it holds 3 samples"),
        ("ricker = 30", 'ricker = "30"', "wavelet.ricker should be a valid number"),
        ("ricker = 30", "ricker = nan", "wavelet.ricker should be a finite number"),
        ("ricker = 30", "ormsby = [5, 60, 50, 70]", "wavelet: an Ormsby needs four rising"),
        ("ricker = 30", "", "wavelet: needs exactly one of"),
        ("dt = 0.004", "dt = 4", "prior.dt: must be in seconds"),
        ("# inlines = 101", "inlines = 7", "traces.inlines: .* inlines 101 to 101"),
        ("# inlines = 101", "at = [[101, 9]]", r"traces.at: there is no trace at \[101, 9\]"),
        ("prior = false", "tie = false", r"stacks\[1\].scale is missing"),
        ("\ninline = 101", "\ninline = 1", r"wells\[1\]: the stacks have no trace"),
        ('vs = "DTS"', 'vs = "DTSM"', r"wells\[2\]: .*DTSM"),
        ('vs = "DTS"', 'vss = "DTS"', r"wells\[2\]: curves.vss is neither"),
        ('file = "south.las"', 'file = "south.las"\ntop = 9000', r"wells\[3\]: vp is empty"),
        ('curve = "FACIES"', 'curve = "LITH"', "facies.curve: .*LITH"),
        ('3 = "gas sand"', '3 = "gas sand", 4 = "coal"', "'coal' has 0 samples"),
        ('[["brine sand"', '[["brine"', "forbidden holds"),
        ('method = "mcmc"', 'method = "mcm"', "inversion.method: unknown method"),
        ("seed = 0", "chains = 4", r"inversion.chains is not a known key.*\[inversion.mcmc\]"),
        ("ess = 200", "es = 200", "inversion.mcmc.es: .* did you mean ess"),
        ("ess = 200", 'ess = "many"', "inversion.mcmc.ess: 'many' is not the right kind"),
        ("ess = 200", 'sampler = "gibbs"', "inversion.mcmc.sampler: unknown sampler"),
        ("format = 1", "format = 3", "format version 3.*upgrade"),
        ("format = 1", "format = 0", "format is 0"),
        ('"mid.sgy"', '"C:\\Users\\mid.sgy"', "not valid TOML.*single quotes"),
    ],
)
def test_is_refused_by_name_and_writes_nothing(edited, tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        run_project(edited((old, new)), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_reads_as_windows_saves_it(edited, encoding):
    path = edited(("a gas-capped dome", "Åsgard"), ('"mid.sgy"', "'.\\mid.sgy'"))
    clean = read_project(path)
    pasted = path.read_text(encoding="utf-8").replace("format = 1", "format\xa0=\xa01")
    path.write_text(pasted, encoding=encoding, newline="\r\n")
    assert read_project(path) == clean and clean.title == "Demo: Åsgard"


def test_another_code_page_is_named_in_the_file_or_else_in_the_message(edited):
    path = edited(("Demo: a gas-capped dome", "Купол"))
    text = path.read_text(encoding="utf-8")
    path.write_text(text, encoding="cp1251")
    with pytest.warns(InputWarning, match='encoding = "cp1251"'):
        read_project(path)
    path.with_name("mid.sgy").rename(path.with_name("средний.sgy"))
    text = text.replace("mid.sgy", "средний.sgy")
    path.write_text(text, encoding="cp1251")
    with pytest.warns(InputWarning), pytest.raises(InputError, match=r"no file.*\n.*not UTF-8"):
        read_project(path)
    path.write_text('encoding = "cp1251"\n' + text, encoding="cp1251")
    assert read_project(path).title == "Купол"
    assert "Купол" in project_text(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title = “Dome”", "straight quotes"),
        ("[window]\nstart = 2,1", "decimal point"),
        ('[[stacks]]\nangles = "FILL IN"', r'replace "FILL IN" at stacks\[1\].angles'),
        ("a = " + "[" * 5000, "nest too deeply|not valid TOML"),
        ("#" * (2**20 + 1), "limit of 1 MiB"),
    ],
    ids=range(5),
)
def test_slips_in_the_text_are_named(tmp_path, text, message):
    (tmp_path / "project.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_project(tmp_path / "project.toml")
