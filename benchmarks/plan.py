"""Time and memory of `linkctl plan`, start-up included, as docs/performance.md reports them."""

import gzip
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import ROOT, Revision, Row, against, command, race, report

SCENARIO = "synthetic-year"  # hourly sea, visibility, rain and scintillation
TABLES = ("sea", "fog")
YEAR_S, SOLVE_S, SENSITIVITY_S, MOST_MB = 20, 60, 90, 400
# The example coherent terminal on that year, between two ships: a fibre, fine steering, spread, wander and sea haze.
REAL_TERMINAL = [
    *("coherent-100g", "--set=ships.rx.hull=patrol", "--set=ships.rx.height_m=10"),
    *(f"--set={table}.record=bundled:{SCENARIO}.csv.gz" for table in (*TABLES, "scintillation")),
]
LOSS_OF_LOCK = "--set=tracking.field_of_view_urad=1000"


def ten_years(path: Path) -> None:
    """The synthetic year, ten times over."""
    _, header, *rows = gzip.decompress((ROOT / "scenarios" / f"{SCENARIO}.csv.gz").read_bytes()).decode().splitlines()
    cells = [row.split("Z", 1) for row in rows]
    lines = [
        f"{np.datetime64(when) + np.timedelta64(365 * year, 'D')}Z{rest}" for year in range(10) for when, rest in cells
    ]
    path.write_text("\n".join([header, *lines, ""]))


def rows(folder: Path, other: Revision | None) -> Iterator[Row]:
    ten_years(folder / "ten.csv")
    for name, most_s, words in (
        ("a year, both ways", YEAR_S, [SCENARIO]),
        ("a year with a real terminal", YEAR_S, REAL_TERMINAL),
        ("the same, with loss of lock", YEAR_S, [*REAL_TERMINAL, LOSS_OF_LOCK]),
        ("`--solve link.tx_power_dbm`", SOLVE_S, [SCENARIO, "--solve=link.tx_power_dbm", "--availability=0.99"]),
        ("`--solve link.divergence_urad`", SOLVE_S, [SCENARIO, "--solve=link.divergence_urad", "--availability=0.97"]),
        ("`--sensitivity`, on two cores", SENSITIVITY_S, [SCENARIO, "--sensitivity", "--jobs=2"]),
        ("the same with a real terminal", SENSITIVITY_S, [*REAL_TERMINAL, "--sensitivity", "--jobs=2"]),
        ("the same, with loss of lock", SENSITIVITY_S, [*REAL_TERMINAL, LOSS_OF_LOCK, "--sensitivity", "--jobs=2"]),
        ("ten years", 5 * YEAR_S, [SCENARIO, *(f"--set={table}.record={folder / 'ten.csv'}" for table in TABLES)]),
    ):
        wall_s, mb = command("plan", *words)
        met = wall_s <= most_s and mb < MOST_MB
        yield name, f"{wall_s:.1f} s, {mb:.0f} MB", f"{most_s} s, {MOST_MB} MB", met
    if other:
        yield race("a year", ["plan", SCENARIO], other)


def main() -> int:
    with against(__doc__) as other, tempfile.TemporaryDirectory() as folder:
        return report(rows(Path(folder), other))


if __name__ == "__main__":
    sys.exit(main())
