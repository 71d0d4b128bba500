"""A run for the bench: its optical loss for an attenuator, or the telemetry that its receiver would have sent."""

import json
import math
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats, Ints
from linkctl.base.caveats import Caveat, as_json, caveat, ranked
from linkctl.base.dates import date_at, iso_date, parse_date
from linkctl.base.errors import InputError
from linkctl.base.files import new_file
from linkctl.base.shown import Shown
from linkctl.bridges.capacity import FORWARD_EXPORTED, if_incomplete
from linkctl.bridges.repeat import NotRepeated, Repeat
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.keys.link import Link

ROWS = 30_000_000
MOST_LOSS_DB = 120.0
TELEMETRY_HZ = 10.0
_READINGS = ("visibility_m", "hs_m", "tp_s", "precipitation_mm_h", "cn2")


@dataclass(frozen=True, repr=False)
class BenchExport(Shown):
    view = "bench"

    file: str
    format: str
    rows: int
    duration_s: float
    step_s: float
    reference: str | None  # of attenuation: what 0 dB stands for
    reference_dbm: float | None
    availability: float | None  # of telemetry: the share of reports that are locked
    caveats: list[Caveat]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | as_json(self.caveats)


def export(folder: Path, kind: str, out: Path, rate_hz: float | None, reverse: bool, policy: str | None) -> BenchExport:
    try:
        repeat = Repeat(folder, policy, channel_only=kind == "attenuation")
        link, summary = repeat.setup.scenario.link, repeat.summary
        if reverse and not link.duplex:
            raise InputError(f"{folder}: has no reverse direction; run it with --set link.duplex=true")
        blocks = _blocks_in_step(rate_hz or (TELEMETRY_HZ if kind == "telemetry" else None), link, summary.blocks)
        notes = [one for one in ranked(summary.caveats) if kind == "telemetry" or one["code"] != "silent-for-target"]
        if link.duplex and not reverse:
            notes.append(FORWARD_EXPORTED)
        notes += if_incomplete(summary)
        with new_file(out) as file:
            own = (_attenuation if kind == "attenuation" else _telemetry)(file, repeat, reverse, blocks, notes)
    except NotRepeated as reason:
        raise InputError(
            f"{folder}: --format {kind} repeats the run for its blocks, and cannot: {reason}. "
            f"`linkctl run {folder} --out NEW` makes a run that it can"
        ) from None
    rows, step_s = -(-summary.blocks // blocks), round(blocks * link.block_s, 12)
    figures = dict.fromkeys(("reference", "reference_dbm", "availability")) | own
    return BenchExport(str(out), kind, rows, summary.duration_s, step_s, **figures, caveats=notes)


def _blocks_in_step(rate_hz: float | None, link: Link, blocks: int) -> int:
    step = 1 if rate_hz is None else max(1, round(1 / rate_hz / link.block_s))
    if blocks / step > ROWS:
        fitting = f"--rate-hz {math.floor(ROWS / 1.5 / (blocks * link.block_s) * 1000) / 1000:.2g} fits"
        raise InputError(f"the file would have {blocks // step:,} rows, and the limit is {ROWS:,}; {fitting}")
    return step


def _power_mw(span: LinkSpan, link: Link) -> Floats:
    """Of the best wavelength. Where the scenario gives only an SNR, the scale is that of a nominal noise."""
    if power := span.channel.power:
        return np.asarray(np.nan_to_num(10 ** (power.dbm(slice(span.blocks)) / 10)))
    snr_db, receiver = span.snr_db.max(axis=0), link.receiver
    level_db = np.minimum(receiver.level_for(snr_db), 300)
    return np.where(snr_db > NO_SIGNAL_DB, 10 ** (receiver.power_dbm(level_db) / 10), 0.0)


def _in_decibels(power_mw: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power_mw))


