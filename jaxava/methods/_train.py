"""Training a network apart from its use."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava._progress import Reporter, progress_bar
from jaxava.methods._engine._declared import build_method
from jaxava.methods._interval._amortised._method import Amortised
from jaxava.methods._interval._amortised._network import Network
from jaxava.methods._interval._amortised._warnings import warn_of_checks
from jaxava.methods._invert import checked_gathers
from jaxava.models import IntervalModel, Site


def train_network(
    model: IntervalModel,
    data: ArrayLike | None = None,
    *,
    seed: int = 0,
    sites: Site | None = None,
    background: ArrayLike | None = None,
    checkpoint: str | Path | None = None,
    progress: bool | Reporter = True,
    **options: Any,
) -> Network:
    """The network that ``invert(..., method="amortised")`` would train, to keep and apply again.

    It needs no seismic, so its `feasibility` can be had before any is read. One that has not
    levelled off, or is not calibrated, gives a `ConvergenceWarning`.

    Args:
        model: prior, physics and noise.
        data: gathers like those that it will meet. Training takes only their gaps; without them it
            takes none.
        seed, sites, background, checkpoint, progress: as for `invert`.
        **options: those of `Amortised`.
    """
    check_instance("model", model, IntervalModel)
    method = build_method({Amortised.name: Amortised}, Amortised.name, options)
    method = method._with_errors_of(model)
    if data is None:
        count = len(sites) if isinstance(sites, Site) else 1
        count = len(np.asarray(background)) if np.ndim(background) == 3 else count  # type: ignore[arg-type]
        shape = (count,) * (np.ndim(background) != 2) + model.gather_shape  # type: ignore[arg-type]
        if method.compare_with_mcmc:
            raise InputError("compare_with_mcmc needs the gathers to compare at; give data")
        data = np.zeros(shape)
    gathers, _ = checked_gathers(model, data, seed, None, background, sites, checkpoint)
    with threadpool_limits(1, "blas"), progress_bar(progress) as report:
        network = method._trained(model, gathers, report).network
    assert network is not None
    warn_of_checks(network.checks)
    return network
