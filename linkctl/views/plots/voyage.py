"""Where the terminals were, and what the link did there."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.channel.ships.route import wgs84
from linkctl.views.plots.parts.binned import Binned, Timeline
from linkctl.views.plots.parts.chart import Chart, Surface
from linkctl.views.plots.parts.scales import rate_scale
from linkctl.views.plots.parts.style import BLACK, BLUE, GREY, ORANGE, VERMILION, cause_look, legend_above, literal

_SEGMENTS, _MARKS = 240, 48
_MARK_SHARES, _MARK_SIZES = (0.01, 0.5), (9, 26, 55)  # a mark's area, by the share of its stretch that was down
_MARK_STEP = 0.035  # of the map's extent
_STILL = 0.01  # of the map's extent: a terminal that moves less is drawn as a point
_HEIGHT_IN = 4.4


def east_north_km(latitude_deg: Floats, longitude_deg: Floats, origin: tuple[float, float]) -> Floats:
    """(points, 2), at their true distance and bearing from the origin, so that 180° and the poles are no edge."""
    from_latitude, from_longitude = (np.full(len(latitude_deg), angle) for angle in origin)
    azimuth_deg, _, distance_m = wgs84().inv(from_longitude, from_latitude, longitude_deg, latitude_deg)
    azimuth = np.radians(azimuth_deg)
    return np.asarray(np.column_stack([np.sin(azimuth) * distance_m, np.cos(azimuth) * distance_m]) / 1000)


def dress_map(axes: Axes) -> None:
    axes.set(xlabel="East (km)", ylabel="North (km)")
    axes.update_datalim(axes.dataLim.padded(0.06 * max(axes.dataLim.size)).corners())  # room for labels
    axes.set_aspect("equal", adjustable="datalim")


def tracks_chart(timeline: Timeline) -> Chart:
    data = Binned(timeline, _SEGMENTS)
    latitudes, longitudes = (
        {s: data.column(f"{s}_{name}_deg") for s in ("tx", "rx")} for name in ("latitude", "longitude")
    )
    first = int(np.isfinite(latitudes["rx"]).argmax())
    origin = float(latitudes["rx"][first]), float(longitudes["rx"][first])
    tracks = {ship: east_north_km(latitudes[ship], longitudes[ship], origin) for ship in latitudes}
    reach = {ship: float(np.ptp(np.nan_to_num(track), axis=0).max()) for ship, track in tracks.items()}
    extent = float(np.ptp(np.nan_to_num(np.vstack(list(tracks.values()))), axis=0).max())
    moving = [ship for ship in tracks if reach[ship] > _STILL * extent]
    nearest = int(np.nanargmin(data.column("range_m")))
    northern = "tx" if tracks["tx"][first, 1] > 0 else "rx"
    lanes = [
        (tracks[ship], _MARK_STEP * extent * _outwards(tracks[ship], tracks[other], nearest))
        for ship, other in (("tx", "rx"), ("rx", "tx"))
        if ship in (moving or ["rx"])
    ]
    unit, label = rate_scale(data.mean("goodput_bps"))

    def draw(surface: Surface) -> None:
        axes, goodput = surface.subplots(), data.mean("goodput_bps") / unit
        colours = {"cmap": "viridis", "norm": Normalize(0, goodput.max() or 1)}
        for ship, track in tracks.items():
            if ship in moving:
                points = track[np.append(0, data.lasts)]
                segments = list(np.stack([points[:-1], points[1:]], axis=1))
                axes.plot(*points.T, color=GREY, linewidth=5.2, solid_capstyle="round", zorder=1)
                axes.add_collection(
                    LineCollection(segments, array=goodput, linewidth=4, capstyle="round", zorder=2, **colours)
                )
            axes.plot(*track[first], "o" if ship in moving else "s", color=BLACK, markerfacecolor="white", zorder=4)
            _name(axes, f"{ship} start" if ship in moving else ship, track[first], above=ship == northern)
        axes.plot(*np.array([track[nearest] for track in tracks.values()]).T, ":", color=GREY)
        handles = _mark_outages(axes, Binned(timeline, _MARKS), lanes)
        dress_map(axes)
        if moving:
            surface.colorbar(axes.collections[0], ax=axes, label=label, aspect=30, pad=0.02)
        if handles:
            axes.legend(
                handles=handles,
                loc="lower right",
                bbox_to_anchor=(1, 1),
                ncols=3,
                columnspacing=0.6,
                handletextpad=0.1,
                borderaxespad=0.1,
            )

    closest = f"{wording.distance(data.column('range_m')[nearest])} apart, at {wording.clock(data.ends_s[nearest])}"
    caption = (
        f"From {wording.place(*origin)}. The dotted line joins the terminals at their nearest, {closest} into the run. "
        "Marks beside a track are outages; they grow where the link was down for over 1 % and over half the time."
    )
    return Chart("Tracks", caption, draw, _HEIGHT_IN)


def _name(axes: Axes, name: str, at: Floats, *, above: bool) -> None:
    side: dict[str, Any] = {"xytext": (0, 7 if above else -7), "va": "bottom" if above else "top"}
    axes.annotate(name, tuple(at), textcoords="offset points", ha="center", fontsize=8.5, zorder=5, **side)


def _outwards(track: Floats, other: Floats, nearest: int) -> Floats:
    """Unit vectors across a track, on the side that faces away from the other terminal when they are nearest."""
    along = np.gradient(track, axis=0) if len(track) > 1 else np.zeros_like(track)
    angle = np.arctan2(along[:, 1], along[:, 0]) + np.pi / 2
    across = np.column_stack([np.cos(angle), np.sin(angle)])
    return across if across[nearest] @ (track[nearest] - other[nearest]) >= 0 else -across


def _mark_outages(axes: Axes, stretches: Binned, lanes: list[tuple[Floats, Floats]]) -> list[Line2D]:
    """Marks stand beside the track, so as not to hide its colour. A lane is a track and a step outwards from it.

    The cause that cost a stretch most is nearest the track. Returns the legend's entries.
    """
    found, handles = stretches.down_shares(), []
    ranks = np.argsort(np.argsort(-np.array(list(found.values())), axis=0, kind="stable"), axis=0)
    for (cause, shares), rank in zip(found.items(), ranks, strict=True):
        hit, down_s = shares > 0, stretches.down_s(cause)
        middles = [
            start + np.searchsorted(so_far := np.cumsum(down_s[start : last + 1]), so_far[-1] / 2)
            for start, last in zip(stretches.starts[hit], stretches.lasts[hit], strict=True)
        ]
        sizes, (colour, marker) = np.take(_MARK_SIZES, np.searchsorted(_MARK_SHARES, shares[hit])), cause_look(cause)
        for track, step in lanes:
            x, y = (track[middles] + (1 + rank[hit, None]) * step[middles]).T
            axes.scatter(x, y, sizes, colour, marker=marker, edgecolors="white", linewidths=0.3, zorder=3, label=cause)
        handles.append(
            Line2D([], [], color=colour, marker=marker, linestyle="", label=literal(wording.cause(cause), 16))
        )
    return handles


def range_chart(timeline: Timeline) -> Chart | None:
    """None if the range holds still."""
    data = Binned(timeline, _SEGMENTS)
    range_km = data.mean("range_m") / 1000
    if not np.nanmax(range_km) > (1 + _STILL) * np.nanmin(range_km):
        return None
    opening = np.gradient(range_km) >= 0
    unit, label = rate_scale(data.mean("oracle_goodput_bps"))

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        axes.plot(range_km, data.mean("oracle_goodput_bps") / unit, color=ORANGE, linewidth=0.8, label="oracle")
        for name, chosen, marker, colour in (("closing", ~opening, "<", BLUE), ("opening", opening, ">", VERMILION)):
            if chosen.any():
                goodput = data.mean("goodput_bps")[chosen] / unit
                axes.plot(range_km[chosen], goodput, marker, color=colour, markersize=3, label=name, clip_on=False)
        axes.set(xlabel="Range (km)", ylabel=label, ylim=(0, None))
        legend_above(axes)

    step = wording.duration(data.size * data.lengths_s[0])
    return Chart("Goodput against range", f"Each point is a mean over {step}.", draw, _HEIGHT_IN)
