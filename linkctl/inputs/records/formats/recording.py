"""The reports that `monitor` or `serve` recorded. Each row stands until the next, and says whether the link was up."""

import io
import re

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.power import KEY
from linkctl.inputs.records.quantities import squeeze
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record, Series

UP = "up"  # the field that is 1 while the link was, and 0 while it was down or silent; `up_N` is of one wavelength
_HEADER = "time_s,state,power_dbm_1,"
_READINGS = ("visibility_m", "hs_m", "tp_s", "precipitation_mm_h", "cn2", "jitter_m")


def read(reading: Reading) -> Record | None:
    if not reading.source.head[0][1].startswith(_HEADER):
        for line, header in reading.source.head[:20]:  # as a plain table it would be up wherever it had light
            if all(name in squeeze(header[:20_000]) for name in ("powerdbm1", "locked1", "up1")):
                raise reading.error("is a terminal's recording that another program has saved; use the original", line)
        return None
    import pandas as pd

    text = reading.source.text()
    try:
        table = pd.read_csv(
            io.BytesIO(text[: text.rfind("\n") + 1].encode()), dtype={"state": "category"}, index_col=False
        )
        state, table = table.pop("state"), table.astype(float)
    except (ValueError, LookupError) as error:
        raise reading.error(f"is not a recording as linkctl writes it: {str(error).strip()}") from None
    if (odd := np.flatnonzero(state.notna() & ~state.isin(("up", "down", "stale", "end")))).size:
        raise reading.error(
            f"the state is {quoted(str(state.iloc[odd[0]]))}, which linkctl never writes", int(odd[0]) + 2
        )
    time_s = table["time_s"].to_numpy()
    if (wrong := np.flatnonzero(~(np.diff(time_s, prepend=0) >= 0))).size:
        raise reading.error("the time is missing or goes back", int(wrong[0]) + 2)

    def series(values: Floats) -> Series:
        """Of reports at one time, the last is the one that stood."""
        known = np.flatnonzero(np.isfinite(values))
        known = known[np.diff(time_s[known], append=np.inf) > 0]
        return Series(time_s[known], values[known])

    def each(name: str) -> list[str]:
        return [column for column in table if re.fullmatch(rf"{name}_\d+", str(column))]  # type: ignore[misc]

    # The end repeats the state before it, so that the last report keeps its time.
    told = state.notna().to_numpy()
    up = table[each(UP)][told].fillna(0).mask(state[told] == "end", axis=0).ffill().reindex(table.index)
    fields = {name: series(table[name].to_numpy()) for name in _READINGS if name in table}
    fields |= {KEY: series(table[each(KEY)].max(axis=1).to_numpy()), UP: series(up.max(axis=1).to_numpy())}
    snr_db = {name: found for name in each("snr_db") if len(found := series(table[name].to_numpy()))}
    if len(snr_db) > 1:
        # A wavelength that the policy left off beside others was not dark for that.
        for name in each(UP):
            mode, locked = (table[name.replace(UP, other)] for other in ("mode", "locked"))
            spared = (mode == 0) & (locked != 0) & (state == "up")
            fields[name] = series(up[name].mask(spared, 1.0).to_numpy())
    if not len(fields[UP]):
        raise reading.error("no report was recorded")
    return Record(
        reading.source.name,
        "linkctl recording",
        reading.source.sha256,
        dated=False,
        rows=len(table),
        fields={name: found for name, found in fields.items() if len(found)},
        snr_db=snr_db,
        span_s=(float(time_s[0]), float(time_s[-1])),
    )
