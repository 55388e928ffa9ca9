"""An object as the arguments that make it, which are promised where its attributes are not."""

import inspect
import sys
from typing import Any


def arguments_of(value: Any) -> dict[str, Any]:
    """By name. A class whose attributes have other names states them in ``_arguments``."""
    if (stated := getattr(value, "_arguments", None)) is not None:
        return dict(stated)
    return {name: getattr(value, name) for name in inspect.signature(type(value)).parameters}


def is_ours(definition: Any) -> bool:
    """Whether a class or function is one of jaxava's."""
    return str(getattr(definition, "__module__", "")).partition(".")[0] == "jaxava"


def is_public(definition: Any) -> bool:
    """Whether one of our classes or functions stands in its package's ``__all__``."""
    package = sys.modules[definition.__module__.partition("._")[0]]
    return definition.__name__ in package.__all__
