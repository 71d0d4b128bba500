"""The radio's power budget at the start of its scenario."""

from typing import Any

import numpy as np

from linkctl.base import wording
from linkctl.channel.radio.odds import path_of, radio_odds
from linkctl.channel.statistics import ChannelState
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.caveats.radio import require_in_sight


def radio_budget(scenario: Scenario, now: ChannelState) -> dict[str, Any] | None:
    """With the beam's names for the same things. The lines add up to `received_dbm`, which is a mean power."""
    if not (table := scenario.radio):
        return None
    require_in_sight(scenario, float(now.range_m[0]))
    path, shares = path_of(now), radio_odds(now)[0][:, 0].tolist()
    mirror, km, rain_mm_h = path.reflection, float(path.path_km[0]), float(path.rain_mm_h[0])
    gases_db, rain_db, fog_db, null_db = np.ravel([path.gases_db, path.rain_db, path.fog_db, -mirror.null_db]).tolist()
    lines = [
        ("transmitter", table.tx_power_dbm, f"radio.tx_power_dbm, {10 ** (table.tx_power_dbm / 10):,.4g} mW"),
        ("antennas", 2 * table.antenna_gain_dbi, f"radio.antenna_gain_dbi, {table.antenna_gain_dbi:g} at each end"),
        ("losses", 0 - table.loss_db, "radio.loss_db"),
        ("free space", -float(path.free_space_db[0]), f"{wording.distance(1000 * km)} at {table.frequency_ghz:g} GHz"),
        ("gases", -gases_db, f"{gases_db / km:.3g} dB/km"),
    ]
    if rain_db:
        lines.append(("rain", -rain_db, f"{rain_db / km:.3g} dB/km in {rain_mm_h:.3g} mm/h"))
    if fog_db >= 0.005:
        lines.append(("fog", -fog_db, f"{fog_db / km:.3g} dB/km in {path.water_g_m3[0]:.2g} g/m³ of water"))
    if null_db >= 0.005:
        lines.append(
            ("reflection", float(mirror.mean_db(now.rise_rms_m)[0]), f"the sea; a null takes {null_db:.1f} dB")
        )
    received_dbm = sum(db for _, db, _ in lines)
    modes = [
        {
            "name": row.label,
            "rate_bps": row.rate_bps,
            "sensitivity_dbm": row.sensitivity_dbm,
            "margin_db": received_dbm - row.sensitivity_dbm,
            "share": share,
        }
        for row, share in zip(table.modes, shares, strict=True)
    ]
    return {
        "availability": shares[0],
        "lines": [{"name": name, "db": db, "basis": basis} for name, db, basis in lines],
        "received_dbm": received_dbm,
        "margin_db": {mode["name"]: mode["margin_db"] for mode in modes},
        "modes": modes,
        "null_db": null_db,
    }
