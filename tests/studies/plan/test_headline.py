"""A plan's headline is what a long run of the same controller gives."""

import numpy as np
import pytest

from linkctl import plan, simulate, sweep

POLICIES = (
    *("adaptive", "table", "tmos", "margin:margin_db=2", "hysteresis"),
    *("olla", "fixed:mode=2", "all-beams", "oracle", "lookup"),
)
THREE_RATES = [
    {"name": name, "rate_bps": rate, "sensitivity_dbm": dbm, "modulation": "ook"}
    for name, rate, dbm in (("1G", 1e9, -36), ("2.5G", 2.5e9, -33), ("10G", 10e9, -28))
]


def random_link(seed):
    """Settings for a link with an SNR or a power, fast or slow fades, and some of what costs a controller time."""
    random = np.random.default_rng(seed)

    def maybe(chance, settings):
        return settings if random.random() < chance else {}

    def among(*values):
        return values[random.integers(len(values))]

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    if random.random() < 0.5:
        link = {"link.clear_snr_db": random.uniform(11, 24), "link.wavelengths_nm": among([1550], [1550, 1551, 1552])}
        jitter = {"pointing.jitter_m": [between(0.05, 0.15)] * 2, "pointing.coherence_s": between(0.01, 1)}
        turbulence = {"scintillation.index": between(0.1, 1), "scintillation.coherence_s": between(0.003, 0.05)}
        link |= among(jitter, turbulence, jitter | turbulence, {"sea.state": among(3, 4), "link.distance_m": 1500})
        link |= maybe(0.2, {"link.fading": "independent"}) | maybe(0.3, {"link.relock_s": between(0.002, 0.1)})
        link |= maybe(0.15, {"fog.kind": "light", "fog.coherence_s": between(1, 20), "link.distance_m": 300})
    else:
        link = {"link.tx_power_dbm": random.uniform(1, 10), "link.distance_m": between(2500, 5000)}
        link |= {"link.mode": THREE_RATES, "scintillation.cn2": between(1e-15, 2e-14)}
        link |= maybe(0.3, {"link.relock_s": 0.05}) | maybe(0.2, {"link.block_error_target": 1e-3})
        link |= maybe(0.5, {"sea.state": among(2, 3, 4), "ships.tx.hull": "patrol"})
    link |= maybe(0.4, {"link.switch_s": between(0.001, 0.05)}) | maybe(0.2, {"feedback.loss": 0.1})
    return link | {"feedback.delay_s": among(0, 0.001, 0.002, 0.005), "estimator.pilots": among(0, 64, 256)}


def assert_as_run(found, run):
    down = 1 - run.availability
    assert 1 - found.availability == pytest.approx(down, abs=max(0.15 * down, 2e-4))
    assert found.goodput_bps == pytest.approx(run.goodput_bps, rel=0.05)
    assert sum(found.down_by_cause.values()) == pytest.approx(1 - found.availability)


@pytest.mark.parametrize("seed", range(len(POLICIES) + 4))
def test_on_a_random_link_it_is_what_a_long_run_gives(seed):
    options = {"settings": random_link(seed), "policy": POLICIES[seed % len(POLICIES)]}
    assert_as_run(plan({}, **options), simulate({}, duration=3000, **options))


HARD = {
    "table-with-slow-switches": ("fast-fading", {"link.switch_s": 0.05}, "table"),
    "adaptive-with-slow-switches": ("fast-fading", {"link.switch_s": 0.05}, "adaptive"),
    "fades-faster-than-reports": (
        {"link": {"distance_m": 5000, "clear_snr_db": 10}, "scintillation": {"cn2": 1e-13, "coherence_s": 0.005}},
        {},
        "adaptive",
    ),
    "the-highest-of-three-modes": (
        {"link": {"tx_power_dbm": 0, "distance_m": 3000, "mode": THREE_RATES}},
        {"scintillation.cn2": 1e-14},
        "all-beams:mode=3",
    ),
    "overload-and-switches": (
        "coherent-100g",
        {"receiver.overload_dbm": -15, "receiver.attenuator_db": 0, "link.switch_s": 0.02},
        "tmos",
    ),
    "wavelengths-shaken-apart": (
        "rough-sea",
        {"event": [], "sea.state": 1, "link.fading": "independent", "tracking.vibration_urad": 350},
        "oracle",
    ),
}


