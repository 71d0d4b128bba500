"""The wind across the path sets the pace of the fades."""

import math

import numpy as np
import pytest
from channel.links import conditions_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from support import IDEAL, emulate

from linkctl import plan
from linkctl.base.processes import GaussianProcess, stream
from linkctl.theory.optics.wavefront import correlation_length_m

LINK = {"link.tx_power_dbm": 0, "link.distance_m": 5000, "link.lens_diameter_m": 0.002, "link.duplex": False}
CROSSED_M = 0.21 * math.sqrt(1550e-9 * 5000)


def coherence_s(changes):
    return float(conditions_of(LINK, changes).path.coherence_s[0])


@pytest.mark.parametrize("lens", [0, 0.5, 1, 4, 16])
def test_the_correlation_length_is_that_of_first_order_theory(lens):
    """Lengths are in √(λL). A slab at the share z of the path is seen through a disc of diameter zD."""
    z, wavenumber, moved = (np.arange(60) + 0.5) / 60, np.exp(np.arange(-5, 7, 0.004))[:, None], np.linspace(0, 2, 800)
    x = wavenumber * lens * z / 2 + 1e-12
    slabs = wavenumber ** (-5 / 3) * np.sin(wavenumber**2 * z * (1 - z) / (4 * np.pi)) ** 2 * (special.j1(x) / x) ** 2
    correlation = special.j0(moved[:, None] * wavenumber.T) @ slabs.sum(axis=1) / slabs.sum()
    assert correlation_length_m(1000, 1e6, lens) == pytest.approx(moved[np.argmax(correlation < 1 / math.e)], rel=0.04)


def test_the_wind_is_the_seas_with_the_ships_speed_across_the_path():
    assert coherence_s({}) == pytest.approx(CROSSED_M / (5.2 / math.sqrt(2)), rel=0.01)
    assert coherence_s({"sea.hs_m": 2.45}) == pytest.approx(CROSSED_M / (10 / math.sqrt(2)), rel=0.01)
    abreast = {"sea.hs_m": 0, "ships.tx.speed_m_s": 8, "ships.rx.speed_m_s": 8}
    assert coherence_s(abreast) == pytest.approx(CROSSED_M / 8, rel=0.01)
    assert coherence_s(abreast | {"ships.rx.heading_deg": 180}) == pytest.approx(CROSSED_M / 8 * 3**0.5, rel=0.01)
    assert coherence_s(abreast | {"link.bearing_deg": 0}) == pytest.approx(CROSSED_M / 0.5, rel=0.01)  # in line ahead
    assert coherence_s({"scintillation.index": 0.1}) == coherence_s({"scintillation.coherence_s": 0.01}) == 0.01


@pytest.fixture
def gusty(work):
    winds = [2] * 4 + [8] * 4
    rows = "".join(f"{60 * minute},50000,{wind}\n" for minute, wind in enumerate(winds))
    (work / "w.csv").write_text("time_s,visibility_m,wind_speed (m/s)\n" + rows)
    return LINK | IDEAL | {"fog.record": "w.csv", "scintillation.model": "log-normal", "link.tx_power_dbm": 42}


def test_a_run_follows_the_recorded_wind_whatever_its_spans(gusty):
    run = emulate(gusty, duration=420)
    calm, windy = run.losses_db[2, :180_000], run.losses_db[2, 240_000:]
    for loss_db, wind_m_s in ((calm, 2), (windy, 8)):
        lag = round(1000 * CROSSED_M / (wind_m_s / math.sqrt(2)))
        x = 2.146 * lag / 1000 / (CROSSED_M / (wind_m_s / math.sqrt(2)))
        assert np.corrcoef(loss_db[lag:], loss_db[:-lag])[0, 1] == pytest.approx((1 + x) * math.exp(-x), abs=0.04)
    assert calm.std() == pytest.approx(windy.std(), rel=0.03)
    assert np.array_equal(emulate(gusty, duration=420, span_blocks=777).snr_db, run.snr_db)


@pytest.mark.usefixtures("without_curves")
def test_a_plan_charges_re_lock_at_the_same_pace(gusty):
    slow = gusty | {"link.relock_s": 0.02}
    found, run = plan(slow, duration=420), emulate(slow, duration=420).summary
    assert 0.02 < (1 - found.availability) / 2 < found.down_by_cause["relock"] < 0.5
    assert 1 - found.availability == pytest.approx(1 - run.availability, rel=0.15)


@given(st.lists(st.floats(-1.5, 2.5), min_size=2, max_size=5))
def test_a_process_keeps_unit_variance_through_any_change_of_pace(log_radians):
    process = GaussianProcess(stream(1, "retuned"), 4000, 10 ** log_radians[0])
    for each in log_radians[1:]:
        process.take(2)
        process.retune(10**each)
        assert process.take(3).var(axis=0) == pytest.approx(1, abs=0.1)
