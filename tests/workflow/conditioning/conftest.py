"""A layered survey whose flaws each test chooses, with the demo's wells for a prior."""

import shutil

import numpy as np
import pytest
from scipy import ndimage

from jaxava.io import write_segy
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._stacks import conditioned

PROJECT = """
format = {format}
{stacks}
[window]
start = 2.0
end = 2.12
[[wells]]
file = "north.las"
[[wells]]
file = "south.las"
[tie]
polarity = "normal"
"""


class Layers:
    """Gathers `[inline, crossline, stack, time]` of an RMS near 1."""

    side, dt, angles = 24, 0.004, np.array([8, 20, 32])
    times = 1.7 + dt * np.arange(180)
    target = (times > 2.02) & (times < 2.1)
    lines = np.indices((side, side))

    def __init__(self, folder):
        self.folder = folder

    def signal(self, seed=0, *, gradient=-1.0, layered=0.0):
        """A gradient below -6 reverses nearly every event between the near and the far stack."""
        random = np.random.default_rng(seed)
        shape = 2, self.side, self.side, len(self.times)
        white = ndimage.gaussian_filter(random.normal(size=shape), (0, 6, 6, 0), mode="wrap")
        flat = random.normal(size=(2, 1, 1, len(self.times)))
        intercept, own = self.filtered(white / white.std() + layered * flat)
        squares = np.sin(np.radians(self.angles))[:, None] ** 2
        return intercept[:, :, None] + (gradient * intercept + own)[:, :, None] * squares

    def noise(self, seed=0):
        shape = self.side, self.side, 3, len(self.times)
        return 0.5 * self.filtered(np.random.default_rng([seed, 1]).normal(size=shape))

    def filtered(self, values):
        frequencies = np.fft.rfftfreq(values.shape[-1], self.dt) / 30
        values = np.fft.irfft(np.fft.rfft(values) * frequencies**2 * np.exp(-(frequencies**2)))
        return values / values.std()

    def delayed(self, gathers, seconds):
        """By Fourier's series, which is exact for these periodic traces."""
        frequencies = np.fft.rfftfreq(len(self.times), self.dt)
        since = self.times - self.times[0] - np.broadcast_to(seconds, gathers.shape)
        spectra = np.fft.rfft(gathers)[..., None, :]
        found = [
            (row * np.exp(2j * np.pi * frequencies * times[..., None])).real.sum(axis=-1)
            for row, times in zip(spectra, since, strict=True)
        ]
        return np.array(found) * 2 / len(self.times)

    def hill(self, width=6.0):
        """From 0 to 1 over the survey, with axes for stack and time."""
        distance = np.hypot(*(self.lines - np.array([8, 15])[:, None, None]))
        return np.exp(-((distance / width) ** 2) / 2)[..., None, None]

    def write(self, gathers, *, extra="", format=2, stack_keys=("", "", "")):
        inlines, crosslines = (x.ravel() + 1 for x in self.lines)
        places = {
            "inlines": inlines,
            "crosslines": crosslines,
            "x": 25.0 * inlines,
            "y": 25.0 * crosslines,
        }
        stacks = ""
        for number, angle in enumerate(self.angles[: gathers.shape[2]]):
            traces = gathers[:, :, number].reshape(len(inlines), -1)
            write_segy(self.folder / f"s{number}.sgy", traces, times=self.times, **places)
            stacks += f'[[stacks]]\nfile = "s{number}.sgy"\nangles = {angle}\n'
            stacks += stack_keys[number] + "\n"
        path = self.folder / "project.toml"
        path.write_text(PROJECT.format(format=format, stacks=stacks) + extra)
        return path

    def examine(self, gathers, **options):
        """The gathers as they would be inverted, and what was found in them."""
        project = read_project(self.write(gathers, **options))
        survey = Survey(project)
        survey, conditioning = conditioned(project, survey, survey.positions)
        return survey.traces(survey.positions)[1].reshape(gathers.shape), conditioning


@pytest.fixture
def layers(demo_inputs, tmp_path):
    for name in "north.las", "south.las":
        shutil.copy(demo_inputs / name, tmp_path)
    return Layers(tmp_path)
