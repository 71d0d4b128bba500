"""The inputs on which a result rests: what it took for those not given, and how far `--sensitivity` moves each.

The ranges are judgements, not confidence intervals. docs/plan.md gives the reason for each.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import PurePath
from typing import Any

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.channel import vibrations_urad
from linkctl.inputs.replay.coverage import common
from linkctl.inputs.scenario.defaults import OVERLOAD_DBM
from linkctl.inputs.scenario.given import given_keys
from linkctl.inputs.scenario.keys.surroundings import DEFAULT_STATE
from linkctl.inputs.scenario.overrides import section_of
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.theory.fog import MOR_CONTRAST
from linkctl.theory.scintillation import USUAL_CN2
from linkctl.theory.surface_layer import HEIGHTS_M

_LOWEST_K, _HIGHEST_K = 0.75, 2.0
_OTHER_WINDOW_NM, _ONE_LASER_NM = 1064.0, 1550.0
_NOTABLY_LACKING = 0.05
_RECORDED, _NONE = "recorded", "none"


@dataclass(frozen=True)
class Input:
    """An uncertain input: a scenario key, with its value and the ends of its plausible range."""

    key: str
    what: str  # in words
    value: bool | float | str
    low: bool | float | str
    high: bool | float | str
    default: bool  # the scenario does not set it


@dataclass(frozen=True)
class _Range:
    key: str
    what: str
    value: Any
    low: Any
    high: Any
    taken: str = ""  # how a result names the value, if the scenario does not give it
    exact: bool = False  # a figure of the user's own terminal or route is not in doubt once it is given


def uncertain_inputs(setup: Setup) -> list[Input]:
    """Those that act in this scenario."""
    said = _said(setup.scenario)
    return [
        Input(each.key, each.what, each.value, each.low, each.high, default=each.key not in said)
        for each in (*_of_terminal(setup), *_of_path(setup))
        if each.low != each.high and not (each.exact and each.key in said)
    ]


def taken_caveats(setup: Setup) -> Iterator[Caveat]:
    """One line for the terminal and one for the air, with what the scenario left to the defaults."""
    said = _said(setup.scenario)
    for code, part, ranges in (("terminal-assumed", "terminal", _of_terminal), ("air-assumed", "path", _of_path)):
        if taken := [each.taken for each in ranges(setup) if each.taken and each.key not in said]:
            yield caveat(code, f"The {part} is taken to have {wording.listed(taken)}.")


def _said(scenario: Scenario) -> set[str]:
    """The keys that were given, and their rivals. Naming a record is no answer to what it holds."""
    given = given_keys(scenario).keys()
    split = (key.split(".") for key in given if key.count(".") == 1)
    return {*given, *(f"{table}.{rival}" for table, key in split for rival in section_of(table).rivals_of(key))}


def _of_terminal(setup: Setup) -> Iterator[_Range]:
    scenario = setup.scenario
    link, traced = scenario.link, bool(scenario.trace.record)
    powered = not setup.windows["trace"].snr_db if traced else link.tx_power_dbm is not None
    if (powered or link.mode) and not (traced and len(setup.windows["trace"].snr_db) > 1):
        one = len(link.wavelengths_nm) == 1
        words = f"one laser at {link.centre_nm:,g} nm" if one else f"{len(link.wavelengths_nm)} wavelengths"
        low_nm = _OTHER_WINDOW_NM if one else _ONE_LASER_NM
        yield _Range("link.wavelengths_nm", "the wavelength", link.centre_nm, low_nm, link.centre_nm, words, exact=True)
    if powered and not traced:
        if link.divergence_urad:
            yield _times(scenario, "link.divergence_urad", "the beam", 2, "a half-angle of {:g} µrad", exact=True)
        lens = f"a lens {2 * link.lens_radius_m:g} m wide"
        yield _times(scenario, "link.lens_radius_m", "the lens", 2, lens, exact=True)
        yield _plus(scenario, "link.optics_loss_db", "the optics' loss", -2, 3, "{:g} dB of loss in the optics")
    if powered or scenario.receiver.kind != "ideal":
        yield from _receiver(scenario, powered=powered)
    if traced:
        return
    if powered or scenario.at_sea:
        ways = "a beam each way" if link.duplex else "a beam from tx to rx only"
        yield _Range("link.duplex", "the other direction", link.duplex, False, True, ways, exact=True)
    yield from _steering(scenario)
    if scenario.radio:
        yield _plus(scenario, "radio.loss_db", "the radio's losses", -1, 4, "{:g} dB of loss in the radio")
        yield _times(scenario, "radio.switch_s", "the move to the radio", 4, "{:g} s to change path", exact=True)


def _receiver(scenario: Scenario, *, powered: bool) -> Iterator[_Range]:
    link, table = scenario.link, scenario.receiver
    if table.kind == "ideal":
        words = "an ideal receiver with a noise of {:.4g} dBm"
        yield _plus(scenario, "link.noise_dbm", "the receiver's noise", -3, 3, words)
    else:
        other = "pin" if table.kind == "apd" else table.kind
        words = {"apd": "an APD", "pin": "a PIN diode", "coherent": "a coherent receiver"}[table.kind]
        yield _Range("receiver.kind", "the receiver", table.kind, other, table.kind, words, exact=True)
    if table.noise_figure_db is not None:
        yield _plus(scenario, "receiver.noise_figure_db", "the preamplifier", -1, 2, "a noise figure of {:g} dB")
    if table.thermal_noise_pa_rthz is not None:
        key, words = "receiver.thermal_noise_pa_rthz", "{:g} pA/√Hz of noise"
        yield _times(scenario, key, "the receiver's noise", 2, words, exact=True)
    if table.kind != "ideal":
        own = "link.mode" in given_keys(scenario)
        modes = "" if own else "on-off keying at " if link.direct_detection else "the paper's modes at "
        words = f"{modes}{link.symbol_rate_hz / 1e9:g} GBd"
        yield _times(scenario, "link.symbol_rate_hz", "the symbol rate", 2, words, exact=True)
    if link.relock_s:
        yield _times(
            scenario, "link.relock_s", "re-lock", 4, f"{wording.duration(link.relock_s)} to re-lock", exact=True
        )
    if powered and table.attenuator_db and table.overload_dbm is not None:
        yield _plus(
            scenario,
            "receiver.attenuator_db",
            "the attenuator",
            -table.attenuator_db * 2 / 3,
            0,
            "a {:g} dB attenuator",
        )
        yield _plus(scenario, "receiver.overload_dbm", "overload", -5, 5, "overload at {:g} dBm")
    elif powered and table.kind != "ideal" and table.overload_dbm is None:
        words = "no limit to the power that it takes"
        yield _Range("receiver.overload_dbm", "overload", _NONE, OVERLOAD_DBM[table.kind], _NONE, words, exact=True)


def _steering(scenario: Scenario) -> Iterator[_Range]:
    ships, tracking = scenario.ships.by_key, scenario.tracking
    shaken = {key: urad for key, urad in zip(ships, vibrations_urad(scenario), strict=True) if urad}
    if not (scenario.link.duplex or scenario.receiver.single_mode):
        shaken.pop("ships.rx", None)
    for table, urad in {
        ("tracking" if ships[key].vibration_urad is None else key): urad for key, urad in shaken.items()
    }.items():
        yield _Range(f"{table}.vibration_urad", "vibration", urad, urad / 2, urad * 2, f"{urad:g} µrad of vibration")
    if shaken:
        yield _times(scenario, "tracking.vibration_hz", "vibration's frequency", 2)
    if shaken or scenario.at_sea:
        yield _times(scenario, "tracking.bandwidth_hz", "the tracking loop", 2, "a {:g} Hz gimbal")
    if tracking.fine_bandwidth_hz:
        yield _times(scenario, "tracking.fine_bandwidth_hz", "the fine-steering loop", 2, "a {:g} Hz mirror")
        yield _times(scenario, "tracking.sensor_noise_urad", "the fine loop's noise", 2)
    if tracking.field_of_view_urad:
        yield _times(scenario, "tracking.reacquire_s", "the tracker's reacquisition", 2)
    if scenario.ships.hand_over and (own := tracking.handover_time_s):
        words = f"{wording.duration(own)} to hand over"
        yield _Range("tracking.handover_s", "a handover", own, own / 2, own * 4, words, exact=True)


def _of_path(setup: Setup) -> Iterator[_Range]:
    scenario = setup.scenario
    if scenario.trace.record:
        return
    link, fog = scenario.link, scenario.fog
    if link.tx_power_dbm is not None and not scenario.has_positions:
        yield _times(scenario, "link.distance_m", "the range", 2, "a range of {:g} m", exact=True)
    if fog.visibility_m is not None:
        words = f"a visibility of {wording.distance(fog.visibility_m)}"
        yield _times(scenario, "fog.visibility_m", "the visibility", 2, words, exact=True)
    if fog.has_visibility:
        haze = "sea haze" if fog.aerosol == "maritime" else "haze as over land"
        kind = "as a MOR" if fog.contrast == MOR_CONTRAST else f"at {100 * fog.contrast:g} % contrast"
        yield _Range("fog.aerosol", "the aerosol", fog.aerosol, "kim", "maritime", haze)
        yield _Range(
            "fog.contrast",
            "the kind of visibility",
            fog.contrast,
            0.02,
            MOR_CONTRAST,
            f"its visibility {kind}",
            exact=True,
        )
        own = fog.visibility_factor  # at night an observer sees lights from beyond the MOR
        yield _Range("fog.visibility_factor", "the visibility", own, own / 1.5, own * 1.25)
    yield from _turbulence(setup)
    if scenario.rainfall and scenario.rainfall.record:
        words = f"the rain in {PurePath(setup.records['precipitation']['file']).name}"
        yield _Range("precipitation.rate_mm_h", "rain", _RECORDED, 0.0, _RECORDED, words, exact=True)
    yield from _sea(scenario)


def _turbulence(setup: Setup) -> Iterator[_Range]:
    scenario = setup.scenario
    timed = scenario.link.relock_s or scenario.link.switch_s
    if timed and scenario.pointing:
        yield _times(scenario, "pointing.coherence_s", "the speed of jitter", 2)
    if not (table := scenario.turbulence):
        return
    if table.index is not None:
        yield _times(scenario, "scintillation.index", "scintillation", 2)
    elif table.cn2 is not None:
        factor = 2 if "scintillation.cn2" in given_keys(scenario) else 4
        yield _times(scenario, "scintillation.cn2", "Cn²", factor, "a Cn² of {:g}")
    else:
        factor = 2 if "cn2" in setup.windows["scintillation"].fields else 4
        yield replace(_times(scenario, "scintillation.cn2_factor", "Cn²", factor), taken=_recorded_cn2(setup))
    if table.coherence_s is None:
        recorded = any("wind_m_s" in window.fields for window in setup.windows.values())
        wind = "the recorded wind" if recorded else "the sea's wind" if scenario.sea else "a usual wind"
        yield _times(
            scenario, "scintillation.coherence_factor", "the speed of scintillation", 2, f"fades at the pace of {wind}"
        )
    elif timed:
        yield _times(scenario, "scintillation.coherence_s", "the speed of scintillation", 2)


def _recorded_cn2(setup: Setup) -> str:
    scenario, window = setup.scenario, setup.windows["scintillation"]
    file, duration_s = PurePath(setup.records["scintillation"]["file"]).name, scenario.duration_s or 1.0
    height_m = min(max(scenario.beam_height_m, HEIGHTS_M[0]), HEIGHTS_M[1])
    words = f"the Cn² in {file}" if "cn2" in window.fields else f"Cn² {height_m:.3g} m up from the weather in {file}"
    known = common([window.known(*window.turbulence_fields), [(0.0, duration_s)]])
    lacking = 1 - sum(stop - start for start, stop in known) / duration_s
    if window.fill_gaps and lacking > _NOTABLY_LACKING:
        return f"{words} (or {USUAL_CN2:g}, for the {wording.percent(lacking, 0)} of the time that it lacks)"
    return "" if "cn2" in window.fields and "scintillation.record" in given_keys(scenario) else words


def _sea(scenario: Scenario) -> Iterator[_Range]:
    if scenario.sea and (state := scenario.sea.state) is not None:
        yield _Range(
            "sea.state", "the sea", state, max(state - 1, 0), min(state + 1, 9), f"sea state {state}", exact=True
        )
    still = not (scenario.at_sea or scenario.pointing or all(ship.ashore for ship in scenario.ships.by_key.values()))
    if still and scenario.link.tx_power_dbm is not None:
        yield _Range("sea.state", "the sea", _NONE, _NONE, DEFAULT_STATE, "no sea to move its ends")
    for key, ship in scenario.ships.by_key.items():
        if scenario.sea and not ship.ashore and not ship.record:
            what = f"the {'transmitting' if key == 'ships.tx' else 'receiving'} hull's motion"
            yield _times(scenario, f"{key}.motion_factor", what, 1.25 if ship.rao else 2)
    if scenario.has_ships:
        own = scenario.link.refraction_k
        yield _Range("link.refraction_k", "refraction", own, min(own, _LOWEST_K), max(own, _HIGHEST_K))


def _times(scenario: Scenario, key: str, what: str, factor: float, taken: str = "", *, exact: bool = False) -> _Range:
    own = _value(scenario, key)
    return _Range(key, what, own, own / factor, own * factor, taken.format(own), exact)


def _plus(scenario: Scenario, key: str, what: str, less: float, more: float, taken: str) -> _Range:
    """For a terminal's figure in dB."""
    own = _value(scenario, key)
    return _Range(key, what, own, own + less, own + more, taken.format(own), exact=True)


def _value(scenario: Scenario, key: str) -> Any:
    return reduce(getattr, key.split("."), scenario)
