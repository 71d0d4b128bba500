"""What a scenario leaves unsaid is filled in as a real link has it, by every route, and is stored."""

import json
import math
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenario_keys import all_keys
from support import IDEAL, KIM, ROOT, bare, emulate, event, figures, real_record

import linkctl
from linkctl import InputError, analyze, budget, load_scenario, plan, simulate
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.overrides import flatten
from linkctl.inputs.scenario.prepare import prepare
from linkctl.inputs.scenario.save import to_toml
from linkctl.inputs.scenario.validate import script
from linkctl.theory.receiver import photon_limit_db

POWER = {"link.tx_power_dbm": 20}
SMALLEST = POWER | {"link.divergence_urad": 300, "link.lens_diameter_m": 0.1, "link.distance_m": 12_000}
SMALLEST |= {"sea.state": 4, "fog.visibility_m": 15_000}
QPSK = {"rate_bps": 100e9, "required_osnr_db": 12.5, "modulation": "qpsk"}
ASHORE = {"ships.tx.hull": "shore", "ships.tx.height_m": 30}
UNSAID = ROOT / "tests" / "stored" / "0.3.0" / "unsaid"
HEADER = "time,visibility_m,hs_m,wind_speed (m/s),air_temperature (C),water_temperature (C),precipitation (mm/h)\n"


def texts(result, severity):
    return {caveat["code"]: caveat["text"] for caveat in result.caveats if caveat["severity"] == severity}


def weather(work, rows):
    """Synthetic hours, each of wind, air temperature and rain."""
    lines = [f"2020-01-01T{hour:02}:00Z,8000,1,{wind},{air},15,{rain}\n" for hour, (wind, air, rain) in enumerate(rows)]
    (work / "w.csv").write_text(HEADER + "".join(lines))
    return POWER | {"link.distance_m": 9000, "fog.record": "w.csv"}


def test_a_power_alone_is_the_link_that_the_manual_spells_out():
    spelled = {
        **{"link.divergence_urad": 600, "link.wavelengths_nm": 1550, "link.duplex": True, "link.relock_s": 0.001},
        **{"link.ber_target": "none", "link.mode": [{"name": "OOK", "bits_per_symbol": 1, "modulation": "ook"}]},
        **{"receiver.kind": "apd", "receiver.attenuator_db": 30, "receiver.overload_dbm": -5},
        **{"fog.visibility_m": 20_000, "fog.aerosol": "maritime", "fog.contrast": 0.05},
        **{"scintillation.cn2": 3e-15, "scintillation.coherence_s": "wind"},
    }
    far = POWER | {"link.distance_m": 15_000}
    unsaid, said = (emulate(each, duration=20) for each in (far, far | spelled))
    assert 0.5 < unsaid.summary.availability < 1
    assert np.array_equal(unsaid.snr_db, said.snr_db)
    assert unsaid.summary.availability == said.summary.availability
    assert unsaid.summary.forward["mode_share"] == said.summary.forward["mode_share"]


def test_the_smallest_budget_by_hand():
    found = budget(POWER | {"link.distance_m": 5000})
    haze_db_km = 13.01 / 20 * (1550 / 550) ** -0.31 + 0.037
    by_hand_dbm = 20 - 3 + 10 * math.log10(1 - math.exp(-2 * (0.1 / 3) ** 2)) - 5 * haze_db_km
    assert found.received_dbm == pytest.approx(by_hand_dbm, abs=0.05)
    assert [(mode["name"], mode["rate_bps"]) for mode in found.modes] == [("OOK", pytest.approx(10e9 * 0.98 / 1.07))]
    near, far = (budget(POWER | {"link.distance_m": m, "fog.kind": "clear"}) for m in (2000, 20_000))
    assert near.received_dbm - far.received_dbm == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize(("contrast", "loss_db"), [({}, 13.01), ({"fog.contrast": 0.02}, 16.99)])
@pytest.mark.parametrize("visibility_m", [200, 3000, 30_000])
def test_a_path_of_one_visibility_takes_what_its_definition_says(visibility_m, contrast, loss_db):
    green = {"link.clear_snr_db": 40, "link.wavelengths_nm": 550, "link.distance_m": visibility_m, "fog.gases": False}
    scenario = green | contrast | {"fog.visibility_m": visibility_m}
    assert analyze(scenario).loss_db["fog"] == pytest.approx(loss_db, abs=0.02)
    assert emulate(scenario, duration=0.01).summary.loss_db["fog"] == pytest.approx(loss_db, abs=0.02)


