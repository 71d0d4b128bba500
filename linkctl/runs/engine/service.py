"""The stages after the modems: the choice of beam or radio, and then each direction's queue."""

from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Bools
from linkctl.channel.span import RadioSpan
from linkctl.control.delivery.failover import Failover, Service
from linkctl.control.delivery.queue import TrafficQueue
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.schema import Scenario


class ServiceStage:
    def __init__(self, scenario: Scenario, queues: list[TrafficQueue | None]) -> None:
        link, radio = scenario.link, scenario.radio
        self._queues, self._symbol_rate_hz, self._code = queues, link.net_symbol_rate_hz, link.code
        self._failover = radio and Failover(
            link.blocks_in(radio.switch_s), link.blocks_in(radio.restore_s), radio.max_beam_loss
        )
        self._acknowledged = [-1] * len(queues)

    def carry(self, *ways: LinkSpan) -> LinkSpan:
        """The link's span, from that of each direction."""
        if self._failover:
            ways = self._over_either(self._failover, ways)
        forward, *reverse = (self._queued(way, span, ways[0].channel.radio) for way, span in enumerate(ways))
        return replace(forward, reverse=reverse[0]) if reverse else forward

    def _over_either(self, failover: Failover, ways: tuple[LinkSpan, ...]) -> tuple[LinkSpan, ...]:
        forward, radio = ways[0], ways[0].channel.radio
        assert radio
        mode, rates = radio.mode[: forward.blocks], radio.rates_bps / self._symbol_rate_hz
        if forward.start == 0 and mode[0] and not all(way.highest_decodable_mode[:, 0].any() for way in ways):
            failover.start_on_radio()
        beam = np.minimum(forward.bits[1], ways[1].bits[1]) if ways[1:] else forward.bits[1]
        unreported = max(int(way.made_in.searchsorted(0)) for way in ways)
        on_radio = failover.choose(beam, mode, rates, min(unreported, forward.delay_blocks - forward.start))
        carried = rates.take(mode) if on_radio.any() else None
        return tuple(
            replace(
                way, service=Service(way.bits if carried is None else np.where(on_radio, carried, way.bits), on_radio)
            )
            for way in ways
        )

    def _queued(self, way: int, span: LinkSpan, radio: RadioSpan | None) -> LinkSpan:
        if (queue := self._queues[way]) is None or span.timing is None:
            return span
        acknowledged, wait = span.timing
        if span.service and radio:  # it brings acknowledgements too, and has no frame to wait for
            blocks, on_radio = np.arange(span.start, span.start + span.blocks), span.service.on_radio
            if on_radio.any():
                heard: Bools = on_radio & (radio.mode[: span.blocks] > 0)
                acknowledged = np.maximum.accumulate(
                    np.maximum(acknowledged, (blocks + 1 - span.delay_blocks) * heard - 1)
                )
                wait = wait - self._code.wait_blocks(blocks) * on_radio if self._code else wait
            acknowledged = np.maximum(acknowledged, self._acknowledged[way])
            self._acknowledged[way] = int(acknowledged[-1])
        return replace(span, traffic=queue.serve(span.carried[0], span.carried[1], acknowledged, wait))
