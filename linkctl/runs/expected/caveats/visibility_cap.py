"""Whether an answer hangs on what the air is like beyond a visibility sensor's cap."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError
from linkctl.channel.statistics import ChannelStatistics
from linkctl.inputs.channel import scenes_of, world_of
from linkctl.inputs.records.record import Series
from linkctl.inputs.records.visibility import AIRPORT_CAP_M
from linkctl.inputs.scenario.setup import Setup

_LOOKS, _CANDIDATES = 256, 16_384
_MONTH_S = 30 * 86400  # a shorter time need not have the law's spread of values
# The two cases may differ by so much availability, and by such a share of the goodput.
_REFUSED, _REFUSED_GOODPUT = 0.1, 0.3
_NOTABLE, _NOTABLE_OF_DOWN, _NOTABLE_GOODPUT = 0.002, 0.3, 0.1


def cap_caveats(setup: Setup, need_bps: float | None = None) -> Iterator[Caveat]:
    """Work the link out with half and with twice the visibility beyond the cap, and say if that matters.

    Raises
    ------
    InputError
        If it decides the answer, unless the cap is as high as an airport's.
    """
    fog, duration_s = setup.windows.get("fog"), setup.scenario.duration_s or 0.0
    if not (fog and (cap := fog.cap)):
        return
    seen = fog.fields["visibility_m"]
    hazy_m, clear_m = (cap.at_m + factor * (seen.values - cap.at_m) for factor in (0.5, 2))
    if duration_s < _MONTH_S:
        hazy_m, clear_m = np.minimum(hazy_m, cap.tenth_m), np.maximum(clear_m, cap.median_m)
    time_s, beyond = _looks(setup), seen.values > cap.at_m
    if not np.interp(time_s, seen.time_s, beyond).any():
        return
    (least, slowest), (most, fastest) = (
        _figures(setup, Series(seen.time_s, np.where(beyond, each, seen.values)), time_s, need_bps)
        for each in (hazy_m, clear_m)
    )
    apart, slower = abs(most - least), abs(fastest - slowest) / max(fastest, slowest, 1.0)
    up = apart > max(_NOTABLE, min(_NOTABLE_OF_DOWN * (1 - most), _REFUSED))
    if not up and slower <= _NOTABLE_GOODPUT:
        return
    figure = (
        f"the link could be up from {wording.percent(least, 1)} to {wording.percent(most, 1)} of the time"
        if up
        else f"the goodput could be from {wording.bit_rate(slowest)} to {wording.bit_rate(fastest)}"
    )
    text = (
        f"{setup.records['fog']['file']} reads no visibility beyond {wording.distance(cap.at_m)}, and the answer hangs "
        f"on what lies there: {figure}. Give a record that reads further, or set fog.beyond_cap_m to the visibility "
        "that such a reading stands for."
    )
    if cap.at_m < AIRPORT_CAP_M and (apart > _REFUSED or slower > _REFUSED_GOODPUT):
        raise InputError(f"{setup.scenario.origin.source}: fog.record: {text}")
    yield caveat("visibility-beyond-cap", text)


def _looks(setup: Setup) -> Floats:
    """Times that the record covers, spread evenly through the order of their visibilities."""
    fog = setup.windows["fog"]
    seen, time_s = fog.fields["visibility_m"], np.linspace(0, setup.scenario.duration_s or 0, _CANDIDATES, False)
    starts, stops = np.array(fog.known("visibility_m")).T
    if (known := time_s <= stops[starts.searchsorted(time_s, side="right") - 1]).sum() >= _LOOKS:
        time_s = time_s[known]
    order = np.argsort(np.interp(time_s, seen.time_s, seen.values), kind="stable")
    return np.sort(time_s[order[((np.arange(_LOOKS) + 0.5) * len(order) / _LOOKS).astype(int)]])


def _figures(setup: Setup, seen: Series, time_s: Floats, need_bps: float | None) -> tuple[float, float]:
    """The ideal rule's availability and goodput with these visibilities."""
    from linkctl.runs.expected.availability import LinkAvailability  # most runs never need it

    fog, scenes = setup.windows["fog"], scenes_of(setup.scenario)
    windows = {**setup.windows, "fog": replace(fog, fields={**fog.fields, "visibility_m": seen})}
    statistics = ChannelStatistics(world_of(replace(setup, windows=windows)), scenes[0][1])
    each = [
        LinkAvailability(now, setup.scenario, need_bps).figures(blame=False)[0]
        for _, now in statistics.through(scenes, time_s)
    ]
    down, goodput_bps = sum(one.down.sum() for one in each), sum(one.goodput_bps.sum() for one in each)
    return 1 - float(down) / len(time_s), float(goodput_bps) / len(time_s)