def test_nothing_is_added_to_an_snr():
    run = emulate({"link.clear_snr_db": 30, "link.distance_m": 9000}, duration=0.1)
    assert (run.snr_db.shape, np.unique(run.snr_db).tolist(), run.summary.reverse) == ((5, 100), [30], None)


def test_from_the_shore_to_a_small_boat_the_answer_is_that_of_both_ways():
    boat = POWER | ASHORE | {"link.distance_m": 3000, "ships.rx.hull": "small-boat", "sea.state": 4}
    boat |= {"link.divergence_urad": 150}
    one_way, run = analyze(boat | {"link.duplex": False}), simulate(boat, duration=300)
    assert run.availability < 0.8 < 0.9999 < one_way.availability
    for result in (analyze(boat), budget(boat), plan(boat)):
        assert result.availability == pytest.approx(run.availability, abs=0.03)


@pytest.mark.usefixtures("without_curves")
def test_more_power_does_not_hurt_a_terminal_within_its_attenuator():
    near = {"link.distance_m": 1000}
    assert analyze("coherent-100g", settings=near | {"receiver.attenuator_db": 0}).availability < 0.1
    assert simulate("coherent-100g", settings=near, duration=10).availability > 0.999
    year = {"fog.record": "bundled:synthetic-year.csv.gz", "link.distance_m": 2000}
    up = [plan("coherent-100g", settings=year | {"link.tx_power_dbm": dbm}, duration="30d") for dbm in (20, 30)]
    assert up[0].availability < up[1].availability


def test_the_attenuator_holds_the_snr_at_that_of_the_overload_level():
    held = bare(POWER | {"receiver.kind": "coherent", "receiver.overload_dbm": -30, "receiver.attenuator_db": 50})
    at_overload_db = -30 - 10 * math.log10(6.626e-34 * 193.5e12 * 10e9 * 1000) - 5
    assert emulate(held, duration=0.01).snr_db == pytest.approx(at_overload_db, abs=0.01)
    assert budget(held).snr_db == pytest.approx(at_overload_db, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "kind"),
    [
        ({}, "apd"),
        ({"link.mode": [{"rate_bps": 10e9, "sensitivity_dbm": -28}]}, "apd"),
        ({"link.mode": [{"rate_bps": 25e9, "sensitivity_dbm": -22}]}, "apd"),
        ({"link.mode": [{"rate_bps": 100e9, "sensitivity_dbm": -30}]}, "coherent"),
        ({"link.mode": [QPSK]}, "coherent"),
        ({"link.mode": [{"rate_bps": 1e9, "modulation": "bpsk"}]}, "coherent"),
        ({"link.mode": [{"order": 4, "bits_per_symbol": 2, "a": 0.2, "b": 2}]}, "coherent"),
        ({"receiver.noise_figure_db": 4}, "coherent"),
        ({"receiver.responsivity_a_w": 0.8}, "apd"),
        ({"link.noise_dbm": -45}, "ideal"),
        ({"link.detection": "imdd"}, "ideal"),
    ],
)
def test_the_receiver_is_the_one_that_the_keys_need(keys, kind):
    scenario = load_scenario(POWER | keys)
    assert scenario.receiver.kind == kind
    assert scenario.tracking.fine_bandwidth_hz == (300 if kind == "coherent" else 0)
    assert scenario.link.relock_s == (0.05 if kind == "coherent" else 0.001)
    assert not texts(analyze(scenario), "warning")


def test_the_symbol_rate_is_that_which_carries_the_modes():
    assert load_scenario(POWER | {"link.mode": [QPSK]}).link.symbol_rate_hz == pytest.approx(100e9 * 1.07 / 4)


@given(st.floats(3, 13), st.floats(400, 2500))
def test_the_ideal_receivers_noise_follows_the_rate_and_stays_over_the_photon_limit(log_rate, wavelength_nm):
    keys = {"receiver.kind": "ideal", "link.symbol_rate_hz": 10**log_rate, "link.wavelengths_nm": wavelength_nm}
    noise_dbm = load_scenario(POWER | keys).link.noise_dbm
    assert noise_dbm == pytest.approx(-40 + 10 * (log_rate - 10), abs=1e-3)
    assert photon_limit_db(noise_dbm, wavelength_nm, 10**log_rate, direct=False) > 0


