"""The small synthetic problems that the stored fixtures were made from. They never change."""

import numpy as np

import jaxava as ja
from jaxava import models, priors

TIMES = 2.0 + 0.004 * np.arange(8)
POSITIONS = [(1, crossline) for crossline in range(6)]
MCMC = {"chains": 2, "warmup": 16, "max_iterations": 150, "ess": 1e6, "draws": 10}
MAP = {"sampler": "pcn", "chains": 2, "warmup": 16, "max_iterations": 2000, "ess": 1e6, "draws": 5}
FACIES_MAP = {"chains": 2, "warmup": 16, "max_iterations": 200, "ess": 1e6, "draws": 5}
ENSEMBLE = {
    **{"method": "geostatistical", "positions": POSITIONS, "models": 2, "neighbours": 4},
    **{"lateral_length": 3.0, "vertical_length": 0.01, "max_iterations": 3, "warmup": 1},
}


def interval_model():
    prior = ja.FaciesPrior.gaussian(
        np.log([[3000, 1500, 2400], [2700, 1500, 2250]]),
        [np.diag([0.04, 0.05, 0.02]) ** 2] * 2,
        facies=["shale", "sand"],
        transition=[[0.8, 0.2], [0.3, 0.7]],
        correlation=priors.ExponentialCorrelation(0.006),
        dt=0.004,
    )
    seismic = ja.Convolution(ja.ricker(40.0), angles=[10, 30], times=TIMES, model_times=TIMES)
    return ja.IntervalModel(prior, seismic, ja.Noise(0.05))


def gathers():
    trace, stack, time = np.indices((len(POSITIONS), 2, len(TIMES)))
    return 0.05 * (1 + 0.3 * stack) * np.sin(time + 0.2 * trace)


def map_model():
    prior = models.MapPrior.gaussian(
        [-0.05, 0.0, -0.03],
        [0.05, 0.05, 0.02],
        properties=["vp_contrast", "vs_contrast", "rho_contrast"],
        field=priors.gaussian_field((3, 4), priors.Variogram("gaussian", 2.0)),
    )
    return ja.MapModel(prior, models.AvaCurve([10, 30], vs_over_vp=0.5), ja.Noise(0.05))


def facies_map_model():
    one = map_model()
    prior = models.MapPrior.gaussian(
        [[0.0, 0.0, 0.0], [-0.08, 0.0, -0.05]],
        [[0.05, 0.05, 0.02]] * 2,
        properties=one.prior.properties,
        field=one.prior.field,
        potts=priors.PottsField(["shale", "sand"], coupling=0.5),
    )
    return ja.MapModel(prior, one.forward, one.noise)


def amplitudes():
    return -0.04 + 0.03 * np.cos(np.arange(24.0)).reshape(2, 3, 4)


def described(result):
    """The dimensions and a weighted sum, or the text, of every variable in every group."""
    groups = {"summary": result.summary, **result.groups}
    return {
        f"{group}/{name}": [list(variable.dims), figure(variable.values)]
        for group, dataset in groups.items()
        for name, variable in dataset.variables.items()
    }


def figure(values):
    values = np.ravel(values)
    if values.dtype.kind not in "biuf":
        return " ".join(map(str, values))
    numbers = np.nan_to_num(values.astype(float), nan=-1, posinf=-2, neginf=-3)
    return float(numbers @ np.linspace(1, 2, numbers.size))


def figures_of(prior, rock):
    """Numbers that every part of a petrophysical prior and its rock bear on."""
    point = 0.2, 0.5, 0.1, 2000.0
    parts = [prior.transition, prior.marginals.quantiles, prior.score_correlation, rock.depth]
    parts += [prior.correlation([0.002, 0.02]), prior.trend([1900, 2100]), prior.dt, rock.max_vsh]
    return [figure(part) for part in parts + [model(*point) for model in rock.model.values()]]


def stratigraphy_figures(prior, stratigraphy):
    """Numbers that every part of a stratigraphy bears on, within a polygon and outside it."""
    seismic = ja.Convolution(ja.ricker(40.0), angles=[15], times=1.96 + 0.004 * np.arange(30))
    parts = [stratigraphy.proportions, [contact.level for contact in stratigraphy.contacts]]
    for x in 1100, 1400:
        site = ja.models.Site(horizons=[1.98, 2.06], xy=[x, 5000])
        model = ja.IntervalModel(
            prior, seismic, ja.Noise(0.02), stratigraphy=stratigraphy, site=site
        )
        chances, column = model._trace_prior.facies_probabilities(), model._trace_prior.as_column()
        parts.append(model._trace_prior.merged(chances))
        parts += [np.einsum("ts,spt->pt", chances, x[0]) for x in (column.shifts, column.spreads)]
    return [figure(part) for part in parts]


LEARNING = {"method": "amortised", "steps": 100, "pseudo_wells": True, "scale_error": 0.1}


def learnt_problem(folder):
    """A model with the prior and the stratigraphy of format 2's archive, and `invert`'s data."""
    prior = ja.FaciesPrior.load(folder / "prior.json")
    seismic = ja.Convolution(ja.ricker(40.0), angles=[10, 30], times=1.98 + 0.004 * np.arange(16))
    model = ja.IntervalModel(
        prior,
        seismic,
        ja.Noise(0.05),
        stratigraphy=priors.Stratigraphy.load(folder / "stratigraphy.json"),
        site=models.Site(horizons=[1.99, 2.05], xy=[1100, 5000]),
        velocities=models.Velocities([1.5, 2.5], [2900, 2900], error=0.04),
        unknown_rock=0.02,
    )
    trace, stack, time = np.indices((3, *model.gather_shape))
    data = 0.05 * (1 + 0.3 * stack) * np.sin(time + 0.2 * trace)
    data[1, 1, :4] = np.nan
    sites = models.Site(horizons=[[1.99, 2.05], [2.0, 2.06], [2.01, 2.06]], xy=[[1100, 5000]] * 3)
    return model, {"data": data, "sites": sites, "draws": 3, "progress": False}
