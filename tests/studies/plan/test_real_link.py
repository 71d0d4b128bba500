"""Plans of real terminals, both directions and dead time, against the emulator."""

import numpy as np
import pytest
from support import IDEAL, event

from linkctl import analyze, open_plan, plan, simulate

BASE = {"link": {"distance_m": 500, "clear_snr_db": 20, "wavelengths_nm": [1550]}, "policy": {"name": "tmos"}}
JITTER, TURBULENCE = {"pointing.jitter_m": [0.1, 0.1]}, {"scintillation.index": 1.2}
SEA = {"sea.state": 4, "ships.tx.hull": "patrol", "link.distance_m": 1500, "link.block_s": 0.002}
FIBRE = SEA | {
    **{"link.tx_power_dbm": 0, "link.distance_m": 5000, "link.divergence_urad": 100, "link.lens_diameter_m": 0.06},
    **{"receiver.kind": "coherent", "scintillation.cn2": 1e-14, "tracking.fine_bandwidth_hz": 120},
    **{"fog.visibility_m": 30000, "link.relock_s": 0},
}
APD = {
    "receiver.kind": "apd",
    "link.tx_power_dbm": -17,
    "link.divergence_urad": 600,
    "pointing.coherence_s": 0,
    "link.relock_s": 0,
    "receiver.attenuator_db": 0,
} | JITTER
UNEQUAL = TURBULENCE | {"link.wavelengths_nm": [1550, 1551], "link.gain_db": [0, -10]}


def both(changes, duration_s=200, **options):
    settings = IDEAL | changes
    found = plan(BASE, settings=settings, duration=duration_s, **options)
    return found, simulate(BASE, settings=settings, duration=duration_s)


def codes(found):
    return {caveat["code"]: caveat["severity"] for caveat in found.caveats}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (FIBRE | {"fog.aerosol": "maritime"}, "coupling"),
        (FIBRE | {"link.divergence_urad": 15, "link.tx_power_dbm": -14, "receiver.max_snr_db": 15}, "coupling"),
        (APD, "pointing"),
        (APD | TURBULENCE | {"link.tx_power_dbm": 0, "receiver.overload_dbm": -8}, "overload"),
        (APD | UNEQUAL | {"link.tx_power_dbm": -5, "receiver.overload_dbm": -25}, "overload"),
        (
            APD | TURBULENCE | {"link.tx_power_dbm": 0, "receiver.overload_dbm": -18, "receiver.attenuator_db": 10},
            "overload",
        ),
        (FIBRE | {"link.tx_power_dbm": 5, "link.relock_s": 0.05}, "relock"),
    ],
    ids=[
        "fibre-in-haze",
        "narrow-beam-with-ceiling",
        "apd",
        "overload",
        "overload-of-unequal-wavelengths",
        "attenuator",
        "re-lock",
    ],
)
def test_a_real_receiver_is_planned_as_it_is_emulated(changes, cause):
    found, run = both(changes)
    assert 0.005 < 1 - run.availability < 0.6
    assert 1 - found.availability == pytest.approx(1 - run.availability, rel=0.15)
    assert found.goodput_bps == pytest.approx(run.goodput_bps, rel=0.02)
    assert next(iter(found.down_by_cause)) == cause


@pytest.mark.parametrize(
    "changes",
    [
        SEA | TURBULENCE | {"sea.state": 1, "ships.rx.vibration_urad": 90, "link.clear_snr_db": 20},
        TURBULENCE | {"fog.kind": "light", "fog.coherence_s": 0.01, "link.clear_snr_db": 33},
        FIBRE,
    ],
    ids=["independent", "fog-in-common", "turbulence-in-common"],
)
def test_a_duplex_link_is_up_while_both_directions_are(work, changes):
    found, run = both(changes | {"link.duplex": True}, out="p")
    planned = [1 - each.availability for each in (found, found.forward, found.reverse)]
    emulated = [1 - run.availability, 1 - run.forward["availability"], 1 - run.reverse["availability"]]
    assert planned == pytest.approx(emulated, rel=0.2)
    assert sum(found.down_by_cause.values()) == pytest.approx(planned[0])
    assert found.goodput_bps == found.forward.goodput_bps
    assert open_plan("p").reverse == found.reverse


def test_swapping_the_ends_of_a_duplex_link_swaps_its_directions():
    def planned(tx, rx, bearing_deg):
        return plan(
            BASE,
            settings=SEA
            | {"link.duplex": True, "ships.tx.hull": tx, "ships.rx.hull": rx, "link.bearing_deg": bearing_deg},
        )

    one, other = planned("patrol", "container", 90), planned("container", "patrol", 270)
    assert one.forward.availability < 0.95 < one.reverse.availability
    assert one.ideal.availability == pytest.approx(other.ideal.availability, abs=1e-3)
    assert 1 - one.forward.availability == pytest.approx(1 - other.reverse.availability, rel=0.15)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (TURBULENCE | {"link.relock_s": 0.05, "link.clear_snr_db": 25}, "relock"),
        (JITTER | {"link.relock_s": 0.5, "link.clear_snr_db": 14}, "relock"),
        (SEA | {"sea.state": 1, "link.relock_s": 0.2, "link.clear_snr_db": 12}, "relock"),
        (FIBRE | {"link.relock_s": 0.05, "link.duplex": True}, "relock"),
        (SEA | {"tracking.field_of_view_urad": 350, "link.clear_snr_db": 60}, "loss of lock"),
        (TURBULENCE | {"link.switch_s": 0.002}, "switching"),
        (JITTER | {"pointing.coherence_s": 1, "link.switch_s": 0.05}, "switching"),
        (JITTER | {"pointing.coherence_s": 1, "link.switch_s": 0.05, "estimator.pilots": 256}, "switching"),
    ],
)
def test_dead_time_is_that_of_the_emulation_and_in_closed_form_within_a_factor_of_one_and_a_half(changes, cause):
    found, run = both(changes, 2000)
    assert 1 - found.availability == pytest.approx(1 - run.availability, rel=0.15)
    assert next(iter(found.down_by_cause)) == cause
    assert "interval-wide" not in codes(found)
    if cause != "switching":
        assert 1 / 1.5 < (1 - found.ideal.availability) / (1 - run.availability) < 1.5
    assert sum(found.down_by_cause.values()) == pytest.approx(1 - found.availability)


