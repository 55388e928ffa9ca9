"""From a model and some of its traces to a checked network."""

from dataclasses import asdict, dataclass
from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter
from jaxava.methods._interval._amortised import _checks
from jaxava.methods._interval._amortised._answers import Learnt, answer_traces
from jaxava.methods._interval._amortised._context import context_of, describe_traces
from jaxava.methods._interval._amortised._encoder import fit_encoder
from jaxava.methods._interval._amortised._examples import choose_examples
from jaxava.methods._interval._amortised._feasibility import feasibility
from jaxava.methods._interval._amortised._filter import check_filter_size
from jaxava.methods._interval._amortised._network import Network, identify_model
from jaxava.methods._interval._amortised._novelty import fit_ranges
from jaxava.methods._interval._amortised._recording import TieErrors
from jaxava.methods._interval._amortised._simulator import Simulations, Simulator
from jaxava.methods._interval._amortised._training import CHECKING, PILOT, Course, train
from jaxava.methods._interval._method import Gathers
from jaxava.models import IntervalModel
from jaxava.priors import PseudoWells
from jaxava.results._internal import Checkpoint

# As many sites are simulated as have chains of this many numbers, within these bounds.
_NUMBERS_OF_THE_CHAINS, _EXAMPLES = 2**24, (64, 384)
_TRACES_DESCRIBED = 2000
# How many lots of simulations set the encoder's scales, and how many check the network.
_PILOTS, _CHECKS = 2, 16


@dataclass(frozen=True)
class Settings:
    """With the model, the examples and the seed, these fix a network.

    Attributes:
        blends: as a `Simulator` takes them, for a network that answers blended gathers.
    """

    steps: int
    pseudo_wells: PseudoWells | None
    errors: TieErrors
    blends: np.ndarray | None = None


def learn(model: IntervalModel, gathers: Gathers, settings: Settings, report: Reporter) -> Network:
    """The gathers give their gaps and their sites. Their amplitudes are not looked at."""
    check_filter_size(model.gather_shape, len(model.times))
    examples, described = _examples(model, gathers)
    context, identity = context_of(model, examples), identify_model(model)
    stated: dict[str, Any] = {"steps": settings.steps, "seed": gathers.seed}
    stated |= {f"{name}_error": value for name, value in settings.errors._asdict().items()}
    wells = settings.pseudo_wells
    run: dict[str, Any] = {
        "model": model._arguments,
        "examples": {"gaps": np.isnan(examples.data), "priors": context.channels},
        "options": stated | {"pseudo_wells": wells},
    }
    if (blends := settings.blends) is not None:
        run["blends"] = blends.round(2)
        stated["blends"] = [blends.min(axis=0).tolist(), blends.max(axis=0).tolist()]
    checkpoint = Checkpoint.within(gathers.checkpoint, "network", run)
    if "allowed" in (stored := checkpoint.load() or {}):
        return Network._from_arrays(stored)

    report(Progress(0, 1, "preparing the simulations"))
    if wells is not None and model.stratigraphy is not None:
        wells = wells.fitted(model._given_prior, model.stratigraphy)
    simulator = Simulator(model, examples, context, wells, settings.errors, blends)
    course, names = _with_strangers(model, simulator, gathers.seed), simulator.names
    encoder = fit_encoder(
        model, names, _on_host([course.simulations(PILOT, n) for n in range(_PILOTS)])
    )
    stages = train(course, encoder, settings.steps, checkpoint, report)

    report(Progress(0, 1, "checking the network on fresh simulations"))
    learnt = jax.device_put(Learnt(encoder, stages[max(stages)], simulator.earths.allowed))
    truth = _on_host([course.simulations(CHECKING, number) for number in range(_CHECKS)])
    answers = answer_traces(learnt, model._operator, truth.gather, truth.context)
    checks = xr.merge([
        _checks.calibration(model, names, truth, answers),
        _checks.calibration_of_draws(model, names, learnt, truth, gathers.seed),
        _checks.learning_curve(model, learnt, stages, truth),
    ])  # fmt: skip
    is_known = model.noise.uncertainty is None
    factors = encoder.channels[1][: context.channels.shape[-1]]
    ranges = fit_ranges(answers.figures, described, factors, noise_is_known=is_known)
    description = {
        "model": identity,
        "curves": names,
        "settings": stated | {"pseudo_wells": wells and asdict(wells)},
        "checks": _checks.with_verdicts(checks).to_dict(),
        "feasibility": feasibility(model, truth, answers.facies).to_dict(),
    }
    network = Network._of(learnt, ranges, description)
    checkpoint.save(network._to_arrays())
    return network


def _examples(model: IntervalModel, gathers: Gathers) -> tuple[Gathers, np.ndarray]:
    """The traces whose sites and gaps are simulated, and their `describe_traces`."""
    parts = []
    for start in range(0, len(gathers.data), _TRACES_DESCRIBED):
        some = gathers.take(slice(start, start + _TRACES_DESCRIBED))
        parts.append(describe_traces(context_of(model, some), some.data))
    described, states = np.concatenate(parts), model._trace_prior.facies_count
    most = np.clip(_NUMBERS_OF_THE_CHAINS // (len(model.times) * states**2), *_EXAMPLES)
    rows = choose_examples(described, int(most))
    return gathers.take(rows), described[rows]


def _with_strangers(model: IntervalModel, simulator: Simulator, seed: int) -> Course:
    """Which rocks are strange shows only once the known ones have been simulated."""
    course = Course(simulator.on_device(), seed, len(model.times))
    if simulator.strangers is None:
        return course
    pilot = _on_host([course.simulations(PILOT, _PILOTS)])
    rocks = np.log(pilot.curves[..., :3]).reshape(-1, 3)
    strangers = simulator.strangers.unlike(pilot.facies.ravel(), rocks)
    return course._replace(simulator=simulator.with_strangers(strangers).on_device())


def _on_host(rounds: list[Simulations]) -> Simulations:
    whole: Simulations = jax.tree.map(lambda *parts: np.concatenate(parts), *rounds)
    is_finite = np.isfinite(whole.curves).all(axis=(1, 2)) & ~np.isinf(whole.gather).any(
        axis=(1, 2)
    )
    if is_finite.mean() < 0.99:
        raise InputError("the rock is not finite over the prior; check its parameters and depth")
    return jax.tree.map(lambda x: x[is_finite], whole)
