"""Caveats are given where they apply, once, and nowhere else."""

import pytest
from support import event, setup_of

from linkctl.runs.expected.notes import scenario_notes


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("rough-sea", {"link.distance_m": 2000}, "costs no beam spread. Give link.tx_power_dbm"),
        ("paper-weak", {"link.distance_m": 2000}, "link.mean_snr_db holds at any"),
        ("rough-sea", {"event": [event(9, link__distance_m=900), event(19, link__distance_m=9)]}, "tx_power_dbm"),
        ("long-range", {"link.distance_m": 2000, "link.beam_radius_m": 1}, "Give link.divergence_urad for"),
        ("rough-sea", {"link.lens_radius_m": 0.01}, "smaller lens costs no power"),
        ("rough-sea", {"link.noise_dbm": -30}, "link.noise_dbm has no effect"),
        ("paper-weak", {"fog.visibility_m": 100}, "raises the power to pay"),
        ("rough-sea", {"link.wavelengths_nm": [10_600]}, "Kim's law is for"),
        ("calm-sea", {"ships.tx.lever_arm_m": [0, 0, 0]}, "is not above the sea"),
        ("passing", {"ships.tx.height_m": 0.3, "ships.rx.height_m": 0.3}, "lose each other at 4.2 km"),
        ("passing", {"link.distance_m": 900}, "link.distance_m has no effect"),
        ("passing", {"ships.rx.mmsi": 999000001}, "in the same place"),
        ("passing", {"link.bearing_deg": 3}, "link.bearing_deg has no effect"),
    ],
)
def test_a_note_comes_once_and_only_with_its_cause(name, changes, words):
    assert sum(words in note["text"] for note in scenario_notes(setup_of(name, changes))) == 1
    assert not any(words in note["text"] for note in scenario_notes(setup_of(name)))


def test_a_power_budget_needs_no_note_on_range():
    assert not any(
        "spread" in note["text"] for note in scenario_notes(setup_of("long-range", {"link.distance_m": 2000}))
    )
