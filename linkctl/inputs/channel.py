"""A scenario and its records, made into the channel's own parameters."""

import math
from dataclasses import replace

import numpy as np

from linkctl.base import limits
from linkctl.base.arrays import Curve
from linkctl.base.errors import InputError
from linkctl.channel import scene
from linkctl.channel.losses.registry import CHANNEL_CAUSES
from linkctl.channel.modelled import ModelledChannel
from linkctl.channel.sea.spectrum import STATE_HS_M, STATE_TP_S
from linkctl.channel.ships.route import Route, Steaming
from linkctl.channel.ships.vessel import Vessel
from linkctl.channel.span import ChannelSource
from linkctl.channel.traced import TracedChannel
from linkctl.channel.world import World
from linkctl.inputs.records.record import Series
from linkctl.inputs.replay.weather import weather_of
from linkctl.inputs.replay.window import MOTION_FIELDS
from linkctl.inputs.scenario.keys.ships import Ship
from linkctl.inputs.scenario.keys.surroundings import DEFAULT_STATE, Fog, Pointing, Precipitation, Scintillation, Sea
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.inputs.scenario.validate import script

_POLAR_DEG = 89.0
_STEPS_LOOKED_AT = 100_000


def channel_of(setup: Setup) -> ChannelSource:
    if not setup.scenario.trace.record:
        return ModelledChannel(world_of(setup), scene_of(setup.scenario))
    window = setup.windows["trace"]
    in_dbm = not window.snr_db
    columns = [(series.time_s, series.values) for series in window.snr_db or [window.fields["power_dbm"]]]
    readings = {name: (series.time_s, series.values) for name, series in window.fields.items()}
    return TracedChannel(columns, readings, setup.scenario.link.block_s, samples_per_block(setup), in_dbm=in_dbm)


def samples_per_block(setup: Setup) -> int:
    """More than one for a trace that is finer than the block."""
    if not setup.scenario.trace.record:
        return 1
    window = setup.windows["trace"]
    steps_s = np.diff((window.snr_db or [window.fields["power_dbm"]])[0].time_s[:_STEPS_LOOKED_AT])
    finer = setup.scenario.link.block_s / np.median(steps_s) if steps_s.size else 1
    return min(max(math.ceil(finer - 0.01), 1), limits.BLOCK_SAMPLES)


def world_of(setup: Setup) -> World:
    scenario = setup.scenario
    tx, rx = (_vessel(setup, key, ship) for key, ship in scenario.ships.by_key.items())
    clock = scene.Clock(scenario.link.block_s, scenario.seed)
    return World(clock, weather_of(setup.windows, scenario.beam_height_m), (tx, rx), scenario.duration_s or 0.0)


def scenes_of(scenario: Scenario) -> list[tuple[float, scene.Scene]]:
    """The first scene and that after each event, each with the time from which it holds."""
    return [(0.0, scene_of(scenario)), *((event.at_s, scene_of(after)) for event, after in script(scenario))]


def scene_of(settings: Scenario) -> scene.Scene:
    tx, rx = settings.ships.tx, settings.ships.rx
    return scene.Scene(
        beam=_beam(settings),
        fog=_fog(settings.fog),
        jitter=_jitter(settings.pointing) if settings.pointing else None,
        afloat=settings.at_sea,
        sea=_sea(settings.sea) if settings.sea else None,
        courses=(scene.Course(tx.heading_deg, tx.speed_m_s), scene.Course(rx.heading_deg, rx.speed_m_s)),
        tracking=_tracking(settings),
        precipitation=_precipitation(settings.rainfall) if settings.rainfall else None,
        scintillation=_scintillation(settings.turbulence) if settings.turbulence else None,
        vibration_urad=vibrations_urad(settings),
        duplex=settings.link.duplex,
        reciprocal=settings.link.measured_fading and (settings.receiver.single_mode or settings.link.reciprocal_fading),
        extras=_extras(settings),
    )


def vibrations_urad(settings: Scenario) -> tuple[float, float]:
    """Of tx and of rx. By default a ship at sea vibrates and nothing else does. Statistical jitter replaces it."""

    def of(ship: Ship) -> float:
        if ship.vibration_urad is not None:
            return ship.vibration_urad
        return settings.tracking.vibration_urad if settings.at_sea and not ship.ashore else 0.0

    return (0.0, 0.0) if settings.pointing else (of(settings.ships.tx), of(settings.ships.rx))


def _tracking(settings: Scenario) -> scene.Tracking:
    keys = settings.tracking.model_dump(exclude={"vibration_urad"})
    return replace(scene.Tracking(**keys), fine_bandwidth_hz=settings.tracking.fine_bandwidth_hz or None)


def _extras(settings: Scenario) -> tuple[object, ...]:
    """The settings of each loss that declares its own, if the scenario has its table."""
    return tuple(
        cause.settings(**table.model_dump())
        for cause in CHANNEL_CAUSES.values()
        if cause.settings and (table := getattr(settings, cause.key))
    )


