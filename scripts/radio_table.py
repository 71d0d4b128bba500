"""Make linkctl/channel/radio/attenuation.csv from ITU-R P.676-12, P.838-3 and P.840-7, as `itur` 0.4 has them.

    pip install itur==0.4.0 && python scripts/radio_table.py

That package is large and slow to import, so linkctl carries this table and does not depend on it.
"""

import importlib
from pathlib import Path

import numpy as np

_OUT = Path(__file__).parents[1] / "linkctl" / "channel" / "radio" / "attenuation.csv"
_CELSIUS, _HPA, _VAPOUR_G_M3, _VERTICAL_DEG = 15.0, 1013.0, 7.5, 90


def main() -> None:
    gases, rain, fog = (importlib.import_module(f"itur.models.itu{number}") for number in (676, 838, 840))
    # Finer where rain's coefficients bend, and across the lines of water vapour and oxygen.
    bands = (2, 12, 0.1), (12, 28, 0.25), (28, 48, 1), (48, 72, 0.1), (72, 90.1, 1)
    lines = [
        f"# Made by scripts/radio_table.py: vertical polarisation, {_CELSIUS:g} C, {_HPA:g} hPa, {_VAPOUR_G_M3} g/m3.",
        "# frequency_ghz,gas_db_km,rain_k,rain_alpha,fog_db_km_per_g_m3",
    ]
    for ghz in np.concatenate([np.arange(*band) for band in bands]).round(2).tolist():
        row = (
            ghz,
            gases.gamma_exact(ghz, _HPA, _VAPOUR_G_M3, _CELSIUS + 273.15).value,
            *rain.rain_specific_attenuation_coefficients(ghz, 0, _VERTICAL_DEG),
            fog.specific_attenuation_coefficients(ghz, _CELSIUS),
        )
        lines.append(",".join(f"{float(value):.5g}" for value in row))
    _OUT.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
