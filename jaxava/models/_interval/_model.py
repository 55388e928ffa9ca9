"""The interval model: facies and properties down one trace, and the gather that they make."""

import copy
import functools
from dataclasses import dataclass, field
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from jax.core import Tracer
from numpy.typing import ArrayLike
from numpyro import distributions

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.models._fixed import Fixed
from jaxava.models._interval._earths import Earths
from jaxava.models._interval._operator import Operator
from jaxava.models._interval._plausible import check_geology, check_parts
from jaxava.models._interval._posterior import IntervalPosterior, predict
from jaxava.models._interval._site import Site, SiteGeology
from jaxava.models._interval._terms import Term
from jaxava.models._interval._trace_prior import TracePrior
from jaxava.models._interval._velocities import Velocities
from jaxava.models._interval._wavelet_errors import checked_error, wavelet_unknowns
from jaxava.models._labels import aligned
from jaxava.models._noise._gather import GatherNoise
from jaxava.models._noise._gaussian import Noise, NoisyData
from jaxava.models._rock._link import Rock, default_rock
from jaxava.physics import Convolution
from jaxava.priors import FaciesPrior, PseudoWells, Stratigraphy, Zones
from jaxava.priors._internal import LOG_ELASTIC, Depth, time_depth_table


@dataclass(frozen=True, eq=False)
class Simulation:
    """One draw from a model: the truth on the model's grid, and its noisy gather.

    Attributes:
        facies: ``[sample]``, each as its index among the prior's.
        vp, vs, rho: ``[sample]``, in m/s and kg/m³.
        gather: ``[stack, time]``.
        properties: the prior's own, ``[property, sample]``.
        porosity, sw, vsh: ``[sample]`` from a `PetrophysicalRock`, and otherwise None.
        unknowns: the wavelet's scale and phase, where they are uncertain, as a result names them.
    """

    facies: np.ndarray
    vp: np.ndarray
    vs: np.ndarray
    rho: np.ndarray
    gather: np.ndarray
    properties: np.ndarray
    porosity: np.ndarray | None = None
    sw: np.ndarray | None = None
    vsh: np.ndarray | None = None
    unknowns: dict[str, np.ndarray] = field(default_factory=dict)


