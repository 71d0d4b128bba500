import csv
import json
import math
import re
import tomllib

import numpy as np
import pytest
from scipy import optimize, special
from support import ROOT, emulate

import linkctl
from linkctl import analyze, load_scenario
from linkctl.inputs.table_files import read_tables
from linkctl.runs.expected.tables import tables_for
from linkctl.theory.modes import PAPER_MODES, delivery_limits_db, rates
from linkctl.theory.tables import lookup
from linkctl.theory.tables.entry import UNCERTAINTIES_DB, TableKey

LINK = load_scenario("fast-fading").link
FOGGY = TableKey(35, 35, fog_k=2.32, fog_mean_db=15.2, jitter_q=0.5, pointing_mean_db=1.3)
RATES, LIMITS = rates(PAPER_MODES), delivery_limits_db(PAPER_MODES, 3.8e-3)


def sampled(entry, count=400_000):
    """Bits sent, delivered and in error, for draws of the entry's own channel."""
    random, index = np.random.default_rng(5), entry.condition
    axes = index.pointing_mean_db / (1 + index.jitter_q**2) * np.array([1, index.jitter_q**2])
    fed_back = index.peak_snr_db - random.gamma(index.fog_k, index.fog_mean_db / index.fog_k, count)
    fed_back -= random.normal(size=(count, 2)) ** 2 @ axes
    true = fed_back + entry.uncertainty_db * random.normal(size=count)
    modes = np.searchsorted(entry.thresholds_db, fed_back, side="right")
    ber = np.choose(modes, [0 * true, *(mode.ber(true) for mode in PAPER_MODES)])
    return RATES[modes], RATES[modes] * (true >= np.append(np.inf, LIMITS)[modes]), RATES[modes] * ber


@pytest.mark.parametrize("uncertainty_db", [0, 0.5, 2])
def test_an_entry_predicts_what_sampling_finds(uncertainty_db):
    entry = tables_for(LINK).lookup(FOGGY, uncertainty_db)
    sent, delivered, errors = sampled(entry)
    assert entry.ansb == pytest.approx(5 * (sent > 0).mean(), rel=0.005)
    assert entry.ase == pytest.approx(5 * sent.mean(), rel=0.005)
    assert entry.outage == pytest.approx((delivered == 0).mean(), abs=0.003)
    assert entry.goodput_bps == pytest.approx(5 * delivered.mean() * LINK.net_symbol_rate_hz, rel=0.005)
    assert entry.ber == pytest.approx(
        errors.sum() / sent.sum(), abs=4 * errors.std() / sent.mean() / math.sqrt(len(sent))
    )


def test_a_general_optimiser_finds_hardly_more_goodput():
    entry, spread = tables_for(LINK).lookup(FOGGY, 2.0), 2.0
    grid = np.linspace(0, 35, 1401)
    density = FOGGY.law(1).pdf((35 - grid) / 4.3429) / 4.3429
    noise, weights = np.polynomial.hermite_e.hermegauss(150)
    ber = np.array([mode.ber(grid[:, None] + spread * noise) @ weights / weights.sum() for mode in PAPER_MODES])
    got = special.ndtr((grid - LIMITS[:, None]) / spread)

    def total(thresholds, quantity):
        below = np.cumsum(quantity * density * RATES[1:, None], axis=1) * 0.025
        edges = np.append(thresholds, 35)
        return sum(np.diff(np.interp(edges[u : u + 2], grid, below[u]))[0] for u in range(8))

    within = {"type": "ineq", "fun": lambda edges: total(edges, 1 - ber / 1e-3)}
    best = optimize.minimize(lambda edges: -total(edges, got), np.array(LINK.thresholds_db) + 4, constraints=within)
    assert best.success
    assert total(np.array(entry.thresholds_db), got) == pytest.approx(-best.fun, rel=0.01)


@pytest.mark.parametrize("condition", [FOGGY, TableKey(27, 22.5), TableKey(27, 12, pointing_mean_db=8.0)])
def test_every_entry_meets_the_target_and_goodput_falls_with_uncertainty(condition):
    entries = [tables_for(LINK).lookup(condition, each) for each in UNCERTAINTIES_DB]
    assert all(entry.ber is None or entry.ber <= 1e-3 for entry in entries)
    assert all(np.all(np.diff(entry.thresholds_db) >= 0) for entry in entries)
    assert entries[0].goodput_bps >= entries[8].goodput_bps > entries[-1].goodput_bps


def test_the_table_policy_gets_what_its_entry_promises():
    settings = {"link.clear_snr_db": 35}
    run = emulate("paper-weak", settings, "lookup:uncertainty_db=0", 200)
    entry = run.spans[-1].entries[-1][1]
    assert (run.summary.ase, run.summary.ansb) == pytest.approx((entry.ase, entry.ansb), rel=0.005)
    assert run.summary.ber == pytest.approx(entry.ber, rel=0.03)
    assert run.summary.goodput_bps > analyze("paper-weak", settings=settings).goodput_bps


def test_the_entry_follows_the_weather():
    run = emulate("fog-bank", policy="lookup:uncertainty_db=0.3", duration=150)
    entries = [entry for span in run.spans for _, entry in span.entries if entry]
    assert entries[0].condition.peak_snr_db > 30
    assert entries[-1].condition.peak_snr_db == pytest.approx(20, abs=1)


