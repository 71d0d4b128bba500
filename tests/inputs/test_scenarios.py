import contextlib
import gzip
import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenario_keys import all_keys
from support import ROOT

from linkctl import InputError, Scenario, load_scenario
from linkctl.base import limits
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.duration import parse_duration
from linkctl.inputs.scenario.overrides import parse_settings, policy_settings
from linkctl.inputs.scenario.save import to_toml

ANCHOR = "[link]\nclear_snr_db = 30\n"
TEXT = '# 22° off axis\nseed = 3\n[link]\nclear_snr_db = 30.5\ndetection = "imdd"\n[fog]\nkind = "light"\n'


def load(tmp_path, content, settings=None):
    (tmp_path / "s.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_scenario(tmp_path / "s.toml", settings)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "link: needs an SNR anchor"),
        (ANCHOR + "distanse_m = 5", "s.toml, line 3: link.distanse_m: unknown key; did you mean 'distance_m'?"),
        (ANCHOR + "[fogg]", "did you mean 'fog'?"),
        (ANCHOR + "[ships.tx]\nlength = 5", "did you mean 'length_m'?"),
        (ANCHOR + '[fog]\nkind = "lite"', "fog.kind: 'lite' is not known; did you mean 'light'?"),
        (ANCHOR + "mean_snr_db = 20", "link.mean_snr_db: conflicts with clear_snr_db"),
        (ANCHOR + '[fog]\nkind = "light"\nvisibility_m = 9', "fog.visibility_m: conflicts with kind"),
        (ANCHOR + "[pointing]\n[sea]", "sea: conflicts with pointing"),
        (ANCHOR + "[fog]\nk = 2", "fog.beta: is missing"),
        (ANCHOR + "distance_m = -5", "link.distance_m: should be greater than or equal to 1 (got -5)"),
        (ANCHOR + "distance_m = nan", "link.distance_m: should be a finite number"),
        (ANCHOR + "distance_m = true", "link.distance_m: true or false"),
        (ANCHOR + "guard_s = 0.001", "link.guard_s"),
        (ANCHOR + "gain_db = [1, 2]", "link.gain_db: has 2 values for 5"),
        (ANCHOR + "[[link.mode]]\norder = 4\na = 1\nb = 1", "link.mode[1].bits_per_symbol: is missing"),
        (ANCHOR + '[policy]\nname = "tmos"\nmargin_db = 1', "policy.margin_db: is not an option of policy tmos"),
        (ANCHOR + '[fog]\nstation = "JFK"', "fog.station: applies only to a record"),
        (ANCHOR + '[[event]]\nat_s = 5\nset = { "fog.knd" = "light" }', "event 1 at 5 s: fog.knd: unknown key"),
        (ANCHOR + '[[event]]\nat_s = 5\nset = { "link.block_s" = 1 }', "link.block_s: cannot change during a run"),
        ("format = 3\nnew_key = 1", "this release reads formats 1 and 2, not 3"),
        ("start = 17\n" + ANCHOR, "start: 17 is not a date"),
        ("[link]\nclear_snr_db = 30,5", "write decimals with a point"),
        ("duration_s = 1e11\n" + ANCHOR, "duration_s: makes 100,000,000,000,000 blocks; the limit is"),
        (ANCHOR + "[feedback]\ndelay_s = 60", "feedback.delay_s: makes 60,000 blocks of delay; the limit is"),
        (ANCHOR + f"wavelengths_nm = {list(range(1000, 1300))}", "at most 256"),
        ("x = " + "[" * 5000 + "]" * 5000, "more than 16 deep"),
        ("x = " + "[" * 20 + "]" * 20, "more than 16 deep"),
        ("a" + ".a" * 100_000 + " = 1", "more than 16 deep"),
        ("#" * (limits.SCENARIO_BYTES + 1), "larger than the limit"),
    ],
    ids=lambda value: value[-40:],
)
def test_bad_input_names_the_file_the_key_and_the_cause(tmp_path, text, said):
    with pytest.raises(InputError, match=r"s\.toml") as caught:
        load(tmp_path, text)
    assert said in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.upper(),
        TEXT.replace(" ", "\xa0"),
        TEXT.replace(" = ", "\t=   ").replace("\n", "  \n\n  "),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, content):
    assert load(tmp_path, content) == load(tmp_path, TEXT)


def test_an_override_replaces_its_rivals_but_two_overrides_conflict():
    scenario = load_scenario(
        "paper-weak", parse_settings(["link.clear_snr_db=30", "fog.visibility_m=900", "sea.state=4"])
    )
    assert (scenario.link.mean_snr_db, scenario.fog.kind, scenario.pointing, scenario.sea.state) == (
        None,
        None,
        None,
        4,
    )
    with pytest.raises(InputError, match=r"as overridden: fog\.visibility_m: conflicts with kind"):
        load_scenario("paper-weak", parse_settings(["fog.kind=thick", "fog.visibility_m=900"]))


def test_record_paths_are_relative_to_the_file_and_in_an_override_to_the_working_folder(work):
    (work / "inner").mkdir()
    scenario = load(work / "inner", ANCHOR + '[fog]\nrecord = "a.txt"', {"sea.record": "b.txt"})
    assert (scenario.fog.record, scenario.sea.record) == (str(work / "inner" / "a.txt"), str(work / "b.txt"))


def test_policy_names_with_options():
    assert policy_settings("margin:margin_db=2,threshold_db=14") == {
        "policy.name": "margin",
        "policy.margin_db": 2,
        "policy.threshold_db": 14,
    }
    assert policy_settings("a.py:B:taps=[1,2],x=y") == {
        "policy.name": "a.py:B",
        "policy.options": {"taps": [1, 2], "x": "y"},
    }
    assert policy_settings("exec:./a --k:x=1") == {"policy.name": "exec:./a --k:x=1"}


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("10m", 600), ("1h30m", 5400), ("250ms", 0.25), ("1.5d", 129_600), ("1e3", 1000)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("name", bundled.names())
def test_a_bundled_scenario_prints_as_a_file_that_works_and_resolves_to_itself(cli, work, name):
    (work / "mine.toml").write_text(cli("scenarios", name).out, encoding="utf-8")
    assert cli("analyze", "mine.toml", "--json").json == cli("analyze", name, "--json").json
    resolved = to_toml(load_scenario(name))
    assert tomllib.loads(to_toml(load(work, resolved))) == tomllib.loads(resolved)


def test_every_key_is_documented():
    manual = (ROOT / "docs/scenarios.md").read_text() + (ROOT / "docs/records.md").read_text()
    documented = set(re.findall(r"`(\w+)(?:\.NAME)?`", manual))
    assert [key for key in all_keys() if key.rpartition(".")[2] not in documented] == []


@given(
    st.binary(max_size=300)
    | st.tuples(st.integers(0, len(TEXT)), st.text(max_size=6)).map(
        lambda cut: TEXT[: cut[0]] + cut[1] + TEXT[cut[0] :]
    )
)
def test_any_bytes_give_a_scenario_or_a_clear_error(tmp_path, content):
    try:
        assert isinstance(load(tmp_path, content), Scenario)
    except InputError as error:
        assert "s.toml" in str(error)


VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.dates() | st.times(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.parametrize("table", Scenario.model_fields)
@given(data=st.data(), value=VALUES)
def test_any_value_for_any_key_is_taken_or_refused(table, data, value):
    key = data.draw(st.sampled_from([table, *(key for key in all_keys() if key.startswith(table + "."))]))
    with contextlib.suppress(InputError):
        assert tomllib.loads(to_toml(load_scenario("calm-sea", {key: value})))["format"] == 2
