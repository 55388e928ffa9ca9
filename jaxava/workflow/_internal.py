"""What the command may use beyond the public names: it reaches the readers through this package."""

from jaxava.io import describe
