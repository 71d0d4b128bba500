import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import IDEAL, emulate, event, figures, setup_of

from linkctl import analyze, load_scenario, simulate
from linkctl.base.files import strict_json
from linkctl.control.delivery.errors import ErrorCounter
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.keys.policy import BUILT_IN
from linkctl.runs.engine.emulator import Emulator, Recording
from linkctl.runs.folder.reader import RunReader
from linkctl.theory.modes import PAPER_MODES, rates

EVENTFUL = {
    "feedback.loss": 0.1,
    "scintillation": {"index": 0.05, "correlation": 0.5},
    "tracking.field_of_view_urad": 1500,
    "output.interval_s": 0.25,
    "event": [
        event(0.5, fog__kind="light", fog__transition_s=1),
        event(1.1, feedback__delay_s=0.007, sea__state=5),
        event(2.0, link__blocked=True),
        event(2.2, link__blocked=False, feedback__delay_s=0, ships__tx__heading_deg=70),
        event(4.5, fog__visibility_m=900, link__failed_nm=[1550.12]),
    ],
}


@pytest.mark.parametrize("fog", ["light", "moderate", "thick", "dense"])
@pytest.mark.parametrize("detection", ["heterodyne", "imdd"])
@pytest.mark.parametrize(
    ("policy", "fading"), [("tmos", "shared"), ("fixed:mode=3", "independent"), ("all-beams", "shared")]
)
def test_an_ideal_run_agrees_with_the_closed_form(fog, detection, policy, fading):
    settings = {
        "fog.kind": fog,
        "pointing.sigma": 1.0,
        "link": {"detection": detection, "mean_snr_db": 35, "fading": fading},
    }
    run = emulate("paper-weak", settings, policy, 100)
    summary, theory = run.summary, run.summary.closed_form
    bits = rates(PAPER_MODES)[run.modes].sum(axis=0)
    errors = ErrorCounter(PAPER_MODES).errors(run.snr_db, run.modes.astype(np.intp)).sum(axis=0)
    allowed = 4.5 / np.sqrt(summary.blocks)
    assert summary.ase == pytest.approx(theory["ase"], abs=allowed * bits.std())
    assert summary.ansb == pytest.approx(theory["ansb"], abs=allowed * (run.modes > 0).sum(axis=0).std() + 1e-9)
    assert summary.ber == pytest.approx(
        theory["ber"], abs=allowed * (errors - theory["ber"] * bits).std() / bits.mean()
    )
    assert summary.mode_share == pytest.approx(theory["mode_share"], abs=allowed / 2)


def test_the_figures_of_a_steady_link_by_hand():
    summary = simulate("fast-fading", "tmos", duration=1, settings={"pointing.sigma": 0, "estimator.pilots": 0})
    assert summary.goodput_bps == pytest.approx(0.998 * 5 * 7.5 * 10e9 * 0.98 / 1.07)
    assert summary.ber == pytest.approx(404.2837 * np.exp(-7.8824 * 10**2.7 / 256), rel=1e-5)
    assert (summary.availability, summary.oracle_share, summary.outages["count"]) == (1, pytest.approx(0.998), 0)


@pytest.mark.parametrize("policy", BUILT_IN)
def test_span_length_changes_nothing(policy, tmp_path):
    results = []
    for span_blocks in (None, 37):
        out = tmp_path / str(span_blocks)
        summary = Emulator(setup_of("small-boat", EVENTFUL, policy, 6), span_blocks=span_blocks).run(Recording(out))
        events = sorted((out / "events.jsonl").read_text().splitlines()[1:])
        results.append((figures(summary), (out / "timeline.csv").read_text(), events))
    assert results[0] == results[1]


def test_every_policy_meets_the_same_channel_and_a_seed_changes_it():
    runs = [emulate("small-boat", EVENTFUL, policy, 3) for policy in ("tmos", "olla", "oracle")]
    assert all(
        np.array_equal(run.snr_db, runs[0].snr_db) and np.array_equal(run.held_db, runs[0].held_db) for run in runs
    )
    assert not np.array_equal(emulate("small-boat", EVENTFUL | {"seed": 2}, duration=3).snr_db, runs[0].snr_db)


