"""The catalogue is the one list of caveats."""

import ast
import re
import runpy
from pathlib import Path

from linkctl.base.catalogue import CATALOGUE, SUBJECTS
from linkctl.base.caveats import as_json, caveat, from_json

ROOT = Path(__file__).parents[2]
NODES = [
    node
    for path in (ROOT / "linkctl").rglob("*.py")
    if "catalogue" not in path.parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]


def test_each_code_in_the_source_is_catalogued_with_its_lesser_severity():
    calls = [
        node
        for node in NODES
        if isinstance(node, ast.Call)
        and re.fullmatch(r"caveat|.*(reading|own|self)(\.about\(.*\))?\.add", ast.unparse(node.func))
        and len(node.args) == 2
        and isinstance(getattr(node.args[0], "value", None), str)
    ]
    assert len(calls) > 100
    assert {call.args[0].value for call in calls} - set(CATALOGUE) == set()
    assert [call.args[0].value for call in calls if call.keywords and not CATALOGUE[call.args[0].value].minor] == []


def test_each_catalogued_code_is_listed_once_and_used():
    assert len(CATALOGUE) == sum(map(len, SUBJECTS.values()))
    assert set(CATALOGUE) - {node.value for node in NODES if isinstance(node, ast.Constant)} == set()


def test_the_manual_lists_the_catalogue():
    script = runpy.run_path(str(ROOT / "scripts" / "caveat_list.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run python scripts/caveat_list.py"


def test_notes_are_the_texts_with_warnings_first_and_come_back_from_json():
    given = [caveat("no-sea", "Flat.", minor=True), caveat("short-run", "Short."), caveat("short-run", "Short.")]
    stored = as_json(given)
    assert stored["notes"] == ["Short.", "Flat."]
    assert [(one["code"], one["severity"]) for one in from_json(stored)] == [
        ("short-run", "warning"),
        ("no-sea", "assumption"),
    ]
