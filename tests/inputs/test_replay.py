"""Records as the drivers of a run. The files written here are synthetic."""

import re

import numpy as np
import pytest
from support import emulate, figures, real_record, setup_of

from linkctl import InputError, simulate
from linkctl.channel.scene import Sea
from linkctl.inputs.replay.weather import weather_of

COARSE = {"link.block_s": 0.02, "feedback.delay_s": 0}
PLAIN = {"tracking.vibration_urad": 0, **COARSE}


def buoy(path, hours):
    rows = [f"2020 01 01 {hour:02} {hs} 8.0 {deg} {vis}" for hour, hs, deg, vis in hours]
    path.write_text("\n".join(["YYYY MM DD hh WVHT DPD MWD VIS", *rows]) + "\n")
    return {"sea.record": str(path), "fog.record": str(path)}


def table(path, **columns):
    np.savetxt(path, np.column_stack(list(columns.values())), "%.6f", ",", header=",".join(columns), comments="")
    return str(path)


def motion_of(run):
    knots = {}
    for span in run.spans:
        attitude = span.channel.attitude
        knots.update(enumerate(attitude.values[:3].T, start=attitude.first_knot))
    return np.array([knots[index] for index in range(len(knots))]).T


def test_weather_passes_smoothly_through_the_observations(tmp_path):
    setup = setup_of(
        "calm-sea", buoy(tmp_path / "b.txt", [(0, 1.0, 350, 1.0), (1, 3.0, 10, 0.0), (2, 3.0, 30, 4.0)]), duration=7200
    )
    weather, sea = weather_of(setup.windows), Sea()
    assert weather.visibility_m([0, 3600, 7200]) == pytest.approx([1852, 92.6, 7408])
    heights = np.array([weather.sea(sea, time_s).hs_m for time_s in range(0, 7201, 12)])
    assert (heights[0], heights[300], heights.max()) == pytest.approx((1, 3, 3))
    assert np.abs(np.diff(heights)).max() < 0.015
    assert np.cos(np.radians(weather.sea(sea, 1800).from_deg)) == pytest.approx(1)  # through north, not south


@pytest.mark.parametrize(
    ("start", "fault"), [("2020-01-01T01:55:00Z", "meets a gap"), ("2021-06-01", "reaches outside")]
)
def test_a_gap_or_a_wrong_date_is_reported_with_the_times_covered(tmp_path, start, fault):
    settings = buoy(tmp_path / "b.txt", [(hour, 1.0, 90, 2.0) for hour in (0, 1, 2, 12, 13, 14)])
    covered = "2020-01-01 00:00:00 UTC to 2020-01-01 02:00:00 UTC; 2020-01-01 12:00:00 UTC to 2020-01-01 14:00:00 UTC"
    with pytest.raises(InputError, match=f"(?s){fault}.*b.txt covers {covered}"):
        setup_of("calm-sea", settings | {"start": start})


def test_a_gap_can_be_bridged_on_request(tmp_path):
    settings = buoy(tmp_path / "b.txt", [(hour, 1.0, 90, 2.0) for hour in (0, 1, 2, 12, 13, 14)])
    bridged = {"start": "2020-01-01T05:00:00+01:00", "sea.max_gap_s": 40_000, "fog.max_gap_s": 40_000}
    assert simulate("calm-sea", duration=1, settings=settings | bridged).start == "2020-01-01T04:00:00Z"


def test_a_record_without_the_quantity_says_what_it_holds(tmp_path):
    with pytest.raises(InputError, match=r"fog\.record: w\.csv .* has no visibility_m; it holds hs_m"):
        setup_of("calm-sea", {"fog.record": table(tmp_path / "w.csv", time_s=[0, 900], hs_m=[1, 2])})


def test_a_measured_spectrum_drives_the_sea_with_both_its_peaks(tmp_path):
    frequency = np.arange(0.03, 0.401, 0.005)
    density = 20 * np.exp(-(((frequency - 0.07) / 0.01) ** 2)) + 5 * np.exp(-(((frequency - 0.2) / 0.02) ** 2))
    lines = ["YYYY MM DD hh " + " ".join(f"{f:.4f}" for f in frequency)]
    lines += [f"2020 01 01 {hour:02} " + " ".join(f"{d:.2f}" for d in density) for hour in range(3)]
    (tmp_path / "s.txt").write_text("\n".join(lines) + "\n")
    settings = {"sea.record": str(tmp_path / "s.txt"), "ships.tx": {"hull": "small-boat", "length_m": 2}}
    heave = motion_of(emulate("calm-sea", PLAIN | settings, duration=5400))[0]
    power, at = 2 * np.abs(np.fft.rfft(heave) / len(heave)) ** 2, np.fft.rfftfreq(len(heave), 0.04)
    for band in (lambda f: f < 0.12, lambda f: f >= 0.12):
        assert power[band(at)].sum() == pytest.approx(density[band(frequency)].sum() * 0.005, rel=0.12)