def test_the_cache_is_used_and_rebuilt_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("LINKCTL_CACHE", str(tmp_path))
    builds, build = [], lookup.build_sheet
    monkeypatch.setattr(lookup, "build_sheet", lambda *args: builds.append(1) or build(*args))

    def fresh(link=LINK):
        lookup._sheet.cache_clear()
        return tables_for(link).lookup(FOGGY, 1.0)

    first = fresh()
    assert (fresh(), len(builds)) == (first, 1)
    (sheet,) = tmp_path.glob("tables-*/*")
    whole = sheet.read_bytes()
    for count, damaged in enumerate([b"", whole[:500], whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]], start=2):
        sheet.write_bytes(damaged)
        assert (fresh(), len(builds)) == (first, count)
    assert fresh(LINK.model_copy(update={"ber_target": 1e-4})) != first
    monkeypatch.setenv("LINKCTL_CACHE", str(sheet / "cannot-be-made"))
    assert fresh() == first


def test_exports_hold_the_same_entries_and_never_overwrite(cli, work):
    assert cli("tables", "own-modes", "--out", "t.json").code == cli("tables", "t.json", "--out", "t.csv").code == 0
    entries = read_tables(work / "t.json")
    assert entries == read_tables(work / "t.csv")
    assert len(entries) == len(json.loads((work / "t.json").read_text())["entries"]) > 1000
    assert len({entry.condition.fog_k for entry in entries}) == 5
    again = cli("tables", "t.json", "--out", "t.csv")
    assert again.code == 2
    assert "never overwritten" in again.err


@pytest.mark.parametrize("command", ["analyze", "tables"])
def test_notes_show_once_in_text_and_json(cli, command):
    words = command, "lock-loss", "--set", "link.distance_m=600", "--set", "link.switch_s=0.001"
    text, notes = cli(*words, "--verbose").out, cli(*words, "--json").json["notes"]
    assert [text.count(note) for note in notes] == [1] * len(notes)
    for said in ("link.tx_power_dbm", *(("tracking.", "link.switch_s") if command == "analyze" else ())):
        assert any(said in note for note in notes)


def test_an_entry_for_a_narrow_scintillating_beam_is_what_the_table_policy_gets():
    settings = {
        "link.clear_snr_db": 22,
        "link.beam_radius_m": 0.03,
        "pointing.jitter_m": [0.07, 0.04],
        "scintillation.index": 0.3,
        "scintillation.coherence_s": 0,
        "fog.kind": "clear",
    }
    run = emulate(
        "paper-weak",
        {**settings, "link.incidence_azimuth_deg": 0, "link.incidence_polar_deg": 90},
        "lookup:uncertainty_db=0",
        200,
    )
    entry = run.spans[-1].entries[-1][1]
    assert np.count_nonzero(np.array(entry.mode_share) > 0.05) >= 3
    assert run.summary.mode_share == pytest.approx(entry.mode_share, abs=0.005)
    assert run.summary.ber == pytest.approx(entry.ber, rel=0.05)


def test_an_export_holds_what_the_chosen_policy_runs_on(cli, work):
    def exported(name, *words):
        assert cli("tables", "fast-fading", "--out", name, *words).code == 0
        return (work / name).read_text()

    stricter = "--set", "link.ber_target=1e-4"
    assert exported("a.c") != exported("b.c", *stricter)
    assert exported("a.csv") != exported("b.csv", *stricter)
    rows = list(csv.DictReader((work / "a.csv").read_text().splitlines()))
    in_c = re.search(r"/\* threshold \*/ (\{.*?\n    \}),", (work / "a.c").read_text(), re.DOTALL)[1]
    assert [row["value"] for row in rows if row["array"] == "threshold"] == re.findall(r"-?\d+", in_c)
    assert np.ravel(json.loads(exported("a.json"))["arrays"]["cost"]).tolist() == [
        int(row["value"]) for row in rows if row["array"] == "cost"
    ]
    assert "name the scenario" in cli("tables", "a.csv").err
    exported("entries.csv", "--policy", "lookup")
    assert read_tables(work / "entries.csv") == read_tables(work / "a.json")


def test_table_takes_no_uncertainty_and_what_was_stored_with_one_is_lookup(cli, work):
    refused = cli("run", "fast-fading", "--policy", "table:uncertainty_db=1")
    assert (refused.code, "belongs to lookup" in refused.err) == (2, True)
    stored = tomllib.loads((ROOT / "tests/stored/0.3.0/unsaid/power-alone.toml").read_text())
    stored["policy"] = {"name": "table", "uncertainty_db": 1.0}
    stored["event"] = [{"at_s": 1, "set": {"policy.name": "table"}}]
    assert linkctl.load_scenario(stored).event[0].set == {"policy.name": "lookup"}
    assert linkctl.simulate(stored).policy == "lookup:uncertainty_db=1"


@pytest.mark.parametrize("switch_s", [0.005, 0.05])
def test_the_headline_of_tables_allows_for_switches(switch_s):
    settings = {"link.switch_s": switch_s}
    said, free = (linkctl.tables("fast-fading", settings=each).controller["goodput_bps"] for each in (settings, {}))
    run = linkctl.simulate("fast-fading", "table", seed=5, duration=200, settings=settings)
    assert run.goodput_bps < 0.7 * free
    assert said == pytest.approx(run.goodput_bps, rel=0.15)
