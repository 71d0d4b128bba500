"""Named random streams, and smooth Gaussian processes drawn from them."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.base.compiled import compiled, compiled_in_place

# (1 + x)·exp(−x) is 1/e at this x.
_COHERENCE_X = 2.146
# A slow process is drawn at knots this many radians apart, and joined by straight lines.
_KNOT_RADIANS = 0.02
_SLOWEST_RADIANS = 5e-4  # between knots; a slower filter's taps would cancel to nothing
_QUANTILE_SPAN, _QUANTILE_POINTS = 8.0, 4097


def stream(seed: int, name: str) -> np.random.Generator:
    """The seed's own stream for one random source, which no other source disturbs."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=tuple(name.encode()))))


def knot_range(start: int, stop: int, step: float) -> tuple[int, int]:
    """The first and last of the knots, `step` blocks apart, that blocks [start, stop) lie between."""
    return math.floor(start / step), math.floor((stop - 1) / step) + 1


def between_knots(knots: Floats, start: int, stop: int, step: float) -> Floats:
    """Linear interpolation to blocks of the knots (rows, count) that `knot_range` names."""
    values = np.empty((len(knots), stop - start))
    _join(np.ascontiguousarray(knots), start, float(step), values)
    return values


@compiled_in_place
def _join(knots: Floats, start: int, step: float, values: Floats) -> None:
    first, blocks, block = math.floor(start / step), values.shape[1], 0
    while block < blocks:
        knot = math.floor((start + block) / step)
        end = min(blocks, max(block + 1, int((knot + 1) * step) - start - 1))
        while end < blocks and math.floor((start + end) / step) == knot:
            end += 1
        for row in range(len(knots)):
            low, rise, part = (
                knots[row, knot - first],
                knots[row, knot - first + 1] - knots[row, knot - first],
                values[row, block:end],
            )
            for index in range(end - block):
                part[index] = rise * ((start + block + index) / step - knot) + low
        block = end


def filtered(samples: Floats, taps: tuple[float, float, float, float], state: Floats) -> Floats:
    """Columns (count, rows) through (b0 + b1/z)/(1 + a1/z + a2/z²), as (rows, count). `state` (rows, 2) moves on."""
    values = np.empty(samples.shape[::-1])
    _recur(samples, *taps, state, values)
    return values


@compiled_in_place
def _recur(samples: Floats, b0: float, b1: float, a1: float, a2: float, state: Floats, values: Floats) -> None:
    for row in range(len(values)):
        near, far = state[row, 0], state[row, 1]
        for index in range(len(samples)):
            values[row, index] = value = near + b0 * samples[index, row]
            near, far = far + b1 * samples[index, row] - a1 * value, -a2 * value
        state[row, 0], state[row, 1] = near, far


class GaussianProcess:
    """Independent unit-variance rows of white noise through a second-order system, sampled exactly.

    With damping 1 the correlation is (1 + x)·exp(−x), x = `radians` per block times the lag.
    """

    def __init__(self, random: np.random.Generator, rows: int, radians: float, damping: float = 1.0) -> None:
        self._random, self._rows, self._radians, self._damping = random, rows, radians, damping
        self._step = max(1, int(_KNOT_RADIANS / radians))
        x = radians * self._step
        self._filter = _sampled_system(x, damping) if x * damping < 40 else None
        self._state = np.zeros((rows, 2))
        for _ in range(12 if self._filter else 0):  # settle into the stationary law
            self._draw(math.ceil(1 / (x * damping)))
        self._block = 0
        self._knots, self._first_knot = np.zeros((rows, 0)), 0

    @classmethod
    def coherent(cls, random: np.random.Generator, rows: int, coherence_blocks: float) -> "GaussianProcess":
        """A coherence of 0 draws each block afresh."""
        return cls(random, rows, _COHERENCE_X / max(coherence_blocks, 1e-9))

    def retune(self, radians: float) -> None:
        """Go on from the present value at another pace, with unit variance throughout."""
        if radians == self._radians:
            return
        x = max(radians * self._step, _SLOWEST_RADIANS)
        before, self._radians = self._filter, radians
        self._filter = _sampled_system(x, self._damping) if x * self._damping < 40 else None
        if self._filter is None:
            return
        value, news = self._random.standard_normal((2, self._rows))
        if before is not None:
            value = self._state[:, 1] / -before[3]
            from_value, from_news = _prediction(before)
            news = (self._state[:, 0] - from_value * value) / from_news if from_news > 1e-7 else news
        from_value, from_news = _prediction(self._filter)
        self._state = np.column_stack([from_value * value + from_news * news, -self._filter[3] * value])

    def take(self, blocks: int, shape: Callable[[Floats], Floats] = lambda values: values) -> Floats:
        """The next blocks, (rows, blocks). `shape` maps the Gaussian values, and is called on knots only."""
        if self._step == 1:
            return shape(self._draw(blocks))
        start, self._block = self._block, self._block + blocks
        first, last = knot_range(start, self._block, self._step)
        if (missing := last + 1 - self._first_knot - self._knots.shape[1]) > 0:
            self._knots = np.concatenate([self._knots, self._draw(missing)], axis=1)
        self._knots, self._first_knot = self._knots[:, first - self._first_knot :], first
        return between_knots(shape(self._knots), start, self._block, self._step)

    def _draw(self, count: int) -> Floats:
        if self._filter is None:
            return np.ascontiguousarray(self._random.standard_normal((count, self._rows)).T)
        noise = np.empty((count, self._rows))
        _fill_normal(self._random, noise.ravel())
        return filtered(noise, self._filter, self._state)


