"""The learnt method of `invert`."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, ClassVar, Self

from jaxava._checks import check_count, check_instance, suggestion
from jaxava._errors import InputError, InputWarning
from jaxava._progress import Reporter
from jaxava.methods._engine._declared import Demands, Scope
from jaxava.methods._interval._amortised._against_mcmc import with_comparison
from jaxava.methods._interval._amortised._filter import check_filter_size
from jaxava.methods._interval._amortised._learning import Settings, learn
from jaxava.methods._interval._amortised._network import Network
from jaxava.methods._interval._amortised._recording import TieErrors
from jaxava.methods._interval._amortised._results import apply_network
from jaxava.methods._interval._method import Gathers, Method, result_values
from jaxava.models import IntervalModel
from jaxava.priors import PseudoWells
from jaxava.results import Result

_LARGEST_ERRORS = TieErrors(scale=1.0, phase=90.0, frequency=0.3, noise=1.0)
# The model's own prior never repeats itself, so more training only helps. Pseudo-wells are cut from
# a few logs, which a network that trains for long learns by heart.
_STEPS, _STEPS_ON_PSEUDO_WELLS = 16_000, 2000


@dataclass(frozen=True, kw_only=True)
class Amortised(Method):
    """The options of ``invert(..., method="amortised")``: a network trained on simulations.

    Earths are drawn at the sites of the traces, and made into gathers with their gaps. A network
    learns each sample's posterior from those pairs by proper scores, and then answers every trace.
    A trace that is unlike the simulations is flagged in ``unlike_simulations``. `converged` says
    that training levelled off and that the network is calibrated on fresh simulations.

    Attributes:
        steps: of training, each on about 1,600 fresh samples. By default 16,000, or 2,000 on
            pseudo-wells, where more do no better at blind wells.
        pseudo_wells: True, a `PseudoWells`, or its arguments by name, to learn from those in place
            of the model's prior. A project of format 2 takes them unless this is False.
        scale_error, phase_error, frequency_error, noise_error: the standard deviations with which
            each simulation's wavelet and noise depart from the model's. The phase's is in degrees,
            and the others are fractions; that of the noise changes its colour too. By default they
            are zero, and in a project they follow from the tie.
        draws: how many realisations of each trace to keep. They give ``facies_thickness``.
        network: from `train_network` or `Network.load`, to apply in place of training one.
        compare_with_mcmc: how many of the traces to sample by MCMC too, under the model's own
            prior. The differences join the network's checks.
    """

    name: ClassVar[str] = "amortised"
    _scope: ClassVar[Scope] = Scope.BATCH
    _infers_noise: ClassVar[bool] = True

    steps: int | None = None
    pseudo_wells: PseudoWells | Mapping[str, float] | bool | None = None
    scale_error: float | None = None
    phase_error: float | None = None
    frequency_error: float | None = None
    noise_error: float | None = None
    draws: int | None = 0
    network: Network | None = None
    compare_with_mcmc: int = 0

    def __post_init__(self) -> None:
        if self.steps is not None:
            check_count("steps", self.steps)
        check_count("draws", self.draws or 0, 0)
        check_count("compare_with_mcmc", self.compare_with_mcmc, 0)
        if self.network is not None:
            check_instance("network", self.network, Network, 'Network.load("network.npz")')
        self._settings()

    def _settings(self) -> Settings:
        errors = []
        for name, most in _LARGEST_ERRORS._asdict().items():
            value = getattr(self, f"{name}_error")
            if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= most):
                unit = "in degrees" if name == "phase" else "a fraction"
                raise InputError(f"{name}_error is {unit}, from 0 to {most:g}; got {value!r}")
            errors.append(float(value or 0))
        wells = _checked_pseudo_wells(self.pseudo_wells)
        steps = self.steps or (_STEPS if wells is None else _STEPS_ON_PSEUDO_WELLS)
        return Settings(int(steps), wells, TieErrors(*errors))

    def _demands(self, model: IntervalModel, *, with_draws: bool = True) -> Demands:
        check_filter_size(model.gather_shape, len(model.times))
        return Demands(result_values(model, statistics=5, draws=with_draws * (self.draws or 0)))

    def _finds_unknown_rock(self, model: IntervalModel) -> bool:
        return True

    def _trained(self, model: IntervalModel, gathers: Gathers, report: Reporter) -> Self:
        """This method with a network for these traces, and with nothing left to do but apply it."""
        if (network := self.network) is None:
            network = learn(model, gathers, self._settings(), report)
        else:
            self._check_network(model)
            self._warn_of_unused_options(network)
        if self.compare_with_mcmc:
            network = with_comparison(network, model, gathers, self.compare_with_mcmc, report)
        return replace(self, network=network, compare_with_mcmc=0)

    def _check_network(self, model: IntervalModel) -> None:
        """Refuse a kept network that was trained for other work."""
        if self.network is None:
            return
        trained_by = "lateral" if "blends" in self.network.settings else Amortised.name
        if trained_by != self.name:
            raise InputError(
                f"the network was trained by the method {trained_by}, and {self.name} needs its "
                "own; leave it out to train one"
            )
        self.network._check_model(model)

    def _warn_of_unused_options(self, network: Network) -> None:
        """A wider error, say, would otherwise seem to have been allowed for."""
        asked, trained = self._settings(), network.settings
        unused = [
            f"{name}_error"
            for name, value in asked.errors._asdict().items()
            if getattr(self, f"{name}_error") is not None
            and not math.isclose(value, trained[f"{name}_error"], rel_tol=1e-3)
        ]
        if self.pseudo_wells is not None and (asked.pseudo_wells is None) != (
            trained["pseudo_wells"] is None
        ):
            unused.append("pseudo_wells")
        if unused:
            warnings.warn(
                f"the network was trained with other values of {' and '.join(unused)}, and its "
                "own hold; leave out the network to train one with these",
                InputWarning,
                stacklevel=2,
            )

    def _run(self, model: IntervalModel, gathers: Gathers, report: Reporter) -> Result:
        network = self._trained(model, gathers, report).network
        assert network is not None
        return apply_network(network, model, gathers, self.draws or 0, report)


def _checked_pseudo_wells(given: Any) -> PseudoWells | None:
    if given is None or isinstance(given, bool):
        return PseudoWells() if given else None
    if isinstance(given, Mapping):
        known = [field.name for field in fields(PseudoWells)]
        for name in given.keys() - known:
            advice = suggestion(str(name), known, f"they take {', '.join(known)}")
            raise InputError(f"pseudo-wells have no amount {name!r}; {advice}")
        return PseudoWells(**given)
    check_instance("pseudo_wells", given, PseudoWells, "PseudoWells(), or True")
    return given
