"""What the other packages may use beyond the public names. None of it is promised to users."""

from jaxava.io._horizons._formats import read_any_horizon
from jaxava.io._horizons._interpolate import Placement
from jaxava.io._horizons._picks import SeveralHorizons
from jaxava.io._kinds import identify, is_segy
from jaxava.io._segy._file import at_offset, gather_heads
from jaxava.io._segy._gathers import GatherFile
from jaxava.io._segy._layout import SegyLayout, textual_header
from jaxava.io._segy._lines import position_keys
from jaxava.io._segy._volume import Volume, volume_bytes
from jaxava.io._segy._written_headers import VolumeHeaders, samples_to_whole_ms, time_fields
from jaxava.io._statements import polarity_statements, stated_polarity
from jaxava.io._store._block_store import KEPT, BlockStore
from jaxava.io._store._zarr import (
    check_replaceable,
    read_attributes,
    read_store,
    read_traces,
    write_store,
)
from jaxava.io._tables._load import load_table
from jaxava.io._tables._table import Column, Table, key, stated_unit
from jaxava.io._tables._text import ASSUMED_CODE_PAGE, decode, first_bytes, listing
from jaxava.io._tables._units import LENGTH, TIME, VELOCITY, standard
from jaxava.io._wells._checkshots import UnknownTravelPath
from jaxava.io._wells._formations import closest_formations, formation_likeness
from jaxava.io._wells._names import closest_wells, differ_by_suffix, likeness, words
from jaxava.io._wells._wellheads import Wellhead, las_wellhead, wellheads_from_table