@compiled
def _fill_normal(random: np.random.Generator, values: Floats) -> None:
    """NumPy's own values, in a third of its time."""
    for index in range(len(values)):
        values[index] = random.standard_normal()


def _sampled_system(x: float, damping: float) -> tuple[float, float, float, float]:
    """The ARMA(2, 1) filter whose output has the continuous system's correlation at every whole lag."""
    ringing = x * math.sqrt(1 - damping**2)

    def correlation(lag: int) -> float:
        swing = math.cos(ringing * lag) + damping * x * lag * float(np.sinc(ringing * lag / math.pi))
        return math.exp(-damping * x * lag) * swing

    a1, a2 = 2 * math.exp(-damping * x) * math.cos(ringing), -math.exp(-2 * damping * x)
    lagged = correlation(1) * (1 - a2) - a1
    variance = 1 - a1 * correlation(1) - a2 * correlation(2) - a1 * lagged
    total, difference = math.sqrt(variance + 2 * lagged), math.sqrt(variance - 2 * lagged)
    return (total + difference) / 2, (total - difference) / 2, -a1, -a2


def _prediction(taps: tuple[float, float, float, float]) -> tuple[float, float]:
    """The filter's state predicts its next value: the weights in that of the last value, and of an independent one."""
    b0, b1, a1, a2 = taps
    correlation = (b0 * b1 - a1) / (1 + a2)
    return correlation, math.sqrt(max(1 - b0**2 - correlation**2, 0.0))


def gamma_quantile(variate: Floats, shape: float) -> Floats:
    """The unit-rate gamma variable with the same cumulative probability as each standard normal variate."""
    if shape > 1e5:  # Wilson and Hilferty's cube is exact to 1e-7 here, where the inverse is slow
        return np.asarray(shape * (1 - 1 / (9 * shape) + variate / (3 * math.sqrt(shape))) ** 3)
    tail = special.ndtr(-np.abs(variate))
    quantile = np.where(variate < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail))
    return np.asarray(np.maximum(quantile, 1e-300))


def log_gamma_quantile(gaussian: Floats, shape: float, points: int = _QUANTILE_POINTS) -> Floats:
    """ln of `gamma_quantile`, from a table of it, for a run's many blocks."""
    table, slopes = _log_quantiles(shape, points)
    flat, values = np.ascontiguousarray(gaussian).ravel(), np.empty(gaussian.shape)
    _look_up(table, slopes, flat, values.ravel())
    return values


@compiled_in_place
def _look_up(table: Floats, slopes: Floats, gaussian: Floats, values: Floats) -> None:
    per_unit = (len(table) - 1) / (2 * _QUANTILE_SPAN)
    for index in range(len(values)):
        place = (min(max(gaussian[index], -_QUANTILE_SPAN), _QUANTILE_SPAN) + _QUANTILE_SPAN) * per_unit
        cell = int(place)
        values[index] = table[cell] + slopes[cell] * (place - cell)


@lru_cache(maxsize=512)
def _log_quantiles(shape: float, points: int) -> tuple[Floats, Floats]:
    table = np.log(gamma_quantile(np.linspace(-_QUANTILE_SPAN, _QUANTILE_SPAN, points), shape))
    return table, np.append(np.diff(table), 0.0)
