"""A trained network, and its file."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxava._errors import InputError
from jaxava.methods._interval._amortised._answers import Learnt
from jaxava.methods._interval._amortised._checks import describe_checks
from jaxava.methods._interval._amortised._decoder import Decoder
from jaxava.methods._interval._amortised._encoder import Encoder
from jaxava.methods._interval._amortised._layers import Layers
from jaxava.methods._interval._amortised._loss import Weights
from jaxava.methods._interval._amortised._novelty import Ranges
from jaxava.models import IntervalModel, Velocities
from jaxava.results._internal import Archive, Fingerprint, differences, fingerprint

_ARCHIVE = Archive("network", version=1)
_PARTS: dict[str, Any] = {
    "encoder": Encoder,
    "layers": Layers,
    "decoder": Decoder,
    "ranges": Ranges,
}
_DESCRIPTION = "description"


class Network:
    """The posterior of one model, as learnt by `train_network`. Printing it gives its checks.

    ``invert(model, gathers, method="amortised", network=network)`` applies it to any traces of
    that model, and refuses another model.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray], description: Mapping[str, Any]) -> None:
        self._arrays, self._description = dict(arrays), dict(description)
        parts = {
            name: kind(**{field: arrays[f"{name}/{field}"] for field in _fields(kind)})
            for name, kind in _PARTS.items()
        }
        weights = Weights(parts["layers"], parts["decoder"])
        self._learnt = Learnt(parts["encoder"], weights, arrays["allowed"])
        self._ranges: Ranges = parts["ranges"]
        self._names = tuple(description["curves"])

    @classmethod
    def _of(cls, learnt: Learnt, ranges: Ranges, description: Mapping[str, Any]) -> "Network":
        parts = zip(_PARTS.items(), (learnt.encoder, *learnt.weights, ranges), strict=True)
        arrays = {
            f"{name}/{field}": np.asarray(getattr(part, field))
            for (name, kind), part in parts
            for field in _fields(kind)
        }
        return cls(arrays | {"allowed": np.asarray(learnt.allowed)}, description)

    @property
    def settings(self) -> dict[str, Any]:
        """The seed and the options that trained it, with the pseudo-wells' amounts as learnt."""
        return dict(self._description["settings"])

    @property
    def checks(self) -> xr.Dataset:
        """How it does on fresh simulations, within the data's window.

        It holds the ``brier`` score beside the ``prior_brier``, the ``calibration_error`` of the
        likeliest facies' probability, and each quantity's ``coverage80``. A total of the draws has
        its own, such as ``facies_thickness_coverage80``. ``loss`` is by ``step`` of training, and
        ``late_gain`` the share of its fall that came in the second half. ``is_calibrated`` and
        ``has_levelled_off`` are the verdicts. A comparison with MCMC adds names from ``mcmc_``.
        """
        return xr.Dataset.from_dict(self._description["checks"])

    @property
    def feasibility(self) -> xr.Dataset:
        """How well the facies can be told apart, by ``facies`` and a bed's least ``thickness``.

        ``probability`` is the mean probability that a sample's true facies gets, and ``found`` how
        often that facies is the likeliest. ``prior_probability`` and ``prior_found`` are the same
        without seismic. ``seconds`` and ``metres`` are the beds' mean thickness. A class that has
        too few ``samples`` is NaN. ``confusion`` says what each facies is ``taken_for``.
        """
        return xr.Dataset.from_dict(self._description["feasibility"])

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a NumPy ``.npz`` archive without pickles, which every later release opens.

        The file appears whole or not at all, and `overwrite` replaces only a saved network.
        """
        _ARCHIVE.save(Path(path), self._to_arrays(), overwrite=overwrite)

    @classmethod
    def load(cls, path: str | Path) -> "Network":
        """The network that `save` wrote, to the last digit."""
        arrays = _ARCHIVE.load(Path(path))
        try:
            return cls._from_arrays(arrays)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error!r}); train the network again") from None

    def __repr__(self) -> str:
        return describe_checks(self.checks)

    def _to_arrays(self) -> dict[str, np.ndarray]:
        return self._arrays | {_DESCRIPTION: np.array(json.dumps(self._description))}

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Network":
        own = {name: values for name, values in arrays.items() if name != _DESCRIPTION}
        return cls(own, json.loads(str(arrays[_DESCRIPTION])))

    def _with_checks(self, checks: xr.Dataset) -> "Network":
        return Network(self._arrays, self._description | {"checks": checks.to_dict()})

    def _check_model(self, model: IntervalModel) -> None:
        if changed := differences(self._description["model"], identify_model(model)):
            raise InputError(
                f"the network was trained for another model: {changed}. Put that back, or train a "
                "network for this one"
            )


def identify_model(model: IntervalModel) -> Fingerprint:
    """All of a model but what a trace may have of its own: its site, background and velocities."""
    parts = {k: x for k, x in model._arguments.items() if k not in ("site", "background")}
    if (geology := model._geology) is not None:
        parts |= {"prior": model._given_prior, "rock": model._given_rock, "depth": geology._depths}
    if isinstance(velocities := model.velocities, Velocities):
        parts["velocities"] = {
            k: x for k, x in vars(velocities).items() if k not in ("vp", "times")
        }
    return fingerprint(parts)


def _fields(kind: Any) -> list[str]:
    return list(getattr(kind, "_fields", None) or (x.name for x in dataclasses.fields(kind)))
