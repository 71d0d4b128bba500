"""Keys that the user set and that can change nothing, and keys that an override took away.

A key that only waits for its moment, such as a field of view that is never left, is not idle.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.channel import vibrations_urad
from linkctl.inputs.scenario.given import given_keys
from linkctl.inputs.scenario.keys.link import BEAM_KEYS
from linkctl.inputs.scenario.keys.policy import BUILT_IN, options_of
from linkctl.inputs.scenario.keys.ships import DIMENSIONS, Ship
from linkctl.inputs.scenario.keys.surroundings import Surroundings
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.expected.caveats.anchor import POWER_BUDGET

NO_EFFECT = "key-has-no-effect"
# Keys or whole tables, and why they do nothing. The first that fits a key speaks for it.
Idle = tuple[Iterable[str], str]
Rules = Callable[[Setup, Scenario], Iterator[Idle]]


def idle_caveats(setup: Setup, phases: Sequence[Scenario], rules: Rules) -> Iterator[Caveat]:
    """A key is idle if it is so in each of the `phases` that has it."""
    reasons: dict[str, str | None] = {}
    for phase in phases:
        idle = [(f"{key}.", reason) for keys, reason in rules(setup, phase) for key in keys]
        for key in given_keys(phase):
            reason = next((reason for start, reason in idle if f"{key}.".startswith(start)), None)
            reasons[key] = reason and reasons.get(key, reason)
    for reason in dict.fromkeys(filter(None, reasons.values())):
        keys = [key for key in reasons if reasons[key] == reason]
        yield caveat(NO_EFFECT, f"{wording.listed(keys)} {'has' if len(keys) == 1 else 'have'} no effect: {reason}")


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
    if keys:
        asked = scenario.traffic or scenario.origin.overridden.intersection(keys)
        yield caveat(
            "only-in-a-run",
            f"The closed form has no use for {wording.listed(keys)}: only an emulation has.",
            minor=not asked,
        )


def anywhere(setup: Setup, scenario: Scenario) -> Iterator[Idle]:
    """What does nothing in any command."""
    if scenario.trace.record:
        yield from _beside_trace(setup, scenario)
    else:
        for rules in (_power, _geometry, _weather, _ships, _tracking):
            yield from rules(setup, scenario)
    yield from _modem(scenario)


def in_a_run(setup: Setup, scenario: Scenario) -> Iterator[Idle]:
    """What the scenario's own policy has no use for, though another would."""
    name = scenario.policy.name
    if "threshold_db" not in options_of(name):
        yield ["policy.threshold_db"], f"policy {name} has no selection threshold. tmos and margin have."
    if name in BUILT_IN and name != "adaptive":
        yield ["feedback.spot_noise_m"], f"policy {name} does not read the position sensor. adaptive does."
    if name == "oracle":
        yield ["estimator"], "the oracle knows the true SNR."


def _beside_trace(setup: Setup, scenario: Scenario) -> Iterator[Idle]:
    link = "clear_snr_db mean_snr_db optics_loss_db distance_m bearing_deg refraction_k fading"
    replaced = [
        *Surroundings.model_fields,
        "ships",
        "receiver.coupling",
        "link.measured_fading",
        *BEAM_KEYS,
        *_of("link", link),
    ]
    yield replaced, "the trace replaces the scenario's power, beam, weather, pointing, sea and ships."
    yield ["feedback.spot_noise_m"], "a trace has no position of the beam."
    if setup.windows["trace"].snr_db:
        yield _of("receiver", "overload_dbm attenuator_db"), "the trace is of the SNR, and not of power."
        needs = {row.need_key for row in scenario.link.mode or ()}
        if not needs & {"sensitivity_dbm", "required_osnr_db"} and "link.mode" not in scenario.origin.defaults:
            yield ["receiver", "link.noise_dbm", "link.detection"], "the trace is of the SNR, and not of power."


