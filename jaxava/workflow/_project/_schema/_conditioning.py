"""The project file's conditioning of the stacks."""

from typing import Annotated

from jaxava.workflow._project._schema._base import Positive, Section, seconds


class ConditioningSection(Section):
    """Each is measured and reported whatever it says here, which is whether to allow for it."""

    shifts: bool = True
    gain: bool = True
    noise: bool = True
    max_shift: Annotated[Positive, seconds(0.1)] = 0.02
