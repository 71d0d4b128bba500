"""Several stations in one NetCDF file, zones and signs. All samples are synthetic."""

import numpy as np
import pytest
from netCDF4 import Dataset

from linkctl.base.errors import InputError

HOURS, MAY_17 = {"units": "hours since 2021-05-17"}, 1621209600
NAMES = ("traj", np.array(["A", "B"]), {"cf_role": "trajectory_id"})
METRES = {"units": "m"}


@pytest.fixture
def netcdf(tmp_path):
    def netcdf(**variables):
        with Dataset(tmp_path / "made.nc", "w") as dataset:
            for name, (axes, values, attributes) in variables.items():
                values = np.asarray(values)
                for axis, size in zip(axes.split(), values.shape, strict=True):
                    if axis not in dataset.dimensions:
                        dataset.createDimension(axis, size)
                variable = dataset.createVariable(name, values.dtype, axes.split())
                variable.setncatts(attributes)
                variable[:] = values
        return (tmp_path / "made.nc").read_bytes()

    return netcdf


LAYOUTS = {
    "contiguous": {
        "count": ("traj", [2, 2], {"sample_dimension": "obs"}),
        "time": ("obs", [0.5, 1.5, 0, 1], HOURS),
        "hs": ("obs", [1, 2, 3, 4], METRES),
    },
    "indexed": {
        "which": ("obs", [1, 0, 1, 0], {"instance_dimension": "traj"}),
        "time": ("obs", [0, 0.5, 1, 1.5], HOURS),
        "hs": ("obs", [3, 1, 4, 2], METRES),
    },
    "padded": {
        "time": ("traj obs", [[0.5, 1.5, 2.5], [0, 1, np.nan]], HOURS),
        "hs": ("traj obs", [[1, 2, 2], [3, 4, np.nan]], METRES),
    },
    "on one clock": {
        "time": ("time", [0, 1], HOURS),
        "hs": ("traj time", [[1, 2], [3, 4]], METRES),
        "lat": ("traj time", [[50, 50], [55, 55]], {}),
        "lon": ("traj time", [[5, 5], [9, 9]], {}),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_stations_are_never_mixed(read, netcdf, layout):
    content = netcdf(names=NAMES, **layout)
    with pytest.raises(InputError, match="2 stations: 'A', 'B'"):
        read(content)
    record = read(content, station="B")
    assert (list(record.fields["hs_m"]), record.span_s, record.warnings) == ([3, 4], (MAY_17, MAY_17 + 3600), ())
    assert "lat" not in layout or list(record.fields["latitude_deg"]) == [55, 55]


@pytest.mark.parametrize(
    ("zone", "hours"),
    [("-6:00", 6), ("-0600", 6), ("EST", 5), ("+05:30", -5.5), ("UTC", 0), ("UTC+1", -1), ("0:00", 0)],
)
def test_the_zone_of_the_time_unit(read, netcdf, zone, hours):
    content = netcdf(time=("time", [0], {"units": f"hours since 2021-05-17 00:00:00 {zone}"}), hs=("time", [1], METRES))
    assert read(content).span_s[0] == MAY_17 + 3600 * hours


def test_a_zone_of_several_meanings_is_a_warning_until_settled(read, netcdf):
    content = netcdf(time=("time", [0], {"units": "hours since 2021-05-17 00:00 CST"}), hs=("time", [1], METRES))
    assert "timezone settles it" in read(content).warnings[0]
    assert read(content, timezone="+08:00").span_s[0] == MAY_17 - 8 * 3600


def test_motion_has_its_units_and_signs(read, netcdf):
    time = ("time", [0, 1e-4], HOURS)
    roll = ("time", [0.1, 0.2], {"units": "rad", "standard_name": "platform_roll_starboard_up"})
    record = read(netcdf(time=time, r=roll, heave=("time", [1, 2], METRES | {"positive": "down"})))
    assert list(record.fields["roll_deg"]) == pytest.approx([-5.73, -11.46], abs=0.01)
    assert list(record.fields["heave_m"]) == [-1, -2]
    assert "degrees or radians" in read(netcdf(time=time, roll=("time", [0.1, 0.2], {}))).warnings[0]


def test_values_outside_the_valid_range_or_never_written_are_missing(read, netcdf):
    height = ("time", np.array([1, 9, 2, 3], "i2"), METRES | {"valid_max": np.int16(5)})
    content = netcdf(time=("time", np.array([0, 1, -32767, 3], "i2"), HOURS), hs=height)
    assert list(read(content).fields["hs_m"]) == [1, 3]


def test_select_picks_a_link(read, netcdf):
    power = -40.0 - np.arange(12).reshape(2, 3, 2)
    links = ("link", np.array(["east", "west"]), {})
    content = netcdf(time=("time", range(3), HOURS), link=links, rsl=("link time band", power, {"units": "dBm"}))
    assert list(read(content, select={"link": "west", "band": "1"}).fields["power_dbm"]) == [-47, -49, -51]
    with pytest.raises(InputError, match="entries are 'east', 'west'"):
        read(content, select={"link": "north"})


def test_a_track_alone(read, netcdf):
    content = netcdf(time=("time", [0, 1], HOURS), lat=("time", [55, 55.1], {}), lon=("time", [9, 9], {}))
    assert list(read(content).fields["latitude_deg"]) == [55, 55.1]
