"""Keys that the user set and that can change nothing, and keys that an override took away.

A key that only waits for its moment, such as a field of view that is never left, is not idle.
"""

from collections.abc import Callable, Iterator, Sequence

from pydantic import BaseModel

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.channel import vibrations_urad
from linkctl.inputs.scenario.given import given_keys
from linkctl.inputs.scenario.keys.idle import Idle
from linkctl.inputs.scenario.keys.policy import BUILT_IN, options_of
from linkctl.inputs.scenario.keys.ships import Ship
from linkctl.inputs.scenario.keys.surroundings import Surroundings
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup

NO_EFFECT = "key-has-no-effect"
Cases = dict[Idle, object]  # each with whether it holds
Judge = Callable[[Setup, Scenario, str], Cases]  # for the keys of the ship so named, or with "" for the rest


def idle_caveats(setup: Setup, phases: Sequence[Scenario], judge: Judge) -> Iterator[Caveat]:
    """A key is idle if it is so in each of the `phases` that has it."""
    reasons: dict[str, str | None] = {}
    for phase in phases:
        cases: dict[str, Cases] = {}
        for key in given_keys(phase):
            ship = next((name for name in phase.ships.by_key if key.startswith(name)), "")
            holding = cases[ship] = cases.get(ship) or judge(setup, phase, ship)
            case = next(filter(holding.get, _declared(phase, key)), None)
            reasons[key] = reasons.get(key, case.value.format(policy=phase.policy.name)) if case else None
    for reason in dict.fromkeys(filter(None, reasons.values())):
        keys = [key for key in reasons if reasons[key] == reason]
        yield caveat(NO_EFFECT, f"{wording.listed(keys)} {'has' if len(keys) == 1 else 'have'} no effect: {reason}")


def _declared(scenario: Scenario, key: str) -> Iterator[Idle]:
    """The cases in the annotations of the key's tables, and then in its own."""
    table: object = scenario
    for name in key.split("."):
        if isinstance(table, BaseModel) and name in type(table).model_fields:
            yield from (mark for mark in type(table).model_fields[name].metadata if isinstance(mark, Idle))
            table = getattr(table, name)


def dropped_caveats(phases: Sequence[Scenario]) -> Iterator[Caveat]:
    for key, by in phases[-1].origin.dropped:
        lost = key if "." in key else f"[{key}] table"
        yield caveat("key-dropped", f"Setting {by} takes away the scenario's {lost}, and a default takes its place.")


def run_only_caveats(scenario: Scenario) -> Iterator[Caveat]:
    """For the closed form: what only an emulation has a use for. A key at 0 asks for what it assumes anyway."""
    link, tables = scenario.link, ("estimator.", "feedback.", "traffic.", "limits.", "output.")
    timed = link.switch_s or link.relock_s or scenario.tracking.field_of_view_urad
    keys = [
        key
        for key, value in given_keys(scenario).items()
        if value
        and (key.startswith(tables) or key == "link.block_error_target" or (key.endswith(".coherence_s") and not timed))
    ]
    if scenario.radio:
        yield caveat("radio-left-out", "These figures are the beam's alone. `plan`, `run` and `budget` have the radio.")
    if keys:
        asked = scenario.traffic or scenario.origin.overridden.intersection(keys)
        yield caveat(
            "only-in-a-run",
            f"The closed form has no use for {wording.listed(keys)}: only an emulation has.",
            minor=not asked,
        )


def anywhere(setup: Setup, scenario: Scenario, ship: str) -> Cases:
    """What does nothing in any command."""
    if scenario.trace.record:
        return _of_trace(setup, scenario) | _of_modem(scenario)
    cases = _of_power(scenario) | _of_weather(setup, scenario) | _of_tracking(scenario) | _of_modem(scenario)
    return cases | (_of_ship(setup, scenario, ship) if ship else {})


def in_a_run(setup: Setup, scenario: Scenario, ship: str) -> Cases:
    """What the scenario's own policy has no use for, though another would."""
    name = scenario.policy.name
    return {
        Idle.NO_SELECTION: "threshold_db" not in options_of(name),
        Idle.SENSOR_UNREAD: name in BUILT_IN and name != "adaptive",
        Idle.ORACLE: name == "oracle",
    }