def _power(setup: Setup, scenario: Scenario) -> Iterator[Idle]:
    link, receiver = scenario.link, scenario.receiver
    if link.tx_power_dbm is None:
        reason = f"the scenario gives an SNR, and not a power. {POWER_BUDGET}"
        yield ["link.optics_loss_db"], reason
        by_power = receiver.overload_dbm is not None or any(row.sensitivity_dbm is not None for row in link.mode or ())
        if receiver.kind == "ideal" and not by_power:
            yield ["link.noise_dbm"], reason
        tables = [getattr(scenario, name) for name in Surroundings.model_fields.keys() - {"fog", "tracking"}]
        fades = any(tables) or _foggy(scenario) or scenario.at_sea or _shaken(scenario) or receiver.single_mode
        if not (fades or by_power or scenario.tracking.fine_bandwidth_hz):
            yield ["link.detection"], "the scenario gives an SNR, and has no loss for it to double."


def _geometry(setup: Setup, scenario: Scenario) -> Iterator[Idle]:
    link, ships, pointing = scenario.link, scenario.ships.by_key.values(), scenario.pointing
    if scenario.has_positions:
        yield ["link.bearing_deg"], "the ships' positions or tracks decide the bearing."
        if link.tx_power_dbm is not None and link.divergence_urad:
            yield ["link.distance_m"], "the ships' positions or tracks decide the range."
        return
    if not scenario.has_ships:
        yield ["link.refraction_k"], "with no [sea] or [ships], the terminals have no heights and no horizon."
    if not scenario.at_sea and not any(ship.blind_deg or _makes_wind(scenario, ship) for ship in ships):
        yield ["link.bearing_deg"], "there is no sea or blind sector to meet at an angle."
    offset = scenario.at_sea or _shaken(scenario) or (pointing is not None and pointing.xi is None)
    offset = offset or bool(scenario.tracking.fine_bandwidth_hz or scenario.tracking.field_of_view_urad)
    if link.tx_power_dbm is None and not offset and not scenario.turbulence and not scenario.receiver.single_mode:
        reason = f"the scenario gives an SNR, which holds whatever the range and the beam. {POWER_BUDGET}"
        yield BEAM_KEYS, reason
        if not (_foggy(scenario) or scenario.rainfall or scenario.has_ships):
            yield ["link.distance_m"], reason


def _weather(setup: Setup, scenario: Scenario) -> Iterator[Idle]:
    fog, air, link = scenario.fog, scenario.scintillation, scenario.link
    if not fog.has_visibility:
        yield _of("fog", "visibility_factor aerosol contrast"), "there is no fog.visibility_m or fog.record."
    if not fog.gamma:
        yield ["fog.coherence_s"], "only the gamma law of fog.kind, or of k and beta, varies at random."
    if not any(key.startswith("fog") for event in setup.scenario.event for key in event.set):
        yield ["fog.transition_s"], "no event changes the fog."
    if scenario.precipitation and not scenario.rainfall:
        yield _of("precipitation", "kind coefficient_db_km exponent"), "there is no precipitation.rate_mm_h or record."
    if air and ("scintillation" not in setup.windows or "cn2" in setup.windows["scintillation"].fields):
        yield ["scintillation.height_m"], "it is only for estimating Cn² from a record of the weather."
    if air and air.index is not None:
        yield ["scintillation.cn2_factor"], "scintillation.index is given, and not Cn²."
    elif scenario.receiver.single_mode:
        yield ["scintillation.model"], "in a fibre, the fading follows from wave optics."
    if len(link.wavelengths_nm) == 1:
        yield ["scintillation.correlation", "link.fading"], "there is one wavelength."
    if not (fog.gamma or scenario.pointing or _shaken(scenario)):
        yield ["link.fading"], "there is no fog class, jitter or vibration to fade apart."


