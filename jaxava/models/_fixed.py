"""A model whose parts cannot be swapped once it has been built from them."""

from typing import Any


class Fixed:
    """Its public attributes are set once. What was worked out from them would not follow."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and name in vars(self):
            kind = type(self).__name__
            raise AttributeError(f"a model cannot be changed; make a new {kind} with that {name}")
        super().__setattr__(name, value)
