"""A terminal's recording as a trace that is dark wherever the terminal was down or silent."""

from dataclasses import replace

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.records.formats.recording import UP
from linkctl.inputs.records.power import KEY, NO_LIGHT_DB
from linkctl.inputs.records.record import Record, Series

_SLOW_S = 0.05  # reports further apart than this cannot follow a fade


def with_outages(record: Record, *, skip_silence: bool) -> tuple[Record, list[Caveat]]:
    """Its levels get a sample at each change of state, and end with it; or, to `skip_silence`, keep their gaps."""
    fields, up = dict(record.fields), record.fields[UP]

    def darkened(level: Series, own: Series) -> Series:
        time_s = level.time_s if skip_silence else own.time_s
        return Series(time_s, np.where(_held(own, time_s) > 0, _held(level, time_s), NO_LIGHT_DB))

    snr_db = {name: darkened(each, fields.get(name.replace("snr_db", UP), up)) for name, each in record.snr_db.items()}
    if KEY in fields:
        fields[KEY] = darkened(fields[KEY], up)
    steps_s, notes = np.diff(up.time_s), []
    if not skip_silence and (down_s := float(steps_s[up.values[:-1] == 0].sum())):
        text = f"taken as no light: {wording.duration(down_s)} in which the terminal was down or silent"
        notes.append(caveat("recorded-outages", text))
    if steps_s.size and (step_s := float(np.median(steps_s))) > _SLOW_S:
        text = f"its reports are {wording.duration(step_s)} apart, so the replay lacks the fades between them"
        notes.append(caveat("reports-sparse", text))
    return replace(record, fields=fields, snr_db=snr_db), notes


def _held(series: Series, time_s: Floats) -> Floats:
    return series.values[np.maximum(series.time_s.searchsorted(time_s, side="right") - 1, 0)]
