"""Every key that a user sets changes the result or earns a caveat, and one said to do nothing does nothing."""

import json
import re
from functools import cache

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from scenario_keys import all_keys
from support import RADIO, event, figures

from linkctl import InputError, analyze, load_scenario
from linkctl.base.caveats import texts
from linkctl.inputs.records.options import RecordOptions
from linkctl.inputs.scenario.overrides import apply_settings
from linkctl.inputs.scenario.prepare import prepare
from linkctl.inputs.scenario.save import to_toml
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.expected.notes import run_notes

YEAR, FERRY = "bundled:synthetic-year.csv.gz", "bundled:synthetic-ferry.csv"
SHORES = {f"ships.{end}.{key}": value for end in ("tx", "rx") for key, value in (("hull", "shore"), ("height_m", 20))}
POWER = {"link.tx_power_dbm": 0, "link.divergence_urad": 600, "receiver.kind": "ideal"}
DATASHEET = [
    {"rate_bps": 10e9, "required_osnr_db": 8, "modulation": "qpsk"},
    {"rate_bps": 40e9, "sensitivity_dbm": -33, "modulation": "16qam"},
]
OOK = [{"rate_bps": 9e9, "sensitivity_dbm": -27, "modulation": "ook"}]
SITUATIONS = {
    "bare": {"link.clear_snr_db": 20},
    "paper": {"link.mean_snr_db": 20, "fog.kind": "light", "fog.coherence_s": 0.01, "pointing.sigma": 1},
    "hoyt": {"link.clear_snr_db": 20, "pointing.xi": 2, "scintillation.index": 0.2, "link.wavelengths_nm": [1550]},
    "jitter": {**POWER, "pointing.jitter_m": [0.1, 0.2], "fog.visibility_m": 2000, "policy.name": "adaptive"},
    "all by default": {
        "link.tx_power_dbm": -19,
        "sea.state": 5,
        "ships.tx.hull": "patrol",
        "link.lens_radius_m": 0.055,
    },
    "too near": {"link.tx_power_dbm": 20, "link.distance_m": 100, "pointing.jitter_m": [0.1, 0.1]},
    "shores": {**POWER, **SHORES, "precipitation.rate_mm_h": 5, "fog.visibility_m": 2000},
    "ships at rest": {"link.clear_snr_db": 20, "ships.tx.hull": "patrol", "ships.rx.height_m": 9},
    "sea": {"link.clear_snr_db": 20, "sea.state": 5, "ships.tx.hull": "patrol", "tracking.field_of_view_urad": 9000}
    | {"tracking.coast_s": 0.02, "event": [event(0.1, link__blocked=True), event(0.15, link__blocked=False)]},
    "from the shore": {
        **POWER,
        "link.tx_power_dbm": -10,
        "sea.state": 5,
        "ships.tx.hull": "shore",
        "ships.tx.height_m": 20,
    },
    "two terminals": {"link.clear_snr_db": 20, "event": [event(0.1, ships__tx__heading_deg=180)]}
    | {"ships.tx.terminal": [{"blind_deg": [180, 360]}, {"blind_deg": []}], "tracking.reacquire_s": 0.2},
    "records": {**POWER, **{f"{table}.record": YEAR for table in ("fog", "sea", "scintillation")}},
    "voyage": {
        **POWER,
        "link.tx_power_dbm": -18,
        "ships.tx.track": FERRY,
        "ships.rx.position": [58.0, 5.0],
        "sea.state": 3,
    },
    "fibre": {**POWER, "link.tx_power_dbm": -5, "receiver.kind": "coherent", "link.mode": DATASHEET, "sea.state": 5}
    | {"scintillation.cn2": 1e-13, "tracking.fine_bandwidth_hz": 30, "link.lens_diameter_m": 0.05},
    "apd": {"link.clear_snr_db": 24, "receiver.kind": "apd", "link.mode": OOK, "scintillation.cn2": 3e-12},
    "duplex": {"link.clear_snr_db": 12, "link.duplex": True, "feedback.path": "optical", "pointing.sigma": 2}
    | {"traffic.rate_bps": 2e10, "pointing.coherence_s": 0.01},
    "blackouts": {"link.clear_snr_db": 20, "blackouts.every_s": 0.1, "blackouts.length_s": 0.01},
    "coded": {"link.clear_snr_db": 14, "scintillation.index": 1, "coding.interleaver_s": 0.01, "traffic.rate_bps": 1e9},
    "radio": {"link.clear_snr_db": 20, **RADIO, "radio.loss_db": 46, "radio.restore_s": 0.05}
    | {"event": [event(0.05, link__blocked=True), event(0.15, link__blocked=False)], "scintillation.index": 0.5},
    "trace": {"trace.record": "trace.csv"},
}
SHIP = {
    "hull": ["small-boat"],
    "length_m": [30],
    "beam_m": [5],
    "draught_m": [1],
    "block_coefficient": [0.9],
    "roll_period_s": [4],
    "cutoff_hz": [0.3],
    "heading_deg": [40, 200],
    "speed_m_s": [9],
    "motion_factor": [3],
    "vibration_urad": [400],
    "lever_arm_m": [[20, 5, 15]],
    "height_m": [0.001, 60],
    "blind_deg": [[0, 359.9]],
    "repeat": [True],
    "position": [[58.01, 5.0]],
}
# Values far from every situation's own. A key counts if any of them changes the result.
VALUES = {
    "seed": [7],
    "start": ["2021-06", "2023-06"],
    "duration_s": [0.2],
    "stop_s": [0.1],
    "receiver.kind": ["pin"],
    "receiver.coupling": ["single-mode", "free-space"],
    "receiver.noise_figure_db": [9],
    "receiver.polarisations": [1],
    "receiver.responsivity_a_w": [0.5],
    "receiver.thermal_noise_pa_rthz": [30],
    "receiver.gain": [3],
    "receiver.excess_noise": [9],
    "receiver.max_snr_db": [15],
    "receiver.overload_dbm": [-60],
    "receiver.attenuator_db": [0.1, 60],
    "link.distance_m": [900],
    "link.beam_radius_m": [0.5],
    "link.divergence_urad": [300],
    "link.full_divergence_urad": [500],
    "link.fwhm_divergence_urad": [500],
    "link.lens_radius_m": [0.05],
    "link.lens_diameter_m": [0.1],
    "link.incidence_azimuth_deg": [40],
    "link.incidence_polar_deg": [130],
    "link.bearing_deg": [20, 200],
    "link.refraction_k": [0.1],
    "link.wavelengths_nm": [[1310, 1550]],
    "link.gain_db": [[-3], [-3, 0, 0, 0, 0]],
    "link.fading": ["independent"],
    "link.measured_fading": [True],
    "link.lock_snr_db": [40],
    "coding.interleaver_s": [0.02],
    "coding.erasure_rate": [0.7],
    "traffic.max_retries": [0],
    "link.reciprocal_fading": [True],
    "blackouts.every_s": [0.05],
    "blackouts.length_s": [0.05],
    "link.detection": ["imdd"],
    "link.clear_snr_db": [15],
    "link.mean_snr_db": [15],
    "link.tx_power_dbm": [-5],
    "link.noise_dbm": [-35],
    "link.optics_loss_db": [8],
    "link.block_s": [0.002],
    "link.guard_s": [0.0002],
    "link.switch_s": [0.01],
    "link.relock_s": [0.05],
    "link.duplex": [True],
    "link.symbol_rate_hz": [2e10],
    "link.ber_target": [1e-6],
    "link.block_error_target": [0.01],
    "link.fec_ber_limit": [1e-6],
    "link.fec_overhead": [0.2],
    "link.blocked": [True],
    "link.failed_nm": [[1550], [1547.72]],
    "link.mode": [[{"bits_per_symbol": 1, "required_snr_db": 3}]],
    "fog.kind": ["moderate"],
    "fog.k": [5],
    "fog.beta": [5],
    "fog.visibility_m": [900],
    "fog.visibility_factor": [0.3],
    "fog.aerosol": ["kim"],
    "fog.contrast": [0.02],
    "fog.gases": [True, False],
    "fog.coherence_s": [0.002],
    "fog.transition_s": [3],
    "precipitation.kind": ["dry-snow"],
    "precipitation.rate_mm_h": [20],
    "precipitation.coefficient_db_km": [3],
    "precipitation.exponent": [1],
    "pointing.sigma": [1.5],
    "pointing.xi": [1],
    "pointing.q": [0.3],
    "pointing.jitter_m": [[0.2, 0.1]],
    "pointing.coherence_s": [0.002],
    "sea.hs_m": [3],
    "sea.tp_s": [5],
    "sea.state": [4],
    "sea.from_deg": [20],
    **{f"ships.{end}.{key}": values for end in ("tx", "rx") for key, values in SHIP.items()},
    "tracking.bandwidth_hz": [12],
    "tracking.damping": [2],
    "tracking.vibration_urad": [400],
    "tracking.vibration_hz": [4],
    "tracking.field_of_view_urad": [1],
    "tracking.reacquire_s": [0.001],
    "tracking.handover_s": [0.05],
    "tracking.coast_s": [1],
    "tracking.fine_bandwidth_hz": [60],
    "tracking.sensor_noise_urad": [30],
    "scintillation.model": ["log-normal"],
    "scintillation.cn2": [1e-12],
    "scintillation.cn2_factor": [5],
    "scintillation.index": [0.5],
    "scintillation.height_m": [2],
    "scintillation.coherence_s": [0.002],
    "scintillation.coherence_factor": [0.2],
    "scintillation.correlation": [0.2],
    "estimator.pilots": [16],
    "feedback.delay_s": [0.01],
    "feedback.loss": [1],
    "feedback.spot_noise_m": [0.001],
    "feedback.path": ["optical", "radio"],
    "feedback.required_snr_db": [11],
    "traffic.rate_bps": [3e10],
    "traffic.buffer_s": [0.001],
    "traffic.retransmit": [False],
    "traffic.deadline_s": [0.002],
    "radio.frequency_ghz": [60],
    "radio.tx_power_dbm": [0],
    "radio.antenna_gain_dbi": [20],
    "radio.loss_db": [40],
    "radio.switch_s": [0.01],
    "radio.restore_s": [0],
    "radio.max_beam_loss": [0.5],
    "radio.silent": [True],
    "policy.name": ["fixed", "oracle"],
    "policy.threshold_db": [60],
    "policy.outage_price": [1e4],
    "limits.min_goodput_bps": [1e9],
    "output.interval_s": [0.1],
}
# Keys that can only act or be refused: labels, the log, files, rows of a table, and one policy's options.
# The settings for reading a record are the readers' to check.
ELSEWHERE = re.compile(
    r"format|name|output.min_outage_s|description|event\..*|(link|radio)\.mode\..*|limits\..*|.*\.(record|rao|track|offset_s|max_gap_s|fill_gaps)"
    r"|trace\.gaps|fog\.beyond_cap_m|ships\..x\.terminal\..*"
    r"|policy\.(margin_db|hysteresis_db|step_db|loss_target|uncertainty_db|mode|deadline_s|options)"
    rf"|.*\.({'|'.join(RecordOptions.model_fields)})"
)
# These wait for a moment that a short run may not bring, such as a fade, and so must only act somewhere.
WAITING = {"link.relock_s": "duplex", "tracking.reacquire_s": "sea", "policy.outage_price": "jitter"}
WAITING |= {"ships.tx.repeat": "a track's end"}
WAITING |= {"receiver.attenuator_db": "too near", "feedback.path": "duplex", "tracking.field_of_view_urad": "sea"}
WAITING |= {"traffic.max_retries": "duplex"}
REDRAWING = {"scintillation.correlation"}  # of a single wavelength: other random numbers, of the same law
RECORDS = {}