def test_one_random_source_does_not_disturb_another():
    plain, more = (
        emulate("fast-fading", extra, duration=2) for extra in ({}, {"fog.kind": "light", "feedback.loss": 0.2})
    )
    assert np.array_equal(plain.offset_m, more.offset_m)


def test_events_act_at_their_block_and_are_logged(tmp_path):
    changes = [
        event(1, link__blocked=True),
        event(1.5, link__blocked=False),
        event(2, link__failed_nm=1547.72),
        event(99, sea__state=8),
    ]
    summary = simulate("calm-sea", "tmos", duration=3, settings=IDEAL | {"event": changes}, out=tmp_path / "run")
    assert summary.outages["worst"] == [{"start_s": 1.0, "duration_s": 0.5, "cause": "blockage"}]
    reader = RunReader(tmp_path / "run")
    assert reader.read_timeline().column("ansb").tolist() == [5, 2.5, 4]
    logged = [(line["time_s"], line["event"]) for line in reader.new_events()]
    assert logged == [
        (0, "start"),
        (0, "weather"),
        (1, "change"),
        (1.5, "change"),
        (1.5, "outage"),
        (2, "change"),
        (3, "end"),
    ]


def test_outages_are_counted_as_a_plain_scan_counts_them():
    run = emulate("fast-fading", duration=20, span_blocks=97)
    down = ~((run.modes > 0) & (run.modes <= run.highest_decodable_mode)).any(axis=0)[2:]
    lengths = [len(stretch) for stretch in "".join("x" if block else " " for block in down).split()]
    outages = run.summary.outages
    assert (outages["count"], outages["total_s"]) == (len(lengths), sum(lengths) / 1000)
    assert [round(1000 * item["duration_s"]) for item in outages["worst"]] == sorted(lengths)[::-1][:10]
    assert run.summary.switch_rate_hz == pytest.approx((np.diff(run.modes.astype(int)) != 0).sum() / 5 / 20)


def test_a_policy_is_told_of_the_block_before_the_report_and_cannot_reach_further():
    class Recorder:
        def reset(self, link):
            self.link, self.seen = link, []

        def decide(self, feedback):
            self.seen.append(feedback)
            return self.link.random.integers(0, 9, 5)

    policy = Recorder()
    run = emulate("small-boat", EVENTFUL, duration=5, own=policy, span_blocks=50)
    modes, best, made_in, held_db = run.modes, run.highest_decodable_mode, run.made_in, run.held_db
    assert [feedback.block for feedback in policy.seen] == np.flatnonzero(made_in >= 0).tolist()
    for feedback in policy.seen[5:]:
        made = made_in[feedback.block]
        assert (feedback.time_s, feedback.age_s) == pytest.approx((made / 1000, (feedback.block - made) / 1000))
        assert feedback.snr_db.tolist() == held_db[:, feedback.block].tolist()
        assert feedback.modes.tolist() == modes[:, made - 1].tolist()
        assert (
            feedback.delivered.tolist()
            == ((modes[:, made - 1] > 0) & (modes[:, made - 1] <= best[:, made - 1])).tolist()
        )
        assert feedback.snr_db.base is None
    assert policy.seen[-1].visibility_m < 2000
    assert policy.seen[-1].jitter_m > 0


@pytest.mark.parametrize("name", bundled.names())
def test_a_run_folder_repeats_its_run(name, tmp_path):
    first = simulate(name, duration=2, out=tmp_path / "first")
    (tmp_path / "first").rename(tmp_path / "moved")
    assert figures(simulate(tmp_path / "moved" / "scenario.toml")) == figures(first)
    assert json.loads((tmp_path / "moved" / "summary.json").read_text()) == first.to_dict()


def test_an_intervention_becomes_an_event_that_repeats_the_run(tmp_path):
    changes = {
        300: {"sea.state": 6},
        900: {"policy.name": "olla"},
        1500: {"fog.visibility_m": 700},
        4200: {"policy.name": "table"},
    }
    emulator = Emulator(setup_of("small-boat", duration=9), span_blocks=100)
    emulator.on_span = lambda span: span.start in changes and emulator.intervene(changes[span.start])
    live = emulator.run(Recording(tmp_path / "run"))
    assert figures(simulate(tmp_path / "run")) == figures(live) != figures(simulate("small-boat", duration=9))


