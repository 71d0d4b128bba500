"""Time and memory of `linkctl stress` on two cores, start-up included, and what it finds in our controllers."""

import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from harness import Row, command, report

import linkctl

MOST_S = 60
SCENARIOS = ("fast-fading", "dvb-s2", "ship-video", "coherent-100g")


def rows(folder: Path) -> Iterator[Row]:
    for scenario, policy in product(SCENARIOS, ("adaptive", "table")):
        out, name = folder / f"{scenario}-{policy}", f"`{policy}` on `{scenario}`"
        wall_s, mb = command("stress", scenario, f"--policy={policy}", "--jobs=2", f"--out={out}")
        found = linkctl.open_stress(out)
        yield name, f"{wall_s:.0f} s, {mb:.0f} MB, {len(found.probes)} probes", f"{MOST_S} s", wall_s <= MOST_S
        cases = "; ".join(f"{case.faults[0]}: {case.where}" for case in found.cases)
        yield f"where {name} breaks", cases or "nowhere", "nowhere", found.passed


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        return report(rows(Path(folder)))


if __name__ == "__main__":
    sys.exit(main())