def _steps(repeat: Repeat, reverse: bool, blocks: int) -> Iterator[tuple[LinkSpan, Ints, Floats]]:
    """Each span, the last blocks of the steps that end in it, and those steps' mean powers in dBm."""
    link, total, carried_mw = repeat.setup.scenario.link, repeat.summary.blocks, 0.0
    for both in repeat.spans():
        span = both.directions[reverse]
        numbers = span.start + np.arange(span.blocks)
        sums_mw = np.bincount(numbers // blocks - span.start // blocks, _power_mw(span, link))
        sums_mw[0] += carried_mw
        lasts = np.flatnonzero(((numbers + 1) % blocks == 0) | (numbers + 1 == total))
        carried_mw = float(sums_mw[len(lasts) :].sum())
        yield span, lasts, _in_decibels(sums_mw[: len(lasts)] / (numbers[lasts] % blocks + 1))


def _attenuation(file: BinaryIO, repeat: Repeat, reverse: bool, blocks: int, notes: list[Caveat]) -> dict[str, Any]:
    link, capped, in_dbm = repeat.setup.scenario.link, 0, repeat.summary.received_dbm is not None
    reference, top_dbm = "the laser's power", link.tx_power_dbm
    if top_dbm is None:
        reference = "the run's greatest power"
        top_dbm = max(float(dbm.max(initial=NO_SIGNAL_DB)) for _, _, dbm in _steps(repeat, reverse, blocks))
    file.write(b"time_s,attenuation_db\n")
    for span, lasts, power_dbm in _steps(repeat, reverse, blocks):
        time_s, loss_db = (span.start + lasts) // blocks * blocks * link.block_s, top_dbm - power_dbm
        capped += int(np.sum(loss_db > MOST_LOSS_DB))
        rows = zip(time_s.round(9).tolist(), loss_db.clip(0, MOST_LOSS_DB).tolist(), strict=True)
        file.write("".join(f"{at_s:.15g},{db:.3f}\n" for at_s, db in rows).encode())
    if capped:
        text = f"{wording.counted(capped, 'row')} with no light or a greater loss have {MOST_LOSS_DB:g} dB."
        notes.append(caveat("attenuation-capped", text))
    return {"reference": reference, "reference_dbm": top_dbm if in_dbm else None}


def _telemetry(file: BinaryIO, repeat: Repeat, reverse: bool, blocks: int, notes: list[Caveat]) -> dict[str, Any]:
    """A report has the mean power of its step, and the lock, modes and readings of that step's last block."""
    link, summary = repeat.setup.scenario.link, repeat.summary
    start_s = parse_date(summary.start).timestamp() if summary.start else math.floor(time.time())
    reports = locked = 0
    for span, lasts, power_dbm in _steps(repeat, reverse, blocks):
        channel, numbers, lines = span.channel, span.start + lasts, []
        held = np.searchsorted([block for block, _ in channel.readings], numbers, side="right") - 1
        ranges_m = (
            channel.whereabouts.at(numbers * link.block_s)["range_m"] if channel.whereabouts and len(lasts) else None
        )
        # Each wavelength stands as far under the best as it does in the last block.
        snr_db = span.snr_db[:, lasts]
        snr_db = link.receiver.snr_db(link.receiver.level_db(np.maximum(power_dbm, -300))) + snr_db - snr_db.max(axis=0)
        ups, modes = span.delivery.delivered[:, lasts].T.tolist(), span.modes[:, lasts].T.tolist()
        for at, number in enumerate(numbers.tolist()):
            when = date_at(start_s) + timedelta(seconds=number // blocks * blocks * link.block_s)
            report: dict[str, Any] = {"time": iso_date(when, "microseconds")}
            if channel.power:
                report["power_dbm"] = round(max(float(power_dbm[at]), NO_SIGNAL_DB), 2)
            else:
                report["snr_db"] = _one_or_each(np.maximum(snr_db[:, at], NO_SIGNAL_DB).round(2).tolist())
            report |= {"mode": _one_or_each(modes[at]), "locked": _one_or_each([*map(bool, ups[at])])}
            readings = {name: getattr(channel.readings[held[at]][1], name) for name in _READINGS}
            readings["range_m"] = None if ranges_m is None else ranges_m[at]
            report |= {name: float(f"{value:.5g}") for name, value in readings.items() if value is not None}
            lines.append(json.dumps(report) + "\n")
        reports, locked = reports + len(ups), locked + sum(map(any, ups))
        file.write("".join(lines).encode())
    if blocks > 1:
        text = (
            f"A report has the lock of one block in {blocks:,}, so briefer outages show only by chance; "
            f"--rate-hz {1 / link.block_s:g} keeps every one."
        )
        notes.append(caveat("reports-sampled", text))
    return {"availability": locked / reports}


def _one_or_each(values: list[Any]) -> Any:
    return values if len(values) > 1 else values[0]
