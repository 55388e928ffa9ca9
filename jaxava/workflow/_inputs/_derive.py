"""The curves that a well's section derives from those in its file."""

from dataclasses import replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io import WellLog
from jaxava.physics import rock
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._derived import (
    DeriveSection,
    ShaleVolumeSection,
    ShearSection,
)

# The RMS error of ln Vs at 4 ms in eleven public wells from the North Sea and the Browse Basin.
VS_SCATTER = 0.08
# The share of shale that is assumed in a well that has no Vsh.
USUAL_VSH = 0.5
_LEAST_COMPARED = 100
_END_POINTS = 5, 95
# In API units; end points that are closer come from one kind of rock.
_LEAST_GAMMA_RANGE = 30.0
# Hydrocarbons matter where Sw is below the first in more than the second share of the samples.
_WET, _LEAST_PAY = 0.7, 0.02


def derive(
    log: WellLog, section: DeriveSection, inside: np.ndarray
) -> tuple[WellLog, np.ndarray | None]:
    """The log with its derived curves and notes, and the scatter of its Vs if that is predicted.

    Args:
        log, section: the curves as they were read, and what to derive from them.
        inside: the samples between the well's top and base.
    """
    if section.vsh is not None:
        with about("derive.vsh"):
            log = _with_vsh(log, section.vsh, inside)
    if section.porosity is not None:
        with about("derive.porosity"):
            options = section.porosity.model_dump(exclude_none=True)
            if "shale_density" in options:
                options["vsh"] = log.fraction("vsh")
            porosity = rock.density_porosity(_density(log), **options)
        log = _with(log, "porosity", porosity, "Porosity is derived from density.")
    if section.sw is not None:
        with about("derive.sw"):
            options = section.sw.model_dump(exclude={"curve"}, exclude_none=True)
            resistivity = _numbers(log, section.sw.curve)
            sw = rock.archie_saturation(resistivity, log.fraction("porosity"), **options)
        log = _with(log, "sw", sw, f"Sw is derived from {section.sw.curve} by Archie's law.")
    if section.vs is None or log.vp is None:
        return log, None
    with about("derive.vs"):
        return _with_vs(log, section.vs, inside)


def _with(log: WellLog, role: str, values: object, note: str) -> WellLog:
    fractions = {**log._fractions, role: np.asarray(values, float)}
    replaced = " It replaces the file's." * (role in log._fractions)
    return replace(log, _fractions=fractions, notes=(*log.notes, note + replaced))


def _numbers(log: WellLog, name: str) -> np.ndarray:
    values = log.curve(name)
    if values.dtype.kind != "f" or np.isnan(values).all():
        raise InputError(f"{name} holds no numbers; name another `curve`")
    return values


def _density(log: WellLog) -> np.ndarray:
    if log.rho is None:
        raise InputError("the well has no density; name it in curves.rho")
    return np.where((log.rho > 500) & (log.rho < 8000), log.rho, np.nan)


def _with_vsh(log: WellLog, section: ShaleVolumeSection, inside: np.ndarray) -> WellLog:
    gamma = _numbers(log, section.curve)
    if np.isnan(gamma[inside]).all():
        raise InputError(f"{section.curve} is empty between top and base")
    low, high = np.nanpercentile(gamma[inside], _END_POINTS)
    clean = low if section.clean is None else section.clean
    shale = high if section.shale is None else section.shale
    vsh = rock.shale_volume(gamma, clean=clean, shale=shale, method=section.method)
    if None in (section.clean, section.shale) and shale - clean < _LEAST_GAMMA_RANGE:
        warn_of_input(
            f"well {log.name}: {section.curve} runs only from {clean:.3g} to {shale:.3g}, which "
            "are taken as clean rock and shale; state derive.vsh.clean and shale"
        )
    note = f"Vsh is derived from {section.curve}: {clean:.4g} is clean, and {shale:.4g} shale."
    return _with(log, "vsh", vsh, note)


def _with_vs(log: WellLog, section: ShearSection, inside: np.ndarray) -> tuple[WellLog, np.ndarray]:
    """A logged Vs is kept, and where there is one it shows how far off the prediction is."""
    assert log.vp is not None
    vp = np.where((log.vp > 200) & (log.vp < 1e4), log.vp, np.nan)
    vsh = log.fraction("vsh") if "vsh" in log._fractions else np.nan * vp
    solid = {"vsh": np.nan_to_num(vsh, nan=USUAL_VSH), **section.options("limestone", "dolomite")}
    predicted = np.array(rock.greenberg_castagna(vp, **solid), float)
    if section.hydrocarbon is not None:
        conditions, sw = (section.temperature, section.pore_pressure), log.fraction("sw")
        brine = rock.brine(*conditions, salinity=section.salinity)
        fluids = [brine, getattr(rock, section.hydrocarbon)(*conditions)]
        fluid = rock.mix_fluids([sw, 1 - sw], fluids, mixing=section.mixing)
        pores = {"rho": _density(log), "porosity": log.fraction("porosity")}
        filled = rock.greenberg_castagna(vp, **solid, **pores, fluid=fluid, brine=brine)
        predicted = np.where(sw < 1, filled, predicted)
    elif _shows_hydrocarbon(log, inside):
        warn_of_input(
            f"well {log.name}: Vs is predicted as for brine, but Sw shows hydrocarbons, where it "
            'comes out too low; set derive.vs.hydrocarbon to "oil" or "gas"'
        )
    logged = np.nan * vp if log.vs is None else log.vs
    errors = np.log(logged / predicted)[inside & np.isfinite(logged + predicted)]
    scatter, source = VS_SCATTER, "a typical"
    if section.scatter is not None:
        scatter, source = section.scatter, "the stated"
    elif errors.size >= _LEAST_COMPARED:
        scatter, source = float(np.sqrt(np.mean(errors**2))), "this well's own"
    gaps = np.isnan(logged) & np.isfinite(predicted)
    note = (
        f"Vs is predicted by Greenberg and Castagna at {np.sum(gaps & inside)} samples, for "
        f"{section.hydrocarbon or 'brine'}, and the prior adds {source} scatter of {scatter:.0%}."
    )
    note += f" Without Vsh, {USUAL_VSH:.0%} shale is assumed." * bool(np.isnan(vsh[inside]).all())
    whole = replace(log, vs=np.where(gaps, predicted, logged), notes=(*log.notes, note))
    return whole, scatter * gaps


def _shows_hydrocarbon(log: WellLog, inside: np.ndarray) -> bool:
    sw = log._fractions.get("sw")
    return isinstance(sw, np.ndarray) and bool(np.mean(sw[inside] < _WET) > _LEAST_PAY)
