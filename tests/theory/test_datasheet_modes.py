"""Modes given by their required SNR."""

from fractions import Fraction

import pytest
from support import emulate

from linkctl import InputError, analyze, load_scenario
from linkctl.runs.expected.tables import tables_for
from linkctl.theory.tables.entry import UNCERTAINTIES_DB, TableKey

THIRTY = [{"bits_per_symbol": 0.1 + 0.2 * n, "required_snr_db": round(-9.97 + 0.83 * n, 2)} for n in range(30)]


def still(work, snr_db, modes=THIRTY, **link):
    """A link that sits at one SNR, and knows it."""
    rows = ", ".join("{" + ", ".join(f"{key} = {value}" for key, value in row.items()) + "}" for row in modes)
    keys = "".join(f"{key} = {value}\n" for key, value in link.items())
    text = f"duration_s = 0.5\n[link]\nclear_snr_db = {snr_db}\n{keys}mode = [{rows}]\n[estimator]\npilots = 0\n"
    (work / "still.toml").write_text(text)
    return str(work / "still.toml")


@pytest.mark.parametrize("link", [{}, {"ber_target": 1e-15}, {"ber_target": 0.1, "fec_ber_limit": 1e-4}])
@pytest.mark.parametrize("number", [1, 13, 30])
def test_a_mode_is_used_and_delivered_from_its_required_snr_and_not_below(work, number, link):
    required_db, bits = THIRTY[number - 1]["required_snr_db"], THIRTY[number - 1]["bits_per_symbol"]
    scenario = still(work, required_db, **link)
    settings = load_scenario(scenario).link
    for result in (analyze(scenario), emulate(scenario, policy="tmos").summary):
        assert result.mode_share[number] > 0.99
        assert result.goodput_bps == pytest.approx(5 * bits * settings.net_symbol_rate_hz, rel=0.01)
        assert result.ber <= settings.ber_target
    under = still(work, required_db - 0.001, **link)
    assert analyze(under).mode_share[number - 1] == 1
    assert emulate(under, {"policy.mode": number}, "all-beams").summary.goodput_bps == 0


def test_the_assumed_curve_reaches_a_half_one_decibel_down(work):
    mode = load_scenario(still(work, 0)).link.modes[4]
    assert mode.ber(mode.required_snr_db) == pytest.approx(1e-3, rel=0.002)
    assert mode.snr_db_at(0.5) == pytest.approx(mode.required_snr_db - 1)


def test_tables_for_thirty_modes_meet_the_target_below_zero_decibels(work):
    link = load_scenario(still(work, 0, ber_target=1e-3)).link
    entries = [tables_for(link).lookup(TableKey(2, 2, pointing_mean_db=4.0), each) for each in UNCERTAINTIES_DB]
    assert entries[0].thresholds_db == pytest.approx(link.thresholds_db, abs=0.05)
    assert all(entry.ber is None or entry.ber <= 1e-3 for entry in entries)
    assert all(
        used >= own for entry in entries for used, own in zip(entry.thresholds_db, link.thresholds_db, strict=True)
    )


def test_the_dvb_s2_efficiencies_follow_from_its_frame():
    """64,800 coded bits and a 90-symbol header carry the LDPC block less BCH parity and an 80-bit header."""
    rows = load_scenario("dvb-s2").link.mode
    assert len(rows) == 28
    for row in rows:
        modulation, rate = row.name.split()
        parity = {"2/3": 160, "5/6": 160, "8/9": 128, "9/10": 128}.get(rate, 192)
        symbols = 64_800 / {"QPSK": 2, "8PSK": 3, "16APSK": 4, "32APSK": 5}[modulation] + 90
        assert row.bits_per_symbol == pytest.approx((64_800 * Fraction(rate) - parity - 80) / symbols, abs=1e-6)


def test_a_pasted_table_is_sorted_and_loses_its_beaten_modes_with_a_note():
    link = load_scenario("dvb-s2").link
    assert link.mode_names[9:12] == ["QPSK 5/6", "8PSK 3/5", "QPSK 9/10"]
    (note,) = (each["text"] for each in analyze("dvb-s2").caveats if each["code"] == "modes-left-out")
    assert note.endswith(": QPSK 8/9, 8PSK 5/6, 8PSK 8/9, 8PSK 9/10, 16APSK 8/9, 16APSK 9/10.")


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ({}, r"mode\[1\].required_snr_db: is missing"),
        ({"order": 4, "a": 1}, r"mode\[1\].b: is missing"),
        ({"required_snr_db": 3, "a": 1}, "conflicts with required_snr_db"),
        ({"required_snr_db": -40}, "greater than or equal to -15"),
    ],
)
def test_a_faulty_row_is_named(work, row, problem):
    with pytest.raises(InputError, match=problem):
        load_scenario(still(work, 0, [{"bits_per_symbol": 1, **row}]))
