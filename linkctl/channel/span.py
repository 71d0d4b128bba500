"""A stretch of the channel, and what a terminal's own sensors read during it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.channel.frames import RATE_HZ
from linkctl.channel.scene import Beam, Scene
from linkctl.channel.steady import SteadyLosses
from linkctl.theory.receiver import DARK_DB
from linkctl.theory.tables.entry import TableKey

NO_SIGNAL_DB = DARK_DB
MAX_SNR_DB = 1000.0
# The true SNR is rounded to this many decimals, so that a trace written as text replays exactly.
SNR_DECIMALS = 4
READING_S = 1.0
NOTABLE_LOSS_DB = 0.1  # a smaller one is blamed for nothing


@dataclass(frozen=True)
class Readings:
    """Slow sensors. A reading is None in clear air, away from the sea, or where a trace does not give it."""

    condition: TableKey | None
    visibility_m: float | None = None
    jitter_m: float | None = None
    hs_m: float | None = None
    tp_s: float | None = None
    precipitation_mm_h: float | None = None
    cn2: float | None = None


@dataclass(frozen=True)
class Attitude:
    """Heave (m), roll and pitch (°) of the transmitter, then of the receiver, at the motion's knots."""

    first_knot: int
    values: Floats

    def at(self, time_s: float) -> list[float]:
        knot = min(max(int(time_s * RATE_HZ) - self.first_knot, 0), self.values.shape[1] - 1)
        return list(self.values[:, knot].tolist())


class Positions(Protocol):
    def at(self, time_s: Floats) -> dict[str, Floats]:
        """`range_m`, `bearing_deg`, and `latitude_deg` and `longitude_deg` after each of `tx_` and `rx_`."""


@dataclass(frozen=True)
class ReceivedPower:
    """On the detector or in the fibre, of the lit wavelength with the highest gain."""

    level_db: Floats  # (1, blocks)
    exponent: int
    zero_dbm: float  # the power at a level of 0 dB

    def dbm(self, blocks: Ints | slice) -> Floats:
        """In each of these blocks of the span, and NaN where no light arrives."""
        level_db = self.level_db[0, blocks]
        return np.where(level_db > NO_SIGNAL_DB, level_db / self.exponent + self.zero_dbm, np.nan)


@dataclass(frozen=True)
class ChannelSpan:
    """Arrays have blocks on their last axis. Losses are in dB of the level, averaged over the wavelengths."""

    start: int
    snr_db: Floats  # (wavelengths, blocks)
    readings: list[tuple[int, Readings]]  # each with the block from which it holds; the first is at `start`
    losses_db: Floats | None = None  # (losses, blocks): the first so many of LOSSES; unknown for a trace
    offset_m: Floats | None = None  # (2, blocks)
    attitude: Attitude | None = None
    blocked: bool = False
    blockage: Ints | None = None  # (blocks,): what stands in the beam's way, as an index into BLOCKAGE_NAMES
    whereabouts: Positions | None = None  # if the terminals have positions
    power: ReceivedPower | None = None  # if the scenario gives powers in dBm
    reverse: "ChannelSpan | None" = None  # the same blocks from rx to tx, on a duplex link
    one_fade: tuple[int, int] | None = None  # two rows of `losses_db` that are parts of one fade
    steady: SteadyLosses | None = None  # unknown for a trace
    samples_db: Floats | None = None  # (wavelengths, blocks, samples), if the SNR is known within a block

    @property
    def data_db(self) -> Floats:
        """(wavelengths, blocks, samples): the SNRs that the data meets. `snr_db` is the first, at the pilots."""
        return self.snr_db[..., None] if self.samples_db is None else self.samples_db

    @property
    def weakest_db(self) -> Floats:
        """A codeword lasts microseconds, so the lowest of a block's SNRs decides whether it is delivered."""
        return self.snr_db if self.samples_db is None else self.samples_db.min(axis=-1)

    def blame_db(self, blocks: Ints, needed_db: Floats) -> Floats | None:
        """The losses to blame in these blocks of the span, with all of one fade booked to its larger part.

        Where something has faded, and the steady losses alone would leave the SNR needed, they are left out. Where they
        would not, the fades are.
        """
        if self.losses_db is None:
            return None
        losses_db = self.losses_db.take(blocks, axis=1)
        if self.steady:
            snr_db, steady_db = self.steady.at(blocks)
            enough, held_db = snr_db >= needed_db, np.zeros_like(losses_db)
            for row, loss_db in steady_db.items():
                held_db[row] = loss_db
            fades_db = losses_db - held_db
            np.copyto(losses_db, fades_db, where=enough & (fades_db.max(axis=0) > NOTABLE_LOSS_DB))
            np.copyto(losses_db, held_db, where=~enough & (held_db.max(axis=0) > NOTABLE_LOSS_DB))
        if self.one_fade:
            first, second = (losses_db[row] for row in self.one_fade)
            larger, total = first > second, first + second
            first[:], second[:] = total * larger, total * ~larger
        return losses_db


class ChannelSource(Protocol):
    @property
    def whereabouts(self) -> Positions | None:
        """Where the terminals are, if they have positions."""

    def take(self, scene: Scene, start: int, stop: int) -> ChannelSpan:
        """The next blocks, under the settings in force."""

    def rms_motion(self, until_s: float) -> dict[str, dict[str, float]] | None:
        """Each ship's motion so far, if the run has been at sea."""


def cut_beams(beam: Beam, snr_db: Floats) -> bool:
    """Put out the blocked and failed wavelengths in place, and say whether that is all of them."""
    if any(beam.dark):
        snr_db[list(beam.dark)] = NO_SIGNAL_DB
    return all(beam.dark)


def marked(blockage: Ints | None, cut: Bools | None, number: int) -> Ints | None:
    """`blockage`, with this cut's number in those of its blocks that no other has yet."""
    if cut is None or not cut.any():
        return blockage
    numbers = cut * np.uint8(number)
    return np.asarray(numbers if blockage is None else np.where(blockage, blockage, numbers))
