"""The speed of a scenario that leaves a real link to the defaults, against the same models switched on by hand.

With --against, those are run by that revision. Exits 1 if a figure is outside its limit.
"""

import statistics
import sys
from collections.abc import Iterator
from typing import Any

from harness import ROOT, Row, against, report
from speed import BLOCKS_AN_HOUR, Measure, measuring

ROUNDS, DURATION_S, LEAST_SPEED = 7, 600, 0.9
YEAR, TRACKS = "bundled:synthetic-year.csv.gz", "bundled:synthetic-passing.csv"
SMALLEST = {"link.tx_power_dbm": 20, "link.divergence_urad": 400, "link.lens_diameter_m": 0.1}
STEADY = {"link.distance_m": 10_000, "sea.state": 4, "fog.visibility_m": 20_000}
COHERENT = {"link.mode": [{"rate_bps": 100e9, "required_osnr_db": 12.5, "modulation": "qpsk"}], "link.distance_m": 4000}
VOYAGE = {"sea.state": 4, "fog.visibility_m": 20_000, "ships.tx.track": TRACKS, "ships.rx.track": TRACKS}
VOYAGE |= {"ships.tx.mmsi": 999000001, "ships.rx.mmsi": 999000002}
# Only keys that every release since 0.3.0 takes.
EVERYWHERE = {"link.wavelengths_nm": 1550, "link.duplex": True, "fog.aerosol": "maritime"}
EVERYWHERE |= {"scintillation.coherence_s": 0.004, "receiver.overload_dbm": 30}
APD = {"receiver.kind": "apd", "link.mode": [{"bits_per_symbol": 1, "modulation": "ook"}], "link.relock_s": 0.001}
FIBRE = {"receiver.kind": "coherent", "link.relock_s": 0.05, "tracking.fine_bandwidth_hz": 300}
USUAL = {"scintillation.cn2": 3e-15}
RECORDED = {"scintillation.record": YEAR, "precipitation.record": YEAR}
# Each link as it is typed, and what has to be added by hand.
LINKS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "the smallest scenario": (STEADY, APD | USUAL),
    "with a coherent mode": (STEADY | COHERENT, FIBRE | USUAL | {"link.symbol_rate_hz": 26.75e9}),
    "in recorded weather": ({"link.distance_m": 5000, "sea.record": YEAR, "fog.record": YEAR}, APD | RECORDED),
    "on a voyage": (VOYAGE, APD | USUAL),
    "on a voyage, with a coherent mode": (VOYAGE | COHERENT, FIBRE | USUAL | {"link.symbol_rate_hz": 26.75e9}),
}


def rows(now: Measure, by_hand: Measure) -> Iterator[Row]:
    """The median of pairs, on the CPU clock, since the machine's own speed drifts."""
    for label, (typed, added) in LINKS.items():
        pairs = [
            (
                now("blocks", "adaptive", DURATION_S, SMALLEST | typed),
                by_hand("blocks", "adaptive", DURATION_S, SMALLEST | typed | EVERYWHERE | added),
            )
            for _ in range(ROUNDS)
        ]
        speed = statistics.median(ours / theirs for ours, theirs in pairs)
        hour_s = BLOCKS_AN_HOUR / max(ours for ours, _ in pairs)
        yield label, f"{speed:.2f} × the speed; an hour in {hour_s:.2g} s", f"{LEAST_SPEED} ×", speed >= LEAST_SPEED


def main() -> int:
    with against(__doc__) as other, measuring(ROOT) as now, measuring(other.checkout if other else ROOT) as by_hand:
        return report(rows(now, by_hand))


if __name__ == "__main__":
    sys.exit(main())