def _of_trace(setup: Setup, scenario: Scenario) -> Cases:
    of_snr, needs = bool(setup.windows["trace"].snr_db), {row.need_key for row in scenario.link.mode or ()}
    by_power = needs & {"sensitivity_dbm", "required_osnr_db"} or "link.mode" in scenario.origin.defaults
    return {
        Idle.TRACE: True,
        Idle.TRACE_WITHOUT_RADIO: not scenario.radio,
        Idle.TRACE_HAS_NO_SPOT: True,
        Idle.TRACE_OF_SNR: of_snr,
        Idle.TRACE_AND_MODES_IN_SNR: of_snr and not by_power,
    }


def _of_power(scenario: Scenario) -> Cases:
    link, receiver, tracking, pointing = scenario.link, scenario.receiver, scenario.tracking, scenario.pointing
    snr, placed, ships = link.tx_power_dbm is None, scenario.has_positions, scenario.ships.by_key.values()
    by_power = receiver.overload_dbm is not None or any(row.sensitivity_dbm is not None for row in link.mode or ())
    moved = scenario.at_sea or _shaken(scenario) or tracking.fine_bandwidth_hz or receiver.single_mode
    tables = any(getattr(scenario, name) for name in Surroundings.model_fields.keys() - {"fog", "tracking"})
    aimed = moved or tracking.field_of_view_urad or (pointing and pointing.xi is None)
    any_beam = snr and not (placed or aimed or scenario.turbulence)
    angled = scenario.at_sea or any(ship.has_blind_sector or _makes_wind(scenario, ship) for ship in ships)
    return {
        Idle.SNR_GIVEN: snr,
        Idle.NO_POWER_AT_ALL: snr and receiver.kind == "ideal" and not by_power,
        Idle.NO_LOSS: snr and not (tables or _foggy(scenario) or moved or by_power),
        Idle.SNR_AT_ANY_BEAM: any_beam,
        Idle.SNR_AT_ANY_RANGE: any_beam
        and not (_foggy(scenario) or scenario.rainfall or scenario.has_ships or scenario.radio),
        Idle.BEARING_FROM_POSITIONS: placed,
        Idle.RANGE_FROM_POSITIONS: placed and not snr and link.divergence_urad,
        Idle.NO_HEIGHTS: not (placed or scenario.has_ships),
        Idle.NO_ANGLE_MATTERS: not angled,
    }


def _of_weather(setup: Setup, scenario: Scenario) -> Cases:
    fog, air, logged = scenario.fog, scenario.scintillation, setup.windows.get("scintillation")
    index_given = air and air.index is not None
    return {
        Idle.NO_VISIBILITY: not fog.has_visibility,
        Idle.NO_FOG_CLASS: not fog.gamma,
        Idle.NO_FOG_EVENT: not any(key.startswith("fog") for event in setup.scenario.event for key in event.set),
        Idle.DRY: not scenario.rainfall,
        Idle.CN2_NOT_ESTIMATED: logged is None or "cn2" in logged.fields,
        Idle.INDEX_GIVEN: index_given,
        Idle.WAVE_OPTICS: scenario.receiver.single_mode and not index_given,
        Idle.FADING_NOT_MEASURED: not scenario.link.measured_fading,
        Idle.ONE_WAVELENGTH: len(scenario.link.wavelengths_nm) == 1,
        Idle.NOTHING_FADES_APART: not (fog.gamma or scenario.pointing or _shaken(scenario)),
    }


