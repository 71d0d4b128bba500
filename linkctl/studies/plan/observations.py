"""Each observation of the weather stands until the next, and no longer than is usual for its record.

A run joins observations with a smooth curve. That is right for one afternoon, but it blunts every extreme,
so over a year it would lose part of the densest fog. Held observations keep the record's own distribution.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from linkctl.base.arrays import Floats
from linkctl.inputs.records.record import Series, Spectra
from linkctl.inputs.replay.coverage import Stretch
from linkctl.inputs.replay.window import Window
from linkctl.inputs.scenario.schema import Scenario

HOUR_S = 3600.0
_NEIGHBOURS = 25  # the usual spacing is the median of so many, as a station may change its schedule
_LATE = 1.5  # an observation may be this many usual spacings away before one counts as missing
_SPARSEST_S = 3 * HOUR_S  # unless the whole record is so sparse, a longer spacing is a run of gaps
_CHANGE_S = 0.01


def ends_s(time_s: Floats, max_gap_s: float | None) -> Floats:
    """Until when each of two or more observations stands. Special reports never make the hourly ones look late."""
    gaps = np.diff(time_s)
    usual = ndimage.percentile_filter(gaps, 49, _NEIGHBOURS, mode="reflect")
    usual = np.minimum(usual, max(_SPARSEST_S, float(np.quantile(gaps, 0.5, method="lower"))))
    reach = max_gap_s or _LATE * np.maximum(usual, HOUR_S)
    alone = np.minimum(np.append(usual, usual[-1]), max_gap_s or np.inf)
    return np.where(np.append(gaps <= reach, False), np.append(time_s[1:], 0), time_s + alone)


def covered_by(time_s: Floats, max_gap_s: float | None) -> list[Stretch]:
    ends = ends_s(time_s, max_gap_s)
    breaks = np.flatnonzero(ends[:-1] < time_s[1:])
    return list(zip(time_s[np.append(0, breaks + 1)].tolist(), ends[np.append(breaks, -1)].tolist(), strict=True))


def in_use(key: str, window: Window, scenario: Scenario) -> tuple[list[str], list[str]]:
    """The fields without which a time is not covered, and those that are used where they are there."""
    if key == "scintillation":
        return list(window.turbulence_fields), []
    if key == "sea" and scenario.sea:
        recorded = [
            name for name in ("tp_s", "from_deg") if name in window.fields and getattr(scenario.sea, name) is None
        ]
        return ["hs_m", *{"tp_s"} & {*recorded}], [*{"from_deg"} & {*recorded}]
    return ["visibility_m" if key == "fog" else "precipitation_mm_h"], []


def held(window: Window, names: list[str], max_gap_s: float | None) -> Window:
    """Those fields alone, as steps: a curve through them is flat for as long as each observation stands."""

    def stepped(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
        if len(time_s) < 2:
            return time_s, values
        ends = ends_s(time_s, max_gap_s)
        ends -= np.minimum(_CHANGE_S, (ends - time_s) / 4)
        return np.column_stack([time_s, ends]).ravel(), np.repeat(values, 2, axis=0)

    fields = {name: Series(*stepped(window.fields[name].time_s, window.fields[name].values)) for name in names}
    if spectra := window.spectra:
        time_s, density = stepped(spectra.time_s, spectra.density)
        spectra = Spectra(time_s, spectra.frequency_hz, density)
    return replace(window, fields=fields, spectra=spectra)
