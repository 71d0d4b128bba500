"""The figures of a record: what linkctl read from it."""

import numpy as np
from matplotlib.axes import Axes

from linkctl.base import wording
from linkctl.channel.ships.table import ResponseTable
from linkctl.inputs.records.record import Record, Series, Spectra
from linkctl.views.digest import ROUND_THE_COMPASS
from linkctl.views.plots.parts.chart import Chart, Surface
from linkctl.views.plots.parts.scales import Clock, plain_log_ticks
from linkctl.views.plots.parts.style import BLACK, BLUE, COLOURS, literal
from linkctl.views.plots.voyage import dress_map, east_north_km

_POINTS, _MOST_DOTS = 800, 5000
_GAP_STEPS = 5  # usual steps, beyond which a line is broken
_MOST_SNR_COLUMNS, _HEADINGS_DRAWN = 8, 7
_SPAN_DECADES = ("visibility_m", "cn2")


def record_charts(record: Record) -> list[Chart]:
    series = {**record.fields, **dict(list(record.snr_db.items())[:_MOST_SNR_COLUMNS])}
    charts = [_over_time(record, series)] if series or record.spectra else []
    if {"latitude_deg", "longitude_deg"} <= record.fields.keys():
        charts.append(_track(record.fields["latitude_deg"], record.fields["longitude_deg"]))
    if record.response:
        charts.append(_response(record.response))
    return charts


def _over_time(record: Record, series: dict[str, Series]) -> Chart:
    times = [each.time_s for each in series.values()] + ([record.spectra.time_s] if record.spectra else [])
    start_s, end_s = min(float(each[0]) for each in times), max(float(each[-1]) for each in times)
    clock = Clock(end_s - start_s, start_s if record.dated else None)
    heights = [1.0] * len(series) + [1.8] * bool(record.spectra)

    def draw(surface: Surface) -> None:
        rows = surface.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for axes, (name, each) in zip(rows, series.items(), strict=False):
            values = np.maximum(each.values, record.visibility_floor_m) if name == "visibility_m" else each.values
            _series(axes, name, Series(each.time_s - start_s, values), clock)
        if record.spectra:
            _spectra(rows[-1], record.spectra, start_s, clock)
        clock.dress(rows[-1], 10)

    caption = "Lines are means, in bands from the least to the greatest, and are broken at gaps."
    if len(record.snr_db) > _MOST_SNR_COLUMNS:
        caption += f" The first {_MOST_SNR_COLUMNS} SNR columns are drawn."
    return Chart("Over time", caption, draw, 0.6 + 1.05 * sum(heights), wide=True)


def _series(axes: Axes, name: str, series: Series, clock: Clock) -> None:
    time_s, values = series.time_s, series.values
    axes.set_title(literal(name), loc="left", fontsize=9, pad=2)
    if name in ROUND_THE_COMPASS:
        every = -(-len(values) // _MOST_DOTS)
        axes.plot(clock.x(time_s[::every]), values[::every], ".", color=BLUE, markersize=2)
        return
    width_s = (clock.duration_s or 1) / _POINTS
    starts = np.flatnonzero(np.diff(time_s // width_s, prepend=-1))
    counts = np.diff(starts, append=len(values))
    at_s, mean = (np.add.reduceat(each, starts) / counts for each in (time_s, values))
    low, high = (how.reduceat(values, starts) for how in (np.minimum, np.maximum))
    usual_s = np.quantile(np.diff(time_s), 0.75) if len(time_s) > 1 else 0
    breaks = np.flatnonzero(np.diff(at_s) > max(_GAP_STEPS * usual_s, 3 * width_s)) + 1
    x, line, *band = np.insert([clock.x(at_s), mean, low, high], breaks, np.nan, axis=1)
    axes.fill_between(x, band[0], band[1], color=BLUE, alpha=0.25, linewidth=0)
    axes.plot(x, line, ".-", color=BLUE, linewidth=0.8, markersize=1.5 if len(x) > 100 else 4)
    if name in _SPAN_DECADES and values.max() > 30 * values.min() > 0:
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis, most=3)


def _spectra(axes: Axes, spectra: Spectra, start_s: float, clock: Clock) -> None:
    """Columns are the mean of the spectra in them, and blank in gaps."""
    time_s = spectra.time_s - start_s
    usual_s = np.quantile(np.diff(time_s), 0.75) if len(time_s) > 1 else 1
    width_s = max(clock.duration_s / _POINTS, usual_s)
    column = np.round(time_s / width_s).astype(int)
    counts = np.bincount(column)
    means = np.array([np.bincount(column, band) for band in spectra.density.T]) / np.where(counts, counts, np.nan)
    middles_hz = (spectra.frequency_hz[1:] + spectra.frequency_hz[:-1]) / 2
    edges_hz = np.concatenate([spectra.frequency_hz[:1], middles_hz, spectra.frequency_hz[-1:]])
    mesh = axes.pcolormesh(
        clock.x(width_s * (np.arange(len(counts) + 1) - 0.5)), edges_hz, np.sqrt(means), rasterized=True
    )
    mesh.set_clim(0, None)
    axes.set_title(f"wave spectra: brightest at {np.nanmax(means):.3g} m²/Hz", loc="left", fontsize=9, pad=2)
    axes.set_ylabel("Hz")
    axes.grid(visible=False)


def _track(latitude: Series, longitude: Series) -> Chart:
    _, north, east = np.intersect1d(latitude.time_s, longitude.time_s, return_indices=True)
    origin, every = (float(latitude.values[0]), float(longitude.values[0])), max(1, len(north) // _MOST_DOTS)
    points = east_north_km(latitude.values[north[::every]], longitude.values[east[::every]], origin)

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        axes.plot(*points.T, ".-", color=BLUE, linewidth=0.6, markersize=2)
        axes.plot(0, 0, "o", color=BLACK, markerfacecolor="white")
        dress_map(axes)

    return Chart("Track", f"From the first fix, at {wording.place(*origin)}.", draw, 4.0)


def _response(table: ResponseTable) -> Chart:
    headings = np.unique(np.linspace(0, len(table.heading_deg) - 1, _HEADINGS_DRAWN).round().astype(int))
    motions = {"Heave (m/m)": 1.0, "Roll (°/m)": 180 / np.pi, "Pitch (°/m)": 180 / np.pi}

    def draw(surface: Surface) -> None:
        panels = surface.subplots(1, 3)
        for axes, (label, scale), amplitude in zip(panels, motions.items(), table.amplitude[:, 0], strict=True):
            for colour, index in zip(COLOURS, headings, strict=False):
                axes.plot(
                    table.omega_rad_s, scale * amplitude[index], color=colour, label=f"{table.heading_deg[index]:g}°"
                )
            axes.set(xlabel="Wave frequency (rad/s)", ylabel=label)
        panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5))

    caption = f"Per metre of wave amplitude, at {table.speed_m_s[0]:.3g} m/s. A heading of 180° is head seas."
    return Chart("Response", caption, draw, wide=True)
