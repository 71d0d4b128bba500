"""A run as its customer sees it: how long at each rate, the availability of a contract, and each path's part."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.radio.path import RADIO_NAMES
from linkctl.control.delivery.causes import NAMES, STARTUP
from linkctl.control.delivery.failover import NEARLY
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.keys.radio import RadioTable
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.scoring.g826 import UnavailableTime
from linkctl.runs.scoring.stretches import Stretches


def blocks_at(levels: Floats, carried: Floats) -> Ints:
    """In how many blocks each rate or more is carried."""
    return np.array([np.count_nonzero(carried >= level * NEARLY) for level in levels.tolist()])


def largest_first(shares: Mapping[Any, float]) -> dict[Any, float]:
    return {key: share for key, share in sorted(shares.items(), key=lambda item: -item[1]) if share > 1e-12}


def both_down(shares: Mapping[tuple[str, str], float]) -> list[dict[str, Any]]:
    """As results store it, from the share of the time of each pair of causes."""
    return [{"optical": beam, "radio": radio, "share": share} for (beam, radio), share in largest_first(shares).items()]


class ServiceTally:
    def __init__(self, scenario: Scenario) -> None:
        self._rates_bps, self._g826 = scenario.service_rates_bps, UnavailableTime(scenario.link.block_s)
        self._levels = np.array(self._rates_bps) / scenario.link.net_symbol_rate_hz
        self._at_rate, self._judged = np.zeros(len(self._levels), np.int64), 0
        self._paths = scenario.radio and _Paths(scenario.link.block_s, scenario.radio)

    def add(self, span: LinkSpan, causes: Ints, beam_causes: Ints) -> None:
        """The causes are those of the whole link: of its service, and of its beam."""
        judged = causes != STARTUP
        carried = np.minimum(span.carried[1], span.reverse.carried[1]) if span.reverse else span.carried[1]
        self._at_rate += blocks_at(self._levels, carried if judged.all() else carried * judged)
        self._judged += int(np.count_nonzero(judged))
        self._g826.add(judged & (causes > 0))
        if self._paths:
            self._paths.add(span, beam_causes)

    def figures(self, measured: Mapping[str, Any]) -> dict[str, Any]:
        """`measured` has the declared figures."""
        shares = [count / self._judged if self._judged else None for count in self._at_rate.tolist()]
        by_rate = [{"rate_bps": rate, "availability": up} for rate, up in zip(self._rates_bps, shares, strict=True)]
        paths = self._paths.figures(measured) if self._paths else {}
        return {"by_rate": by_rate, "g826_availability": self._g826.availability, **paths}


class _Paths:
    def __init__(self, block_s: float, radio: RadioTable) -> None:
        self._block_s, self._outages = block_s, Stretches()
        self._rates_bps = np.array([0, *(row.rate_bps for row in radio.modes)])
        self._modes = np.zeros(len(self._rates_bps), np.int64)
        self._radio_down = np.zeros((len(NAMES), len(RADIO_NAMES)), np.int64)  # by the beam's cause, and its own
        self._moves, self._on_radio = 0, False

    def add(self, span: LinkSpan, beam_causes: Ints) -> None:
        radio, service = span.channel.radio, span.service
        assert radio
        assert service
        mode, on_radio = radio.mode[: span.blocks], service.on_radio
        self._outages.add(span.start, beam_causes * (beam_causes != STARTUP))
        self._modes += [np.count_nonzero(mode == number) for number in range(len(self._modes))]
        if not mode.all():
            pairs = beam_causes * np.uint16(len(RADIO_NAMES)) + radio.cause[: span.blocks]
            self._radio_down += np.bincount(pairs[mode == 0], minlength=self._radio_down.size).reshape(len(NAMES), -1)
        self._moves += int(np.count_nonzero(on_radio[1:] != on_radio[:-1])) + bool(
            span.start and self._on_radio != on_radio[0]
        )
        self._on_radio = bool(on_radio[-1])

    def figures(self, measured: Mapping[str, Any]) -> dict[str, Any]:
        blocks, outages = max(int(self._modes.sum()), 1), self._outages.describe(self._block_s)
        down, shares = 1 - (measured["optical"]["availability"] or 0), self._radio_down / blocks
        beam = {cause: down * time_s / outages["total_s"] for cause, time_s in outages["by_cause_s"].items()}
        pairs = {(NAMES[row], RADIO_NAMES[at]): float(share) for (row, at), share in np.ndenumerate(shares)}
        return {
            "optical": {**measured["optical"], "down_by_cause": largest_first(beam), "outages": outages},
            "radio": {
                **measured["radio"],
                "goodput_bps": float(self._modes @ self._rates_bps / blocks),
                "down_by_cause": largest_first(dict(zip(RADIO_NAMES, shares.sum(axis=0).tolist(), strict=True))),
                "moves": self._moves,
            },
            "both_down": both_down({pair: share for pair, share in pairs.items() if pair[0] in NAMES[1:STARTUP]}),
        }