@pytest.fixture(autouse=True, scope="module")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("trace") / "trace.csv"
    path.write_text("time_s,snr_db\n" + "".join(f"{n / 20},{4 + 3 * (n * 3 % 7)}\n" for n in range(20)))
    SITUATIONS["trace"]["trace.record"] = str(path)


def scenario_of(situation, changes):
    usual = {"duration_s": 0.4, "policy.name": "tmos"}
    return load_scenario(load_scenario(usual | SITUATIONS[situation]), changes)


def outcome(scenario):
    """All that a run gives but its caveats, and those."""
    spans = []
    summary = Emulator(prepare(scenario, RECORDS), on_span=spans.append).run()
    given = {key: value for key, value in figures(summary).items() if key not in ("notes", "caveats")}
    given = json.loads(json.dumps(given), parse_float=lambda number: f"{float(number):.6g}")
    return (given, scenario.interval_blocks, [span.snr_db.tobytes() for span in spans]), summary.caveats


@cache
def unchanged(situation):
    return outcome(scenario_of(situation, {}))[0]


def fault(situation, key):
    """None if the key is refused there."""
    changed = named = called_idle = None
    for value in VALUES[key]:
        try:
            if (scenario := scenario_of(situation, {key: value})).model_dump() == scenario_of(
                situation, {}
            ).model_dump():
                continue
            result, notes = outcome(scenario)
        except InputError:
            continue
        about = [note for note in notes if key in note["text"]]
        changed, named = changed or result != unchanged(situation), named or bool(about)
        called_idle = called_idle or any(
            note["code"] == "key-has-no-effect" and key in note["text"].partition(":")[0] for note in about
        )
    if changed is None:
        return None
    if changed and called_idle and key not in REDRAWING:
        return "is said to do nothing, and does something"
    return "" if changed or named or WAITING.get(key, situation) != situation else "does nothing, and says nothing"


