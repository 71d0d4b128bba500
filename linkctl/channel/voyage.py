"""Two routes on the WGS84 ellipsoid, as each terminal sees the other."""

from functools import lru_cache, partial

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.channel.frames import KNOTS, RATE_HZ
from linkctl.channel.ships.route import Repeated, Route, turn_deg, wgs84

# A geodesic for every knot would cost as much as the rest of a run, so one in ten is worked out.
_STRIDE = 10
_STRETCH_KNOTS = 64 * KNOTS
_STRETCHES_KEPT = 4
# The cubic B-spline that fills in the rest has two continuous derivatives, and reaches only two samples either way.
_SPLINE = np.array([[-1, 3, -3, 1], [3, -6, 0, 4], [-3, 3, 3, 1], [1, 0, 0, 0]]) / 6
_WEIGHTS = np.array([np.polyval(piece, np.arange(_STRIDE) / _STRIDE) for piece in _SPLINE])
_PLACES = ("tx_latitude_deg", "tx_longitude_deg", "rx_latitude_deg", "rx_longitude_deg")
_STATE_ROWS = 7
_SPLINE_REACH_S = 2 * _STRIDE / RATE_HZ


class Voyage:
    """A state is seven rows: the receiver's offset east and north (m), how far the line to it turns on its way (°),
    both headings (°) and both speeds ahead (m/s). The offset stays smooth where the bearing whips round.
    """

    def __init__(self, routes: tuple[Route, Route]) -> None:
        self._routes = routes
        self._stretch = lru_cache(_STRETCHES_KEPT)(partial(_make_stretch, routes))

    def state(self, time_s: Floats) -> Floats:
        return _sampled(self._routes, time_s)[:_STATE_ROWS]

    def state_on_knots(self, first: int, stop: int) -> Floats:
        parts = [
            self._stretch(index)[1][:, max(0, first - index * _STRETCH_KNOTS) : stop - index * _STRETCH_KNOTS]
            for index in range(first // _STRETCH_KNOTS, (stop - 1) // _STRETCH_KNOTS + 1)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def state_near(self, time_s: Floats) -> Floats:
        """A quicker `state`, for times near those of the span being run."""
        return self._between_samples(time_s)[:_STATE_ROWS]

    def restarts(self, time_s: Floats) -> Bools:
        """Where the state is not smooth, as a repeated track goes back to its start."""
        return _restarts(self._routes, time_s, _SPLINE_REACH_S + 3 / RATE_HZ)

    def at(self, time_s: Floats) -> dict[str, Floats]:
        """The range, the bearing and both positions, at times near those of the span being run."""
        rows = self._between_samples(time_s)
        rows[_STATE_ROWS + 1 :: 2] = turn_deg(rows[_STATE_ROWS + 1 :: 2])
        sight = {"range_m": np.hypot(rows[0], rows[1]), "bearing_deg": np.degrees(np.arctan2(rows[0], rows[1])) % 360}
        return sight | dict(zip(_PLACES, rows[_STATE_ROWS:], strict=True))

    def _between_samples(self, time_s: Floats) -> Floats:
        place = np.asarray(time_s) * (RATE_HZ / _STRIDE)
        before = np.floor(place)
        index, sample = np.divmod(before.astype(np.intp), _STRETCH_KNOTS // _STRIDE)
        rows = np.empty((_STATE_ROWS + len(_PLACES), len(place)))
        for each in range(index.min(initial=2**62), index.max(initial=-(2**62)) + 1):
            chosen, samples = index == each, self._stretch(each)[0]
            low, high = samples[:, sample[chosen] + 1], samples[:, sample[chosen] + 2]
            rows[:, chosen] = low + (place - before)[chosen] * (high - low)
        return rows


def _make_stretch(routes: tuple[Route, Route], index: int) -> tuple[Floats, Floats]:
    """The samples, from one before the stretch, and the state on its knots."""
    count = _STRETCH_KNOTS // _STRIDE
    samples = _sampled(routes, (index * count + np.arange(-1, count + 2)) * _STRIDE / RATE_HZ)
    samples[_STATE_ROWS + 1 :: 2] = np.unwrap(samples[_STATE_ROWS + 1 :: 2], period=360)
    around = np.lib.stride_tricks.sliding_window_view(samples[:_STATE_ROWS], 4, axis=1)
    state = (np.ascontiguousarray(around).reshape(-1, 4) @ _WEIGHTS).reshape(_STATE_ROWS, -1)
    time_s = (index * _STRETCH_KNOTS + np.arange(_STRETCH_KNOTS)) / RATE_HZ
    if (jumping := _restarts(routes, time_s, _SPLINE_REACH_S)).any():  # the spline would sail the ship across
        state[:, jumping] = _sampled(routes, time_s[jumping])[:_STATE_ROWS]
    return samples, state


def _restarts(routes: tuple[Route, Route], time_s: Floats, within_s: float) -> Bools:
    each = [route.restarts(time_s, within_s) for route in routes if isinstance(route, Repeated)]
    return np.asarray(np.any([np.zeros(len(time_s), dtype=bool), *each], axis=0))


def _sampled(routes: tuple[Route, Route], time_s: Floats) -> Floats:
    tx, rx = (route.at(time_s) for route in routes)
    out, back, range_m = map(
        np.asarray, wgs84().inv(tx.longitude_deg, tx.latitude_deg, rx.longitude_deg, rx.latitude_deg)
    )
    return np.array(
        [
            range_m * np.sin(np.radians(out)),
            range_m * np.cos(np.radians(out)),
            turn_deg(back + 180 - out),
            tx.heading_deg,
            rx.heading_deg,
            *(ship.speed_m_s * np.cos(np.radians(ship.course_deg - ship.heading_deg)) for ship in (tx, rx)),
            *(place for ship in (tx, rx) for place in (ship.latitude_deg, ship.longitude_deg)),
        ]
    )
