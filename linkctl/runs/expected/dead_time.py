"""The time in which there is light enough and nothing gets through, whatever the policy: re-lock and reacquisition.

Each figure here is the share of the otherwise good time that is left, over steps, and it follows from the rate of
fades. A modem is up if its SNR has been over the limit for `relock_s`.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.channel.losses.blackouts import after_blackouts
from linkctl.channel.statistics import ChannelState
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.fade_process import FadeProcess, moving_parts
from linkctl.runs.expected.outage_probability import OutageProbability
from linkctl.theory import fade_rate

_DIRECTIONS = (np.arange(16) + 0.5) * np.pi / 32
_CREST_VARIATE = 3.0  # a crest that reaches the beam stands about so many standard deviations high
_AS_IT_IS = np.zeros(1)


class ModemDeadTime:
    """Of one direction. Gains are in nepers of power, and results are (steps, gains)."""

    def __init__(self, outage: OutageProbability, link: Link) -> None:
        self._outage, self._link, self._relock_blocks = outage, link, link.blocks_in(link.relock_s)
        self.fades = FadeProcess(outage.conditions, link.block_s)

    def locked(self, gains: Floats) -> Floats:
        """For the weakest wavelength that the link needs."""
        outage = self._outage
        if not self._relock_blocks or not outage.possible:
            return np.ones((len(outage.margin), len(gains)))
        lowest = outage.margins(outage.peaks_db)[..., 0]
        needed = np.where(lowest >= outage.margin[:, None] - 1e-9, lowest, np.inf).min(axis=1)
        return self._locked(needed, gains)

    def goodput_bps(self) -> Floats:
        outage, rates_bps = self._outage, self._outage.rates_bps
        total = np.zeros(len(outage.margin))
        for peak_db, count, reached in outage.modes_reached():
            each_bps = -np.diff(reached, append=0) @ rates_bps
            if self._relock_blocks:
                each_bps *= self._locked(outage.margins(peak_db)[:, 0], _AS_IT_IS)[:, 0]
            total += count * each_bps
        return total

    def _locked(self, lowest_margin: Floats, gains: Floats) -> Floats:
        outage, blocks = self._outage, self._relock_blocks
        hazard = self.fades.hazard(outage.deeper(lowest_margin[:, None] + self._slack + gains), blocks)
        if outage.conditions.scene.beam.receiver.overload_dbm is not None:
            hazard += self.fades.hazard(1 - outage.overloaded(gains), blocks, above=True)
        return np.exp(-hazard)

    @cached_property
    def _slack(self) -> float:
        """A modem keeps its lock down to a level that may lie under the lowest mode's threshold."""
        beam = self._outage.conditions.scene.beam
        limit_db, need_db = beam.receiver.level_for([self._link.lock_db, self._outage.needs_db[0]]).tolist()
        return float((need_db - limit_db) / beam.db_per_neper)


def reacquired(conditions: ChannelState, scenario: Scenario) -> Floats:
    """What is left by trackers that lose the beam: out of their field of view, or behind a crest."""
    link, tracker = scenario.link, conditions.scene.tracking
    if tracker.field_of_view_urad is None:
        return np.ones(len(conditions.time_s))
    left = after_cuts(conditions, tracker.reacquire_s, tracker.coast_s)
    blocks = link.blocks_in(tracker.reacquire_s) + link.blocks_in(link.relock_s)
    for end in (conditions, conditions.reverse) if link.duplex or scenario.receiver.single_mode else (conditions,):
        minor, major = np.maximum(np.linalg.eigvalsh(end.aim_rad2), 1e-30).T[..., None]
        variances = major * np.cos(_DIRECTIONS) ** 2 + minor * np.sin(_DIRECTIONS) ** 2
        outside = np.exp(-((tracker.field_of_view_urad * 1e-6) ** 2) / (2 * variances)).mean(axis=1, keepdims=True)
        variate = fade_rate.variate_of(outside)
        hazard = fade_rate.hazard(variate, moving_parts(end.aim, variate, np.ones(1), link.block_s), blocks)
        left = left * ((1 - outside) * np.exp(-hazard))[:, 0]
    return left


def after_cuts(conditions: ChannelState, wait_s: float, coast_s: float = 0.0) -> Floats:
    """What is left by a wait after each crest or blackout that outlasts `coast_s`.

    Crests come independently, and each stays in the beam for a Rayleigh-distributed time.
    """
    clear = np.clip(1 - conditions.blockage_probability["waves"], 1e-300, 1)
    per_s = conditions.wave_rad_s * _CREST_VARIATE / math.sqrt(2 * math.pi)  # one over a crest's mean time in the beam
    ending_per_s = per_s * clear / special.exprel(np.log(clear))  # crests that overlap make one longer cut
    left = clear ** (wait_s * per_s * np.exp(-np.pi / 4 * (coast_s * ending_per_s) ** 2))
    return np.asarray(left * after_blackouts(conditions.scene, wait_s, coast_s))
