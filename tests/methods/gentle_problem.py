"""The short linear problem with wider facies and more noise.

As it stands its facies lie so far apart that samplers which make local moves rarely cross between
them, and their exactness could not be judged in seconds.
"""

from methods.exact_posteriors import enumerate_posterior, short_model

from jaxava.models import IntervalModel, Noise

_WIDENING = 2.5


def gentle_model(correlation=None, **options):
    short = short_model(correlation)
    return IntervalModel(short.prior, short.seismic, Noise(0.1), latent_scale=_WIDENING, **options)


def gentle_posterior(model, gather, log_weights=0.0):
    return enumerate_posterior(model, gather, log_weights, _WIDENING)
