"""Whatever a small run of each method compiles must suit a GPU.

This proves that it lowers for CUDA, calls nothing on the host and never lets a product fall to
TF32. It says nothing of speed or of a GPU's rounding.
"""

import re
from contextlib import contextmanager
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax._src import core, source_info_util
from jax._src.interpreters import mlir
from layered_field import fit, layered_wells
from methods import tiny_map
from methods.gentle_problem import gentle_model

import jaxava as ja
from jaxava.methods._interval._samplers import _NAMED
from jaxava.methods._map._mcmc import _OF_ONE_FACIES
from jaxava.models import AvaCurve, MapModel, MapPrior, Site, SurrogateResponse, Velocities
from jaxava.models._internal import CONTRASTS
from jaxava.priors import Contact, gaussian_field
from jaxava.samplers._hardware import Hardware, running_on

pytestmark = pytest.mark.filterwarnings(
    "ignore::jaxava.ConvergenceWarning", "ignore::jaxava.InputWarning"
)
BRIEF = {"warmup": 20, "max_iterations": 20}
invert = partial(ja.invert, progress=False)


@contextmanager
def compiled_programs():
    """The name, jaxpr and precision of everything that is lowered within, in any thread."""
    programs, lower = [], mlir.lower_jaxpr_to_module

    def record(name, jaxpr, *arguments, **options):
        programs.append((name, jaxpr, jax.config.jax_enable_x64))
        return lower(name, jaxpr, *arguments, **options)

    jax.clear_caches()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mlir, "lower_jaxpr_to_module", record)
        yield programs


def equations(jaxpr):
    for equation in jaxpr.eqns:
        yield equation
        for inner in core.jaxprs_in_params(equation.params):
            yield from equations(inner)


def faults(programs):
    found = set()
    for name, jaxpr, _ in programs:
        for equation in equations(jaxpr):
            kind, place = equation.primitive.name, source_info_util.summarize(equation.source_info)
            single = any(
                str(getattr(x.aval, "dtype", "")) in ("float32", "complex64")
                for x in equation.invars
            )
            if "callback" in kind or kind == "debug_print":
                found.add(f"{name}: a host callback at {place}")
            elif kind in ("dot_general", "conv_general_dilated") and single:  # noqa: SIM102
                if str(equation.params["precision"]).count("HIGHEST") != 2:
                    found.add(f"{name}: {kind} at less than the highest precision at {place}")
    if found:
        return sorted(found)
    for name, jaxpr, x64 in programs:
        shapes = [
            jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in jaxpr.in_avals
        ]
        function = jax.jit(core.jaxpr_as_fun(jaxpr))
        with jax.enable_x64(x64):
            text = jax.export.export(function, platforms=["cuda"])(*shapes).mlir_module()
        for line in re.findall(r"stablehlo\.(?:dot_general|convolution).*f32.*", text):
            if "HIGHEST" not in line:
                found.add(f"{name}: lowered to {line[:200]}")
    return sorted(found)


def interval(**options):
    model = gentle_model()
    invert(model, model.simulate().gather, **options)


def batched():
    with running_on(Hardware(1, jax.local_devices()[:1], 2)):
        model = gentle_model()
        invert(model, model.simulate().gather, **BRIEF)


def analytic():
    interval(method="mixture", draws=2, sweeps=1)


def field_map(**options):
    field = gaussian_field((6, 5), tiny_map.ROUGH)
    prior = MapPrior.gaussian(np.zeros(3), [0.05] * 3, properties=CONTRASTS, field=field)
    forward = AvaCurve([5, 30], vs_over_vp=0.5)
    if options["sampler"] == "delayed":
        forward = SurrogateResponse.fit(
            lambda a, b, c: (a + c, a - b), prior, attributes=["near", "far"], samples=200
        )
    model = MapModel(prior, forward, ja.Noise(0.02))
    invert(model, np.full((2, 6, 5), 0.01), **options)


def facies_map(**options):
    invert(tiny_map.tiny_model(tiny_map.ROUGH, 0.03), tiny_map.DATA, **options)


def cube():
    base = gentle_model()
    seismic = ja.Convolution(
        ja.ricker(30.0), angles=[10, 30], times=2 + base.prior.dt * np.arange(24)
    )
    model = ja.IntervalModel(base.prior, seismic, ja.Noise(0.02))
    gathers = np.array([model.simulate(seed=seed).gather for seed in range(6)])
    options = {
        "lateral_length": 2.0,
        "vertical_length": 0.01,
        "models": 2,
        "max_iterations": 2,
        "warmup": 1,
    }
    positions = np.column_stack(np.divmod(np.arange(6), 3))
    invert(model, gathers, method="geostatistical", positions=positions, **options)


def layered_model(uncertainty):
    """With every part that a simulation may have."""
    prior, stratigraphy = fit(*layered_wells(), contacts=[Contact("gas sand", "brine sand")])
    return ja.IntervalModel(
        prior,
        ja.Convolution(ja.ricker(40.0), angles=[10, 30], times=2 + 0.004 * np.arange(16)),
        ja.Noise(0.02, stack_correlation=0.3, uncertainty=uncertainty),
        stratigraphy=stratigraphy,
        site=Site(horizons=[2.0, 2.06]),
        velocities=Velocities([1.5, 2.5], [2800, 2800], error=0.02),
        unknown_rock=0.01,
    )


def learnt():
    model = layered_model(2)
    options = {"steps": 25, "draws": 2, "pseudo_wells": True, "phase_error": 5}
    invert(model, model.simulate().gather, method="amortised", **options)


def along_a_line(**options):
    model = layered_model(None)
    gathers = np.array([model.simulate(seed=seed).gather for seed in range(3)])
    wells, prior = [(layered_wells()[0][1], (0, 1))], {"lengths": 5, "noise_length": 1}
    invert(model, gathers, wells=wells, lateral_prior=prior, **options)


QUICK = {"mcmc": partial(interval, **BRIEF), "analytic": analytic}
SLOW = {
    "amortised": learnt,
    "lateral": partial(along_a_line, method="lateral", steps=25, draws=2, pseudo_wells=True),
    "coupled": partial(along_a_line, method="coupled", warmup=8, max_iterations=8),
    "batched": batched,
    "least-squares": partial(interval, method="least-squares"),
    "geostatistical": cube,
    "facies map": partial(facies_map, **BRIEF),
    "facies map, recipe": partial(facies_map, sampler="aleardi-salusti", **BRIEF),
    "facies map, mixture": partial(facies_map, method="mixture"),
    **{f"map, {name}": partial(field_map, sampler=name, **BRIEF) for name in _OF_ONE_FACIES},
    **{name: partial(interval, sampler=name, **BRIEF) for name in _NAMED},
}


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(x, marks=pytest.mark.slow) for x in SLOW)])
def test_every_compiled_program_suits_a_gpu(name):
    with compiled_programs() as programs:
        (QUICK | SLOW)[name]()
    assert programs
    assert not (found := faults(programs)), "\n".join(found)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: jax.lax.fori_loop(0, 2, lambda _, y: y @ y, x), "highest precision"),
        (lambda x: jnp.convolve(x[0], x[1]), "highest precision"),
        (lambda x: jax.pure_callback(np.sin, x, x), "host callback"),
    ],
)
def test_the_check_sees_a_fault(function, words):
    with compiled_programs() as programs:
        jax.jit(function)(np.eye(3, dtype=np.float32))
    assert words in faults(programs)[0]
