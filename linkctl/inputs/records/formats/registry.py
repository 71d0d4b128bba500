"""Every format that linkctl reads. A new one joins with a line in FORMATS."""

from collections.abc import Callable
from dataclasses import dataclass

from linkctl.inputs.records.formats import aivdm, arrays, gpx, isd, metar, open_meteo_json, recording, wamit
from linkctl.inputs.records.formats.ndbc import read as ndbc
from linkctl.inputs.records.formats.netcdf import read as netcdf
from linkctl.inputs.records.formats.nmea import read as nmea
from linkctl.inputs.records.formats.table import read as table
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record


@dataclass(frozen=True)
class Format:
    """`read` returns None at once for a file of another format, and imports its library only after that.

    A text format tells its files by `source.head`. A binary one tells them by `source.start` and opens
    `source.on_disk()` itself, so no limit of size holds for it unless it is packed.
    """

    sought: str  # for the message about a file that no format takes
    read: Callable[[Reading], Record | None]
    binary: bool = False


# They are tried in order, the binary ones first. Tables come late, as they take any header with a known name.
FORMATS = (
    Format("an NDBC header (YY MM DD hh)", ndbc.read),
    Format("raw AIS", aivdm.read),
    Format("NMEA sentences", nmea.read),
    Format("NOAA ISD", isd.read),  # before METAR, as its remarks quote the reports
    Format("raw METAR", metar.read),
    Format("a WAMIT .4 table", wamit.read),
    Format("NetCDF or HDF5", netcdf.read, binary=True),
    Format("MATLAB or NumPy arrays", arrays.read_binary, binary=True),
    Format("GPX", gpx.read, binary=True),
    Format("Open-Meteo's JSON", open_meteo_json.read, binary=True),
    Format("a terminal's recording", recording.read),
    Format(table.SOUGHT, table.read),
    Format("columns of numbers", arrays.read_text),
)
