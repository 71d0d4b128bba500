"""Logs of received power, in each unit and container. All samples are synthetic."""

import io

import h5py
import numpy as np
import pytest
from netCDF4 import Dataset
from scipy.io import savemat

from linkctl.base.errors import InputError

DBM = np.array([-20.0, -30, -10, -23])
MW, TIME_S = 10 ** (DBM / 10), np.arange(4) / 1e4


def table(header, values):
    return f"time_s,{header}\n" + "".join(f"{time},{value}\n" for time, value in zip(TIME_S, values, strict=True))


def saved(save, *arrays, **named):
    save(stream := io.BytesIO(), *arrays, **named)
    return stream.getvalue()


def assert_is_the_log(record):
    series = record.fields["power_dbm"]
    assert series.values == pytest.approx(DBM)
    assert series.time_s - series.time_s[0] == pytest.approx(TIME_S, abs=1e-6)
    assert not record.warnings


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (table("Received power (W)", MW / 1000), {}),
        (table("P_rx [µW]", MW * 1000), {}),
        (table("power_mw", MW), {}),
        (table("CH1 (mW)", MW), {}),
        (table("power", [f"{value} dBm" for value in DBM]), {}),
        (table("rx_power_dbw", DBM - 30), {}),
        (table("voltage (V)", 7 * MW + 0.5), {"dark_level": 0.5, "mean_dbm": 10 * np.log10(MW.mean())}),
        (table("ch1", DBM), {"columns": {"power_dbm": "ch1"}, "units": {"power_dbm": "dBm"}}),
        ("\n".join(map(str, MW)), {"rate_hz": 1e4, "units": {"power_dbm": "mW"}}),
        (table("x", DBM).partition("\n")[2], {"units": {"power_dbm": "dBm"}}),
        (saved(np.save, MW), {"rate_hz": 1e4, "units": {"power_dbm": "mW"}}),
        (saved(np.save, np.column_stack([TIME_S, DBM])), {"units": {"power_dbm": "dBm"}}),
        (saved(np.savez_compressed, t_ms=TIME_S * 1000, power_dbm=DBM, temperature=MW), {}),
        (saved(savemat, {"log": {"rx_power_mw": MW, "Fs": 1e4, "site": "pier"}}), {}),
    ],
    ids=range(14),
)
def test_units_and_containers(read, content, settings):
    assert_is_the_log(read(content, **settings))


def rows(form):
    return "".join(
        form.format(n=n, t=time, mw=mw) + "\r\n" for n, (time, mw) in enumerate(zip(TIME_S, MW, strict=True))
    )


LABVIEW = "LabVIEW Measurement,\nWriter_Version,2\nDate,2021/04/19\n***End_of_Header***,\n"
SEGMENT = "Channels,1,\nSamples,2,\nY_Unit_Label,mW,\nDelta_X,0.0001,\n***End_of_Header***,,\nX_Value,Rx,Comment\n"
TEKTRONIX = ("Record Length,4,", "Sample Interval,1e-4,", "Source,CH{},", "Vertical Units,mW,")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (LABVIEW + SEGMENT + rows("{t},{mw}"), None),
        (LABVIEW + "".join(SEGMENT + f",{first}\n,{second}\n" for first, second in MW.reshape(2, 2)), None),
        ("X,CH1,Start,Increment,\nSequence,mW,-1,1e-4\n" + rows("{n},{mw},"), None),
        ("x-axis,1\nsecond,mW\n" + rows("{t},{mw}"), None),
        ("Record Length,Analog:4\nSource,CH1,CH2\nSecond,mW,mW\n" + rows("{t},1,{mw}"), "CH2"),
        ("Model,MSO\nRecord Length,4\n\nTIME,CH1 (mW)\n" + rows("{t},{mw}"), None),
        ("Time,Channel A\n(s),(mW)\n\n" + rows("{t},{mw}"), None),
        (
            "".join(
                f"{one.format(1)},{time},1,,{one.format(2)},{time},{mw},\n"
                for one, time, mw in zip(TEKTRONIX, TIME_S, MW, strict=True)
            ),
            "CH2",
        ),
    ],
    ids=range(8),
)
def test_instruments(read, text, column):
    assert_is_the_log(read(text, columns=column and {"power_dbm": column}))
    if column:
        with pytest.raises(InputError, match=r"'CH1', 'CH2' could each be.*Set columns\.power_dbm"):
            read(text)