def _ships(setup: Setup, scenario: Scenario) -> Iterator[Idle]:
    for key, ship in scenario.ships.by_key.items():
        if ship.track:
            yield [f"{key}.speed_m_s"], "the ship's track decides it."
        if (ship.heading_deg or f"{key}.heading_deg" in scenario.origin.overridden) and _heading_logged(setup, key):
            yield [f"{key}.heading_deg"], "the ship's track or record decides it."
        if not ship.record:
            yield [f"{key}.cutoff_hz"], "it is only for a record of the ship's motion."
        if ship.ashore:
            yield [f"{key}.motion_factor"], "a terminal on the shore does not move."
            if not ship.blind_deg:
                yield [f"{key}.heading_deg"], "on the shore, only a blind sector has a heading."
        elif ship.record:
            moves = ship.placed or _makes_wind(scenario, ship)
            yield _of(key, "motion_factor" if moves else "motion_factor speed_m_s"), "its motion is a record."
        elif not scenario.sea:
            reason = "with no [sea], no wave moves the ship."
            yield _of(key, "rao motion_factor draught_m block_coefficient roll_period_s"), reason
            if ship.height_m and not ship.placed:
                yield _of(key, f"hull lever_arm_m {' '.join(DIMENSIONS)}"), reason
            if not ship.placed and not _makes_wind(scenario, ship):
                yield _of(key, "speed_m_s" if ship.blind_deg else "speed_m_s heading_deg"), reason


def _tracking(setup: Setup, scenario: Scenario) -> Iterator[Idle]:
    tracking, ships = scenario.tracking, scenario.ships.by_key
    if tracking.field_of_view_urad is None:
        yield _of("tracking", "reacquire_s coast_s"), "with no tracking.field_of_view_urad, lock is never lost."
    if not tracking.fine_bandwidth_hz:
        yield ["tracking.sensor_noise_urad"], "it belongs to the fine loop, and there is no tracking.fine_bandwidth_hz."
    loop = [
        *_of("tracking", "bandwidth_hz damping vibration_urad vibration_hz"),
        *(f"{k}.vibration_urad" for k in ships),
    ]
    if scenario.pointing:
        yield loop, "[pointing] gives the jitter that is left after tracking. Give [sea] in its place."
    elif all(ship.ashore for ship in ships.values()):
        yield ["tracking.vibration_urad"], "it is a ship's. On the shore, give ships.tx.vibration_urad."
    if not scenario.pointing and not scenario.at_sea and not _shaken(scenario):
        yield loop, "there is no [sea], motion record or position, so nothing moves the beam."
    if not _both_aim(scenario):
        reason = (
            "the receiver's own aim matters only to a fibre (receiver.coupling) or a beam of its own (link.duplex)."
        )
        yield ["ships.rx.vibration_urad"], reason
    aiming = list(ships.values())[: 1 + _both_aim(scenario)]
    if all(ship.ashore or ship.vibration_urad is not None for ship in aiming) or not scenario.at_sea:
        yield (
            ["tracking.vibration_urad"],
            "it is only for a ship at sea whose aim matters, and that has none of its own.",
        )
    if not _shaken(scenario):
        yield ["tracking.vibration_hz"], "no terminal whose aim matters has any vibration."


def _modem(scenario: Scenario) -> Iterator[Idle]:
    rows = scenario.link.mode or ()
    if scenario.receiver.kind != "ideal":
        yield _of("link", "noise_dbm detection"), "it describes the ideal receiver, and [receiver] gives a real one."
    if scenario.receiver.overload_dbm is None and scenario.receiver.attenuator_db:
        yield ["receiver.attenuator_db"], "there is no receiver.overload_dbm to hold the power under."
    if scenario.feedback.path != "optical":
        yield ["feedback.required_snr_db"], 'reports go by radio. Set feedback.path = "optical".'
    if rows and all(row.need_key for row in rows):
        yield ["link.fec_ber_limit"], "each mode is delivered from the SNR, OSNR or sensitivity that its row gives."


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


def _of(table: str, keys: str) -> list[str]:
    return [f"{table}.{key}" for key in keys.split()]
