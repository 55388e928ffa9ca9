"""What the other packages may use beyond the public names. None of it is promised to users."""

from jaxava.physics._arrays import aligned, clip
from jaxava.physics._convolution import (
    MOST_SAMPLES,
    Reflection,
    checked_angles,
    checked_waves,
    even_times,
    quadrature,
)
from jaxava.physics._response import Response
from jaxava.physics.rock._calibration import Free
from jaxava.physics.rock._checks import FRACTION, check_parameters, check_range, parameter
from jaxava.physics.rock._gassmann import Elastic
from jaxava.physics.rock._materials import BRIE_EXPONENT, MIXING_LAWS