def _of_ship(setup: Setup, scenario: Scenario, key: str) -> Cases:
    ship = scenario.ships.by_key[key]
    calm, going = not (ship.ashore or ship.record or scenario.sea), ship.placed or _makes_wind(scenario, ship)
    headed = ship.heading_deg or f"{key}.heading_deg" in scenario.origin.overridden
    return {
        Idle.ON_A_TRACK: ship.track,
        Idle.NO_TRACK: not ship.track,
        Idle.OWN_LEVER_ARMS: ship.each_terminal_gives("lever_arm_m"),
        Idle.OWN_HEIGHTS: ship.each_terminal_gives("height_m"),
        Idle.OWN_SECTORS: ship.each_terminal_gives("blind_deg"),
        Idle.HEADING_LOGGED: headed and _heading_logged(setup, key),
        Idle.MOTION_NOT_LOGGED: not ship.record,
        Idle.ASHORE: ship.ashore,
        Idle.ASHORE_WITH_NO_SECTOR: ship.ashore and not ship.has_blind_sector,
        Idle.MOTION_LOGGED: ship.record,
        Idle.SPEED_UNUSED_BESIDE_LOG: ship.record and not going,
        Idle.NO_SEA: calm,
        Idle.HULL_UNUSED: calm and ship.height_m and not ship.placed,
        Idle.SPEED_UNUSED: calm and not going,
        Idle.HEADING_UNUSED: calm and not going and not ship.has_blind_sector,
        Idle.AIM_UNUSED: key == "ships.rx" and not _both_aim(scenario),
    }


def _of_tracking(scenario: Scenario) -> Cases:
    tracking, ships = scenario.tracking, list(scenario.ships.by_key.values())
    own_or_ashore = (ship.ashore or ship.vibration_urad is not None for ship in ships[: 1 + _both_aim(scenario)])
    return {
        Idle.LOCK_NEVER_LOST: tracking.field_of_view_urad is None,
        Idle.ONE_TERMINAL: not scenario.ships.hand_over,
        Idle.NOTHING_TO_REACQUIRE: tracking.field_of_view_urad is None
        and (tracking.handover_s is not None or not scenario.ships.hand_over),
        Idle.NO_FINE_LOOP: not tracking.fine_bandwidth_hz,
        Idle.JITTER_GIVEN: scenario.pointing,
        Idle.BOTH_ASHORE: all(ship.ashore for ship in ships),
        Idle.STILL: not (scenario.at_sea or _shaken(scenario)),
        Idle.NO_SHIP_TO_SHAKE: all(own_or_ashore) or not scenario.at_sea,
        Idle.NO_VIBRATION: not _shaken(scenario),
    }


def _of_modem(scenario: Scenario) -> Cases:
    link, receiver, rows = scenario.link, scenario.receiver, scenario.link.mode or ()
    return {
        Idle.REAL_RECEIVER: receiver.kind != "ideal",
        Idle.NO_OVERLOAD: receiver.overload_dbm is None and receiver.attenuator_db,
        Idle.REPORTS_BY_RADIO: scenario.feedback.path != "optical",
        Idle.NO_RETRANSMISSION: scenario.traffic and not scenario.traffic.retransmit,
        Idle.NO_FRAMES: not link.code,
        Idle.FRAMES: link.code,
        Idle.LOCK_COSTS_NOTHING: not (link.relock_s or link.interleaved) and link.lock_db <= link.delivery_db[0],
        Idle.MODES_HAVE_LIMITS: rows and all(row.need_key for row in rows),
    }


def _heading_logged(setup: Setup, key: str) -> bool:
    if key in setup.windows and "heading_deg" in setup.windows[key].fields:
        return True
    if f"{key}.track" not in setup.windows:
        return False
    from linkctl.inputs.replay.tracks import smooth_track  # slow to import, and only tracks need it

    return smooth_track(dict(setup.windows[f"{key}.track"].fields)).heading_known


def _makes_wind(scenario: Scenario, ship: Ship) -> bool:
    """Whether its speed across the path sets the pace of the fades."""
    return bool(ship.speed_m_s and scenario.turbulence and scenario.turbulence.coherence_s is None)


def _shaken(scenario: Scenario) -> bool:
    """Whether a vibration moves a beam or a focal spot."""
    tx, rx = vibrations_urad(scenario)
    return bool(tx or (rx and _both_aim(scenario)))


def _both_aim(scenario: Scenario) -> bool:
    return scenario.link.duplex or scenario.receiver.single_mode


def _foggy(scenario: Scenario) -> bool:
    fog = scenario.fog
    return bool(fog.gamma) or fog.has_visibility or fog.has_gases
