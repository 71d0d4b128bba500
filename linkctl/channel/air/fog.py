"""Fog and precipitation block by block, as log losses per km."""

from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.processes import GaussianProcess, between_knots, knot_range, log_gamma_quantile, stream
from linkctl.channel.air.extinction import Extinction, Transition, extinction, gases_per_km
from linkctl.channel.air.rain_peaks import RainPeaks
from linkctl.channel.scene import Clock, Scene
from linkctl.channel.weather import Weather

_RECORD_KNOT_S = 0.25


class Attenuation:
    """After a change of fog, it moves from its last value to the new fog over `transition_s`."""

    def __init__(self, weather: Weather, clock: Clock, first: Scene) -> None:
        self._weather, self._clock, self._scene = weather, clock, first
        self._process: tuple[float, GaussianProcess] | None = None
        self._last: Floats | None = None
        self._transition: Transition | None = None
        self._steady = extinction(first, weather, np.zeros(1))
        self._class_visibility_m, self._peaks = 0.0, RainPeaks(clock.seed, weather.rain_step_s)

    def change(self, scene: Scene, block: int) -> None:
        """Call before the first block of each scene."""
        fog, beam, clock = scene.fog, scene.beam, self._clock
        if self._last is not None and fog != self._scene.fog:
            self._transition = Transition(block * clock.block_s, self._last)
        self._scene, self._steady = scene, extinction(scene, self._weather, np.zeros(1))
        if law := fog.law(1000):
            self._class_visibility_m = fog.visibility_at(law.mean, beam.centre_nm)
            if self._process is None or self._process[0] != fog.coherence_s:
                random, coherence = stream(clock.seed, f"fog@{block}"), fog.coherence_s / clock.block_s
                self._process = fog.coherence_s, GaussianProcess.coherent(random, beam.rows, coherence)

    def take(self, start: int, stop: int) -> tuple[Floats, Floats | None]:
        """Fog, and precipitation if the scene has any: (1 or wavelengths, 1 or blocks)."""
        scene, block_s = self._scene, self._clock.block_s
        fog, falling = self._steady.fog_per_km, self._steady.precipitation_per_km
        if scene.attenuation_recorded:
            step = max(1.0, _RECORD_KNOT_S / block_s)
            first, last = knot_range(start, stop, step)
            time_s = np.arange(first, last + 1) * step * block_s
            knots = extinction(scene, self._weather, time_s, self._peaks.at(scene, time_s))
            fog = between_knots(knots.fog_per_km, start, stop, step)
            if knots.precipitation_per_km is not None:
                falling = between_knots(knots.precipitation_per_km, start, stop, step)
        if (law := scene.fog.law(1000)) and self._process:
            fog = self._process[1].take(stop - start, lambda z: np.exp(log_gamma_quantile(z, law.shape)) / law.rate)
            if scene.fog.gases:
                fog = fog + gases_per_km(scene)
        if self._transition and self._transition.left(scene.fog, np.array([start * block_s])).any():
            fog = self._transition.blend(scene.fog, np.arange(start, stop) * block_s, fog)
        self._last = fog[:, -1:].copy()
        return fog, falling

    def sensed(self, time_s: Floats) -> Extinction:
        """What the weather sensors show, with NaN for clear air. The arrays have length 1 where it is steady.

        In a fog class the visibility is that of the class's mean attenuation, and no loss is steady.
        """
        scene, transition = self._scene, self._transition
        steady = extinction(scene, self._weather, time_s) if scene.attenuation_recorded else self._steady
        if scene.fog.gamma:
            return replace(steady, visibility_m=np.array([self._class_visibility_m]))
        if transition is None or not (moving := transition.left(scene.fog, time_s) > 0).any():
            return steady
        per_km = transition.blend(scene.fog, time_s, steady.fog_per_km)
        shown = np.full(len(time_s), np.nan) if steady.visibility_m is None else steady.visibility_m + 0 * time_s
        for index in np.flatnonzero(moving):
            mean = float(per_km[:, index].mean() - gases_per_km(scene).mean())
            shown[index] = scene.fog.visibility_at(mean, scene.beam.centre_nm) if mean > 0 else np.nan
        return replace(steady, fog_per_km=per_km, visibility_m=shown)