@pytest.mark.parametrize(("scenario", "settings", "policy"), HARD.values(), ids=HARD)
@pytest.mark.usefixtures("without_curves")
def test_and_so_where_the_closed_form_alone_is_far_out(scenario, settings, policy):
    options = {"settings": settings, "policy": policy}
    assert_as_run(plan(scenario, **options), simulate(scenario, duration=1500, **options))


class Timid:
    """The lowest mode, and only after a report 6 dB over its threshold."""

    def reset(self, link):
        self.least_db = link.thresholds_db[0] + 6

    def decide(self, feedback):
        return 1 * (feedback.snr_db >= self.least_db)


def test_a_users_own_controller_is_planned_and_swept_like_any_other():
    found = plan("fast-fading", policy=Timid)
    assert_as_run(found, simulate("fast-fading", policy="fixed:threshold_db=13.1", duration=1000))
    assert found.down_by_cause["controller"] > 0.05
    points = sweep("fast-fading", policies=[Timid, "tmos"], plan=True, jobs=2).results
    assert points[0]["availability"] == found.availability != points[1]["availability"]


@pytest.mark.parametrize("retransmit", [False, True])
def test_traffic_has_the_loss_and_latency_of_a_long_run(retransmit):
    settings = {"traffic.rate_bps": 1e11, "traffic.buffer_s": 0.02, "traffic.retransmit": retransmit}
    found, run = plan("fast-fading", settings=settings), simulate("fast-fading", settings=settings, duration=1000)
    assert found.traffic["loss"] == pytest.approx(run.traffic["loss"], rel=0.1)
    for key, latency_s in found.traffic["latency_s"].items():
        assert latency_s == pytest.approx(run.traffic["latency_s"][key], rel=0.1)
    assert "is lost" in repr(found)


@pytest.mark.parametrize(("policy", "switch_s"), [("adaptive", 0), ("hysteresis:margin_db=2", 0.05)])
def test_over_changing_weather_it_is_what_all_the_hours_give_and_its_parts_agree(policy, switch_s):
    settings = {"link.block_s": 0.01, "feedback.delay_s": 0.01, "link.switch_s": switch_s, "link.tx_power_dbm": 0}
    found = plan("synthetic-year", start="2021-01-10", duration="12h", policy=policy, settings=settings, check="all")
    down, hours = 1 - found.check.availability.emulated, found.hours
    assert 1 - found.availability == pytest.approx(down, abs=max(0.15 * down, 2e-4))
    assert found.goodput_bps == pytest.approx(found.check.goodput_bps.emulated, rel=0.05)
    assert np.average(hours["availability"], weights=hours["covered_s"]) == pytest.approx(found.availability)
    ways = np.array([hours["forward_availability"], hours["reverse_availability"]])
    assert (ways.sum(axis=0) - 1 - 1e-9 <= hours["availability"]).all()
    assert (hours["availability"] <= ways.min(axis=0) + 1e-9).all()
    assert found.interval.availability[0] < found.availability < found.interval.availability[1]
    for curve in (found.against_power, found.against_range):
        assert curve.availability[curve.values.index(curve.own_value)] == found.availability


def test_its_curve_is_near_the_plans_at_those_powers():
    options = {"policy": "tmos", "settings": {"link.switch_s": 0.002}}
    curve = plan("fast-fading", **options).against_power
    for snr_db in (19.5, 34.5):
        options["settings"]["link.clear_snr_db"] = snr_db
        down = 1 - simulate("fast-fading", duration=300, **options).availability
        assert 1 - curve.availability[curve.values.index(snr_db)] == pytest.approx(down, rel=0.15)
