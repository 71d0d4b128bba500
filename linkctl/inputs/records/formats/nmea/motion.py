"""NMEA motion logs."""

import math

import numpy as np

from linkctl.inputs.records.formats.nmea.clock import motion_times
from linkctl.inputs.records.formats.nmea.log import Log, Track
from linkctl.inputs.records.formats.nmea.positions import with_positions
from linkctl.inputs.records.formats.nmea.sentences import addresses
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import Column, assemble

_KINDS = ("PSXN", "PASHR", "PRDID", "XDR")  # the fullest first


def read_motion(reading: Reading, log: Log) -> Record:
    address = _chosen_address(reading, log)
    track = log.tracks[address]
    track.report_faults(reading, f"roll, pitch or heave in ${address}", usable=track.usable > 0)
    reading.note(f"motion from ${address}, in degrees and metres; port up and bow up are positive")
    time_s, dated = motion_times(reading, log, address)
    roll, pitch, heave, heading = np.reshape(track.motion, (-1, 4)).T
    time_s = np.where(np.isnan(roll) & np.isnan(pitch) & np.isnan(heave), math.nan, time_s)
    if np.isfinite(heave).any() and _heave_positive(reading, address) == "down":
        heave = 0.0 - heave
    _note_quality(reading, log, address, track)
    values = {"roll_deg": roll, "pitch_deg": pitch, "heave_m": heave, "heading_deg": heading}
    columns = {key: Column.of(column) for key, column in values.items()}
    record = assemble(reading, "NMEA motion log", time_s, columns, dated=dated)
    return with_positions(reading, log, record, np.asarray(track.position), time_s)


def _kind(address: str) -> str:
    return next(kind for kind in _KINDS if kind in address)


def _chosen_address(reading: Reading, log: Log) -> str:
    """Sentences of different kinds come from different sensors, so they are never mixed."""
    wanted = reading.options.sentence
    usable = {address: track.usable for address, track in log.tracks.items() if wanted in (None, _kind(address))}
    if not usable:
        sought = f"${wanted}" if wanted else "$PSXN,23, $PASHR, $PRDID, $--XDR with roll or pitch, RMC, GGA or GLL"
        raise reading.error(
            f"an NMEA log with no ship motion or position: looked for {sought}, and found "
            f"{listed(addresses(reading.source.head), 20)}"
        )
    most = max(usable.values())
    chosen = min(usable, key=lambda name: (usable[name] < most / 20, _KINDS.index(_kind(name)), -usable[name]))
    if others := [f"${address}" for address in usable if address != chosen]:
        reading.note(f"the log also has motion in {listed(others)}, which is not used (sentence chooses)")
    return chosen


def _heave_positive(reading: Reading, address: str) -> str:
    if positive := reading.options.heave_positive:
        reading.note(f"the log's heave is positive {positive}, as heave_positive says")
        return positive
    if address == "PSXN,23":
        reading.note("$PSXN,23 gives heave positive down: it was turned to positive up")
        return "down"
    reading.add(
        "sign-assumed",
        f"vendors differ on the sign of heave in ${address}: it is assumed to be positive up. "
        'Check the sensor\'s manual, and set heave_positive to "up" or "down"',
    )
    return "up"


def _note_quality(reading: Reading, log: Log, address: str, track: Track) -> None:
    for name, (count, line, text) in track.malformed.items():
        reading.drop(f"{count} values of {name} are malformed and left out (line {line}: {quoted(text)})")
    if address == "PSXN,23":
        if track.flags["1"]:
            reading.note(f"{track.flags['1']} samples are flagged as of reduced quality, and are kept")
        if track.flags["2"]:
            reading.drop(f"{track.flags['2']} samples have a quantity flagged invalid, which is left out")
    elif track.flags and reading.options.imu_flag_good is None:
        counts = ", ".join(f"{quoted(flag)} on {count}" for flag, count in sorted(track.flags.items())[:10])
        reading.add(
            "flags-kept",
            f"the IMU flag is {counts} samples. Vendors differ on its meaning, so all are kept; "
            "imu_flag_good keeps only those with one value",
        )
    if address.endswith("XDR"):
        used = [name for (talker, _), name in log.sensors.items() if talker == address]
        others = f", and not {listed(sorted(log.other_sensors))}" if log.other_sensors else ""
        reading.note(f"the transducers read are {listed(used)}{others}")
    if log.borrowed_heading:
        reading.note("heading from $--HDT where the motion sentence has none")
    if log.damaged:
        reading.note(f"{log.damaged} damaged clock, heading or quality sentences were ignored")
