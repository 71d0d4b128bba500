"""Darkness and gaps in what is replayed: none of it is lost without a word. All logs here are synthetic."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from support import emulate, setup_of

from linkctl import InputError, analyze
from linkctl.inputs.channel import channel_of, scene_of

CASES = Path(__file__).parent / "traces"
TIME_S, ROW = np.arange(4000) / 200, np.arange(4000)
DBM = -20 + 4 * ndimage.gaussian_filter1d(np.random.default_rng(0).normal(size=4000), 4)
CUT = ROW % 400 >= 360  # a tenth of the time, and the log's end
YEAR = "bundled:synthetic-year.csv.gz"


def write(path, header, *columns):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n")
    return str(path)


def log(work, cells, header="power_dbm", time_s=TIME_S):
    record = write(work / "log.csv", f"time_s,{header}", time_s, cells)
    return {"link": {"wavelengths_nm": [1550], "noise_dbm": -40, "relock_s": 0}, "trace": {"record": record}}


def replayed(scenario, settings=None):
    return emulate(scenario, settings, "oracle").summary


def test_the_cases():
    dark = replayed(CASES / "no_light_as_minus_inf.toml")
    assert (dark.duration_s, dark.availability) == pytest.approx((20, 0.9), rel=0.001)
    assert replayed(CASES / "clock_wraps_at_32_bits.toml").duration_s == 20
    with pytest.raises(InputError, match=r"(?s)0 s to 1 s; 1\.1 s to 20 s.*max_gap_s.*trace\.gaps") as caught:
        replayed(CASES / "trace_with_a_pause.toml")
    advised = {"trace.max_gap_s": float(re.search(r"max_gap_s to (\S+)", str(caught.value))[1])}
    assert replayed(CASES / "trace_with_a_pause.toml", advised).duration_s == 20


@pytest.mark.parametrize(
    ("header", "lit", "dark", "settings"),
    [
        *(("power_dbm", DBM, word, {}) for word in ("-inf", "-9.9e37", "-3076.5", "-99.99")),
        *(("power_w", 10 ** (DBM / 10 - 3), word, {}) for word in ("0", "-1e-12")),
        ("voltage_v", 10 ** (DBM / 10 + 2), "0", {"trace.mean_dbm": -20}),
        ("snr_db", DBM + 40, "-inf", {}),
        ("snr (linear)", 10 ** (DBM / 10 + 4), "0", {}),
        ("power_dbm", DBM, "", {"trace.gaps": "dark"}),
    ],
    ids=range(10),
)
def test_no_light_is_down_for_just_its_own_time(work, header, lit, dark, settings):
    summary = replayed(log(work, np.where(CUT, dark, lit.astype(str)), header), settings)
    assert (summary.duration_s, summary.availability) == pytest.approx((20, 0.9), abs=1e-6)


@pytest.mark.parametrize("share", [0.6, 1])
def test_a_log_that_is_mostly_dark(work, share):
    assert replayed(log(work, 1e-5 * (share * 4000 <= ROW), "power_w")).availability == pytest.approx(1 - share)


def test_a_short_gap_is_bridged_and_counted(work):
    kept = (ROW < 160) | (ROW > 162)
    summary = replayed(log(work, DBM[kept], time_s=TIME_S[kept]))
    assert (summary.duration_s, summary.availability) == (20, 1)
    assert any("1 gap, of 15 ms" in note for note in summary.records["trace"]["notes"])


def test_gaps_in_fades_are_not_bridged_however_short(work):
    deepest = np.quantile(DBM, 0.01) > DBM
    scenario = log(work, np.where(deepest, np.nan, DBM))
    with pytest.raises(InputError, match="gaps lie in fades"):
        replayed(scenario)
    assert replayed(scenario, {"trace.gaps": "dark"}).availability == pytest.approx(0.99)


def test_blank_rows_at_the_end_are_counted(work):
    summary = replayed(log(work, np.where(ROW >= 3000, np.nan, DBM)))
    assert summary.duration_s == 15 and "5 s of rows at its ends" in " ".join(summary.notes)


@given(lost=st.lists(st.tuples(st.integers(1, 250), st.integers(12, 40)), min_size=1, max_size=4))
def test_long_gaps_are_dark_or_left_out_sample_for_sample(tmp_path_factory, lost):
    kept = ~np.any([(ROW[:300] >= first) & (ROW[:300] < first + count) for first, count in lost], axis=0)
    snr_db = (DBM[:300] + 40).round(2)
    scenario = log(tmp_path_factory.mktemp("log"), snr_db[kept], "snr_db", TIME_S[:300][kept])
    for kind, wanted in (("skip", snr_db[kept]), ("dark", np.where(kept, snr_db, -200))):
        setup = setup_of(scenario, {"trace.gaps": kind, "link.block_s": 0.005})
        assert channel_of(setup).take(scene_of(setup.scenario), 0, setup.blocks).snr_db[0] == pytest.approx(wanted)


def ship(work, key, time_s, name="ship.csv"):
    """Settings for a motion log or a track at these seconds of 2020."""
    if key == "record":
        return {"ships.tx.record": write(work / name, "epoch,roll_deg", 1.6e9 + time_s, 3 * np.sin(time_s))}
    track = write(work / name, "epoch,lat,lon", 1.6e9 + time_s, 58 + time_s * 1e-6, 5 + 0 * time_s)
    return {"ships.tx.track": track, "ships.rx.position": [58, 5.01]}


@pytest.mark.parametrize(("key", "step_s"), [("record", 1), ("track", 30)])
def test_a_ships_log_does_not_end_the_run_at_its_gap(work, key, step_s):
    scenario = {"link": {"clear_snr_db": 30}}
    settings = ship(work, key, step_s * np.delete(np.arange(200.0), range(50, 53)))
    assert setup_of(scenario, settings).scenario.duration_s == 199 * step_s
    settings = ship(work, key, step_s * np.delete(np.arange(200.0), range(50, 100)))
    with pytest.raises(InputError, match=rf"(?s)meets a gap in ships\.tx\.{key}.*duration_s = {49 * step_s} "):
        setup_of(scenario, settings)
    assert setup_of(scenario, settings, duration=49 * step_s).blocks == 49_000 * step_s
    assert analyze(scenario, settings=settings).availability > 0


def test_what_another_record_leaves_of_a_log_is_counted(work):
    weather = write(work / "sea.csv", "epoch,hs_m", [1.6e9, 1.6e9 + 20], [1, 1])
    settings = ship(work, "record", np.arange(61.0)) | {"sea.record": weather}
    assert "the run is only 20 s of its" in " ".join(replayed({"link": {"clear_snr_db": 30}}, settings).notes)


@pytest.mark.parametrize("tables", [["fog"], ["fog", "sea"]])
def test_the_advice_on_records_of_different_years_works_at_once(work, tables):
    scenario = {"link": {"tx_power_dbm": 10}}
    settings = ship(work, "track", np.arange(0, 900.0, 30)) | {f"{table}.record": YEAR for table in tables}
    with pytest.raises(InputError, match="share no stretch") as caught:
        setup_of(scenario, settings)
    advice = {key: float(by_s) for by_s, key in re.findall(r"Add (\S+) to (\S+offset_s)", str(caught.value))}
    assert advice == {f"{table}.offset_s": -365 * 86400 for table in tables}
    assert setup_of(scenario, settings | advice).scenario.duration_s == 870