class IntervalModel(Fixed):
    """Prior, physics and noise for one gather. Calling it runs it as a NumPyro model.

    ``model(gather)`` has the sample sites ``facies`` ``[sample]``, ``white`` ``[property, sample]``
    (standard normal) and ``gather`` ``[stack, time]``, and the deterministic sites ``properties``,
    ``vp``, ``vs``, ``rho`` and ``predicted``. A prior of one facies has no ``facies`` site. NaN in
    a gather is a missing sample. Under a stratigraphy the ``facies`` site tells neighbouring zones
    apart too; its remainder after division by the number of facies is the facies.

    An uncertain scale adds the standard normal site ``white_wavelet_scale``, and the deterministic
    ``wavelet_scale``, a factor on the stated one. An uncertain phase adds ``white_wavelet_phase``
    and ``wavelet_phase``, in degrees. PS stacks have their own, whose names end in ``_ps``.

    Args:
        prior: its `dt` is the interval of the model's samples.
        seismic: the operator, which also sets the window.
        noise: of the gather.
        rock: the link from the prior's properties to elastic ones, if they are not elastic.
        zones: in place of the prior's one chain of facies.
        depth: metres, as a number or ``(times, depths)``, for a prior with a `DepthTrend`.
        latent_mean, latent_scale: shift and stretch of the latent field u, for each property and
            sample. They let wells constrain the properties.
        facies_log_weights: ``[sample, facies]``, added to the chain's log density; −inf excludes.
        stratigraphy: in place of `zones`, from `priors.fit_stratigraphy` with its prior. It also
            gives the depths, unless `depth` does.
        site: where the trace lies, for a stratigraphy. `invert` takes another for each trace.
        velocities: from processing, which constrain the low frequencies of Vp.
        unknown_rock: the share of rock, such as 0.01, that is expected to be none of the facies.
            Results then hold its ``unknown_probability``. All else is given that the rock is known.
        scale_error, phase_error: the standard deviations of the logarithm of the wavelet's scale,
            such as 0.1, and of its phase in degrees. They make each an unknown, for "mcmc" and the
            learnt methods; the others refuse such a model.
    """

    rock: Rock

    def __init__(
        self,
        prior: FaciesPrior,
        seismic: Convolution,
        noise: Noise,
        *,
        rock: Rock | None = None,
        zones: Zones | None = None,
        depth: Depth | ArrayLike | None = None,
        latent_mean: ArrayLike = 0.0,
        latent_scale: ArrayLike = 1.0,
        facies_log_weights: ArrayLike | None = None,
        stratigraphy: Stratigraphy | None = None,
        site: Site | None = None,
        velocities: Velocities | None = None,
        unknown_rock: float = 0.0,
        scale_error: float = 0.0,
        phase_error: float = 0.0,
    ) -> None:
        check_parts(prior, seismic, noise, rock, zones)
        check_geology(prior, zones, stratigraphy, site, velocities, unknown_rock)
        self.stratigraphy, self.velocities = stratigraphy, velocities
        self.unknown_rock = float(unknown_rock)
        self.seismic, self.noise, self.zones = seismic._at_model_dt(prior.dt), noise, zones
        depths = None if depth is None else np.interp(self.times, *time_depth_table(depth))
        self._site, self._geology = (site or Site())._only(), None
        if stratigraphy is not None:
            self._geology = SiteGeology(prior, stratigraphy, self.times, depths, facies_log_weights)
            depths = self._geology.depths(self._site)
            depths = None if depths is None else depths[0]
        self._given_prior = prior
        self.prior = prior = prior._in_time(self.times, depths)
        rock = default_rock(prior, self.times) if rock is None else rock
        self._given_rock = rock
        self._rock = rock._on_grid(prior, self.times, self.seismic.times)
        self.scale_error = checked_error("scale_error", scale_error)
        self.phase_error = checked_error("phase_error", phase_error)
        self._operator = Operator.of(self.seismic)
        self._gather_noise: GatherNoise = noise._on_grid(self.gather_shape[0], self.seismic.times)
        self._trace_prior = TracePrior(
            prior,
            self.times,
            latent_mean=latent_mean,
            latent_scale=latent_scale,
            facies_log_weights=facies_log_weights if stratigraphy is None else None,
            zones=zones,
        )
        self._place()
        parts = "prior", "seismic", "noise", "rock", "zones", "stratigraphy", "velocities"
        self._arguments: dict[str, Any] = {
            **{x: getattr(self, x) for x in (*parts, "unknown_rock")},
            # Stored networks list these arguments, and know nothing of errors that are zero.
            **{name: error for name, error in self._errors.items() if error},
            "site": site,
            "latent_mean": np.asarray(latent_mean, float),
            "latent_scale": np.asarray(latent_scale, float),
            "facies_log_weights": facies_log_weights,
        }

    @property
    def times(self) -> np.ndarray:
        """Two-way times of the model's samples, in seconds."""
        return self.seismic.model_times

    @property
    def gather_shape(self) -> tuple[int, int]:
        """Stacks and samples of a gather."""
        return len(self.seismic.angles), len(self.seismic.times)

    @property
    def _errors(self) -> dict[str, float]:
        """Of the wavelet, by the names of their arguments."""
        return {"scale_error": self.scale_error, "phase_error": self.phase_error}

    def _with_errors(self, errors: dict[str, float]) -> "IntervalModel":
        """This model with other `_errors`."""
        if errors == self._errors:
            return self
        model = copy.copy(self)
        vars(model).update(errors, _arguments=self._arguments | errors)
        return model

    @property
    def _uncertain_operator(self) -> Operator:
        """With the wavelet's unknowns, which `_operator` holds at their stated values."""
        return Operator.of(self.seismic, wavelet_unknowns(self.seismic.waves, **self._errors))

    def at(self, site: Site) -> "IntervalModel":
        """This model at another site, without any background that it was given."""
        model = copy.copy(self)
        vars(model).pop("_standardization", None)
        model._site = self._checked_sites(site, 1)
        model._arguments = {k: x for k, x in self._arguments.items() if k != "background"}
        model._arguments["site"] = site
        model._place()
        return model

    def _place(self) -> None:
        """Lay the stratigraphy and the velocities on the site."""
        site, rock = self._site, self._rock
        self._unplaced = self._trace_prior = vars(self).get("_unplaced", self._trace_prior)
        if self._geology is not None:
            self._trace_prior = self._unplaced.in_column(self._geology.columns(site))
            if (depths := self._geology.depths(site)) is not None:
                rock = rock._at_depths(depths[0])
        vars(self)["rock"] = rock
        self._velocity_terms: tuple[Term, ...] = ()
        if self.velocities is not None:
            self._velocity_terms = (self.velocities._term(self.times, site),)

    def _checked_sites(self, sites: Site, traces: int) -> Site:
        check_instance("sites", sites, Site, "Site(horizons=[[2.04], [2.05]])")
        if self.stratigraphy is None and self.velocities is None:
            raise InputError("a site needs a model that has a stratigraphy or velocities")
        if len(sites) != traces:
            raise InputError(f"there are {len(sites)} sites for {traces} traces")
        return sites

    def with_background(self, background: ArrayLike) -> "IntervalModel":
        """This model with ``[3, sample]`` added to the prior's ln Vp, ln Vs and ln ρ."""
        model = copy.copy(self)
        vars(model).pop("_standardization", None)
        (values,) = self._checked_background(np.asarray(background)[None], 1)
        model._trace_prior = self._trace_prior.with_background(values)
        total = values + self._arguments.get("background", 0)
        model._arguments = self._arguments | {"background": total}
        return model

    def _checked_background(self, background: ArrayLike, traces: int) -> np.ndarray:
        """The backgrounds of several traces, refused if they cannot belong to this model."""
        values, shape = np.asarray(background, float), (traces, 3, len(self.times))
        if self.prior.properties != LOG_ELASTIC:
            raise InputError(f"a background needs a prior on {LOG_ELASTIC}")
        if values.shape != shape:
            raise InputError(f"a background is [trace, 3, sample] = {shape}; got {values.shape}")
        if not (np.abs(values) < 2).all():
            raise InputError(
                "a background is added to the prior's logarithms, so it is finite and small: the "
                "logarithm of each trace's low frequencies over those of the prior"
            )
        return values

    def __call__(self, gather: Any = None) -> None:
        prior = self._trace_prior
        facies = jnp.zeros(len(self.times), int)
        if prior.facies_count > 1:
            facies = jnp.asarray(numpyro.sample("facies", prior.chain))
        standard = distributions.Normal(jnp.zeros(prior.shape), jnp.ones(prior.shape))
        white = jnp.asarray(numpyro.sample("white", standard.to_event(2)))
        properties = prior.to_properties(facies, prior.colour(white))
        self._observe(prior.facies_of(facies), properties, gather)

    def summed_out(self, gather: Any = None) -> None:
        """The NumPyro model with the facies summed out, on which NUTS runs unchanged.

        Its latent site ``standardized`` is the properties less their prior mean, over their
        prior standard deviation. `draw_facies` recovers the facies afterwards. It needs an
        exponential correlation with no nugget or offset, and a rock that is the same in all facies.
        """
        self._require_summable()
        centre, scale = self._standardization
        site = _SummedOut(self._trace_prior, centre, scale)
        standardized = jnp.asarray(numpyro.sample("standardized", site))
        self._observe(jnp.zeros(len(self.times), int), centre + scale * standardized, gather)

    def draw_facies(self, properties: ArrayLike, *, seed: int = 0) -> np.ndarray:
        """Facies ``[..., sample]`` for draws ``[..., property, sample]`` of `summed_out`."""
        self._require_summable()
        values = jnp.asarray(properties)
        flat = values.reshape(-1, *self._trace_prior.shape)
        keys = jax.random.split(jax.random.key(seed), len(flat))
        facies = self._trace_prior.facies_of(
            np.asarray(_draw_facies(self._trace_prior, keys, flat))
        )
        return facies.reshape(*values.shape[:-2], -1)

    def simulate(self, *, seed: int = 0, pseudo_wells: PseudoWells | None = None) -> Simulation:
        """Draw a truth from the prior, and a gather from the truth.

        With `pseudo_wells` the truth is one of those, which needs a stratigraphy.
        """
        rest = self._uncertain_operator, self._gather_noise, jax.random.key(seed)
        if pseudo_wells is None:
            return Simulation(**jax.device_get(_simulate(self._trace_prior, self.rock, *rest)))
        check_instance("pseudo_wells", pseudo_wells, PseudoWells, "PseudoWells()")
        earths = Earths(self, pseudo_wells=pseudo_wells)
        return Simulation(**jax.device_get(_simulate_earth(earths, *rest)))

    def _given(self, gather: ArrayLike) -> IntervalPosterior:
        """The posterior density for one gather ``[stack, time]``, in the form that samplers use."""
        term = Term.of(self._uncertain_operator, self._gather_noise, self._checked(gather))
        return IntervalPosterior(self._trace_prior, self.rock, (term, *self._velocity_terms))

    def _aligned(self, gathers: Any) -> Any:
        """Labelled gathers in this model's order."""
        return aligned(gathers, self.seismic.angle_ranges, self.seismic.times, self.seismic.waves)

    def _checked(self, gather: Any, *, several: bool = False) -> Any:
        """The gather, or `several`, as an array, refused if it cannot belong to this model."""
        if not isinstance(gather, Tracer):
            gather = np.ma.filled(np.ma.asarray(self._aligned(gather), float), np.nan)
            if np.isinf(gather).any():
                raise InputError("the gather holds infinite values; mark missing samples with NaN")
        shape = gather.shape[1:] if several else gather.shape
        if shape != self.gather_shape:
            hint = "; transpose it" if shape[::-1] == self.gather_shape else ""
            raise InputError(
                f"the gather has shape {shape}, but the model's angles and times make "
                f"[stack, time] = {self.gather_shape}{hint}"
            )
        return gather

    def _observe(self, facies: Array, properties: Array, gather: Any) -> None:
        operator, standard = self._uncertain_operator, distributions.Normal()
        normals = {x.name: jnp.asarray(numpyro.sample(x.site, standard)) for x in operator.unknowns}
        sites, (predicted,) = predict(self.rock, [operator], facies, properties, normals)
        sites |= {x.name: x.value(normals[x.name]) for x in operator.unknowns}
        for name, value in (sites | {"properties": properties, "predicted": predicted}).items():
            numpyro.deterministic(name, value)
        observed = None if gather is None else self._checked(gather)
        numpyro.sample("gather", NoisyData(predicted, self._gather_noise), obs=observed)
        for term in self._velocity_terms if gather is not None else ():
            white = term.residuals(self.rock.log_elastic(facies, properties), {})
            numpyro.factor("velocities", term.noise.log_density_of(white))

    def _require_summable(self) -> None:
        if self.rock.depends_on_facies:
            raise InputError(
                "the facies cannot be summed out when the rock differs between them; if your own "
                "Rock does not, set its depends_on_facies to False"
            )

    @functools.cached_property
    def _standardization(self) -> tuple[np.ndarray, np.ndarray]:
        with jax.ensure_compile_time_eval():
            keys = jax.random.split(jax.random.key(0), 1000)
            draws = np.asarray(_draw_properties(self._trace_prior, keys))
        return draws.mean(axis=0), draws.std(axis=0)