@pytest.mark.parametrize("matlab", [False, True])
def test_each_of_several_groups_has_its_own_clock(read, tmp_path, matlab):
    with h5py.File(tmp_path / "log.h5", "w", userblock_size=512 * matlab) as file:
        file["a/time_s"], file["a/power_dbm"] = 3 * TIME_S, DBM + 1
        file["b/deep/time_s"], file["b/deep/power_dbm"] = TIME_S, DBM
    header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" if matlab else b""
    content = header + (tmp_path / "log.h5").read_bytes()[len(header) :]
    with pytest.raises(InputError, match=r"b.deep.power_dbm.*Set columns\.power_dbm"):
        read(content)
    assert_is_the_log(read(content, columns={"power_dbm": "/b/deep/power_dbm"}))


def test_a_binary_file_is_not_quoted(read):
    with pytest.raises(InputError, match=r"it is binary\. Export its values as CSV$"):
        read(bytes(range(256)) * 9)


@pytest.mark.parametrize("clock", ["seconds since 2021-05-17", "s", None, "matlab"])
def test_netcdf_and_matlabs_hdf5(read, tmp_path, clock):
    with Dataset(tmp_path / "log.nc", "w") as dataset:
        dataset.createDimension("n", 4)
        power = dataset.createVariable("prx_mw" if clock == "matlab" else "prx", "f8", ("n",))
        power.units, power[:] = "mW", MW
        if clock:
            time = dataset.createVariable("time", "f8", ("n",))
            time.units, time[:] = clock, TIME_S
        else:
            dataset.sample_rate = 1e4
    header = (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM").ljust(512, b"\0") if clock == "matlab" else b""
    assert_is_the_log(read(header + (tmp_path / "log.nc").read_bytes()))


@pytest.mark.parametrize(
    ("content", "asked"),
    [
        (saved(np.save, MW), r"no clock and no unit\. Set rate_hz .* units\.power_dbm"),
        (saved(np.savez, a=MW, b=MW), r"columns\.power_dbm"),
        (table("power", MW), r"units\.power_dbm"),
        (table("power (V)", DBM), "dark_level"),
        (saved(np.save, np.array([print, 1], dtype=object)), "more than plain arrays"),
        (saved(savemat, {"power_mw": np.ones(900)})[:-99], "damaged"),
    ],
    ids=range(6),
)
def test_it_asks_for_what_it_cannot_tell(read, content, asked):
    with pytest.raises(InputError, match=asked):
        read(content)


def test_a_log_with_no_absolute_level_is_not_called_dbm(read):
    assert list(read(table("voltage_v", MW)).fields) == ["power_db"]
    assert read(table("snr (linear)", MW)).snr_db["snr (linear)"].values == pytest.approx(DBM)


def test_a_sample_in_the_noise_is_a_fade_and_not_a_gap(read):
    record = read(table("power_mw", [1, -0.001, 0.01, 1]))
    assert record.fields["power_dbm"].values == pytest.approx([0, -23.01, -20, 0], abs=0.01)
    assert [one["code"] for one in record.caveats if one["severity"] == "warning"] == ["power-in-noise"]


def test_a_buoys_battery_is_no_received_power(read):
    assert list(read(table("hs_m,voltage (V),power (W)", ["1,12,3"] * 4)).fields) == ["hs_m"]


def test_a_long_log_reads_the_same_before_and_after_an_odd_row(read):
    rows = [f"{row / 1000},{-20 - row % 7}" for row in range(60_000)]
    plain = read("time_s,power_dbm\n" + "\n".join(rows) + "\n")
    rows[45_000:45_000] = ["# restarted", "44.9995,-20,7"]
    odd = read("time_s,power_dbm\n" + "\n".join(rows) + "\n60.0")
    assert np.array_equal(odd.table["power_dbm"], plain.table["power_dbm"]) and plain.rows == 60_000
    assert "first skipped for more cells than the header: line 45003: '44.9995,-20,7'" in odd.notes
