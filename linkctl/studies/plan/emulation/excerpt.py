"""A brief emulation at one step of a plan, with the ideal rule scored on the same blocks."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.control.delivery.causes import NAMES, causes_of
from linkctl.control.delivery.reach import modes_reached
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.policies import make_policy
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.expected.ideal import under_rule
from linkctl.runs.folder.trace import span_rates_bps
from linkctl.runs.scoring.verdict import directions
from linkctl.studies.plan.emulation.effort import Batch
from linkctl.studies.plan.period import Period
from linkctl.studies.task import Checkpoint, never_cancelled
from linkctl.studies.trials.bundle import PolicyBundle
from linkctl.theory.modes import rates

OWN_CAUSES = ("controller", "switching", "stale feedback")  # of time down that the ideal rule has not
LATENCY_SHARES = np.concatenate([np.linspace(0.001, 0.9, 19), 1 - np.geomspace(0.07, 1e-4, 20)])
_SWITCHING, _STALE = map(NAMES.index, OWN_CAUSES[1:])


@dataclass(frozen=True)
class Controller:
    """The scenario's policy, where a plan is being made."""

    bundle: PolicyBundle
    remote: bool = False
    checkpoint: Checkpoint = never_cancelled


@dataclass
class Scores:
    """Means over the scored blocks, of the link or of one direction. Each pair is the controller's and the ideal."""

    down: Floats = field(default_factory=lambda: np.zeros(2))
    goodput_bps: Floats = field(default_factory=lambda: np.zeros(2))
    own: Floats = field(default_factory=lambda: np.zeros(len(OWN_CAUSES)))


@dataclass(frozen=True)
class Carried:
    """What became of one direction's traffic."""

    loss: float
    late: float
    mean_s: float
    latencies_s: Floats  # at LATENCY_SHARES


@dataclass(frozen=True)
class Excerpt:
    step: int
    steps: slice  # those through which its scored blocks ran
    blocks: int  # scored
    ways: list[Scores]  # the link, then forward and reverse if it is duplex
    traffic: list[Carried]  # forward first


def emulate(
    period: Period, step: int, batch: Batch, seed: int, need_bps: float | None, controller: Controller
) -> Excerpt:
    setup, warm, steps = _around(period, step, batch.warm_blocks, batch.scored_blocks)
    scenario = setup.scenario.model_copy(update={"seed": seed})
    scorer, warmed = _Scorer(under_rule(scenario.link, scenario.policy), need_bps, warm), list[dict[str, Any]]()

    def on_span(span: LinkSpan) -> None:
        controller.checkpoint()
        scorer.add(span)
        if scenario.traffic and not warmed and span.start + span.blocks >= warm > 0 and not scorer.blocks:
            warmed.append(emulator.summary().to_dict())

    with controller.bundle.opened(scenario.policy, controller.remote) as policy:
        emulator = Emulator(
            replace(setup, scenario=scenario),
            policy or partial(make_policy, scenario),
            on_span=on_span,
            span_blocks=warm if scenario.traffic and warm else None,
            with_notes=False,
        )
        summary = emulator.run()
    traffic = _carried(emulator, summary.to_dict(), *warmed) if scenario.traffic else []
    vars(emulator).clear()  # its processes refer back to it, so its arrays would wait for the garbage collector
    return Excerpt(step, steps, scorer.blocks, scorer.means(), traffic)


def _around(period: Period, step: int, warm: int, scored: int) -> tuple[Setup, int, slice]:
    """A steady step is held for as long as it takes. Where things move, the run is of the time around the step."""
    block_s, look_s = period.given.link.block_s, float(period.look_s[step])
    wanted_s = (warm + scored) * block_s
    if not (period.moving_step_s or period.logged):
        return period.held(step, wanted_s), warm, slice(step, step + 1)
    first_s, last_s = next(stretch for stretch in period.covered if stretch[1] >= look_s)
    length_s = min(wanted_s, last_s - first_s)
    warm = int(warm * length_s / wanted_s)
    from_s = min(max(look_s - (length_s + warm * block_s) / 2, first_s), last_s - length_s)
    first, stop = period.look_s.searchsorted([from_s + warm * block_s, from_s + length_s]).tolist()
    return period.part(from_s, from_s + length_s), warm, slice(min(first, step), max(stop, step + 1))


