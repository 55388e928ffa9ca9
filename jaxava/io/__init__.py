"""Files: SEG-Y, well logs, checkshots and wavelets, read into NumPy arrays in SI units."""

from jaxava.io._checkshots import Checkshots, read_checkshots
from jaxava.io._describe import describe
from jaxava.io._logs import WellLog, read_log
from jaxava.io._segy import Segy
from jaxava.io._text import read_text
from jaxava.io._wavelets import WaveletSamples, read_wavelet
from jaxava.io._write import write_las, write_segy

__all__ = [
    "Checkshots",
    "Segy",
    "WaveletSamples",
    "WellLog",
    "describe",
    "read_checkshots",
    "read_log",
    "read_text",
    "read_wavelet",
    "write_las",
    "write_segy",
]
