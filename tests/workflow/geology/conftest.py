"""The study of the layered field's project, and what its prior says at a trace."""

import jax.numpy as jnp
import numpy as np
import pandas
import pytest
from layered_project import project_writer

from jaxava.methods import Mixture
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare


@pytest.fixture
def field(tmp_path):
    return project_writer(tmp_path)


@pytest.fixture
def study(field):
    return lambda *changes, **keys: prepare(read_project(field(*changes, **keys)), Mixture())


@pytest.fixture
def shares():
    """The prior's probability of each facies at one trace, against true time."""

    def at(study, trace):
        model, shift = study.model_at(study.positions[trace]), study.survey.shifts(study.positions)
        table = model._trace_prior.merged(model._trace_prior.facies_probabilities())
        return pandas.DataFrame(table, (model.times + shift[trace]).round(4), model.prior.facies)

    return at


@pytest.fixture
def medians():
    """The prior's middle Vp, Vs and density of one facies at one trace and one true time."""

    def at(study, trace, facies, time):
        model, shift = study.model_at(study.positions[trace]), study.survey.shifts(study.positions)
        prior, sample = model._trace_prior, np.abs(model.times + shift[trace] - time).argmin()
        count = len(prior.facies)
        layer = prior.facies_probabilities()[sample].reshape(-1, count).sum(axis=1).argmax()
        state = layer * count + prior.facies.index(facies)
        column, index = prior.as_column(), state % count
        middle = np.median(model.prior.marginals.quantiles[index], axis=-1)
        values = jnp.asarray(column.shifts[0, state] + column.spreads[0, state] * middle[:, None])
        logs = model.rock.log_elastic(jnp.asarray(np.full(len(model.times), index)), values)
        return np.exp(np.asarray(logs)[:, sample])

    return at
