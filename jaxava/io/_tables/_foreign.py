"""Well-known formats that are no text table, each with a way to something that is read."""

import re
import struct

_AS_GRID = "export it as points, or as an IRAP or ZMAP+ grid"
_AS_TEXT = "export the numbers as text"
_BY_GDAL = "`gdal_translate -of XYZ` turns it into points"
DLIS = "a DLIS file, which is read only as a well log"

# Each pattern is matched at the start of the file.
_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Office file; save it as plain .xlsx or CSV",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive; unpack it first",
    rb"PK\x03\x04": "a zip archive, not text; unpack it first",
    rb"%PDF": f"a PDF document; {_AS_TEXT}",
    rb"MATLAB ": f"a MATLAB file; {_AS_TEXT}",
    rb"\x89HDF|CDF[\x01\x02\x05]": f"an HDF5 or NetCDF file; open it with xarray, and {_AS_TEXT}",
    rb"PAR1\x15": "a Parquet table; save it as CSV, as with pandas",
    rb"SQLite format 3": "an SQLite database or a GeoPackage; export the table as CSV",
    rb"\s*<\?xml": "XML, such as WITSML or RESQML; export it as LAS or as a text table",
    rb"DSAA|DSBB|DSRB": f"a Surfer grid; {_AS_GRID}",
    rb"(?i:ncols)\s+\d": f"an Esri grid; {_AS_GRID}",
    rb"(?=(?:.*\n)?#POINTS\s+\d)(?:.*\n)?#ROWS\s+\d": f"a GXF grid; {_BY_GDAL}",
    rb"II\*\x00|MM\x00\*": f"a TIFF image; if it is a GeoTIFF grid, {_BY_GDAL}",
    rb"\x00\x00\x27\x0a\x00{20}": "an Esri shapefile; `ogr2ogr -f GeoJSON` converts its polygons",
    rb"GOCAD ": "a GOCAD object; export it as points, or as LAS if it is a well",
    rb"roff-(?:bin|asc)": "an RMS ROFF file; export its surfaces or logs as text, as with xtgeo",
    rb"VBS\x00": "a ZGY volume; export it as SEG-Y, from Petrel or with OpenZGY",
    rb"HueDataStoreFile": "a VDS volume; OpenVDS's `SEGYExport` turns it into SEG-Y",
    # The storage unit label, which a tape image puts after a mark of 12 bytes.
    rb"(?:.{12})?[ \d]{4}V1\.\d\dRECORD": DLIS,
    # A physical record that holds the header of a reel, a tape or a file.
    rb"(?:\x00{8}.{4})?\x00(?:[\x84-\x8a].\x00[\x82\x84]|[\x3e-\x44].\x00\x80)\x00[ -~]{6}": (
        "a LIS well log; convert it to LAS, as with dlisio and lasio"
    ),
    rb"LASF": "a lidar point cloud, not a well log",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
}
_TRACE_HEADER = 240  # bytes
_SAMPLE_COUNT = 114  # its place in that header, before the interval


def _is_seismic_unix(head: bytes) -> bool:
    """Whether a file starts with a trace header, which the next one repeats if it is in reach."""
    if len(head) <= _TRACE_HEADER or bytes(16) not in head[:_TRACE_HEADER]:
        return False
    sampling = head[_SAMPLE_COUNT : _SAMPLE_COUNT + 4]
    for order in "<>":
        count, interval = struct.unpack(f"{order}HH", sampling)
        following = head[_TRACE_HEADER + 4 * count + _SAMPLE_COUNT :][:4]
        is_usual = interval in (250, 500, 1000, 2000, 3000, 4000, 8000)
        if count > 1 and interval and (following == sampling or (is_usual and not following)):
            return True
    return False


def foreign_format(head: bytes) -> str | None:
    """What a file is and what to do about it, if it starts like a format that is not read."""
    for signature, advice in _SIGNATURES.items():
        if re.match(signature, head[:4096], re.DOTALL):
            return advice
    if _is_seismic_unix(head[:4096]):
        return "a Seismic Unix (SU) file; `segyhdrs` and `segywrite` turn it into SEG-Y"
    return None
