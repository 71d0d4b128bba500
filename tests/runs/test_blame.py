"""Which loss an outage is put down to."""

import numpy as np
import pytest
from support import emulate, event, figures

LINK = {"tx_power_dbm": 13, "divergence_urad": 400, "lens_diameter_m": 0.15, "distance_m": 12000, "duplex": False}
HAZE = {"link": LINK | {"relock_s": 0}, "pointing": {"sigma": 0}, "fog": {"visibility_m": 20000}}
STEADY = {"scintillation.cn2": 0}


def test_short_fades_in_steady_haze_are_blamed_on_the_turbulence():
    summary = emulate(HAZE, {}, "oracle", 60).summary
    assert summary.loss_db["fog"] > 5 * summary.loss_db["scintillation"]
    assert summary.fades["count"] > 100
    assert summary.fades["by_cause_s"] == summary.outages["by_cause_s"] == {"scintillation": summary.fades["total_s"]}
    assert emulate(HAZE, STEADY, "oracle", 1).summary.availability == 1


def test_fog_that_alone_takes_the_link_down_is_blamed():
    fog = {"fog.visibility_m": 3000}
    assert emulate(HAZE, fog | STEADY, "oracle", 1).summary.availability == 0
    assert emulate(HAZE, fog, "oracle", 5).summary.fades["by_cause_s"] == {"fog": 5}
    just_down = {"fog.visibility_m": 7500, "scintillation.index": 5}  # whose deepest fades take more than the fog
    assert emulate(HAZE, {"fog.visibility_m": 7500} | STEADY, "oracle", 1).summary.availability == 0
    assert list(emulate(HAZE, just_down, "oracle", 20).summary.fades["by_cause_s"]) == ["fog"]


@pytest.mark.parametrize("receiver", [{"kind": "apd"}, {"kind": "pin"}, {"kind": "apd", "coupling": "single-mode"}])
def test_haze_is_the_main_cause_only_where_the_same_link_without_fading_is_down(receiver):
    """The visibility falls through the link's limit, on wavelengths that haze dims unequally."""
    link = {"link.wavelengths_nm": [850, 1550], "link.distance_m": 3000, "receiver": receiver}
    blamed, down = [], []
    for visibility_m in np.geomspace(500, 5000, 40):
        hazy = link | {"fog.visibility_m": visibility_m}
        fades = emulate(HAZE, hazy | {"scintillation.index": 0.3}, "oracle", 0.3).summary.fades
        blamed.append(fades["by_cause_s"].get("fog", 0) > fades["total_s"] / 2)
        down.append(emulate(HAZE, hazy | STEADY, "oracle", 0.01).summary.availability == 0)
    assert blamed == down
    assert 0 < sum(down) < len(down)


def test_a_fog_class_fades_and_is_blamed_for_it():
    settings = {"fog.kind": "moderate", "fog.coherence_s": 0.1, "pointing.sigma": 0.02, "link.clear_snr_db": 30}
    assert list(emulate("fast-fading", settings, "oracle", 10).summary.fades["by_cause_s"]) == ["fog"]


def test_blame_does_not_depend_on_the_spans():
    settings = {"fog.transition_s": 2, "event": [event(0.5, fog__visibility_m=3000)]}
    whole, cut = (emulate(HAZE, settings, "tmos", 3, span_blocks=blocks).summary for blocks in (None, 37))
    assert figures(whole) == figures(cut)
    assert {"fog", "scintillation"} <= set(whole.outages["by_cause_s"])


def test_the_oracle_and_the_fades_are_the_same_under_every_policy():
    link = {"link.switch_s": 0.0025, "link.relock_s": 0.005, "link.ber_target": 0.1, "feedback.loss": 0.3}
    runs = [emulate("fast-fading", link, policy, 5).summary for policy in ("oracle", "tmos", "olla", "all-beams")]
    assert all((run.oracle_goodput_bps, run.fades) == (runs[0].goodput_bps, runs[0].fades) for run in runs)
    assert list(runs[0].fades["by_cause_s"]) == ["pointing"]
