"""The stages round the policy, a span at a time: channel, estimator and return path, then modem and queue."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.span import ChannelSpan
from linkctl.control.delivery.acks import AckWindow
from linkctl.control.delivery.modem import Modem, Reception
from linkctl.control.delivery.queue import TrafficQueue
from linkctl.control.delivery.span import LinkSpan
from linkctl.control.estimator import estimate_db
from linkctl.control.feedback import ReturnPath
from linkctl.inputs.channel import channel_of, scene_of
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.wiring import modem_of, queue_of, spot_noise_m, stream_of
from linkctl.theory.tables.entry import Entry


@dataclass
class DecisionBatch:
    """One span of one direction, for a policy to fill in `modes`. Arrays are as in LinkSpan."""

    channel: ChannelSpan
    held_db: Floats
    made_in: Ints
    delay_blocks: int
    spot_m: Floats | None  # (2, blocks), as held
    reception: Reception
    modem: Modem
    modes: Ints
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

    def ack_window(self) -> AckWindow:
        return self.modem.ack_window(self.reception)

    def acknowledged(self, acks: AckWindow) -> list[int]:
        """For each block, the column of `acks` that its report acknowledges."""
        return list(np.maximum(self.made_in + (acks.first - 1 - self.start), 0).tolist())


class SignalPath:
    def __init__(self, setup: Setup) -> None:
        self.channel, scenario = channel_of(setup), setup.scenario
        self.directions = [DirectionPath(scenario, reverse) for reverse in (False, True)[: 1 + scenario.link.duplex]]
        self._settings, self._scene = scenario, scene_of(scenario)

    @property
    def queues(self) -> list[TrafficQueue | None]:
        return [direction.queue for direction in self.directions]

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
        beams = len(scenario.link.wavelengths_nm)
        self._pilot_noise = stream_of(scenario, "estimator", reverse)
        self._spot_noise_m, self._spot_noise = spot_noise_m(scenario), stream_of(scenario, "spot", reverse)
        readings = beams + 2 * (self._spot_noise_m is not None)
        self._return = ReturnPath(readings, stream_of(scenario, "feedback", reverse))
        self._modem, self.queue = modem_of(scenario.link), queue_of(scenario)

    def next_batch(self, settings: Scenario, channel: ChannelSpan, opposite: ChannelSpan | None) -> DecisionBatch:
        (beams, blocks), delay_blocks = channel.snr_db.shape, settings.delay_blocks
        reports = estimate_db(channel.snr_db, settings.estimator.pilots, self._pilot_noise)
        if self._spot_noise_m is not None and channel.offset_m is not None:
            noise_m = self._spot_noise_m * self._spot_noise.standard_normal((blocks, 2)).T
            reports = np.concatenate([reports, channel.offset_m + noise_m])
        # An optical report leaves in the block that makes it, on whichever wavelength is strongest.
        least_db, unheard = settings.feedback.least_snr_db, None
        if least_db is not None and opposite is not None:
            unheard = np.asarray((opposite.snr_db < least_db).all(axis=0))
        made_in, held = self._return.carry(reports, channel.start, delay_blocks, settings.feedback.loss, unheard)
        held_db, spot_m = held[:beams], held[beams:] if len(held) > beams else None
        reception, modes = self._modem.receive(channel.snr_db), np.zeros((beams, blocks), np.uint8)
        return DecisionBatch(channel, held_db, made_in, delay_blocks, spot_m, reception, self._modem, modes)

    def deliver(
        self, batch: DecisionBatch, policy: str, entries: list[tuple[int, Entry | None]], oracle: bool
    ) -> LinkSpan:
        """Put the blocks that were decided through the modem, and then the queue."""
        held_db, made_in, stop = batch.held_db[:, : batch.done], batch.made_in[: batch.done], batch.start + batch.done
        modes, reception = np.ascontiguousarray(batch.modes[:, : batch.done]), batch.reception.head(batch.done)
        delivery = self._modem.deliver(reception, modes, free_switches=oracle)
        self._modem.drop_acks(int(made_in[-1]) - 1 - stop, self._return.first_in_flight - 1 - stop)
        traffic = self.queue and self.queue.serve(delivery.sent_bits, delivery.delivered_bits, made_in)
        reports = held_db, made_in, batch.delay_blocks
        return LinkSpan(batch.channel, *reports, modes, reception, delivery, traffic, policy, entries, not oracle)
