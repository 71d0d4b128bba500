"""tmos.csv holds 96 results by direct numerical convolution."""

import csv

import pytest
from support import ROOT

from linkctl import analyze

ROWS = list(csv.DictReader((ROOT / "tests" / "tmos.csv").read_text().splitlines()))


def test_the_reference_is_whole():
    assert len(ROWS) == 96


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:5]))
def test_analyze_matches_the_reference(row):
    settings = {
        "fog.kind": row["fog"],
        "pointing.sigma": float(row["sigma"]),
        "link.detection": row["detection"],
        "link.mean_snr_db": float(row["mean_snr_db"]),
        "policy.threshold_db": float(row["threshold_db"]),
    }
    result = analyze("paper-weak", float(row["outage_db"]), settings=settings)
    for name in ("q", "xi", "a0", "snr_max_db", "p_select", "ansb", "ase", "outage"):
        assert getattr(result, name) == pytest.approx(float(row[name]), rel=1e-6), name
    assert result.ber == pytest.approx(float(row["ber"]), rel=1e-4)