@pytest.mark.parametrize("wavelength_nm", [850, 1064, 1550])
def test_an_osnr_is_in_a_tenth_of_a_nanometre_at_any_wavelength(wavelength_nm):
    found = budget(POWER | {"link.mode": [QPSK], "link.wavelengths_nm": wavelength_nm, "link.distance_m": 5000})
    metres = wavelength_nm * 1e-9
    noise_dbm = 10 * math.log10(6.626e-34 * 2.998e8 / metres * 2.998e8 * 1e-10 / metres**2 * 1000) + 5
    assert found.osnr_db == pytest.approx(found.received_dbm - noise_dbm, abs=0.02)
    assert found.modes[0]["sensitivity_dbm"] == pytest.approx(noise_dbm + 12.5, abs=0.02)


@pytest.mark.parametrize("beam_radius_m", [0.02, 0.05, 0.1, 0.3, 1])
@pytest.mark.parametrize("sigma", [0.3, 1, 2.5])
def test_the_papers_sigma_gives_the_mean_snr_of_the_exact_capture(beam_radius_m, sigma):
    link = {"link.clear_snr_db": 30, "link.beam_radius_m": beam_radius_m}
    jitter_m = [0.1 * sigma * math.hypot(*spread) for spread in ((0.27, 0.44), (0.53, 0.9))]
    papers, exact = analyze(link | {"pointing.sigma": sigma}), analyze(link | {"pointing.jitter_m": jitter_m})
    papers_db, exact_db = (10 * math.log10(each.a0) - each.loss_db["pointing"] for each in (papers, exact))
    assert papers_db == pytest.approx(exact_db, abs=0.5)


BASES = {
    "power": SMALLEST,
    "shore": SMALLEST | ASHORE,
    "fibre": SMALLEST | {"link.mode": [QPSK], "link.distance_m": 4000},
    "snr": ASHORE | {"link.clear_snr_db": 14, "sea.state": 4, "fog.visibility_m": 900, "link.duplex": True},
}


@pytest.mark.parametrize("base", BASES)
def test_giving_a_key_its_default_value_changes_nothing(base):
    def outcome(changes):
        run = emulate(BASES[base], changes, duration=0.2)
        return run.snr_db.tobytes(), run.summary.availability, run.summary.reverse["goodput_bps"]

    defaults, unchanged = flatten(tomllib.loads(to_toml(load_scenario(BASES[base])))), outcome({})
    keys = sorted(defaults.keys() & {*all_keys(), "link.mode"} - BASES[base].keys())
    assert len(keys) > 50
    assert [key for key in keys if outcome({key: defaults[key]}) != unchanged] == []


@settings(max_examples=10)
@given(st.sets(st.sampled_from(sorted(SMALLEST.keys() - POWER.keys()))), st.booleans())
def test_a_stored_scenario_and_a_dump_are_the_same_link(left_out, coherent):
    typed = {key: value for key, value in SMALLEST.items() if key not in left_out} | {"duration_s": 0.2}
    scenario = load_scenario(typed | ({"link.mode": [QPSK]} if coherent else {}))
    stored = load_scenario(tomllib.loads(to_toml(scenario)))
    assert flatten(tomllib.loads(to_toml(scenario))).keys() >= scenario.origin.defaults.keys()
    assert figures(simulate(stored)) == figures(simulate(scenario))
    assert simulate(scenario.model_dump()).received_dbm == simulate(scenario).received_dbm


@pytest.mark.parametrize("change", [{"receiver.kind": "coherent"}, {"link.mode": [QPSK]}, {"link.noise_dbm": -45}])
def test_an_override_does_to_a_stored_scenario_what_it_does_to_the_original(change):
    stored = tomllib.loads(to_toml(load_scenario(SMALLEST)))
    assert budget(stored, settings=change).to_dict() == budget(SMALLEST, settings=change).to_dict()


@pytest.mark.parametrize("rate_bps", [1e9, 25e9, 100e9])
def test_the_symbol_rate_chooses_no_receiver(rate_bps):
    modem = POWER | {"link.mode": [{"rate_bps": rate_bps, "sensitivity_dbm": -25}]}
    kinds = {load_scenario(modem | {"link.symbol_rate_hz": hz}).receiver.kind for hz in (10e9, 60e9)}
    assert kinds == {load_scenario(modem).receiver.kind}


def test_a_figure_of_another_receiver_is_not_solved_for():
    with pytest.raises(InputError, match="is no figure of this receiver"):
        plan(SMALLEST, solve="link.noise_dbm", availability=0.999)


def test_events_keep_the_defaults_of_the_start():
    events = [event(1, link__clear_snr_db=20), event(2, fog__kind="light"), event(3, scintillation__index=0.1)]
    *_, (_, last) = script(load_scenario(POWER | {"event": events}))
    assert (last.link.duplex, last.receiver.kind, last.link.wavelengths_nm) == (True, "apd", (1550,))
    assert (last.fog.visibility_m, last.scintillation.cn2) == (None, None)
    ((_, powered),) = script(load_scenario({"link.clear_snr_db": 20, "event": [event(1, link__tx_power_dbm=0)]}))
    assert (powered.link.duplex, powered.receiver.kind, len(powered.link.wavelengths_nm)) == (False, "ideal", 5)


