"""A clastic gas reservoir like that of Aleardi (2018), as a petrophysical model."""

import numpy as np
from scipy.special import logit

from jaxava.models import IntervalModel, Noise, PetrophysicalRock
from jaxava.physics import Convolution, ricker, rock
from jaxava.priors import ExponentialCorrelation, FaciesPrior

DT = 0.002
SIGNAL_TO_NOISE = 10


def reservoir_model(samples: int, *, correlated_over: float = 2.0) -> IntervalModel:
    """Shale, brine sand and gas sand with the paper's transitions, seen in three stacks."""
    fractions = [[0.10, 0.97, 0.70], [0.24, 0.97, 0.15], [0.26, 0.25, 0.10]]
    spreads = np.array([[0.25, 0.6, 0.5], [0.18, 0.6, 0.5], [0.18, 0.6, 0.5]])
    std = np.hstack([spreads, np.tile([0.02, 0.03, 0.01], (3, 1))])
    correlation = np.eye(6)
    for i, j, value in (0, 1, -0.3), (0, 2, -0.5), (1, 2, 0.3), (3, 4, 0.6):
        correlation[i, j] = correlation[j, i] = value
    prior = FaciesPrior.gaussian(
        np.hstack([logit(fractions), np.zeros((3, 3))]),
        std[:, :, None] * correlation * std[:, None, :],
        facies=["shale", "brine sand", "gas sand"],
        transition=[[0.909, 0.056, 0.035], [0.120, 0.880, 0.0], [0.056, 0.037, 0.907]],
        correlation=ExponentialCorrelation(correlated_over * DT),
        dt=DT,
        properties=PetrophysicalRock.PROPERTIES,
    )
    sand = rock.GranularRock(hydrocarbon=rock.Fluid(0.1e9, 200.0), pressure_gradient=1.1e4)
    link = PetrophysicalRock(sand, depth=([2.0, 3.0], [2200.0, 3500.0]))
    times = 2.0 + DT * np.arange(samples)
    seismic = Convolution(ricker(35.0), angles=[10, 22, 34], times=times, model_times=times)
    silent = IntervalModel(prior, seismic, Noise(1e-9), rock=link)
    power = np.var([silent.simulate(seed=seed).gather for seed in range(50)])
    return IntervalModel(prior, seismic, Noise(np.sqrt(power / SIGNAL_TO_NOISE)), rock=link)
