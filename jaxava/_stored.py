"""Priors and their parts as JSON: each object is its class's name and the arguments that make it.

Public signatures never change, so every later release can make the object again. Only the classes
that the caller lists are ever made from a file.
"""

import hashlib
import importlib.metadata
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxava._arguments import arguments_of
from jaxava._durable import replacing, writing
from jaxava._errors import InputError, check_format

FORMAT_VERSION = 1
_MOST_BYTES = 2**27
_TYPES = {"float": float, "int": int, "bool": bool}


def save(
    path: str | Path, kind: str, value: Any, classes: Sequence[type], *, overwrite: bool
) -> None:
    """Write `value` whole or not at all. Only a file of the same `kind` is ever replaced."""
    path, content = Path(path), _plain(value, classes)
    if path.exists():
        if not overwrite:
            raise InputError(f"{path} exists; choose another path, or pass overwrite=True")
        _document(path, kind)
    document = {
        f"jaxava_{kind}": FORMAT_VERSION,
        "jaxava_version": importlib.metadata.version("jaxava"),
        "checksum": _checksum(content),
        kind: content,
    }
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_text(json.dumps(document) + "\n", encoding="utf-8")


def load(path: str | Path, kind: str, classes: Sequence[type]) -> Any:
    """What `save` wrote, which is an instance of the first of `classes`."""
    path = Path(path)
    document = _document(path, kind)
    version, content = document[f"jaxava_{kind}"], document.get(kind)
    if version != FORMAT_VERSION or document.get("checksum") != _checksum(content):
        raise InputError(f"{path} is damaged or has been edited; save the {kind} again")
    try:
        value = _made(content, {known.__name__: known for known in classes})
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} holds a {kind} that this jaxava cannot make ({error}); it was saved by "
            f"jaxava {document.get('jaxava_version')}, so upgrade if that is later"
        ) from None
    if not isinstance(value, classes[0]):
        raise InputError(f"{path} holds no {classes[0].__name__}")
    return value


def _document(path: Path, kind: str) -> dict[str, Any]:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    try:
        fits = path.is_file() and path.stat().st_size <= _MOST_BYTES
        document = json.loads(path.read_bytes()) if fits else None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or f"jaxava_{kind}" not in document:
        raise InputError(
            f"{path} is damaged or is not a jaxava {kind}, so it is neither read nor replaced"
        )
    check_format(path, document[f"jaxava_{kind}"], FORMAT_VERSION)
    return document


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _plain(value: Any, classes: Sequence[type]) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "__array__"):
        return _plain_array(np.asarray(value)) if np.ndim(value) else np.asarray(value).item()
    if isinstance(value, list | tuple) and type(value) not in classes:
        return [_plain(item, classes) for item in value]
    if isinstance(value, Mapping):
        return {"by_name": {name: _plain(item, classes) for name, item in value.items()}}
    if type(value) not in classes:
        raise InputError(
            f"a {type(value).__name__} cannot be saved, since a file holds no code; use one of "
            "jaxava's own classes in its place"
        )
    arguments = {name: _plain(item, classes) for name, item in arguments_of(value).items()}
    return {"class": type(value).__name__, "arguments": arguments}


def _plain_array(array: np.ndarray) -> dict[str, Any]:
    """JSON has no NaN, so a gap is null."""
    plain: dict[str, Any] = {"array": np.where(np.isnan(array), None, array).tolist()}  # type: ignore[call-overload]
    if array.dtype.kind != "f":
        plain["type"] = "bool" if array.dtype.kind == "b" else "int"
    return plain


def _made(plain: Any, classes: Mapping[str, type]) -> Any:
    if isinstance(plain, list):
        return tuple(_made(item, classes) for item in plain)
    if not isinstance(plain, dict):
        return plain
    if "array" in plain:
        return np.array(plain["array"], _TYPES[plain.get("type", "float")])
    if "by_name" in plain:
        return {name: _made(item, classes) for name, item in plain["by_name"].items()}
    arguments = {name: _made(item, classes) for name, item in plain["arguments"].items()}
    return classes[plain["class"]](**arguments)
