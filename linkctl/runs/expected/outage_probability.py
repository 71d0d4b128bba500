"""What one direction of a link carries under each of many conditions, with exact, instant feedback.

Losses, margins and gains are in nepers of received power.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.channel.statistics import ChannelState
from linkctl.inputs.scenario.keys.link import Link
from linkctl.runs.expected.independent_fading import IndependentFading
from linkctl.theory.grid.batch import LossBatch

_ALIKE_DB = 0.05  # under random fades, wavelengths whose levels are this close count as one
_HOPELESS_DB = 10.0
_OVER_DB, _UNDER_DB = 3.0, 0.5  # near a threshold: up to so far over it, or so far under the limit of delivery


class OutageProbability:
    """The link is up while it carries `need_bps`, or with no need while any wavelength reaches the lowest mode."""

    def __init__(self, conditions: ChannelState, link: Link, need_bps: float | None) -> None:
        self.conditions, self._beam, self._steps = conditions, conditions.scene.beam, len(conditions.time_s)
        needs_db = np.maximum(link.thresholds_db, link.delivery_db).clip(link.lock_db)
        levels_db = self._beam.receiver.level_for(needs_db)
        reached = np.isfinite(levels_db)  # a mode that needs more than the receiver's ceiling is never used
        rates_bps = np.array([mode.bits_per_symbol for mode in link.modes]) * link.net_symbol_rate_hz
        self.needs_db, self._levels_db, self.rates_bps = needs_db[reached], levels_db[reached], rates_bps[reached]
        self.need_given, self._need_bps = bool(need_bps), (need_bps or rates_bps[0]) * (1 - 1e-9)
        self._near_db = -_OVER_DB, _UNDER_DB + float(np.max((needs_db - link.delivery_db)[reached], initial=0))
        self._lit = ~np.array(self._beam.dark)
        self.peaks_db = conditions.peak_level_db[self._lit].T  # (steps, wavelengths)
        self.top_rate_bps = float(self._lit.sum() * self.rates_bps.max(initial=0))
        self._tails: dict[tuple[int, bytes], Floats] = {}
        self.possible = self.top_rate_bps >= self._need_bps
        self.in_sight = np.clip(1 - sum(conditions.blockage_probability.values()), 0, 1)

    def failing(self, gains: Floats) -> Floats:
        """The chance of too little light or too much while nothing hides the beam, (steps, gains)."""
        if not self.possible:
            return np.ones((self._steps, len(gains)))
        faded = self._apart.down(gains) if self._apart else self.deeper(self.margin[:, None] + gains)
        return np.minimum(faded + self.overloaded(gains), 1)

    def deeper(self, losses: Floats) -> Floats:
        """The chance of a greater loss than each of these, (steps, any). The same ones are often asked for again."""
        if (key := (losses.shape[1], losses.tobytes())) not in self._tails:
            self._tails[key] = self.law.sf(losses)
        return self._tails[key]

    def overloaded(self, gains: Floats) -> Floats:
        """The chance of being down for too much light. Each wavelength overloads by itself."""
        if self._beam.receiver.overload_dbm is None or not self.possible:
            return np.zeros((self._steps, len(gains)))
        if len(self._alike) == 1:
            return self.law.cdf(self._least_loss(self._alike[0][0])[:, None] + gains)
        # The rate is a step function of the loss. Add up the chances of the steps on which it is too low.
        rates_bps = np.append(0, self.rates_bps[: None if self.need_given else 1])
        groups = [(self._least_loss(db), self.margins(db)[:, : len(rates_bps) - 1], n) for db, n in self._alike]
        edges = np.sort(
            np.column_stack([each for group in groups for each in group[:2]]).clip(max=self.margin[:, None])
        )
        loss = edges - 1e-9
        carried_bps = sum(
            count * (loss > least[:, None]) * rates_bps[(loss[..., None] < margins[:, None]).sum(axis=-1)]
            for least, margins, count in groups
        )
        chances = (np.diff(self.law.cdf(edges + gain), prepend=0) for gain in gains)
        return np.column_stack([np.vecdot(each, carried_bps < self._need_bps) for each in chances])

    def modes_reached(self) -> Iterator[tuple[Floats, int, Floats]]:
        """For each group of like wavelengths: its level, its size, and the chance of each mode or a higher one."""
        for peak_db, count in self._alike if self.top_rate_bps else ():
            reached = self.law.cdf(self.margins(peak_db))
            if self._beam.receiver.overload_dbm is not None:
                reached = np.maximum(reached - self.law.cdf(self._least_loss(peak_db)[:, None]), 0)
            yield peak_db, count, reached

    def near_thresholds(self) -> tuple[Floats, Floats]:
        """The chance of a level close to that at which the link fails, and close to where a higher mode begins."""
        if not self.possible:
            return np.zeros(self._steps), np.zeros(self._steps)
        edges = np.column_stack([self.margin, self.margins(self.peaks_db.max(axis=1))[:, 1:]])
        if self._beam.receiver.overload_dbm is not None:
            edges = np.column_stack([edges, self._least_loss(self.peaks_db.max(axis=1))])
        over, under = (self.deeper(edges + db / self._beam.db_per_neper) for db in self._near_db)
        near = self.in_sight[:, None] * np.maximum(over - under, 0)
        return near[:, 0], np.minimum(near[:, 1:].sum(axis=1), 1)

    @property
    def fade_apart(self) -> bool:
        return self.possible and self._apart is not None

    @property
    def under_lowest_mode(self) -> Bools:
        """Where the steady losses alone leave no wavelength a mode."""
        return np.asarray(self.peaks_db.max(axis=1, initial=-np.inf) < self._levels_db.min(initial=np.inf))

    def causes(self, down: Floats) -> dict[str, Floats]:
        """`down` shared out. If the steady losses alone leave the link up, what faded is to blame.

        Otherwise the largest steady loss is, unless the SNR is too low with none.
        """
        conditions, causes = self.conditions, dict(self.conditions.blockage_probability)
        faded = np.maximum(down - (1 - self.in_sight), 0)
        if not self.possible:
            return causes | {"blockage" if not self._lit.any() else "capacity" if self.need_given else "low SNR": faded}
        if self._beam.receiver.overload_dbm is not None:
            causes["overload"] = np.minimum(faded, self.in_sight * self.overloaded(np.zeros(1))[:, 0])
            faded = faded - causes["overload"]
        margin = self.margin
        steady = np.array([np.zeros(self._steps) + loss.mean(axis=0) for loss in conditions.steady.values()])
        weak = margin + steady.sum(axis=0) < 0
        random = (margin >= 0) & ~weak
        causes["low SNR"] = faded * weak
        for index, name in enumerate(conditions.steady):
            causes[name] = faded * ~(weak | random) * (steady.argmax(axis=0) == index)
        for name, share in conditions.blame(np.maximum(margin, 0)).items():
            causes[name] = causes.get(name, 0) + faded * random * share
        return causes

    @cached_property
    def law(self) -> LossBatch:
        """Of one wavelength's random loss."""
        return self.conditions.batch()

    @cached_property
    def margin(self) -> Floats:
        """The loss, common to all wavelengths, past which the link is down; −inf if the need is beyond it."""
        if not self.possible:
            return np.full(self._steps, -np.inf)
        if self._need_bps <= self.rates_bps[0]:
            return np.asarray(self.margins(self.peaks_db.max(axis=1))[:, 0])
        # As the loss falls, each mode of each wavelength in turn adds its step to the rate.
        margins = self.margins(self.peaks_db).reshape(self._steps, -1)
        order = np.argsort(-margins, axis=1)
        carried = np.diff(self.rates_bps, prepend=0)[order % len(self.rates_bps)].cumsum(axis=1)
        rows = np.arange(self._steps)
        return np.asarray(margins[rows, order[rows, (carried >= self._need_bps).argmax(axis=1)]])

    def _least_loss(self, peak_db: Floats) -> Floats:
        """With less loss than this, a wavelength overloads the receiver."""
        return np.asarray((peak_db - self._beam.receiver.overload_level_db) / self._beam.db_per_neper)

    def margins(self, peak_db: Floats) -> Floats:
        """The loss that each mode can bear, on a new last axis."""
        return np.asarray((peak_db[..., None] - self._levels_db) / self._beam.db_per_neper)

    @cached_property
    def _alike(self) -> list[tuple[Floats, int]]:
        """Each group of wavelengths: its level before any random loss, and its size."""
        groups: list[list[Floats]] = []
        within_db = _ALIKE_DB if self.conditions.random else 0.0
        for peak_db in np.maximum(self.peaks_db.T, self._levels_db[0] - 100):
            matters = peak_db > self._levels_db[0] - _HOPELESS_DB
            near = (group for group in groups if (abs(group[0] - peak_db) * matters).max() <= within_db)
            group.append(peak_db) if (group := next(near, None)) else groups.append([peak_db])
        return [(np.mean(group, axis=0), len(group)) for group in groups]

    @cached_property
    def _apart(self) -> IndependentFading | None:
        if self._lit.sum() < 2 or not (batches := self.conditions.batches_apart()):
            return None
        groups = [(self.margins(peak_db) - self.margin[:, None], count) for peak_db, count in self._alike]
        return IndependentFading(*batches, self.margin, groups, self.rates_bps / self._need_bps)
