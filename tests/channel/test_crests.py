"""Waves in the way, against a look at every quarter metre of the path."""

import numpy as np
import pytest
from support import IDEAL, emulate, setup_of

from linkctl.base.processes import stream
from linkctl.channel.frames import KNOTS, RATE_HZ
from linkctl.channel.losses.registry import BLOCKAGE_NAMES
from linkctl.channel.sea.field import WaveField
from linkctl.channel.sea.spectrum import GRAVITY, SeaState
from linkctl.channel.statistics import ChannelStatistics
from linkctl.inputs.channel import scene_of, world_of

EARTH_M = 6_371_000 * 1.1667


def boats(range_m, hs_m, bearing_deg=90, heights_m=(2.85, 2.85), speed_m_s=0, tp_s=8):
    ships = {
        end: {"hull": "small-boat", "lever_arm_m": [0, 0, height], "speed_m_s": speed_m_s}
        for end, height in zip(("tx", "rx"), heights_m, strict=True)
    }
    link = {"clear_snr_db": 30, "distance_m": range_m, "bearing_deg": bearing_deg, "block_s": 1 / RATE_HZ}
    return {"link": link, "sea": {"hs_m": hs_m, "tp_s": tp_s, "from_deg": 250}, "ships": ships}


def cut_by_waves(run):
    hidden = [np.zeros(span.blocks) if span.channel.blockage is None else span.channel.blockage for span in run.spans]
    return np.concatenate(hidden) == BLOCKAGE_NAMES.index("waves")


@pytest.mark.parametrize(
    "case",
    [
        {"range_m": 600, "hs_m": 4},
        {"range_m": 900, "hs_m": 3, "bearing_deg": 200, "heights_m": (1.5, 5), "speed_m_s": 4},
        {"range_m": 6000, "hs_m": 2.6},
    ],
)
def test_crests_cut_the_beam_when_a_brute_force_look_finds_one(case):
    scenario, every = boats(**case), 5
    run = emulate(scenario, IDEAL, duration=160)
    link, speed = scenario["link"], scenario["ships"]["tx"]["speed_m_s"]
    field, x = WaveField(stream(1, "waves")), np.arange(0, link["distance_m"], 0.25)
    amplitudes = field.amplitudes_m(SeaState(case["hs_m"], 8, 250))
    waves, k = amplitudes > 0, field.omega**2 / GRAVITY
    # Both boats steam north together, and the motion has had two frames to settle before time 0.
    time_s = (np.arange(0, run.summary.blocks, every) + 2 * KNOTS) / RATE_HZ
    met = field.omega - k * speed * np.cos(field.towards_rad)
    now = (amplitudes * np.exp(1j * (field.phases_at(0, 0) + met * time_s[:, None])))[:, waves].astype(np.complex64)
    along = (k * np.cos(field.towards_rad - np.radians(link["bearing_deg"])))[waves]
    surface = np.hstack(
        [(now @ np.exp(-1j * along[:, None] * part).astype(np.complex64)).real for part in np.array_split(x, 20)]
    )
    (attitude,) = (span.channel.attitude for span in run.spans)
    tx, rx = attitude.values[[0, 3], : run.summary.blocks : every, None] + np.reshape(
        case.get("heights_m", (2.85, 2.85)), (2, 1, 1)
    )
    ray = tx + (rx - tx) * x / link["distance_m"] - x * (link["distance_m"] - x) / (2 * EARTH_M)
    gap_m, found = (ray - surface).min(axis=1), cut_by_waves(run)[::every]
    assert 0.02 < found.mean() < 0.9
    assert np.array_equal(found[np.abs(gap_m) > 0.02], gap_m[np.abs(gap_m) > 0.02] < 0)
    assert run.summary.outages["by_cause_s"]["waves"] == pytest.approx(cut_by_waves(run).mean() * 160)


@pytest.mark.parametrize(
    "case",
    [
        {"range_m": 500, "hs_m": 3.5},
        {"range_m": 600, "hs_m": 9, "tp_s": 15, "heights_m": (4, 10)},
        {"range_m": 2000, "hs_m": 3, "bearing_deg": 170},
    ],
)
def test_rices_rate_gives_about_the_same_share_of_time(case):
    setup = setup_of(boats(**case))
    scene = scene_of(setup.scenario)
    expected = ChannelStatistics(world_of(setup), scene).at(scene, np.zeros(1)).blockage_probability["waves"][0]
    assert cut_by_waves(emulate(boats(**case), IDEAL, duration=3000)).mean() == pytest.approx(expected, rel=0.3)


def test_a_high_beam_is_never_cut():
    assert not cut_by_waves(emulate(boats(3000, 3, heights_m=(8, 8)), IDEAL, duration=300)).any()
