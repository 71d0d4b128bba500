"""A plan's headline is what a long run of the same controller gives."""

import numpy as np
import pytest

from linkctl import plan, simulate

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


@pytest.mark.parametrize("seed", range(2 * len(POLICIES)))
def test_on_a_random_link_it_is_what_a_long_run_gives(seed):
    options = {"settings": random_link(seed), "policy": POLICIES[seed % len(POLICIES)]}
    assert_as_run(plan({}, **options), simulate({}, duration=4000, **options))