class _Scorer:
    def __init__(self, ruled: Link, need_bps: float | None, warm: int) -> None:
        self._link, self._warm, self._least_bps = ruled, warm, (need_bps or 1e-9) * (1 - 1e-9)
        self._needs_db = np.maximum(ruled.thresholds_db, ruled.delivery_db).clip(ruled.lock_db)
        self._rates_bps = rates(ruled.modes) * ruled.net_symbol_rate_hz
        self._sums, self.blocks = [Scores() for _ in range(3 if ruled.duplex else 1)], 0

    def add(self, span: LinkSpan) -> None:
        kept = slice(max(0, self._warm - span.start), span.blocks)
        if kept.start >= kept.stop:
            return
        self.blocks += kept.stop - kept.start
        ways = [self._one_way(each, kept) for each in span.directions]
        if span.reverse:
            (down, carried_bps, own), (back, _, own_back) = ways
            ways.insert(0, (down | back, carried_bps, (own | own_back & ~own.any(axis=0)) & ~(down | back)[1]))
        for sums, (down, carried_bps, own) in zip(self._sums, ways, strict=True):
            sums.down += np.count_nonzero(down, axis=1)
            sums.goodput_bps += carried_bps
            sums.own += np.count_nonzero(own, axis=1)

    def means(self) -> list[Scores]:
        return [Scores(*(each / max(1, self.blocks) for each in vars(sums).values())) for sums in self._sums]

    def _one_way(self, span: LinkSpan, kept: slice) -> tuple[Bools, Floats, Bools]:
        """By block, where the controller and the ideal rule are down; their sums of rates; and by cause, the excess."""
        reached = modes_reached(span.snr_db[:, kept], self._needs_db) * ~span.relocking[:, kept]
        carried_bps = np.array([span_rates_bps(span, self._link)[1][kept], self._rates_bps.take(reached).sum(axis=0)])
        down = carried_bps < self._least_bps
        causes = causes_of(span, self._link.thresholds_db[0], self._link.delivery_db[0])[0, kept]
        switching, stale, on_air = causes == _SWITCHING, causes == _STALE, span.delivery.on_air
        if len(on_air):  # something may have got through, and yet not the rate that is needed
            switching |= (causes == 0) & (on_air[:, kept] < 1).any(axis=0)
        own = np.array([~(switching | stale), switching, stale]) & down[0] & ~down[1]
        own &= span.highest_decodable_mode[:, kept].any(axis=0)  # a frame that no mode could save is the channel's
        return down, carried_bps.sum(axis=1), own


def _carried(emulator: Emulator, end: dict[str, Any], warmed: dict[str, Any] | None = None) -> list[Carried]:
    """The shares are of the time after `warmed`."""
    found, before = [], warmed["blocks"] if warmed else 0
    for index, (way, path) in enumerate(zip(directions(end), emulator.path.directions, strict=True)):
        queue = path.queue
        assert queue
        first, last = directions(warmed)[index]["traffic"] if warmed else {}, way["traffic"]
        loss, late = (
            ((last[key] or 0) * end["blocks"] - (first.get(key) or 0) * before) / max(1, end["blocks"] - before)
            for key in ("loss", "late")
        )
        latencies = np.array([queue.latency(share) or 0.0 for share in LATENCY_SHARES.tolist()])
        found.append(Carried(loss, late, last["latency_s"]["mean"] or 0.0, latencies * emulator.scenario.link.block_s))
    return found