class _SummedOut(distributions.Distribution):
    """The prior of the standardized properties, a mixture over all facies sequences."""

    pytree_data_fields = ("prior", "centre", "scale")
    support = distributions.constraints.independent(distributions.constraints.real, 2)

    def __init__(self, prior: TracePrior, centre: np.ndarray, scale: np.ndarray) -> None:
        self.prior, self.centre, self.scale = prior, centre, scale
        super().__init__(event_shape=prior.shape, validate_args=False)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        draws = _draw_properties(self.prior, jax.random.split(key, int(np.prod(sample_shape))))
        standardized = (draws - self.centre[None]) / self.scale[None]
        return standardized.reshape(sample_shape + self.event_shape)

    def log_prob(self, value: Any) -> Array:
        if value.ndim > 2:
            return jax.vmap(self.log_prob)(value)
        properties = jnp.asarray(self.centre + self.scale * value)
        return self.prior.given_properties(properties)[1] + jnp.log(self.scale).sum()


@eqx.filter_jit
def _draw_properties(prior: TracePrior, keys: Array) -> Array:
    return jax.vmap(lambda key: prior.to_properties(*prior.draw(key)))(keys)


@eqx.filter_jit
def _draw_facies(prior: TracePrior, keys: Array, properties: Array) -> Array:
    return jax.vmap(lambda key, x: prior.given_properties(x)[0].sample(key))(keys, properties)