def test_after_a_blockage_the_tracker_and_then_the_modem_take_their_time():
    script = [
        event(at_s, link__blocked=blocked) for at_s, blocked in ((10, True), (20, False), (30, True), (30.1, False))
    ]
    changes = {"event": script, "link.relock_s": 2, "tracking.field_of_view_urad": 500, "tracking.reacquire_s": 5}
    found, run = both(changes, 100)
    assert found.down_by_cause == pytest.approx({"blockage": 0.101, "loss of lock": 0.05, "relock": 0.04})
    assert found.availability == pytest.approx(run.availability, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"link.switch_s": 0.05, "policy.name": "adaptive"}, "switching-depends-on-policy"),
        ({"link.switch_s": 0.05, "policy.name": "hysteresis"}, "switching-depends-on-policy"),
        ({"link.relock_s": 0.05, "scintillation.correlation": 0}, "dead-time-uncertain"),
    ],
)
def test_analyze_warns_where_the_ideal_rule_cannot_tell(changes, code):
    assert codes(analyze(BASE, settings=TURBULENCE | changes))[code] == "warning"
    assert code not in codes(analyze(BASE, settings=TURBULENCE | {"link.relock_s": 0.05}))


def test_analyze_is_a_plans_ideal_and_charges_no_policy_for_switches():
    settings = TURBULENCE | {"link.relock_s": 0.01, "link.duplex": True, "policy.name": "adaptive"}
    free, slow = (analyze(BASE, settings=settings | {"link.switch_s": switch_s}) for switch_s in (0, 0.05))
    ideal = plan(BASE, settings=settings).ideal
    assert (slow.availability, slow.goodput_bps) == (free.availability, free.goodput_bps)
    assert (ideal.availability, ideal.goodput_bps) == pytest.approx((free.availability, free.goodput_bps))
    assert "ideal rule" in repr(slow)


def test_a_need_beyond_the_top_rate_is_said_first():
    link = {"link.mode": [{"bits_per_symbol": 1, "required_snr_db": 8}], "link.fec_overhead": 0, "link.guard_s": 2e-6}
    found = plan(BASE, settings=link, need="10G")
    assert (found.caveats[0]["code"], found.top_rate_bps) == ("need-beyond-capacity", pytest.approx(9.98e9))
    assert "can never carry" in repr(found).splitlines()[1]
    assert plan(BASE, settings={"receiver.max_snr_db": 9}, need="50G").caveats[0]["code"] == "need-beyond-capacity"


@pytest.mark.parametrize(
    ("key", "values"),
    [("link.lens_diameter_m", np.geomspace(0.02, 0.3, 12)), ("link.full_divergence_urad", np.geomspace(8, 120, 12))],
)
@pytest.mark.usefixtures("without_curves")
def test_solving_for_a_lens_or_a_beam_finds_the_peak(key, values):
    settings = {
        name: value for name, value in FIBRE.items() if name not in ("link.lens_diameter_m", "link.divergence_urad")
    }
    scenario = BASE | {"link": {"tx_power_dbm": 0, "lens_radius_m": 0.03, "divergence_urad": 100}}
    settings |= IDEAL | {"link.tx_power_dbm": -10, "tracking.fine_bandwidth_hz": 70}
    solved = plan(scenario, settings=settings, solve=key, availability=0.9999).solved

    tried = [analyze(scenario, settings=settings | {key: value}).availability for value in values]
    assert 0 < np.argmax(tried) < len(values) - 1
    assert solved.best_availability >= max(tried) - 1e-6
    assert solved.own_value == pytest.approx(0.06 if "lens" in key else 200)


@pytest.mark.parametrize("policy", ["margin:margin_db=4", "tmos:threshold_db=14", "fixed:mode=3", "all-beams:mode=4"])
def test_a_plan_follows_the_rule_of_a_threshold_policy(policy):
    settings = IDEAL | TURBULENCE
    found, run = (job(BASE, settings=settings, duration=200, policy=policy) for job in (plan, simulate))
    assert 1 - found.availability > 1.5 * (1 - plan(BASE, settings=settings).availability)
    assert 1 - found.availability == pytest.approx(1 - run.availability, rel=0.1)
    assert found.goodput_bps == pytest.approx(run.goodput_bps, rel=0.03)