def test_every_key_of_the_schema_is_tried():
    assert [key for key in all_keys() if key not in VALUES and not ELSEWHERE.fullmatch(key)] == []


@pytest.mark.parametrize("situation", SITUATIONS)
@settings(max_examples=settings().max_examples // 4)  # the deep profile tries every key in every situation
@given(key=st.sampled_from(sorted(VALUES)))
def test_a_key_changes_the_result_or_earns_a_caveat(situation, key):
    assert not fault(situation, key)


@pytest.mark.parametrize(
    ("situation", "key", "value"),
    [("paper", "tracking.bandwidth_hz", 3), ("jitter", "policy.threshold_db", 14), ("bare", "link.noise_dbm", -30)],
)
def test_it_is_the_same_in_a_file_by_set_and_in_python(cli, work, situation, key, value):
    others = {"duration_s": 0.01, **SITUATIONS[situation]}
    (work / "without.toml").write_text(tomli_w.dumps(apply_settings({}, others)))
    (work / "with.toml").write_text(tomli_w.dumps(apply_settings({}, others | {key: value})))
    told = [
        cli("run", "with.toml", "--json").json["notes"],
        cli("run", "without.toml", "--set", f"{key}={value}", "--json").json["notes"],
        texts(run_notes(prepare(load_scenario(others | {key: value})))),
    ]
    assert [sum(f"{key} has no effect" in note for note in notes) for notes in told] == [1, 1, 1]


@pytest.mark.parametrize("situation", SITUATIONS)
def test_a_stored_scenario_has_the_caveats_of_its_original(work, situation):
    original = load_scenario(SITUATIONS[situation])
    (work / "stored.toml").write_text(to_toml(original))
    assert run_notes(prepare(load_scenario("stored.toml"), RECORDS)) == run_notes(prepare(original, RECORDS))


def test_shore_terminals_shake_without_a_sea_and_a_height_keeps_cn2():
    shaken = scenario_of("shores", {"ships.tx.vibration_urad": 2000, "scintillation.cn2": 0, "link.relock_s": 0})
    assert analyze(shaken).availability == pytest.approx(analyze(shaken, settings={"sea.state": 0}).availability)
    assert analyze(shaken).availability < 0.7
    assert load_scenario("long-range", {"scintillation.height_m": 10}).scintillation.cn2 == 3e-15


@pytest.mark.parametrize(
    ("name", "changes", "lost"),
    [
        ("calm-sea", {"pointing.coherence_s": 1}, "[sea] table"),
        ("calm-sea", {"event": [event(5, pointing__coherence_s=1)]}, "[sea] table"),
        ("paper-weak", {"sea.from_deg": 10}, "[pointing] table"),
        ("lock-loss", {"sea.state": 2}, "sea.tp_s"),
        ("ferry", {"ships.tx.hull": "shore", "ships.tx.height_m": 5, "ships.tx.position": [58, 5.1]}, None),
        ("paper-weak", {"sea.state": 2, "sea.from_deg": 10}, None),
        ("lock-loss", {"sea.state": 2, "sea.tp_s": 6}, None),
    ],
)
def test_an_override_says_what_it_takes_beyond_its_rival(name, changes, lost):
    said = [note for note in run_notes(prepare(load_scenario(name, changes), RECORDS)) if note["code"] == "key-dropped"]
    assert [lost in note["text"] for note in said] == [True] * bool(lost)


@pytest.mark.parametrize("start", ["2021-04", "2021-04-01", "2021-04-01T02:00+02:00"])
def test_a_start_is_written_as_any_other_date(start):
    assert load_scenario("calm-sea", {"start": start}).start.isoformat() == "2021-04-01T00:00:00+00:00"
