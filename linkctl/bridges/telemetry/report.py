"""One report of a terminal, and the kinds of telemetry that are passed over."""

from dataclasses import dataclass
from typing import Any

# Each of these has a value for each wavelength, which may be None. `delivered` comes only from `serve`.
PER_WAVELENGTH = ("power_dbm", "snr_db", "mode", "locked", "delivered")
LINK_KEYS = frozenset((*PER_WAVELENGTH, "ber"))
READINGS = ("visibility_m", "range_m", "hs_m", "tp_s", "precipitation_mm_h", "cn2", "jitter_m")
FAULTS = ("malformed", "oversized", "unknown_keys", "bad_values", "bad_times", "other_senders", "flood")
LINE_BYTES = 16_384


@dataclass(slots=True)
class Report:
    """`values` are checked, and in the units that their keys name. No light is −inf."""

    stamp_s: float | None  # on the terminal's clock
    values: dict[str, Any]


class BadTelemetry(ValueError):
    """The message may quote the input, but only through `ascii`."""
