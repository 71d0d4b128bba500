"""A capped visibility means "at least": capped years against the same years uncapped."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from support import real_record

import linkctl
from linkctl.inputs.records.record import Series
from linkctl.inputs.records.visibility import caps_of
from linkctl.inputs.replay.beyond_cap import uncapped

TIME_S = np.arange(8760) * 3600.0
# Synthetic: log-normal about 8 km, with a memory of some hours.
HAZY_M = 8000 * np.exp(0.7 * signal.lfilter([0.6], [1, -0.8], np.random.default_rng(0).normal(size=8760)))


def link(work, km, seen_m, time_s=TIME_S):
    """At 7 km it needs a visibility of about 4 km."""
    np.savetxt(work / "seen.csv", np.c_[time_s, seen_m], "%.0f", ",", header="time_s,visibility_m", comments="")
    beam = {"tx_power_dbm": 21, "distance_m": 1000 * km, "lens_diameter_m": 0.1, "duplex": False}
    return {"link": beam, "scintillation": {"cn2": 0}, "policy": {"name": "oracle"}, "fog": {"record": "seen.csv"}}


def warned(result):
    return {one["code"] for one in result.caveats if one["severity"] == "warning"}


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        (HAZY_M.round(-2), []),
        (np.minimum(HAZY_M, 5000), [5000]),
        ([2963.2], [2963.2]),
        ([300, *[9999] * 9, *[10_000] * 9], [10_000]),
        ([*np.minimum(HAZY_M, 16_093), 40_000], [16_093]),
        ([*np.minimum(HAZY_M, 9999), *np.minimum(HAZY_M.round(-3), 20_000)], [20_000, 10_000]),
        ([200, 10_000] * 50, []),
        ([5000] * 100, []),
        ([1000, 2000, 4000, 10_000, 10_000, 10_000, 20_000, 20_000] * 30 + [50_000], []),
    ],
    ids=["uncapped", "any", "buoy", "metar", "stray", "two-kinds", "script", "steady", "ships-classes"],
)
def test_which_readings_are_at_a_cap(values, wanted):
    assert [cap_m for cap_m, _ in caps_of(np.array(values, dtype=float))] == wanted


@pytest.mark.parametrize("cap_m", [2963, 5000, 9999, 16_093])
def test_a_log_normal_law_is_carried_on(cap_m):
    filled, _ = uncapped(Series(TIME_S, np.minimum(HAZY_M, cap_m)))
    for times in (1.3, 2):
        wanted = stats.norm.cdf(np.log(times * cap_m / 8000) / 0.7)
        assert np.mean(filled.values < times * cap_m) == pytest.approx(wanted, abs=0.04)


@given(st.lists(st.sampled_from([0, 50, 800, 2963, 2963, 5000, 9999, 9999, 16_093, 4e4]), min_size=1, max_size=300))
def test_only_capped_readings_change_and_none_falls(values):
    seen = Series(TIME_S[: len(values)], np.array(values, dtype=float))
    filled = uncapped(seen)[0].values
    assert np.isfinite(filled).all() and (filled >= seen.values).all()
    assert set(seen.values[filled != seen.values]) <= {cap_m for cap_m, _ in caps_of(seen.values)}


@pytest.mark.parametrize(("km", "cap_m"), [(7, 2963), (12, 9999), (16, 9999), (18, 16_093)])
def test_a_real_year_plans_alike_with_a_cap(work, km, cap_m):
    seen = linkctl.read_record(real_record("buoy/44014h1992.txt")).fields["visibility_m"]
    whole, capped = (
        linkctl.plan(link(work, km, each, seen.time_s - seen.time_s[0])).availability
        for each in (seen.values, np.minimum(seen.values, cap_m))
    )
    assert 1 - capped == pytest.approx(1 - whole, rel=0.15)


def test_an_answer_that_hangs_on_a_low_cap_is_refused_until_the_key_settles_it(work):
    scenario = link(work, 10, np.minimum(HAZY_M, 2963))
    for job in (linkctl.plan, lambda each, **more: linkctl.simulate(each, duration=1, **more)):
        with pytest.raises(linkctl.InputError, match=r"beyond 3\.0 km.*fog\.beyond_cap_m"):
            job(scenario)
        assert job(scenario, settings={"fog.beyond_cap_m": 0}).availability == 0
        assert job(scenario, settings={"fog.beyond_cap_m": 20_000}).availability > 0.9


def test_an_airports_cap_is_never_refused_and_is_named_only_if_it_matters(work):
    near, far = (linkctl.plan(link(work, km, np.minimum(HAZY_M, 9999))) for km in (5, 15))
    assert "visibility-beyond-cap" in warned(far) - warned(near)


def test_a_run_in_a_capped_hour_is_not_in_haze_and_a_plans_outages_replay(work):
    scenario = link(work, 7, np.where(np.arange(8760) % 240 == 120, 500, 2963))
    assert linkctl.simulate(scenario, duration=1).availability == 1
    settings = linkctl.plan(scenario).longest_outages[0].settings
    assert linkctl.analyze(scenario, settings=settings).availability == 0


def test_the_lowest_visibility_of_a_part_is_not_called_the_files(work):
    scenario = link(work, 0.5, np.r_[[800] * 24, [20_000] * 24, 100], TIME_S[:49])
    assert "visibility-sensor-floor" not in warned(linkctl.plan(scenario, duration="2d"))
