"""The channels for which a link has sheets: its own as designed, and calmer and wilder ones of the same kind."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.processes import stream
from linkctl.control.estimator import estimate_db, estimate_rms_db
from linkctl.control.policies.table import prices
from linkctl.control.policies.table.layout import PEAK_TICKS, SHEETS
from linkctl.control.policies.table.sheet import OVERDUE, PEAK, REPORTS, JointSample, blocks_needed
from linkctl.theory.tables import joint

_OUTCOMES, _MOST_POOLED = 2048, 5
_TICK_BLOCKS, _TICK_S = 8, 0.008
_HORIZON_SWITCHES = 2.0  # tuned
_STEADY_DB, _LEAST_ACTIVITY_DB, _MOST_ACTIVITY_DB = 1e-4, 0.03, 5.0
_MOST_CALMER = 4
_SPEEDS, _DISTINCT = (0.5, 4.0), 1.15


@dataclass(frozen=True)
class Design:
    """All that the tables depend on, but for the channel's law."""

    goal: prices.Goal
    gains_db: tuple[float, ...]
    block_s: float
    delay: int
    pilots: int
    report_loss: float
    switch_blocks: float
    optical_feedback: bool

    @property
    def tick(self) -> int:
        return max(_TICK_BLOCKS, self.delay, round(_TICK_S / self.block_s))

    @property
    def horizon(self) -> tuple[int, int]:
        """The age at which a new mode comes on the air, and that for which it is chosen."""
        return self.delay + math.ceil(self.switch_blocks), self.delay + math.ceil(
            _HORIZON_SWITCHES * self.switch_blocks
        )

    @property
    def silence(self) -> int:
        """Over the reverse beam, a gap in the reports that chance would seldom make is taken for a fade."""
        by_chance = math.log(1e-3) / math.log(min(max(self.report_loss, 1e-4), 0.99))
        return min(math.floor(by_chance), OVERDUE[-1]) if self.optical_feedback else OVERDUE[-1]


@dataclass(frozen=True)
class Rung:
    outcomes: JointSample
    activity_db: float
    pooling: float  # how far a report is moved to the mean of the wavelengths
    apart_db: float  # the rms by which their SNRs differ


class Ladder:
    """`rungs` double in activity, and `first` is the design's own. Its peak SNR has been lowered by `lowered_db`.

    Its neighbours have twice, half and a quarter of its coherence time. Where that is not enough, their fades are
    also shallower or deeper in dB.
    """

    def __init__(self, design: Design, law: joint.JointLaw | None) -> None:
        self._design, self._blocks = design, blocks_needed(design.delay, design.tick, design.horizon)
        usual = joint.usual_law(20 * max(design.delay, 2))
        self._take(law or usual)
        peak_db, own_db = self._peak_db(1.0), self._move_db(1.0) if law else 0.0
        if own_db < _STEADY_DB:
            self._take(usual)
        # The estimator's noise is worked out at a level where the link has a choice to make.
        self._top_db = min(max(peak_db, design.goal.limits_db[0] + 3), design.goal.limits_db[-1] + 10)
        self.lowered_db = peak_db - self._top_db
        # Calmer channels than this are lost in the estimator's noise.
        least_db = max(0.6 * estimate_rms_db(self._top_db, design.pilots) / math.sqrt(self._beams), _LEAST_ACTIVITY_DB)
        own = 1.0, max(own_db, _STEADY_DB) / self._move_db(1.0)
        calmer, wilder = [own], [own]
        while self._activity(*calmer[-1]) > 2 * least_db and len(calmer) <= _MOST_CALMER:
            calmer.append(self._next(*calmer[-1], 0.5, 0.0))
        while len(wilder) < 3 or (self._activity(*wilder[-1]) < _MOST_ACTIVITY_DB and len(calmer + wilder) <= SHEETS):
            wilder.append(self._next(*wilder[-1], 2.0, least_db))
        self.rungs, self.first = [self._rung(*each) for each in calmer[::-1]], len(calmer) - 1
        for each in wilder[1:]:
            if (rung := self._rung(*each)).activity_db > _DISTINCT * self.rungs[-1].activity_db:
                self.rungs.append(rung)

    def _activity(self, speed: float, depth: float) -> float:
        return depth * self._move_db(speed)

    def _next(self, speed: float, depth: float, factor: float, least_db: float) -> tuple[float, float]:
        """The speed and depth of a channel that moves about `factor` times as much, and is not under `least_db`."""
        faster, now_db = min(max(speed * factor, _SPEEDS[0]), _SPEEDS[1]), self._activity(speed, depth)
        if now_db >= least_db and abs(math.log(self._move_db(faster) / self._move_db(speed))) > math.log(_DISTINCT):
            return faster, depth
        return faster, factor * max(now_db, least_db) / self._move_db(faster)

    def _take(self, law: joint.JointLaw) -> None:
        still = 0.25 / (PEAK_TICKS * self._design.tick)  # the peak is measured afresh faster than this moves
        shares = [process.shared for process in law.processes if process.radians > still]
        self._beams = beams = min(len(self._design.gains_db), _MOST_POOLED) if any(shares) else 1
        count = _OUTCOMES // 2 if beams > 1 and min(shares) < 1 else _OUTCOMES
        blocks = self._blocks
        self._true_db = cache(lambda speed: joint.true_db(law, blocks, count, beams, speed, still))

    def _peak_db(self, speed: float) -> float:
        return float(np.quantile(self._true_db(speed)[0, :REPORTS:4], PEAK))

    def _move_db(self, speed: float) -> float:
        """The mean move in a tick."""
        true_db: Floats = self._true_db(speed)[0]
        later = self._blocks.searchsorted(REPORTS - 1 + self._design.tick)
        return max(float(np.abs(true_db[later] - true_db[REPORTS - 1]).mean()), 1e-9)

    def _rung(self, speed: float, depth: float) -> Rung:
        """With the fades `depth` times as deep in dB."""
        design, true_db = self._design, self._top_db + depth * (self._true_db(speed) - self._peak_db(speed))
        shape = self._beams, *true_db.shape[1:]
        level_db = np.broadcast_to(np.maximum(true_db, design.goal.limits_db[0]), shape).reshape(self._beams, -1)
        noise_db = estimate_db(level_db, design.pilots, stream(0, "tables-pilots")) - level_db
        reports_db = true_db + noise_db.reshape(shape)
        apart_db2, noise_db2 = float(true_db[:, :REPORTS:4].var(axis=0).mean()), float(noise_db[0].var())
        pooling = 1.0 if apart_db2 <= 0.1 * noise_db2 + 1e-9 else noise_db2 / (noise_db2 + apart_db2)
        pooled_db = reports_db[0] + pooling * (reports_db.mean(axis=0) - reports_db[0])
        heard = stream(0, "tables-losses").random((REPORTS, shape[-1])) >= min(design.report_loss, 0.75)
        outcomes = JointSample(self._blocks, true_db[0], pooled_db, heard)
        return Rung(
            outcomes,
            outcomes.activity_db(design.tick, outcomes.peak_db),
            pooling * (self._beams > 1),
            math.sqrt(apart_db2),
        )