@pytest.mark.parametrize(
    ("name", "rate_hz", "step_deg"), [("lock-loss", 1, 0.01), ("calm-sea", 1, 0.01), ("calm-sea", 5, 0.1)]
)
def test_resampling_a_coarse_log_makes_no_false_fades(tmp_path, name, rate_hz, step_deg):
    model = emulate(name, PLAIN, duration=600)
    heave, roll, pitch = motion_of(model)[:, :: 25 // rate_hz]
    time_s = np.arange(len(roll)) / rate_hz + np.random.default_rng(1).uniform(0, 0.02, len(roll))
    rounded = {"roll_deg": np.round(roll / step_deg) * step_deg, "pitch_deg": np.round(pitch / step_deg) * step_deg}
    log = table(tmp_path / "log.csv", time_s=time_s, heave_m=heave.round(2), **rounded)
    arm = list(setup_of(name).scenario.ships.tx.terminal_m)
    replay = emulate(name, PLAIN | {"ships.tx.record": log, "ships.tx.lever_arm_m": arm}, duration=595)
    assert replay.summary.loss_db["pointing"] == pytest.approx(model.summary.loss_db["pointing"], rel=0.03, abs=0.02)
    assert replay.losses_db[1].max() < 1.1 * model.losses_db[1].max() + 0.2


def test_logs_of_different_dates_are_aligned_by_the_offset_that_the_message_gives(tmp_path):
    seconds = np.arange(60.0)
    logs = {
        f"ships.{ship}.record": table(tmp_path / f"{ship}.csv", epoch=start + seconds, roll_deg=np.sin(seconds))
        for ship, start in (("tx", 1.6e9), ("rx", 1.5e9))
    }
    with pytest.raises(InputError, match="share no stretch") as caught:
        setup_of("calm-sea", logs)
    offset_s = float(re.search(r"Add (\S+) to ships.rx.offset_s", str(caught.value))[1])
    motion = emulate("calm-sea", logs | {"ships.rx.offset_s": offset_s}, duration=50).summary.motion
    assert motion["tx"] == pytest.approx(motion["rx"])
    assert motion["tx"]["roll_rms_deg"] == pytest.approx(0.707, abs=0.01)


@pytest.mark.parametrize("policy", ["tmos", "table", "adaptive", "olla"])
def test_an_exported_trace_replays_to_the_same_result(tmp_path, policy):
    settings = {"fog.kind": "light", "link.gain_db": [0, 1, 2, 3, 4], "link.clear_snr_db": 40}
    first = simulate("small-boat", policy, duration=4, settings=settings, out=tmp_path / "a", trace=True)
    again = simulate(tmp_path / "a", settings={"trace.record": tmp_path / "a" / "trace.csv"})
    for key in ("blocks", "goodput_bps", "ber", "availability", "mode_share", "oracle_share", "snr_histogram"):
        assert figures(again)[key] == figures(first)[key], key


def test_a_sparse_trace_is_interpolated_and_sets_the_wavelengths_and_the_duration(tmp_path):
    table(tmp_path / "t.csv", time_s=[5, 6, 7], snr_db_1310=[10, 20, 20], snr_db_1550=[30, 30, 10])
    (tmp_path / "s.toml").write_text('[trace]\nrecord = "t.csv"\n')
    run = emulate(tmp_path / "s.toml")
    assert run.summary.blocks == 3000
    assert run.snr_db[:, [500, 1500]].tolist() == [[15, 20], [30, 20]]
    assert setup_of(tmp_path / "s.toml").scenario.link.wavelengths_nm == (1310, 1550)
    with pytest.raises(InputError, match="lists 3 wavelengths"):
        setup_of(tmp_path / "s.toml", {"link.wavelengths_nm": [850, 1310, 1550]})


def test_a_real_buoy_record_replays(cli):
    record = real_record("buoy/44014h1992_vis.txt")
    sets = [f"--set=sea.record={record}", f"--set=fog.record={record}", "--set=start=1992-03-16T09:00:00Z"]
    result = cli("run", "buoy-replay", *sets, "--duration", "10s", "--json").json
    per_km_db = 13.01 / 1.4816 * 2.817**-0.31 + 0.037  # a MOR of 0.8 nmi in sea haze
    assert result["loss_db"]["fog"] == pytest.approx(per_km_db / 2, rel=0.01)
    assert result["meets_target"]


def test_a_real_motion_log_gives_its_own_rms():
    settings = {"ships.tx.record": real_record("motion/NBP1406_seap-2014-08-01"), **COARSE}
    motion = emulate("calm-sea", settings, duration=712).summary.motion["tx"]
    assert motion == pytest.approx({"heave_rms_m": 1.10, "roll_rms_deg": 0.57, "pitch_rms_deg": 1.77}, abs=0.01)


@pytest.mark.parametrize(
    ("key", "name", "station"),
    [
        *(("sea", f"buoy/{name}", None) for name in ("44013_realtime2.txt", "44005h1978.txt", "spotter_20210929b.csv")),
        *(("sea", f"spectra/{name}", None) for name in ("41010.data_spec", "41010w2019part.txt.gz", "46042w1996.txt")),
        *(
            ("ships.tx", f"motion/{name}", None)
            for name in ("LMG1903_lsep.d085", "NBP1700_s330-2017-11-04", "gofree-merrimac.log")
        ),
        ("fog", "buoy/latest_obs.txt", 44029),
        ("fog", "visibility/iem_JFK_2020-05.csv", None),
        ("fog", "visibility/iem_NL_multistation.csv", "EHRD"),
    ],
)
def test_each_kind_of_real_record_drives_a_run(key, name, station):
    settings = {f"{key}.record": real_record(name), f"{key}.station": station, **COARSE}
    summary = emulate("calm-sea", settings, duration=60).summary
    assert summary.goodput_bps > 0
    assert summary.loss_db != emulate("calm-sea", COARSE, duration=60).summary.loss_db
