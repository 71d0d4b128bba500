"""The stages round the policy, a span at a time: channel, estimator and return path, then modem and queue."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.span import ChannelSpan
from linkctl.control.delivery.acks import HIGHEST_DECODABLE_MODE, RELOCKING, AckWindow
from linkctl.control.delivery.span import LinkSpan
from linkctl.control.estimator import estimate_db
from linkctl.control.feedback import ReturnPath
from linkctl.inputs.channel import channel_of, scene_of
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.wiring import modem_of, queue_of, spot_noise_m, stream_of
from linkctl.theory.modes import rates
from linkctl.theory.receiver import LIGHT_M_S
from linkctl.theory.tables.entry import Entry


@dataclass
class DecisionBatch:
    """One span of one direction, for a policy to fill in `modes`. Arrays are as in LinkSpan."""

    channel: ChannelSpan
    held_db: Floats
    made_in: Ints
    delay_blocks: int
    spot_m: Floats | None  # (2, blocks), as held
    acks: AckWindow
    modes: Ints
    distance_m: float = 0.0  # unless the channel has positions
    done: int = 0  # blocks decided so far

    @property
    def start(self) -> int:
        return self.channel.start

    @property
    def stop(self) -> int:
        return self.start + len(self.made_in)

    @property
    def first_reported(self) -> int:
        """How many of the blocks come before the first report."""
        return int(self.made_in.searchsorted(0))

    @property
    def acknowledged(self) -> Ints:
        """For each block, the column of `acks` that its report acknowledges."""
        return np.maximum(self.made_in + (self.acks.first - 1 - self.start), 0)


class SignalPath:
    def __init__(self, setup: Setup) -> None:
        self.channel, scenario = channel_of(setup), setup.scenario
        self.directions = [DirectionPath(scenario, reverse) for reverse in (False, True)[: 1 + scenario.link.duplex]]
        self._settings, self._scene = scenario, scene_of(scenario)

    def next_batches(self, settings: Scenario, start: int, stop: int) -> list[DecisionBatch]:
        """One for each direction, forward first."""
        if settings is not self._settings:
            self._settings, self._scene = settings, scene_of(settings)
        forward = self.channel.take(self._scene, start, stop)
        pairs = (forward, forward.reverse), (forward.reverse, forward)
        return [
            direction.next_batch(settings, own, opposite)
            for direction, (own, opposite) in zip(self.directions, pairs, strict=False)
            if own
        ]


class DirectionPath:
    """One direction's receiver, the way back for its reports, its modems and its queue."""

    def __init__(self, scenario: Scenario, reverse: bool) -> None:
        link, beams = scenario.link, len(scenario.link.wavelengths_nm)
        self._pilot_noise = stream_of(scenario, "estimator", reverse)
        self._spot_noise_m, self._spot_noise = spot_noise_m(scenario), stream_of(scenario, "spot", reverse)
        readings = beams + 2 * (self._spot_noise_m is not None)
        self._return = ReturnPath(readings, stream_of(scenario, "feedback", reverse))
        self.modem = modem_of(link)
        self._code, self._block_s = link.code, link.block_s
        self._rates, self.queue = rates(link.modes), queue_of(scenario)

    def next_batch(self, settings: Scenario, channel: ChannelSpan, opposite: ChannelSpan | None) -> DecisionBatch:
        (beams, blocks), delay_blocks = channel.snr_db.shape, settings.delay_blocks
        # With a code, the reports that count are those of whole frames.
        reports = estimate_db(channel.snr_db, 0 if self._code else settings.estimator.pilots, self._pilot_noise)
        if self._spot_noise_m is not None and channel.offset_m is not None:
            noise_m = self._spot_noise_m * self._spot_noise.standard_normal((blocks, 2)).T
            reports = np.concatenate([reports, channel.offset_m + noise_m])
        # An optical report leaves in the block that makes it, on whichever wavelength is strongest.
        least_db, unheard = settings.feedback.least_snr_db, None
        if least_db is not None and opposite is not None:
            unheard = np.asarray((opposite.snr_db < least_db).all(axis=0))
        made_in, held = self._return.carry(reports, channel.start, delay_blocks, settings.feedback.loss, unheard)
        held_db, spot_m = held[:beams], held[beams:] if len(held) > beams else None
        acks, modes = self.modem.receive(channel.weakest_db), np.zeros((beams, blocks), np.uint8)
        return DecisionBatch(channel, held_db, made_in, delay_blocks, spot_m, acks, modes, settings.link.distance_m)

    def deliver(
        self, batch: DecisionBatch, done: int, policy: str, entries: list[tuple[int, Entry | None]], oracle: bool
    ) -> LinkSpan:
        """Put the first `done` blocks through the modem, and then the queue."""
        acks, stop = batch.acks, batch.start + done
        made_in, modes = batch.made_in[:done], np.ascontiguousarray(batch.modes[:, :done])
        delivery = self.modem.deliver(acks, modes, free_switches=oracle)
        self.modem.keep_acks(int(made_in[-1]) - 1 - stop, self._return.first_in_flight - 1 - stop)
        bits = delivery.totals(modes, self._rates)
        traffic = self.queue.serve(bits[0], bits[1], *self._timing(batch, done)) if self.queue else None
        reports = batch.held_db[:, :done], made_in, batch.delay_blocks
        allowed = acks.rows(HIGHEST_DECODABLE_MODE, done), acks.rows(RELOCKING, done).view(bool)
        return LinkSpan(batch.channel, *reports, modes, *allowed, delivery, bits, traffic, policy, entries, not oracle)

    def _timing(self, batch: DecisionBatch, done: int) -> tuple[Ints, Floats]:
        """For the queue: up to where its data is acknowledged, and how many blocks more it takes to arrive."""
        blocks, made_in, range_m = np.arange(batch.start, batch.start + done), batch.made_in[:done], batch.distance_m
        if whereabouts := batch.channel.whereabouts:
            seconds = (blocks * self._block_s).astype(int)
            range_m = whereabouts.at(np.arange(seconds[0], seconds[-1] + 1.0))["range_m"][seconds - seconds[0]]
        flight = np.full(done, range_m / (LIGHT_M_S * self._block_s))
        if self._code:
            return self._code.acknowledged(made_in), flight + self._code.wait_blocks(blocks)
        return made_in, flight
