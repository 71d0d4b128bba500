import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import IDEAL, bare

from linkctl import InputError, plan
from linkctl.studies.plan.search.guide import Guide
from linkctl.studies.plan.search.keys import NumericKey
from linkctl.studies.plan.search.solver import solve

# Round jitter on a lens much smaller than the beam: the loss is exponential, so every answer has a formula.
SMALL_LENS = bare(
    {
        "link": {"distance_m": 1000, "divergence_urad": 400, "lens_radius_m": 0.005, "tx_power_dbm": 10},
        "pointing": {"jitter_m": [0.2, 0.2]},
    }
) | {**IDEAL, "policy.name": "tmos"}


def availability(power_dbm=10.0, radius_m=0.4):
    margin_db = power_dbm - 3 + 10 * math.log10(2 * 0.005**2 / radius_m**2) + 40 - 7.1
    return 1 - math.exp(-max(0, margin_db) / 4.343 * radius_m**2 / (4 * 0.2**2))


def test_the_power_for_a_target():
    solved = plan(SMALL_LENS, solve="link.tx_power_dbm", availability="99.9%").solved
    assert (solved.met, solved.at_least, solved.at_most) == (True, solved.value, None)
    assert 1 - availability(solved.value) == pytest.approx(0.001, rel=0.02)
    assert plan(SMALL_LENS, settings={solved.key: solved.value}).availability == solved.availability >= 0.999


@pytest.mark.parametrize(
    ("key", "policy", "target"), [("link.clear_snr_db", "adaptive", 0.97), ("link.switch_s", "hysteresis", 0.5)]
)
@pytest.mark.usefixtures("without_curves")
def test_a_solved_value_put_back_meets_its_target_with_a_real_controller(key, policy, target):
    solved = plan("fast-fading", policy=policy, solve=key, availability=target).solved
    again = plan("fast-fading", policy=policy, settings={key: solved.value})
    assert (again.availability, again.goodput_bps) == (solved.availability, solved.goodput_bps)
    assert 0.85 * (1 - target) < 1 - solved.availability <= 1 - target


def test_a_divergence_has_a_best_value_and_may_not_reach_the_target():
    best_m = max((index / 1000 for index in range(100, 900)), key=lambda radius_m: availability(radius_m=radius_m))
    short = plan(SMALL_LENS, solve="link.divergence_urad", availability=0.9).solved
    assert (short.met, short.value) == (False, None)
    assert short.best_value == pytest.approx(best_m * 1000, rel=0.03)
    assert short.best_availability == pytest.approx(availability(radius_m=best_m), abs=1e-3)
    enough = plan(SMALL_LENS, solve="link.divergence_urad", availability=0.6).solved
    assert enough.at_least < best_m * 1000 < enough.at_most
    for edge in (enough.at_least, enough.at_most):
        assert availability(radius_m=edge / 1000) == pytest.approx(0.6, abs=3e-3)


@pytest.mark.usefixtures("without_curves")
def test_a_whole_number_stays_whole():
    solved = plan("rough-sea", settings={"event": []}, solve="sea.state", availability=0.99).solved
    up = [plan("rough-sea", settings={"event": [], "sea.state": solved.value + more}).availability for more in (0, 1)]
    assert type(solved.value) is int
    assert up[0] >= 0.99 > up[1]


def test_a_range_that_costs_no_beam_spread_is_noted():
    found = plan("calm-sea", settings={"fog.visibility_m": 500}, solve="link.distance_m", availability=0.99)
    assert found.solved.value == found.solved.at_most
    assert sum("link.tx_power_dbm" in note for note in found.notes) == 1
    assert "link.tx_power_dbm" in plan("calm-sea").against_range.note


@pytest.mark.parametrize(
    ("key", "target", "said"),
    [
        ("link.tx_power", 0.9, "did you mean 'link.tx_power_dbm'"),
        ("distance_m", 0.9, "did you mean 'link.distance_m'"),
        ("link.detection", 0.9, "not a scenario key that holds one number"),
        ("feedback.delay_s", 0.9, "do not depend on it"),
        ("link.distance_m", 99, "write 99 % as 0.99"),
        ("link.distance_m", "nan", "must be above 0"),
        ("link.distance_m", None, "needs an availability"),
    ],
)
def test_what_cannot_be_solved_is_refused(key, target, said):
    with pytest.raises(InputError, match=said):
        plan("calm-sea", solve=key, availability=target)


@given(st.floats(1, 4), st.floats(0.3, 0.98), st.sampled_from([-0.3, 0.0, 0.004, 0.3]))
def test_the_edges_are_the_exact_ones_however_wrong_the_rough_guide(peak, target, bias):
    def exact(value):
        return 0.99 * math.exp(-((math.log10(value) - peak) ** 2))

    key = NumericKey("link.divergence_urad", 400, 1, 1e5, False)
    guide = Guide(lambda value: exact(value) ** (1 - bias), key.place)
    solved, _ = solve(key, target, lambda value: (exact(value), 0.0), guide)
    half = math.log(0.99 / target) ** 0.5
    assert exact(solved.value) >= target
    assert (solved.at_least or 1) == pytest.approx(max(1, 10 ** (peak - half)), rel=0.004)
    assert (solved.at_most or 1e5) == pytest.approx(min(1e5, 10 ** (peak + half)), rel=0.004)
