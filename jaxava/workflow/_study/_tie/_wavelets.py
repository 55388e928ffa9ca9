"""The wavelets that a project gives."""

import numpy as np

from jaxava._errors import InputError
from jaxava.io import read_wavelet
from jaxava.physics import Wavelet, ormsby, ricker
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._project._schema._stacks import WaveletSection


def load_wavelets(project: Project) -> list[Wavelet]:
    """One for all stacks, one for each if any has its own, or none if they are to be estimated."""
    if all(stack.wavelet is None for stack in project.stacks):
        return [] if project.wavelet is None else [_wavelet("wavelet", project.wavelet)]
    wavelets = []
    for number, stack in enumerate(project.stacks, 1):
        if stack.wavelet is not None:
            wavelets.append(_wavelet(f"stacks[{number}].wavelet", stack.wavelet))
        elif project.wavelet is not None:
            wavelets.append(_wavelet("wavelet", project.wavelet))
        else:
            raise InputError(
                f"stacks[{number}] has no wavelet, and another stack has; give it one, or remove "
                "them all to have them estimated"
            )
    return wavelets


def _wavelet(key: str, section: WaveletSection) -> Wavelet:
    with about(key):
        if section.ricker is not None:
            return ricker(section.ricker, phase=section.phase)
        if section.ormsby is not None:
            return ormsby(section.ormsby, length=section.length, phase=section.phase)
        assert section.file is not None
        read = read_wavelet(section.file, **section.reader_options("dt", "time_zero", "columns"))
        unit = read.amplitudes / np.abs(read.amplitudes).max()
        return Wavelet(unit, dt=read.dt, start=read.start, phase=section.phase)
