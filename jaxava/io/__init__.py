"""Files: SEG-Y, wells, wavelets and horizons, read into NumPy arrays in SI units."""

from jaxava.io._describe import describe
from jaxava.io._horizons._export import write_map
from jaxava.io._horizons._formats import read_horizon
from jaxava.io._horizons._surface import Horizon
from jaxava.io._polygons import read_polygons
from jaxava.io._segy._file import Segy
from jaxava.io._segy._volume import write_segy
from jaxava.io._wavelets import WaveletSamples, read_wavelet
from jaxava.io._wells._checkshots import Checkshots, read_checkshots
from jaxava.io._wells._deviation import Deviation, read_deviation
from jaxava.io._wells._export import write_las
from jaxava.io._wells._logs import WellLog, read_log
from jaxava.io._wells._tops import Tops, read_tops

__all__ = [
    "Checkshots",
    "Deviation",
    "Horizon",
    "Segy",
    "Tops",
    "WaveletSamples",
    "WellLog",
    "describe",
    "read_checkshots",
    "read_deviation",
    "read_horizon",
    "read_log",
    "read_polygons",
    "read_tops",
    "read_wavelet",
    "write_las",
    "write_map",
    "write_segy",
]