@pytest.mark.usefixtures("without_curves")
def test_turbulence_and_rain_come_from_the_weather_record_by_every_route(work):
    unsaid = weather(work, [(3, 9, 0), (8, 12, 4), (5, 14, 1), (5, 14, 0)])
    said = unsaid | {"scintillation.record": "w.csv", "precipitation.record": "w.csv"}
    at = {"start": "2020-01-01T01:00Z", "duration_s": 2}
    run = simulate(unsaid, settings=at, out="run")
    assert run.loss_db["precipitation"] == pytest.approx(9 * 1.076 * 4**0.67, rel=0.01)
    assert "from the weather in w.csv" in texts(run, "assumption")["air-assumed"]
    for other in (said, "run", load_scenario(unsaid).model_dump()):
        assert simulate(other, settings=at).loss_db == run.loss_db
    year = plan(unsaid, out="plan")
    assert np.ptp(np.log10(year.hours["cn2"])) > 0.5
    assert plan(said).availability == plan("plan").availability == year.availability
    assert tomllib.loads((work / "plan" / "scenario.toml").read_text())["scintillation"]["record"].endswith("w.csv")


def test_gaps_in_what_is_borrowed_cost_no_time(work):
    unsaid = weather(work, [(3, 9, 2)] * 3 + [("", "", "")] * 9 + [(3, 9, 2)] * 3)
    found = plan(unsaid)
    assert (found.coverage, found.covered_s) == (1, 15 * 3600)
    assert (found.hours["cn2"][7], found.hours["precipitation_mm_h"][7]) == (pytest.approx(3e-15, abs=0), 0)
    assert found.hours["precipitation_mm_h"][1] == pytest.approx(2)
    in_gap = {"start": "2020-01-01T07:00Z", "duration_s": 1}
    usual = {"scintillation.cn2": 3e-15, "precipitation.rate_mm_h": 0}
    assert simulate(unsaid, settings=in_gap).received_dbm == pytest.approx(
        simulate(unsaid | usual, settings=in_gap).received_dbm, abs=0.05
    )
    with pytest.raises(InputError, match=r"meets a gap in scintillation\.record"):
        simulate(unsaid | {"scintillation.fill_gaps": False, "scintillation.record": "w.csv"}, settings=in_gap)


def test_rain_that_is_reported_only_while_it_falls_is_dry_between(work):
    hours = [(3, 9, 25 if hour % 8 == 3 else "") for hour in range(24)]
    blank = plan(weather(work, hours)).availability
    assert blank == plan(weather(work, [(wind, air, rain or 0) for wind, air, rain in hours])).availability
    assert blank == pytest.approx(21 / 24 * plan(weather(work, [(3, 9, 0)] * 24)).availability)


def test_a_temperature_that_is_read_less_often_still_gives_the_turbulence(work):
    hourly = plan(weather(work, [(3, 9, 0)] * 24)).hours["cn2"]
    sparse = weather(work, [(3, "" if hour % 6 else 9, 0) for hour in range(24)])
    assert plan(sparse).hours["cn2"][:18] == pytest.approx(hourly[:18], abs=0, rel=1e-6)
    brief = weather(work, [(3, 9 if hour < 4 else "", 0) for hour in range(24)])
    assert "or 3e-15, for the 83 % of the time" in texts(plan(brief), "assumption")["air-assumed"]


def test_what_is_borrowed_from_an_undated_record_keeps_its_clock(work):
    rows = ["0,,30", "3600,,30", "7200,9000,0", "10800,9000,0", "14400,9000,0"]
    (work / "w.csv").write_text("\n".join(["time_s,visibility_m,precipitation (mm/h)", *rows]))
    assert simulate(POWER | {"fog.record": "w.csv"}, duration=1).loss_db.get("precipitation", 0) == 0


def test_a_setting_for_reading_may_stand_beside_a_borrowed_record(work):
    unsaid = weather(work, [(3, 9, 2)] * 3)
    assert plan(unsaid | {"scintillation.fill_gaps": True}).availability == plan(unsaid).availability


def test_a_record_without_temperatures_or_rain_leaves_the_usual_values(work):
    scenario = prepare(load_scenario(weather(work, [(3, "", 0)] * 3))).scenario
    assert (scenario.scintillation.cn2, scenario.rainfall) == (3e-15, None)


