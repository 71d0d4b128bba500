"""NMEA 0183 logs."""

from linkctl.inputs.records.formats.nmea.log import Log
from linkctl.inputs.records.formats.nmea.motion import read_motion
from linkctl.inputs.records.formats.nmea.positions import read_positions
from linkctl.inputs.records.formats.nmea.sentences import is_nmea
from linkctl.inputs.records.quoting import listed
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record


def read(reading: Reading) -> Record | None:
    if not is_nmea(reading.source.head):
        return None
    log = Log(reading)
    moves = reading.options.sentence or any(track.usable for track in log.tracks.values())
    placed = any(fixes.rows for fixes in log.fixes.values())
    if not moves and (placed or (log.fixes and not log.tracks)):
        if log.tracks:
            reading.note(
                f"no sample of motion in {listed([f'${address}' for address in log.tracks])} can be used",
            )
        return read_positions(reading, log)
    return read_motion(reading, log)
