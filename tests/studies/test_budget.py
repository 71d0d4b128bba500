"""A datasheet's figures, the budget that follows from them, and what `analyze` and a run make of the same link."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import IDEAL, bare, emulate

from linkctl import InputError, analyze, budget, load_scenario

LINK = {"link.distance_m": 5000, "link.tx_power_dbm": 20, "link.divergence_urad": 200, "link.wavelengths_nm": 1550}
TURBULENT = LINK | {"link.lens_diameter_m": 0.1, "scintillation.cn2": 1e-14}
FIBRE = {"receiver.coupling": "single-mode"}
STEERED = FIBRE | {"tracking.fine_bandwidth_hz": 1e5, "tracking.sensor_noise_urad": 0}
QPSK = {"rate_bps": 100e9, "required_osnr_db": 12.5, "modulation": "DP-QPSK"}
COHERENT = LINK | {"receiver.kind": "coherent", "link.symbol_rate_hz": 32e9, "link.mode": [QPSK]}


def codes(result, severity="warning"):
    return {caveat["code"]: caveat["text"] for caveat in result.caveats if caveat["severity"] == severity}


def test_a_budget_by_hand():
    found = budget(
        bare(COHERENT | {"link.lens_diameter_m": 0.1, "fog.visibility_m": 10_000, "receiver.max_snr_db": 17})
    )
    lens_db = 10 * math.log10(1 - math.exp(-2 * 0.05**2 / 1.0**2))
    by_hand = {"laser": 20, "optics": -3, "geometric": lens_db, "fog": -5 * 0.442, "coupling": -0.89}
    assert {line["name"]: line["db"] for line in found.lines} == pytest.approx(by_hand, abs=0.01)
    assert found.received_dbm == pytest.approx(sum(by_hand.values()), abs=0.01)
    assert found.osnr_db == pytest.approx(found.received_dbm + 57.95 - 5, abs=0.01)
    assert found.snr_db == pytest.approx(-10 * math.log10(32 / 12.5 / 10 ** (found.osnr_db / 10) + 10**-1.7))
    assert found.margin_db == pytest.approx({"mode 1": found.osnr_db - 12.5})


@pytest.mark.parametrize("name", ["coherent-100g", "apd-10g", "long-range", "ferry"])
def test_the_lines_add_up_to_the_power_that_analyze_has(cli, name):
    found = cli("budget", name, "--json").json
    assert sum(line["db"] for line in found["lines"]) == pytest.approx(found["received_dbm"])
    assert found["received_dbm"] == pytest.approx(analyze(name).received_dbm, abs=0.02)


def test_an_snr_has_no_power_and_a_trace_no_budget(work):
    found = budget("paper-weak", settings={"link.detection": "imdd"})
    assert (found.received_dbm, found.snr_db) == (None, pytest.approx(25, abs=0.01))
    assert "budget-without-power" in codes(found, "assumption")
    (work / "trace.csv").write_text("time_s,snr_db\n0,10\n1,10\n")
    with pytest.raises(InputError, match="has no link budget"):
        budget({"trace.record": "trace.csv"})


def test_unequal_wavelengths_give_the_weakest_a_budget_and_the_strongest_an_overload():
    unequal = {"link.wavelengths_nm": [1550, 1551], "link.gain_db": [0, 60]}
    found, alone = budget("apd-10g", settings=unequal), budget("apd-10g")
    assert found.received_dbm == pytest.approx(alone.received_dbm, abs=0.01)
    assert "At 1551 nm" in codes(found)["overloaded"]
    failed = analyze("apd-10g", settings=unequal | {"link.failed_nm": 1551})
    assert failed.received_dbm == pytest.approx(alone.received_dbm, abs=0.01)


def test_measured_fading_holds_the_fibre_already():
    fitted = COHERENT | {
        "pointing.xi": 4,
        "scintillation.index": 0.02,
        "link.beam_radius_m": 1,
        "link.divergence_urad": None,
    }
    before, after = analyze(fitted), analyze(fitted | {"link.measured_fading": True})
    assert "receiver-held-still" in codes(before, "assumption").keys() - codes(after, "assumption").keys()
    assert "fading-measured" in codes(after, "assumption")
    assert after.loss_db == analyze(bare(fitted)).loss_db != before.loss_db


def test_each_direction_has_a_waterfall():
    found = budget("apd-10g", settings={"link.duplex": True, "tracking.fine_bandwidth_hz": 1})
    assert found.reverse.received_dbm > found.received_dbm  # the supply ship rolls less than the patrol boat
    labels = [[label.get_text() for label in axes.get_yticklabels()] for axes in found.plot().axes]
    assert [each[:3] for each in labels] == [["laser", "optics", "geometric"]] * 2


@pytest.mark.parametrize(("receiver", "gain_db", "fade_db"), [({}, 6, 9), (STEERED, 2.7, 18.4), (FIBRE, 0.9, 32.5)])
def test_a_lens_in_turbulence_gains_and_fades_as_wave_optics_says(receiver, gain_db, fade_db):
    small, large = (budget(bare(TURBULENT | receiver | {"link.lens_diameter_m": size})) for size in (0.1, 0.2))
    assert large.received_dbm - small.received_dbm == pytest.approx(gain_db, abs=0.3)
    in_vacuum_dbm = sum(line["db"] for line in small.lines[:3])
    assert in_vacuum_dbm - small.received_dbm + small.fade_db["p1"] == pytest.approx(fade_db, abs=1)


def test_printed_sizes_mean_the_same_beam_and_survive_a_dump():
    half = load_scenario(LINK | {"link.lens_radius_m": 0.04})
    for key, angle in (("full_divergence_urad", 400), ("fwhm_divergence_urad", 235.482)):
        printed = load_scenario(half, {f"link.{key}": angle, "link.lens_diameter_m": 0.08})
        for link in (printed.link, load_scenario(printed.model_dump(exclude_none=True)).link):
            assert (link.divergence_urad, link.lens_radius_m) == pytest.approx((200, 0.04))


@given(st.floats(1e8, 4e11), st.floats(0, 0.3))
def test_a_net_rate_is_delivered_whole(rate_bps, overhead):
    link = load_scenario(COHERENT | {"link.mode": [QPSK | {"rate_bps": rate_bps}], "link.fec_overhead": overhead}).link
    assert rate_bps <= link.modes[0].bits_per_symbol * link.net_symbol_rate_hz < rate_bps * (1 + 1e-12)


@pytest.mark.parametrize(
    "receiver", [{}, {"receiver.kind": "apd", "receiver.max_snr_db": 20}, {"receiver.kind": "coherent"}]
)
@pytest.mark.parametrize("attenuator_db", [0, 12])
def test_a_mode_gets_through_from_its_sensitivity_and_up_to_overload(receiver, attenuator_db):
    link = bare(
        LINK
        | IDEAL
        | receiver
        | {"link.mode": [{"rate_bps": 1e10, "sensitivity_dbm": -28}], "receiver.overload_dbm": -20}
        | {"receiver.attenuator_db": attenuator_db}
    )
    at_limit_dbm = 20 - budget(link).margin_db["mode 1"]
    for more_db, rate_bps in ((-0.01, 0), (0.01, 1e10), (7.99 + attenuator_db, 1e10), (8.01 + attenuator_db, 0)):
        settings = link | {"link.tx_power_dbm": at_limit_dbm + more_db}
        assert budget(settings).received_dbm == pytest.approx(-28 + more_db)
        assert analyze(settings).goodput_bps == pytest.approx(rate_bps)
        assert emulate(settings, duration=0.01).summary.goodput_bps == pytest.approx(rate_bps)


def test_a_modulation_gives_the_real_ber_and_without_one_it_is_marked():
    row = {"bits_per_symbol": 2, "required_snr_db": 8.5}
    real, assumed = ({"link.clear_snr_db": 12.8, "link.mode": [row | more]} for more in ({"modulation": "qpsk"}, {}))
    expected = math.erfc(math.sqrt(10**1.28 / 2)) / 2
    for result in (analyze(real), emulate(real, duration=0.01).summary):
        assert (result.ber, result.ber_assumed) == (pytest.approx(expected, rel=0.002), False)
    assert analyze(assumed).ber_assumed
    assert "ber-assumed" in codes(analyze(assumed), "assumption")


def test_datasheet_modes_have_no_target_until_one_is_given():
    free, held = (load_scenario(COHERENT | more).link for more in ({}, {"link.ber_target": 1e-5}))
    assert (free.has_ber_target, free.thresholds_db) == (False, free.delivery_db)
    assert (held.thresholds_db[0], held.delivery_db) == (pytest.approx(12.60, abs=0.01), free.delivery_db)
    papers = load_scenario("calm-sea", {"link.block_error_target": 0.01}).link
    assert (papers.has_ber_target, papers.thresholds_db) == (False, papers.delivery_db)


@pytest.mark.parametrize(
    ("name", "changes", "policy"),
    [
        ("apd-10g", {"link.tx_power_dbm": 9}, "tmos"),
        ("apd-10g", {"link.tx_power_dbm": 34, "receiver.attenuator_db": 0}, "tmos"),
        ("coherent-100g", {"link.tx_power_dbm": 8, "link.relock_s": 0.05}, "tmos"),
        ("fast-fading", {"link.clear_snr_db": 18}, "fixed:mode=3"),
    ],
)
def test_analyze_agrees_with_a_run(name, changes, policy):
    expected, run = analyze(name, settings=changes, policy=policy), emulate(name, changes | IDEAL, policy, 100).summary
    assert 0.1 < expected.availability < 0.9
    assert run.availability == pytest.approx(expected.availability, abs=0.03)
    assert run.goodput_bps == pytest.approx(expected.goodput_bps, rel=0.06)


BOAT = LINK | {"ships.tx.hull": "shore", "ships.tx.height_m": 30, "ships.rx.hull": "small-boat", "sea.state": 4}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("coherent-100g", {"link.tx_power_dbm": 8, "link.relock_s": 0.05}),
        ("apd-10g", {"link.tx_power_dbm": 7, "link.relock_s": 0.01}),
        (BOAT, {"link.divergence_urad": 600}),
        ("lock-loss", {}),
        ("paper-weak", {}),
    ],
)
def test_the_headline_is_the_links_after_re_lock_and_both_ways(name, changes):
    found, run = budget(name, settings=changes), emulate(name, changes | IDEAL, duration=200).summary
    assert run.availability < 0.99
    assert found.availability == pytest.approx(run.availability, abs=0.04)
    assert f" {100 * found.availability:.2f} % of the time" in repr(found).splitlines()[1]
    for way, measured in ((found, run.forward), (found.reverse, run.reverse)) if found.reverse else ():
        assert way.modes[0]["share"] == pytest.approx(measured["availability"], abs=0.04)
        assert way.modes[0]["availability"] == pytest.approx(found.availability)


@pytest.mark.parametrize(
    ("settings", "code", "words"),
    [
        (LINK | {"link.noise_dbm": -73}, "beyond-photon-limit", "14.1 dB over the photon limit"),
        (COHERENT | {"receiver.noise_figure_db": 1}, "beyond-photon-limit", "2.0 dB under"),
        (LINK | {"link.mode": [{"rate_bps": 1e9, "sensitivity_dbm": -4}]}, "mode-above-ceiling", "the attenuator"),
        (
            LINK | {"link.duplex": True, "feedback.path": "optical", "feedback.required_snr_db": 60},
            "reports-need-more",
            "51.5 dB more",
        ),
        (COHERENT | {"receiver.max_snr_db": 12, "link.ber_target": 1e-9}, "mode-above-ceiling", "mode 1"),
        (COHERENT | {"receiver.max_snr_db": 0}, "mode-near-ceiling", "within 1 dB"),
        (COHERENT | {"link.symbol_rate_hz": 10e9}, "rate-beyond-modulation", "40.0 Gb/s at most"),
    ],
)
def test_what_cannot_be_true_is_warned_of(settings, code, words):
    assert words in codes(analyze(settings))[code]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"receiver.coupling": "free-space"}, 'receiver.coupling: must be "single-mode"'),
        ({"receiver.gain": 5}, 'receiver.gain: is for a receiver of kind "apd"'),
        ({"receiver.kind": "apd"}, r"mode\[1\].required_osnr_db: is for receiver.kind"),
        ({"link.mode": [QPSK | {"rate_bps": 100}]}, r"mode\[1\].rate_bps: .* as 100e9"),
        ({"link.mode": [QPSK | {"modulation": "8psk"}]}, r"is not known; did you mean '\w+'\?$"),
        ({"link.mode": [{"rate_bps": 1e9, "sensitivity_dbm": 28}]}, r"mode\[1\].sensitivity_dbm: is an SNR of"),
        ({"link.ber_target": 1e-3, "link.block_error_target": 0.1}, "conflicts with ber_target"),
    ],
)
def test_a_faulty_datasheet_is_named(changes, problem):
    with pytest.raises(InputError, match=problem):
        load_scenario(COHERENT, changes)
