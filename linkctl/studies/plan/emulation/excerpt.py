"""A brief emulation at one step of a plan, with the ideal rule scored on the same blocks."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.channel.losses.blockages import BLIND_SECTOR, HANDOVER, HORIZON
from linkctl.channel.losses.registry import BLOCKAGE_NAMES
from linkctl.control.delivery.causes import NAMES, causes_of
from linkctl.control.delivery.reach import modes_reached
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.policies import make_policy
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.expected.ideal import under_rule
from linkctl.runs.folder.trace import beam_rates_bps, span_rates_bps
from linkctl.runs.scoring.g826 import UnavailableTime
from linkctl.runs.scoring.service import blocks_at
from linkctl.runs.scoring.verdict import directions
from linkctl.studies.plan.emulation.effort import Batch
from linkctl.studies.plan.period import Period
from linkctl.studies.task import Checkpoint, never_cancelled
from linkctl.studies.trials.bundle import PolicyBundle
from linkctl.theory.modes import rates

OWN_CAUSES = ("controller", "switching", "stale feedback", "failover")  # of time down that the ideal rule has not
LATENCY_SHARES = np.concatenate([np.linspace(0.001, 0.9, 19), 1 - np.geomspace(0.07, 1e-4, 20)])
_PLANNED_CUTS = [BLOCKAGE_NAMES.index(cut.name) for cut in (HANDOVER, BLIND_SECTOR, HORIZON)]
_LEEWAY_S = 0.1  # for a controller to find the beam again
_SWITCHING, _STALE = map(NAMES.index, OWN_CAUSES[1:3])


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
    under: Floats  # (2, rates): the time under each of the service's rates, of the controller and the ideal rule
    unavailable: float  # the share of G.826; NaN if no whole second was scored


def emulate(
    period: Period, step: int, batch: Batch, seed: int, need_bps: float | None, controller: Controller, *, service: bool
) -> Excerpt:
    """Without `service` the beam is scored alone, whether or not it has a radio."""
    setup, warm, steps = _around(period, step, batch.warm_blocks, batch.scored_blocks)
    scenario = setup.scenario.model_copy(update={"seed": seed})
    scorer, warmed = _Scorer(scenario, need_bps, warm, service=service), list[dict[str, Any]]()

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
    return Excerpt(step, steps, scorer.blocks, scorer.means(), traffic, *scorer.contract())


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
    def __init__(self, scenario: Scenario, need_bps: float | None, warm: int, *, service: bool) -> None:
        self._service, self._last_cut = service, -np.inf
        radio, tracking = scenario.radio, scenario.tracking
        waits_s = scenario.link.relock_s + tracking.reacquire_s * bool(tracking.field_of_view_urad)
        self._return_blocks = (
            scenario.link.blocks_in(waits_s + radio.restore_s + radio.switch_s + _LEEWAY_S) if radio else 0
        )
        ruled, self._levels_bps = under_rule(scenario.link, scenario.policy), np.array(scenario.service_rates_bps)
        self._at_rate, self._g826 = np.zeros((2, len(self._levels_bps))), UnavailableTime(ruled.block_s)
        self._link, self._warm, self._least_bps = ruled, warm, (need_bps or 1e-9) * (1 - 1e-9)
        self._needs_db = np.maximum(ruled.thresholds_db, ruled.delivery_db).clip(ruled.lock_db)
        self._rates_bps = rates(ruled.modes) * ruled.net_symbol_rate_hz
        self._sums, self.blocks = [Scores() for _ in range(3 if ruled.duplex else 1)], 0

    def add(self, span: LinkSpan) -> None:
        kept = slice(max(0, self._warm - span.start), span.blocks)
        planned = self._around_cuts(span)[kept] if self._service else None
        if kept.start >= kept.stop:
            return
        self.blocks += kept.stop - kept.start
        radio = span.channel.radio if self._service else None
        radio_bps = radio.rates_bps.take(radio.mode[kept]) if radio else None
        ways = [self._one_way(each, kept, radio_bps, planned) for each in span.directions]
        least_bps = np.minimum(ways[0][1], ways[-1][1])
        self._at_rate += [blocks_at(self._levels_bps, each) for each in least_bps]
        if span.reverse:
            (down, carried_bps, own), (back, _, own_back) = ways
            ways.insert(0, (down | back, carried_bps, (own | own_back & ~own.any(axis=0)) & ~(down | back)[1]))
        for sums, (down, carried_bps, own) in zip(self._sums, ways, strict=True):
            sums.down += np.count_nonzero(down, axis=1)
            sums.goodput_bps += carried_bps.sum(axis=1)
            sums.own += np.count_nonzero(own, axis=1)
        self._g826.add(ways[0][0][0])

    def contract(self) -> tuple[Floats, float]:
        available = self._g826.availability
        return 1 - self._at_rate / max(1, self.blocks), np.nan if available is None else 1 - available

    def means(self) -> list[Scores]:
        return [Scores(*(each / max(1, self.blocks) for each in vars(sums).values())) for sums in self._sums]

    def _around_cuts(self, span: LinkSpan) -> Bools:
        """The blocks in which the traffic may be moving for a cut that the plan knows of, and so has counted."""
        blocks, blockage = np.arange(span.start, span.start + span.blocks), span.channel.blockage
        cut = span.channel.blocked | (blockage is not None and np.isin(blockage[: span.blocks], _PLANNED_CUTS))
        last_cut = np.maximum.accumulate(np.where(cut, blocks, self._last_cut))
        self._last_cut = last_cut[-1]
        return np.asarray(blocks - last_cut <= self._return_blocks)

    def _one_way(
        self, span: LinkSpan, kept: slice, radio_bps: Floats | None, planned: Bools | None
    ) -> tuple[Bools, Floats, Bools]:
        """By block, where the controller and the ideal rule are down; their rates; and by cause, the excess."""
        reached = modes_reached(span.snr_db[:, kept], self._needs_db) * ~span.relocking[:, kept]
        carried_bps = np.array([beam_rates_bps(span, self._link)[1][kept], self._rates_bps.take(reached).sum(axis=0)])
        down = carried_bps < self._least_bps
        causes = causes_of(span, self._link.thresholds_db[0], self._link.delivery_db[0])[0, kept]
        switching, stale, on_air = causes == _SWITCHING, causes == _STALE, span.delivery.on_air
        if len(on_air):  # something may have got through, and yet not the rate that is needed
            switching |= (causes == 0) & (on_air[:, kept] < 1).any(axis=0)
        own = np.array([~(switching | stale), switching, stale, np.zeros_like(stale)]) & down[0] & ~down[1]
        own &= span.highest_decodable_mode[:, kept].any(axis=0)  # a frame that no mode could save is the channel's
        if radio_bps is None or planned is None:
            return down, carried_bps, own
        either = ~down[0] | (radio_bps >= self._least_bps)
        carried_bps = np.array([span_rates_bps(span, self._link)[1][kept], np.maximum(carried_bps[1], radio_bps)])
        np.copyto(carried_bps[0], carried_bps[1], where=planned)
        down, own = carried_bps < self._least_bps, own & ~either
        own[-1] = down[0] & either
        return down, carried_bps, own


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
