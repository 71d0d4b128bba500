"""Synthetic files in the layouts of ERA5, Copernicus Marine, NDBC and CDIP, and real ones of three."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from netCDF4 import Dataset
from support import real_record, warnings_about

from linkctl.base.errors import InputError
from linkctl.inputs.records.options import RecordOptions
from linkctl.inputs.records.read import read_record

MARCH_5 = 1709596800
HOURS = {"units": "hours since 2024-03-05 00:00:00"}
GRID = "time latitude longitude"


@pytest.fixture
def write(tmp_path):
    """Each keyword is a variable: its dimensions, its values and its attributes."""

    def write(model="NETCDF4", **variables):
        path = tmp_path / "data.nc"
        with Dataset(path, "w", format=model) as dataset:
            for name, (dimensions, values, attributes) in variables.items():
                values = np.ma.masked_invalid(values)
                for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                    if dimension not in dataset.dimensions:
                        dataset.createDimension(dimension, None if dimension == "time" else size)
                kind = "i2" if "scale_factor" in attributes else "f8"
                variable = dataset.createVariable(name, kind, dimensions.split(), fill_value=-32767)
                variable.setncatts(attributes)
                variable[...] = np.ma.array(values.filled(0), mask=values.mask)
        return path

    return write


def fields(path, **settings):
    return {key: one.values for key, one in read_record(path, RecordOptions(**settings)).fields.items()}


def axes(count=3, latitude=(55, 54.5, 54), longitude=(358, 358.5, 359, 359.5)):
    return {
        "time": ("time", np.arange(count), HOURS),
        "latitude": ("latitude", latitude, {"units": "degrees_north"}),
        "longitude": ("longitude", longitude, {"units": "degrees_east"}),
    }


def everywhere(values, units, **more):
    return GRID, np.reshape(values, (-1, 1, 1)) + np.zeros((3, 4)), {"units": units, **more}


HEIGHTS = 1 + np.arange(3)[:, None, None] + 0.1 * np.arange(3)[:, None] + 0.01 * np.arange(4)


def test_old_era5_with_packing_expver_falling_latitudes_and_longitudes_to_360(write):
    both = np.full((3, 2, 3, 4), np.nan)
    both[:2, 0], both[2, 1] = HEIGHTS[:2], HEIGHTS[2]
    packed = {"units": "m", "scale_factor": 0.001, "add_offset": 2.0}
    time = ("time", 1088496 + np.arange(3), {"units": "hours since 1900-01-01 00:00:00.0", "calendar": "gregorian"})
    path = write(
        "NETCDF3_64BIT_OFFSET", **axes() | {"time": time}, swh=("time expver latitude longitude", both, packed)
    )
    height = read_record(path, RecordOptions(position=(54.1, -1.4))).fields["hs_m"]
    assert height.values == pytest.approx([1.21, 2.21, 3.21])
    assert height.time_s[0] == MARCH_5


def test_new_era5_weather_where_tp_is_rain(write):
    variables = {
        "u10": everywhere([3] * 3, "m s**-1"),
        "v10": everywhere([-4] * 3, "m s**-1"),
        "t2m": everywhere([280.15] * 3, "K"),
        "sst": everywhere([283.15] * 3, "K"),
        "tp": everywhere([-1e-9, 0.002, 0.0005], "m", standard_name="unknown"),
    }
    variables = {name: ("valid_time latitude longitude", *rest) for name, (_, *rest) in variables.items()}
    grid = {key: one for key, one in axes().items() if key != "time"}
    time = ("valid_time", MARCH_5 + 6 * 3600 * np.arange(3), {"units": "seconds since 1970-01-01"})
    assert fields(write(**grid, valid_time=time, number=("", 0, {}), **variables), position=(55, 358)) == {
        "wind_m_s": pytest.approx([5] * 3),
        "air_temperature_c": pytest.approx([7] * 3),
        "water_temperature_c": pytest.approx([10] * 3),
        "precipitation_mm_h": pytest.approx([0, 2, 0.5]),
    }


def test_a_total_that_runs_from_midnight_is_not_taken_for_an_hours(write):
    rate = np.random.default_rng(0).exponential(1, 48) * (np.arange(48) % 5 > 1)
    time = ("time", 1 + np.arange(48), HOURS)
    for total in (rate, rate.reshape(2, 24).cumsum(axis=1).ravel()):
        path = write(**axes() | {"time": time}, tp=everywhere(total / 1000, "m"))
        assert fields(path, position=(55, -2))["precipitation_mm_h"] == pytest.approx(rate)


def test_the_total_sea_and_the_peak_period_are_chosen_over_their_likes(write):
    path = write(
        **axes(),
        hs=everywhere([0.5] * 3, "m", standard_name="sea_surface_swell_wave_significant_height"),
        mwp=everywhere([6] * 3, "s"),
        total=everywhere([200] * 3, "cm", standard_name="sea_surface_wave_significant_height"),
        fp=everywhere([0.125] * 3, "s-1"),
        thq=everywhere([270] * 3, "degree", standard_name="sea_surface_wave_to_direction"),
    )
    found = fields(path, position=(54, 359))
    assert {key: values[0] for key, values in found.items()} == {"hs_m": 2, "tp_s": 8, "from_deg": 90}
    assert fields(path, position=(54, 359), columns={"hs_m": "hs"})["hs_m"][0] == 0.5


@pytest.mark.parametrize(
    ("position", "message"),
    [
        (None, "holds 12 places.*Set position"),
        ((54, 0), "off the grid"),
        ((53.6, -1), "off the grid"),
        ((55, -2.1), r"land.*nearest with a value is \[55, -1.5\]"),
    ],
)
def test_a_missing_position_a_point_off_the_grid_and_land_are_refused(write, position, message):
    heights = HEIGHTS.copy()
    heights[:, 0, 0] = np.nan
    with pytest.raises(InputError, match=message):
        fields(write(**axes(), swh=(GRID, heights, {"units": "m"})), position=position)


def test_a_grid_across_180_and_one_that_is_not_regular(write):
    swh = ("time y x", HEIGHTS, {"units": "m"})
    longitude, latitude = np.meshgrid([179, 179.5, -180, -179.5], [55, 54.5, 54])
    curved = {"time": axes()["time"], "lat": ("y x", latitude, {}), "lon": ("y x", longitude, {}), "swh": swh}
    for variables in (curved, curved | {"lat": ("y", latitude[:, 0], {}), "lon": ("x", longitude[0], {})}):
        assert fields(write(**variables), position=(54.4, 179.9))["hs_m"][0] == pytest.approx(1.12)
        with pytest.raises(InputError, match="off the grid"):
            fields(write(**variables), position=(54.4, 0))


def test_an_ndbc_buoy_needs_no_position_and_warns_of_a_distant_one(write):
    def buoy(values, units):
        return GRID, np.reshape(values, (3, 1, 1)), {"units": units}

    path = write(
        **axes(latitude=[36.6], longitude=[-74.8]),
        wave_height=buoy([1, np.nan, 2], "meters"),
        dominant_wpd=buoy([8, 8, 8], "seconds"),
        wind_spd=buoy([5, 5, 5], "meters/second"),
        air_temperature=buoy([9, 9, 9], "degree_Celsius"),
        sea_surface_temperature=buoy([np.nan] * 3, "degree_Celsius"),
        visibility=buoy([1, 2, 3], "US_statute_miles"),
    )
    found = fields(path)
    assert found.keys() == {"hs_m", "tp_s", "wind_m_s", "air_temperature_c", "visibility_m"}
    assert (found["hs_m"].tolist(), found["visibility_m"][0]) == ([1, 2], 1609.344)
    assert "222 km" in read_record(path, RecordOptions(position=(38.6, -74.8))).warnings[0]


def test_cdip_has_two_clocks_flags_and_spectra(write):
    flags = {"flag_values": [1, 2, 3, 4, 9], "flag_meanings": "good not_evaluated questionable bad missing"}
    record = read_record(
        write(
            waveTime=("waveTime", [0, 1, 2], HOURS),
            sstTime=("sstTime", [0.5, 1], HOURS),
            waveFrequency=("waveFrequency", [0.1, 0.2], {"units": "hertz"}),
            waveFlagPrimary=("waveTime", [1, 4, 2], flags),
            waveHs=("waveTime", [1, 19, 2], {"units": "meter"}),
            waveEnergyDensity=("waveTime waveFrequency", [[1, 0], [9, 9], [0, 2]], {"units": "meter^2 second"}),
            sstSeaSurfaceTemperature=("sstTime", [14, 15], {"units": "Celsius"}),
        )
    )
    assert record.fields["hs_m"].values.tolist() == [1, 2]
    assert record.fields["water_temperature_c"].time_s.tolist() == [MARCH_5 + 1800, MARCH_5 + 3600]
    assert record.spectra.density.tolist() == [[1, 0], [0, 2]]


def test_an_in_situ_file_has_depths_and_flags_with_no_stated_meaning(write):
    heights = [[np.nan, 1], [np.nan, 25], [np.nan, 2]]
    path = write(
        TIME=("TIME", [0, 0.5, 1], {"units": "days since 2024-03-05T00:00:00Z"}),
        VHM0=("TIME DEPTH", heights, {"units": "m"}),
        VHM0_QC=("TIME DEPTH", [[9, 1], [9, 4], [9, 1]], {}),
    )
    assert fields(path)["hs_m"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("attributes", "value"),
    [
        ({"units": "minutes since 2024-03-05 01:00:00 +01:00"}, 0),
        ({"units": "nanoseconds since 1970-01-01"}, MARCH_5 * 1e9),
        ({"units": "days since 2024-02-28", "calendar": "noleap"}, 5),
        ({"units": "hours since 1-1-1 00:00:0.0"}, (738949 + 2) * 24),  # two days more: the year 1 is Julian
    ],
)
def test_times(write, attributes, value):
    path = write(time=("time", [value], attributes), hs=("time", [1], {"units": "m"}))
    assert read_record(path).span_s[0] == MARCH_5


def test_what_cannot_be_told_is_refused(write):
    time = axes()["time"]
    for variables, message in [
        ({"time": time, "vis": ("time", [1, 2, 3], {})}, "no unit. Set units.visibility_m"),
        ({"time": time, "salinity": ("time", [1, 2, 3], {})}, "found no values.*salinity"),
        ({"time": time, "hs": ("time site", np.ones((3, 2)), {})}, "also varies along 'site'"),
        ({"time": ("time", [1], {"units": "months since 2024-01-01"}), "hs": ("time", [1], {})}, "not real dates"),
    ]:
        with pytest.raises(InputError, match=message):
            fields(write(**variables))


@pytest.mark.parametrize("model", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_a_file_cut_anywhere_is_refused_and_not_read_as_a_calm(write, model):
    path = write(model, **axes(), swh=(GRID, HEIGHTS, {"units": "m"}))
    whole = path.read_bytes()
    assert fields(path, position=(54, 359.5))["hs_m"].size == 3
    for size in (12, 100, len(whole) // 2, len(whole) - 8):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"cut short|found no values"):
            fields(path, position=(54, 359.5))


def test_one_point_of_a_grid_of_gigabytes_takes_little_memory(write):
    path = write(**axes(1500, np.linspace(90, -90, 721), np.arange(1440) / 4))
    with Dataset(path, "a") as dataset:  # 6 GB, of which only the chunks that are written take room
        dataset.createVariable("swh", "f4", GRID.split(), chunksizes=(100, 8, 8))[:, 144, 12] = np.arange(1500) / 100
    tracemalloc.start()
    found = fields(path, position=(54, 3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found["hs_m"] == pytest.approx(np.arange(1500) / 100)
    assert peak < 3e6


@pytest.mark.parametrize(
    ("name", "count", "mean_m"),
    [
        ("grids/ERA5_DutchCoast.nc", 67, 3.0885),
        ("grids/CMEMS_DutchCoast_2017-10-28.nc", 8, 2.6225),
        ("spectra/42098w9999.nc", 100, 0.681),
    ],
)
def test_real_files(name, count, mean_m):
    heights = fields(Path(real_record(name)), position=(54, 3))["hs_m"]
    assert (heights.size, heights.mean()) == (count, pytest.approx(mean_m, abs=1e-4))


def test_erddaps_rows_of_several_stations_are_not_mixed(write):
    swell = {"units": "s", "standard_name": "sea_surface_swell_wave_period"}
    path = write(
        time=("row", [0, 1, 0.5, 1.5], HOURS),
        station=("row", [1, 1, 2, 2], {"cf_role": "timeseries_id"}),
        wvht=("row", [1, 2, 5, 6], {"units": "m"}),
        dpd=("row", [7, 8, 11, 12], swell),
    )
    with pytest.raises(InputError, match="holds 2 stations"):
        fields(path)
    assert {key: one.tolist() for key, one in fields(path, station="2.0").items()} == {"hs_m": [5, 6], "tp_s": [11, 12]}


def test_wind_aloft_and_the_days_highest_temperature_are_not_the_surfaces(write):
    path = write(
        **axes(),
        swh=everywhere([1, 2, 3], "m"),
        u100=everywhere([30] * 3, "m s**-1", standard_name="eastward_wind"),
        v100=everywhere([40] * 3, "m s**-1", standard_name="northward_wind"),
        mx2t=everywhere([300] * 3, "K", standard_name="air_temperature"),
    )
    assert list(fields(path, position=(54, -1))) == ["hs_m"]


@pytest.mark.parametrize(
    "origin", ["2024-03-05, 06:00:00 0:00", "2024-03-05  06:00:00", "2024-03-05 06", "2024-3-5T06Z"]
)
def test_the_hour_of_a_times_origin_is_kept(write, origin):
    path = write(time=("time", [0, 1], {"units": f"hours since {origin}"}), swh=("time", [1, 2], {"units": "m"}))
    assert read_record(path).span_s[0] == MARCH_5 + 6 * 3600


def test_many_values_flagged_bad_give_a_warning(write):
    path = write(time=("time", [0, 1], HOURS), VHM0=("time", [1, 9], {"units": "m"}), VHM0_QC=("time", [1, 4], {}))
    assert warnings_about(read_record(path), "hs_m")[0].startswith("hs_m: 1 of 2 values")
