"""What a policy is, and all that it is told."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.channel.span import Readings
from linkctl.theory.modes import NO_BER_TARGET, PAPER_MODES, Modes, thresholds_db
from linkctl.theory.tables.design import TableSpec
from linkctl.theory.tables.entry import Entry, TableKey
from linkctl.theory.tables.lookup import LookupTables


@dataclass(frozen=True)
class LinkInfo:
    """The link's design. Mode u is `modes[u − 1]`, and meets the BER target from `thresholds_db[u − 1]`."""

    wavelengths_nm: tuple[float, ...]
    thresholds_db: Floats
    ber_target: float
    tables: LookupTables
    modes: Modes
    fec_ber_limit: float
    block_s: float
    delay_blocks: int
    pilots: int
    random: np.random.Generator  # seeded by the run, for a policy that needs chance
    announced: list[tuple[int, Entry]] = field(default_factory=list, repr=False)
    switch_blocks: float = 0.0  # for how long a wavelength carries nothing after it changes mode
    spot_noise_m: float | None = None  # rms per axis of the position sensor, if the receiver has one
    block_error_target: float | None = None  # the share of the blocks sent that may be lost (BLER)
    relock_blocks: int = 0  # for how long the modem delivers nothing after a fade has cost it its lock
    optical_feedback: bool = False  # reports come over the reverse beam, so silence may mean that this one is dark too
    report_loss: float = 0.0  # the share of the reports that are lost
    frame_blocks: int = 1  # with [coding], each block here is a frame of so many, and its SNR the effective one

    @classmethod
    def of(
        cls,
        modes: Modes = PAPER_MODES,
        wavelengths_nm: tuple[float, ...] = (1550.0,),
        *,
        ber_target: float = 1e-3,
        fec_ber_limit: float = 3.8e-3,
        block_s: float = 0.001,
        delay_blocks: int = 2,
        pilots: int = 256,
        switch_blocks: float = 0.0,
        spot_noise_m: float | None = None,
        seed: int = 1,
        block_error_target: float | None = None,
        optical_feedback: bool = False,
    ) -> "LinkInfo":
        """A link with no scenario behind it. Its tables are for heterodyne detection, and give goodput per symbol."""
        tables = LookupTables(TableSpec(modes, ber_target, fec_ber_limit, 1, (0.0,) * len(wavelengths_nm)), 1.0)
        design = thresholds_db(modes, ber_target), ber_target, tables, modes, fec_ber_limit, block_s, delay_blocks
        random = np.random.default_rng(seed)
        link = cls(wavelengths_nm, *design, pilots, random, switch_blocks=switch_blocks, spot_noise_m=spot_noise_m)
        return replace(link, block_error_target=block_error_target, optical_feedback=optical_feedback)

    @property
    def holds_ber(self) -> bool:
        """Whether there is a BER target. Without one, `ber_target` is one half, which every link meets."""
        return self.ber_target < NO_BER_TARGET

    def announce(self, block: int, entry: Entry) -> None:
        """Say which table entry is in use from this block, for the log and the monitor."""
        self.announced.append((block, entry))


@dataclass(slots=True)
class Feedback:
    """The newest report that has arrived, as seen from the block being decided."""

    snr_db: Floats  # estimated, per wavelength
    modes: Ints  # sent in the block before the report was made
    delivered: Bools  # in that block; False where nothing was sent
    time_s: float  # when the report was made
    age_s: float
    block: int
    report_block: int
    readings: Readings
    spot_m: Floats | None = None  # (2,): the beam's place on the lens, to the right and up, if it is sensed
    locked: Bools | None = None  # whether the modem had lock in the block that `delivered` tells of; None if always

    @classmethod
    def of(cls, link: LinkInfo, block: int, snr_db: ArrayLike) -> "Feedback":
        """A report of the SNR alone, as old as the link's delay makes it. One value serves all wavelengths."""
        beams, made_in = len(link.wavelengths_nm), max(block - link.delay_blocks, 0)
        times = made_in * link.block_s, (block - made_in) * link.block_s
        nothing = np.zeros(beams, np.intp), np.zeros(beams, bool)
        return cls(np.full(beams, snr_db, float), *nothing, *times, block, made_in, Readings(None))

    @property
    def visibility_m(self) -> float | None:
        return self.readings.visibility_m

    @property
    def jitter_m(self) -> float | None:
        """The rms beam offset that the tracker measures."""
        return self.readings.jitter_m

    @property
    def condition(self) -> TableKey | None:
        """The readings as an index into `link.tables`."""
        return self.readings.condition


@dataclass(frozen=True)
class FeedbackSpan:
    """The feedback of consecutive blocks, a row each. A row's decision may not use later rows.

    It has no modes or delivery flags, because those depend on the decisions being asked for.
    """

    snr_db: Floats  # (blocks, wavelengths)
    block: int  # of the first row
    report_block: Ints  # (blocks,)
    block_s: float
    readings: list[tuple[int, Readings]]  # each with the block from which it holds, the first at `block`
    spot_m: Floats | None = None  # (blocks, 2)

    @classmethod
    def of(cls, feedback: Feedback, block_s: float) -> "FeedbackSpan":
        made_in, block = np.array([feedback.report_block]), feedback.block
        spot_m = None if feedback.spot_m is None else feedback.spot_m[None]
        return cls(feedback.snr_db[None], block, made_in, block_s, [(block, feedback.readings)], spot_m)

    @property
    def stop(self) -> int:
        return self.block + len(self.report_block)

    @property
    def time_s(self) -> Floats:
        return self.report_block * self.block_s

    @property
    def age_s(self) -> Floats:
        return (np.arange(self.block, self.stop) - self.report_block) * self.block_s

    def part(self, start: int, stop: int) -> "FeedbackSpan":
        """The rows of blocks [start, stop)."""
        rows = slice(start - self.block, stop - self.block)
        current = [readings for block, readings in self.readings if block <= start][-1]
        later = [(block, readings) for block, readings in self.readings if start < block < stop]
        readings, spot_m = [(start, current), *later], None if self.spot_m is None else self.spot_m[rows]
        return FeedbackSpan(self.snr_db[rows], start, self.report_block[rows], self.block_s, readings, spot_m)

    def by_readings(self) -> Iterator[tuple[int, int, Readings]]:
        """Each stretch of blocks [start, stop) with the readings that hold in it."""
        stops = [*(block for block, _ in self.readings[1:]), self.stop]
        for (start, readings), stop in zip(self.readings, stops, strict=True):
            yield start, stop, readings


@runtime_checkable
class Policy(Protocol):
    """A controller. It may also offer `decide_span(FeedbackSpan)`, returning (blocks, wavelengths) modes."""

    def reset(self, link: LinkInfo) -> None:
        """Called once a run, before the first decision."""

    def decide(self, feedback: Feedback) -> ArrayLike:
        """Called once a block from the first report on. Returns a mode per wavelength, 0 for off."""


def offers_spans(policy: object) -> bool:
    """Whether `decide_span` speaks for this policy. It does not if a subclass has replaced only `decide`."""
    for kind in type(policy).__mro__:
        if "decide_span" in vars(kind) or "decide" in vars(kind):
            return callable(vars(kind).get("decide_span"))
    return False


def by_wavelength(rows: Floats, wavelengths: int) -> Floats:
    """A span's (blocks, wavelengths) as kernels take it: transposed, and of a shape that they need not check."""
    if rows.shape[1:] != (wavelengths,):
        raise ValueError(f"the feedback has shape {rows.shape}, but should have {wavelengths} values for each block")
    return np.require(rows.T, float, ["C", "W"])
