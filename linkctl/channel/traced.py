"""The channel as a measured log of the SNR or of the received power gives it."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.budget import detect
from linkctl.channel.losses.blockages import OVERLOAD
from linkctl.channel.losses.registry import BLOCKAGE_NAMES
from linkctl.channel.scene import Scene
from linkctl.channel.span import MAX_SNR_DB, NO_SIGNAL_DB, ChannelSpan, Readings, cut_beams, marked
from linkctl.theory.tables.entry import TableKey

_CUT_DB = -90.0  # in dBm or of SNR. So low a sample is a meter's word for no light, and no point on a fade

Samples = tuple[Floats, Floats]  # times and values
CONDITION_COLUMNS = tuple(field.name for field in fields(TableKey))


class TracedChannel:
    """Samples are joined by straight lines in dB, but light ends and begins at once.

    A single column serves every wavelength, with its gain.
    Columns `in_dbm` are powers, and go through the receiver. On a duplex link both directions follow the one log.
    Each block has so many `samples`, from its start on.
    """

    whereabouts = None

    def __init__(
        self, columns: Sequence[Samples], sensors: Mapping[str, Samples], block_s: float, samples: int, *, in_dbm: bool
    ) -> None:
        self._columns, self._block_s, self._samples, self._in_dbm = columns, block_s, samples, in_dbm
        logged: dict[int, dict[str, float]] = {}
        for name in sensors.keys() & {"visibility_m", "jitter_m", *CONDITION_COLUMNS}:
            time_s, values = sensors[name]
            blocks = np.ceil(np.round(time_s / block_s, 4)).astype(int)
            for block, value in zip(blocks.tolist(), values.tolist(), strict=True):
                logged.setdefault(block, {})[name] = value
        self._reading_blocks = np.array([-(2**62), *sorted(logged)])
        self._readings = [Readings(None), *(_readings(logged[block]) for block in sorted(logged))]

    def take(self, scene: Scene, start: int, stop: int) -> ChannelSpan:
        snr_db = np.array([self._at_blocks(column, start, stop) for column in self._columns])
        snr_db[snr_db <= NO_SIGNAL_DB] = -np.inf  # no gain or receiver brings it back
        if self._in_dbm:
            snr_db = scene.beam.receiver.level_db(snr_db)
        if self._in_dbm or len(snr_db) < len(scene.beam.wavelengths_nm):
            snr_db = snr_db + np.array(scene.beam.gains_db)[:, None]
        np.clip(snr_db, NO_SIGNAL_DB, MAX_SNR_DB, out=snr_db)
        first, last = np.searchsorted(self._reading_blocks, [start, stop - 1], side="right")
        readings = [(max(start, int(self._reading_blocks[i])), self._readings[i]) for i in range(first - 1, last)]
        blocked = cut_beams(scene.beam, snr_db)
        power, overloaded = detect(replace(scene.beam, in_dbm=True), snr_db) if self._in_dbm else (None, None)
        blockage = marked(None, overloaded, BLOCKAGE_NAMES.index(OVERLOAD.name))
        span = ChannelSpan(start, snr_db, readings, blocked=blocked, blockage=blockage, power=power)
        if (step := self._samples) > 1:
            samples_db = snr_db.reshape(len(snr_db), -1, step)
            span = replace(span, snr_db=samples_db[..., 0].copy(), samples_db=samples_db)
            if power:
                span = replace(span, power=replace(power, level_db=power.level_db[:, ::step].copy()))
            if blockage is not None:
                span = replace(span, blockage=blockage.reshape(-1, step).max(axis=1))
        return replace(span, reverse=span) if scene.duplex else span

    def _at_blocks(self, column: Samples, start: int, stop: int) -> Floats:
        time_s, values = column
        first, last = time_s.searchsorted([start * self._block_s, stop * self._block_s])
        near = slice(max(0, first - 2), last + 2)
        # Rounding puts a sample that was taken once a block exactly on its block.
        blocks = np.round(time_s[near] / self._block_s, 4)
        wanted, values = (
            np.round(np.arange(start * self._samples, stop * self._samples) / self._samples, 4),
            values[near],
        )
        joined: Floats = np.interp(wanted, blocks, values)
        if (cut := values <= _CUT_DB).any():
            before = np.maximum(blocks.searchsorted(wanted, side="right") - 1, 0)
            return np.where(np.interp(wanted, blocks, cut) > 0, values[before], joined)
        return joined

    def rms_motion(self, until_s: float) -> None:
        return None


def _readings(row: dict[str, float]) -> Readings:
    whole = all(name in row for name in CONDITION_COLUMNS[:6])  # the first release's traces have no more
    condition = TableKey(**{name: row[name] for name in CONDITION_COLUMNS if name in row}) if whole else None
    return Readings(condition, row.get("visibility_m"), row.get("jitter_m"))
