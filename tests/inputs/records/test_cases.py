"""Small synthetic files, each after a kind of real one that is easy to misread, against their right values."""

import csv
import shlex
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

from linkctl.base.errors import InputError
from linkctl.inputs.records.options import options_from
from linkctl.inputs.records.read import read_record
from linkctl.inputs.records.summary import summarize

CASES = Path(__file__).parent / "cases"
EXPECTED = list(csv.reader((CASES / "expected.tsv").read_text().splitlines(), delimiter="\t"))[1:]
# Where a row allows a refusal, the setting that the refusal must name, and that must then give the row's values.
SETTLED_BY = {
    "dates_swapped_by_a_spreadsheet.csv": {"swapped_dates": True},
    "centimetres_without_a_unit.csv": {"units.hs_m": "cm"},
    "milliseconds_without_a_unit.csv": {"units.time": "ms"},
    "two_ships_and_heading_511.csv": {"mmsi": 99900001},
    "attitude_in_radians.csv": {"units.roll_deg": "rad"},
    "ins_with_grouped_names.csv": {"columns.time": "GpsTow [s]"},
    "several_links.nc": {"select.sublink_id": 0, "select.cml_id": 2},
    "meter_comma_twice.csv": {"decimal": ","},
}


def holds(summary, claim):
    if claim in ("warned", "unwarned", "refused"):
        return claim == ("warned" if summary["warnings"] else "unwarned")
    path, relation, expected = claim.partition(">" if ">" in claim else "=")
    found = reduce(getitem, path.split("."), summary)
    if isinstance(found, str):
        return found.startswith(expected)
    return found > float(expected) if relation == ">" else found == pytest.approx(float(expected), rel=0.01)


def inspect(name, settings):
    return summarize(read_record(CASES / name, options_from(settings)))


@pytest.mark.parametrize(("name", "setting", "expected"), EXPECTED, ids=[" ".join(row[:2]) for row in EXPECTED])
def test_cases(name, setting, expected):
    choices = expected.split(" or ")
    given = dict(one.split("=") for one in shlex.split(setting))
    try:
        summary = inspect(name, given)
    except InputError as error:
        assert "refused" in choices, error
        cause = "this is a TDMS file" if name == "daq.tdms" else f"Set {next(iter(SETTLED_BY.get(name, [''])))}"
        assert cause in str(error)
    else:
        assert any(all(holds(summary, claim) for claim in choice.split(" and ")) for choice in choices)
        assert [caveat["text"] for caveat in summary["caveats"] if caveat["severity"] == "warning"] == summary[
            "warnings"
        ]
    if name in SETTLED_BY:
        claims = "fields.heading_deg.max=90" if expected == "refused" else choices[-1]
        assert [
            claim for claim in claims.split(" and ") if not holds(inspect(name, given | SETTLED_BY[name]), claim)
        ] == []