def _fog(table: Fog) -> scene.Fog:
    return scene.Fog(
        gamma=table.gamma,
        visibility_m=table.visibility_m,
        recorded=bool(table.record),
        coherence_s=table.coherence_s,
        transition_s=table.transition_s,
        maritime=table.aerosol == "maritime",
        gases=table.has_gases,
        contrast=table.contrast,
        visibility_factor=table.visibility_factor,
    )


def _beam(settings: Scenario) -> scene.Beam:
    link = settings.link
    sent_dbm = link.tx_power_dbm
    return scene.Beam(
        geometry=replace(settings.geometry, across_beam=settings.at_sea or any(vibrations_urad(settings))),
        wavelengths_nm=link.wavelengths_nm,
        gains_db=link.gains_db,
        dark=tuple(link.blocked or nm in link.failed_nm for nm in link.wavelengths_nm),
        receiver=link.receiver,
        single_mode=settings.receiver.single_mode,
        in_dbm=link.tx_power_dbm is not None or settings.receiver.kind != "ideal",
        divergence_rad=link.divergence_urad and link.divergence_urad * 1e-6,
        independent=link.fading == "independent",
        bearing_deg=link.bearing_deg,
        earth_radius_m=scene.EARTH_RADIUS_M * link.refraction_k if settings.has_ships else None,
        clear_snr_db=link.clear_snr_db,
        mean_snr_db=link.mean_snr_db,
        budget_db=None if sent_dbm is None else sent_dbm - link.optics_loss_db - link.receiver.noise_dbm,
    )


def _jitter(table: Pointing) -> scene.StatisticalJitter:
    return scene.StatisticalJitter(table.jitter_m, table.xi, table.q or 1.0, table.paper_sigma, table.coherence_s)


def _sea(table: Sea) -> scene.Sea:
    if table.record or table.hs_m is not None:
        return scene.Sea(table.hs_m, table.tp_s, table.from_deg)
    state = DEFAULT_STATE if table.state is None else table.state
    return scene.Sea(STATE_HS_M[state], table.tp_s or STATE_TP_S[state], table.from_deg)


def _scintillation(table: Scintillation) -> scene.Scintillation:
    log_normal = table.model != "gamma-gamma"
    return scene.Scintillation(
        table.index,
        table.cn2,
        log_normal,
        table.coherence_s,
        table.correlation,
        table.cn2_factor,
        table.coherence_factor,
    )


def _precipitation(table: Precipitation) -> scene.Precipitation:
    law = (table.coefficient_db_km, table.exponent) if table.coefficient_db_km and table.exponent else None
    return scene.Precipitation(table.kind or "rain", table.rate_mm_h, law)


def _vessel(setup: Setup, key: str, ship: Ship) -> Vessel:
    motion = _logged(setup, key, ship) if key in setup.windows else setup.responses.get(key) or ship.dimensions
    route, tracked = _route(setup, key, ship)
    return Vessel(
        None if ship.ashore else motion,
        ship.terminal_m,
        ship.above_sea_m,
        ship.blind_deg or (),
        route,
        tracked,
        ship.motion_factor,
    )


def _logged(setup: Setup, key: str, ship: Ship) -> dict[str, Curve]:
    from linkctl.inputs.replay.resample import band_limited  # slow to import, and only logs need it

    logged = dict(setup.windows[key].fields)
    if heading := logged.get("heading_deg"):
        logged["heading_deg"] = Series(heading.time_s, np.unwrap(heading.values, period=360))
    names, duration_s = logged.keys() & {*MOTION_FIELDS, "heading_deg"}, setup.scenario.duration_s or 0.0
    return {name: band_limited(logged[name], duration_s, ship.cutoff_hz) for name in names}


def _route(setup: Setup, key: str, ship: Ship) -> tuple[Route | None, bool]:
    """The route, and whether its heading is the track's."""
    if ship.position:
        courses = [(0.0, scene.Course(ship.heading_deg, ship.speed_m_s))]
        for event, after in script(setup.scenario):
            now = after.ships.by_key[key]
            if (course := scene.Course(now.heading_deg, now.speed_m_s)) != courses[-1][1]:
                courses.append((event.at_s, course))
        while len(courses) > 1 and courses[1][0] == 0:
            del courses[0]
        route = Steaming(ship.position, courses)
        reached = route.at(np.linspace(0, setup.scenario.duration_s or 0.0, 1000)).latitude_deg
        if any(course.speed_m_s for _, course in courses) and abs(reached).max() > _POLAR_DEG:
            raise InputError(
                f"{setup.scenario.origin.source}: {key}.position: a steady heading takes the ship beyond "
                f"{_POLAR_DEG:g}° of latitude, where it spirals into the pole; give a track instead"
            )
        return route, False
    if not ship.track:
        return None, False
    from linkctl.inputs.replay.tracks import smooth_track  # likewise

    fields = dict(setup.windows[f"{key}.track"].fields)
    if not (track := smooth_track(fields)).heading_known:
        time_s = fields["latitude_deg"].time_s
        track = smooth_track(fields | {"heading_deg": Series(time_s, np.full(len(time_s), ship.heading_deg % 360))})
    return track, True
