"""Names that load on first use, so that reading a file does not wait for JAX."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def lazy_names(package: str, homes: Mapping[str, Sequence[str]]) -> Callable[[str], Any]:
    """A module's ``__getattr__``, from the submodules and the names that each provides."""

    def find(name: str) -> Any:
        for home, names in homes.items():
            if name == home or name in names:
                module = importlib.import_module(f"{package}.{home}")
                return module if name == home else getattr(module, name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