def test_mode_switches_are_logged_only_at_debug_level(cli, work):
    for out, flag in (("quiet", []), ("debug", ["--debug"])):
        summary = cli("run", "fast-fading", "--policy", "tmos", "--duration", "1", "--out", out, "--json", *flag).json
    switches = {out: (work / out / "events.jsonl").read_text().count('"switch"') for out in ("quiet", "debug")}
    assert switches == {"quiet": 0, "debug": round(5 * summary["switch_rate_hz"])}


@pytest.mark.parametrize("name", sorted(set(bundled.names()) - {"paper-severe", "synthetic-year"}))
def test_each_bundled_scenario_shows_something(name):
    summary = simulate(name, "oracle", settings={"link.block_s": 0.005, "feedback.delay_s": 0})
    assert summary.availability > 0.5
    scenario = load_scenario(name)
    # An uncoded terminal's few rates are meant to hold, but for the deepest fades.
    if scenario.receiver.kind != "ideal" and not scenario.link.code:
        assert summary.fades["count"] >= 5
    else:
        assert max(summary.mode_share) < 0.95


def sometimes(**choices):
    return st.fixed_dictionaries({}, optional={key.replace("__", "."): value for key, value in choices.items()})


SEAS = sometimes(
    sea__hs_m=st.sampled_from([0, 1e-9, 30]) | st.floats(0, 15),
    sea__tp_s=st.floats(1.5, 30),
    sea__from_deg=st.sampled_from([0, 90, 180]),
    ships__tx__hull=st.sampled_from(["small-boat", "container"]),
    ships__tx__speed_m_s=st.sampled_from([0, 9.81 * 7.5 / (2 * np.pi), 50]),
    tracking__bandwidth_hz=st.sampled_from([0.05, 3, 1e4]),
    tracking__vibration_hz=st.sampled_from([0.1, 25, 1e4]),
) | sometimes(
    pointing__sigma=st.sampled_from([0, 1e-9, 1000]) | st.floats(0, 5),
    pointing__coherence_s=st.sampled_from([0, 1e-4, 1e7]),
)
FOGS = sometimes(fog__visibility_m=st.sampled_from([0, 1e7]) | st.floats(0, 3000)) | sometimes(
    fog__kind=st.sampled_from(["light", "dense"]), fog__coherence_s=st.sampled_from([0, 0.1, 1e7])
)
LINKS = sometimes(
    link__clear_snr_db=st.sampled_from([-100, 1000]) | st.floats(0, 60),
    link__wavelengths_nm=st.sampled_from([[1550], [200, 20_000]]),
    link__detection=st.just("imdd"),
    link__fading=st.just("independent"),
    link__distance_m=st.sampled_from([1, 1e5]),
    link__ber_target=st.sampled_from([1e-15, 0.1]),
    link__failed_nm=st.just([]),
    estimator__pilots=st.sampled_from([0, 2, 10**7]),
    feedback__loss=st.sampled_from([0.5, 0.99, 1]),
    feedback__delay_s=st.sampled_from([0, 0.1, 5]),
    scintillation__index=st.sampled_from([0, 1e-11, 10]),
)


@given(SEAS, FOGS, LINKS, st.sampled_from(list(BUILT_IN)), st.integers(1, 300))
def test_any_valid_scenario_gives_finite_figures_and_none_beats_the_oracle(sea, fog, link, policy, span_blocks):
    settings = sea | fog | link
    run = emulate("lock-loss", settings, policy, 0.4)
    data = run.summary.to_dict()
    assert json.loads(strict_json(data)) == json.loads(json.dumps(data, allow_nan=False))
    assert np.isfinite(run.held_db).all()
    assert 0 <= run.summary.goodput_bps <= emulate("lock-loss", settings, "oracle", 0.4).summary.goodput_bps
    assert figures(emulate("lock-loss", settings, policy, 0.4, span_blocks=span_blocks).summary) == figures(run.summary)
    assert json.dumps(analyze("lock-loss", settings=settings).to_dict(), allow_nan=False)
