"""Where a radio cannot be modelled, and what its figures rest on."""

from collections.abc import Iterator, Sequence

import numpy as np

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError
from linkctl.channel.radio.odds import path_of
from linkctl.channel.radio.reflection import NEAR_HORIZON, reach_m
from linkctl.inputs.channel import radio_of
from linkctl.inputs.scenario.given import given_keys
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.inputs.scenario.validate import script
from linkctl.runs.expected.caveats.ships import farthest_m
from linkctl.runs.expected.conditions import ClosedForm

_RAIN_MATTERS_GHZ, _REFLECTS_GHZ = 10, 20
_LOOKS = 50
_CALM_RAD = 1.5  # with less spread of phase, the ships' motion does not average the reflection out


def require_in_sight(scenario: Scenario, range_m: float) -> None:
    if (radio := radio_of(scenario)) and range_m > (most_m := reach_m(radio.heights_m)):
        raise InputError(
            f"{scenario.origin.source}: radio: the range reaches {wording.distance(range_m)}, and the radio's horizon "
            f"is at {wording.distance(most_m / NEAR_HORIZON)}. Near and beyond it ducting decides, which linkctl does "
            f"not model. Keep within {wording.distance(most_m)}, or raise ships.tx.height_m or ships.rx.height_m"
        )


def require_run_in_sight(setup: Setup) -> None:
    if (scenario := setup.scenario).radio:
        phases = [scenario, *(after for _, after in script(scenario))]
        require_in_sight(scenario, farthest_m(setup) or max(phase.link.distance_m for phase in phases))


def require_rain(scenario: Scenario) -> None:
    """For a plan, once the scenario has its records' defaults."""
    if scenario.radio and scenario.radio.frequency_ghz > _RAIN_MATTERS_GHZ and not _says_rain(scenario):
        raise InputError(
            f"{scenario.origin.source}: precipitation: nothing says how much it rains, and rain is what cuts a radio "
            f"at {scenario.radio.frequency_ghz:g} GHz. Give precipitation.record, or precipitation.rate_mm_h; 0 is none"
        )


def _says_rain(scenario: Scenario) -> bool:
    scripted = any(after.rainfall for _, after in script(scenario))
    return bool(scenario.rainfall or scripted or "precipitation.rate_mm_h" in given_keys(scenario))


def radio_caveats(setup: Setup, phases: Sequence[Scenario]) -> Iterator[Caveat]:
    if not (table := (scenario := setup.scenario).radio):
        return
    taken = ["vertical polarisation", "antennas that stay aimed and see all round"]
    if scenario.trace.record:
        taken.append(f"{wording.distance(scenario.link.distance_m)} of dry air, since a trace has no range or rain")
    elif not _says_rain(scenario):
        taken.append("no rain")
    elif scenario.rainfall and scenario.rainfall.record:
        taken.append("log-normal peaks within each recorded mean of the rain, which the beam meets too")
    yield caveat("radio-assumed", f"The radio is taken to have {wording.listed(taken)}.")
    if any(phase.rainfall and "snow" in (phase.rainfall.kind or "") for phase in phases):
        yield caveat("radio-in-snow", "The radio takes snow as rain of the same water. Wet snow takes more; dry, less.")
    if scenario.has_ships:
        yield from _reflection(setup)
    elif table.frequency_ghz < _REFLECTS_GHZ:
        yield caveat(
            "radio-without-sea",
            f"At {table.frequency_ghz:g} GHz the sea's reflection can take 10 to 30 dB, and it is left out, since the "
            "ends have no heights. Give [sea], and ships.tx.height_m and ships.rx.height_m.",
        )


def _reflection(setup: Setup) -> Iterator[Caveat]:
    """Where the ends hardly move, a few decimetres of tide or draught decide whether they sit in a null."""
    if any(ship.track or ship.speed_m_s for ship in setup.scenario.ships.by_key.values() if ship.placed):
        return
    for now in ClosedForm(setup).sampled(setup.scenario.duration_s or 0.0, _LOOKS):
        path = path_of(now)
        mirror, room_db = path.reflection, path.clear_dbm - path.radio.sensitivities_dbm[0]
        if (at_risk := (abs(room_db) < -mirror.null_db) & (mirror.spread_rad(now.rise_rms_m) < _CALM_RAD)).any():
            at = int(np.argmin(mirror.null_db * at_risk))
            yield caveat(
                "radio-near-null",
                f"The sea's reflection can take {-mirror.null_db[at]:.0f} dB, where the radio has a margin of "
                f"{room_db[at]:.0f} dB. Its nulls are {2 * np.pi / mirror.per_m[:, at].max():.2g} m of height apart, "
                "so tide and draught decide whether it sits in one. Sweep ships.tx.height_m and ships.rx.height_m.",
            )
            return