@eqx.filter_jit
def _simulate(
    prior: TracePrior, rock: Rock, operator: Operator, noise: GatherNoise, key: Array
) -> dict[str, Any]:
    prior_key, noise_key = jax.random.split(key)
    facies, latent = prior.draw(prior_key)
    properties, facies = prior.to_properties(facies, latent), prior.facies_of(facies)
    return _observed(facies, properties, rock, operator, noise, noise_key)


@eqx.filter_jit
def _simulate_earth(
    earths: Earths, operator: Operator, noise: GatherNoise, key: Array
) -> dict[str, Any]:
    earth_key, noise_key = jax.random.split(key)
    _, facies, properties, rock = earths.draw(earth_key, jnp.array(0))
    return _observed(facies, properties, rock, operator, noise, noise_key)


def _observed(
    facies: Array, properties: Array, rock: Rock, operator: Operator, noise: GatherNoise, key: Array
) -> dict[str, Any]:
    normals = {
        one.name: jax.random.normal(jax.random.fold_in(key, 2 + number))
        for number, one in enumerate(operator.unknowns)
    }
    quantities, (predicted,) = predict(rock, [operator], facies, properties, normals)
    gather = NoisyData(predicted, noise).sample(key)
    named = {name: quantities.get(name) for name in ("vp", "vs", "rho", "porosity", "sw", "vsh")}
    own = {"unknowns": {one.name: one.value(normals[one.name]) for one in operator.unknowns}}
    return named | own | {"facies": facies, "gather": gather, "properties": properties}
