"""Offset gathers over a known overburden, with angles from a ray tracer of the tests' own."""

import numpy as np
import segyio
from scipy.optimize import brentq


def traced(thickness, vp, offset):
    """The angle of incidence at the base of flat layers, by shooting until the offset is met."""

    def miss(slowness):
        return 2 * np.sum(thickness * np.tan(np.arcsin(slowness * vp))) - abs(offset)

    slowness = brentq(miss, 0, (1 - 1e-12) / vp.max(), xtol=1e-16)
    return np.degrees(np.arcsin(slowness * vp[-1]))


class Gradient:
    """Vp rises evenly with depth, so that rays are arcs of circles and all is in closed form."""

    def __init__(self, surface=1700.0, rise=0.55):
        self.surface, self.rise = surface, rise

    def vp(self, times):
        return self.surface * np.exp(self.rise * np.asarray(times) / 2)

    def rms(self, times):
        growth = self.rise * np.maximum(times, 1e-9)
        return self.surface * np.sqrt(np.expm1(growth) / growth)

    def depth(self, times):
        return (self.vp(times) - self.surface) / self.rise

    def angles(self, times, offsets):
        """``[offset, time]``. The arc's centre lies at the height where Vp would be zero."""
        top, base = self.surface / self.rise, self.vp(times)[None] / self.rise
        half = np.maximum(np.abs(offsets)[:, None] / 2, 1e-6)
        centre = (half**2 + base**2 - top**2) / (2 * half)
        return np.degrees(np.arctan2(base, centre - half))


def write_gathers(path, traces, times, headers, *, feet=False):
    """`headers` holds a value for all traces, or one for each, by byte."""
    spec = segyio.spec()
    spec.format, spec.tracecount, spec.samples = 5, len(traces), 1000 * times
    headers = {109: round(1000 * times[0])} | headers
    headers = {byte: np.broadcast_to(x, len(traces)).astype(int) for byte, x in headers.items()}
    with segyio.create(path, spec) as file:
        file.bin.update({3217: round(1e6 * (times[1] - times[0])), 3255: 2 if feet else 1})
        for index, trace in enumerate(np.ascontiguousarray(traces, np.float32)):
            file.header[index] = {byte: values[index] for byte, values in headers.items()}
            file.trace[index] = trace
    return path