def test_the_usual_turbulence_is_the_median_of_a_real_year():
    found = plan(POWER | {"fog.record": real_record("buoy/44014h1992.txt")})
    assert np.median(found.hours["cn2"]) == pytest.approx(3e-15, rel=0.25, abs=0)
    assert np.median(found.hours["visibility_m"]) == pytest.approx(20_000, rel=0.1)


def test_a_log_of_power_gets_a_real_receiver(work):
    power_dbm = -34.6 + 3 * np.sin(np.arange(3000) / 20)
    rows = "".join(f"{n / 1000},{dbm:.3f}\n" for n, dbm in enumerate(power_dbm))
    (work / "log.csv").write_text("time_s,power_dbm\n" + rows)
    run = simulate({"trace.record": "log.csv"} | IDEAL, out="run")
    assert run.availability == pytest.approx(0.5, abs=0.02)  # the APD's sensitivity is -34.6 dBm
    assert run.goodput_bps == pytest.approx(run.availability * 9.16e9, rel=0.01)
    assert "an APD" in texts(run, "assumption")["terminal-assumed"]
    assert figures(simulate("run")) == figures(run)
    assert simulate(load_scenario({"trace.record": "log.csv"} | IDEAL).model_dump()).goodput_bps == run.goodput_bps
    fitted = linkctl.fit("log.csv").scenario
    assert (fitted.receiver.kind, fitted.link.mode_names, fitted.link.wavelengths_nm) == (
        "apd",
        ["off", "OOK"],
        (1550,),
    )


@pytest.mark.usefixtures("without_curves", "brief_plans")
def test_a_result_says_what_it_took_and_sensitivity_moves_each():
    found = plan(POWER | {"link.distance_m": 15_000}, sensitivity=True, jobs=1)
    said = texts(found, "assumption")
    assert not texts(found, "warning")
    for words in ("1,550 nm", "600 µrad", "an APD", "on-off keying", "1 ms", "30 dB attenuator", "each way"):
        assert words in said["terminal-assumed"]
    for words in ("20.0 km", "sea haze", "MOR", "3e-15", "wind", "no sea"):
        assert words in said["air-assumed"]
    swings = {swing.key: swing.width for swing in found.sensitivity}
    moving = "link.wavelengths_nm link.divergence_urad link.lens_radius_m link.optics_loss_db receiver.kind link.duplex"
    moving += " link.symbol_rate_hz link.relock_s fog.visibility_m fog.aerosol fog.contrast scintillation.cn2"
    assert all(swings[key] > 0 for key in [*moving.split(), "scintillation.coherence_factor", "sea.state"])
    assert {"receiver.attenuator_db", "receiver.overload_dbm"} <= swings.keys()
    given = texts(analyze(SMALLEST | {"scintillation.cn2": 3e-15, "link.relock_s": 0.001}), "assumption")
    assert "Cn²" not in given["air-assumed"] and "re-lock" not in given["terminal-assumed"]


@pytest.mark.parametrize("name", bundled.names())
def test_no_bundled_scenario_opens_with_a_warning(name):
    for result in (simulate(name, duration=20), budget(name)):
        assert texts(result, "warning").keys() <= {"synthetic-record"}
    assert texts(analyze(name), "warning").keys() <= {"synthetic-record", "code-left-out", "radio-left-out"}


@pytest.mark.parametrize("path", sorted(UNSAID.glob("*.toml")), ids=lambda path: path.stem)
def test_what_format_1_stored_repeats_under_its_own_defaults(path, work):
    stored = json.loads((UNSAID / "figures.json").read_text())[path.stem]
    for source in (path, tomllib.loads(path.read_text())):
        run = simulate(source)
        assert {key: getattr(run, key) or 0 for key in stored} == pytest.approx(
            {key: value or 0 for key, value in stored.items()}, rel=1e-6
        )
    assert figures(simulate(path, out="again")) == figures(simulate("again"))


def test_the_changelogs_keys_bring_the_old_link_back():
    typed = {"format": 1, "duration_s": 3, "link.tx_power_dbm": -20, "pointing.sigma": 1}
    stored = json.loads((UNSAID / "figures.json").read_text())["power-alone"]
    assert simulate(bare(typed)).goodput_bps == pytest.approx(stored["goodput_bps"], rel=1e-6)
    assert simulate(typed).goodput_bps < 10e9 < stored["goodput_bps"]
    changelog = (ROOT / "CHANGELOG.md").read_text()
    assert [key for key in (bare(typed) | KIM).keys() - typed.keys() if f"`{key} = " not in changelog] == []
