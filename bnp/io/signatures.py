"""What the first bytes of a file say about its format."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable
from typing import Any

_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_BINARY_FORMATS = {
    rb"PK\x03\x04": "this is a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "this is a workbook. Save the sheet as CSV",
    rb"\x28\xb5\x2f\xfd": "this file is compressed with Zstandard. Unpack it first",
    rb"7z\xbc\xaf": "this is a 7z archive. Unpack it first",
    rb"Rar!\x1a": "this is a RAR archive. Unpack it first",
    rb".{257}ustar(?:\0|  \0)": "this is a tar archive. Unpack it first",
    rb"PAR1": "this is a Parquet file. Save it as CSV",
    rb"ARROW1\0": "this is an Arrow or Feather file. Save it as CSV",
    rb"\x89HDF": "this is an HDF5 file. Save it as CSV",
    rb"SQLite format 3\0": "this is a GeoPackage or another SQLite database. Save the table as CSV",
    rb"\0\0\x27\x0a": "this is a shapefile. Save it as CSV",
    rb"\x0a.\x0a\x03[12]\.0": "this is a GTFS Realtime feed. Save the vehicles' positions as CSV",
}


def unpacker_for(start: bytes) -> Callable[[Any], Any] | None:
    """Return the function that opens a file compressed with gzip, bzip2 or xz, or None for any other file."""
    return next((unpacker for signature, unpacker in _UNPACKERS.items() if re.match(signature, start)), None)


def binary_format(start: bytes) -> str | None:
    """Name a format that is not read, and say what to do with it."""
    return next(
        (advice for signature, advice in _BINARY_FORMATS.items() if re.match(signature, start, re.DOTALL)), None
    )
