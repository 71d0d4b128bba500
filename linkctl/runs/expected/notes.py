"""The caveats that belong beside the figures of a scenario, gathered from caveats/ for each kind of result."""

from collections.abc import Iterator
from functools import partial

from linkctl.base import wording
from linkctl.base.caveats import Caveat, info, ranked, warning
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.inputs.scenario.validate import script
from linkctl.runs.expected.caveats import idle
from linkctl.runs.expected.caveats.air import air_caveats
from linkctl.runs.expected.caveats.anchor import anchor_caveats
from linkctl.runs.expected.caveats.directions import direction_caveats, report_caveats
from linkctl.runs.expected.caveats.modes import mode_caveats, pilot_caveats
from linkctl.runs.expected.caveats.receiver import receiver_caveats
from linkctl.runs.expected.caveats.records import record_caveats, trace_caveats
from linkctl.runs.expected.caveats.ships import farthest_m, horizon_caveats, sea_caveats, shore_caveats
from linkctl.runs.expected.conditions import ClosedForm, beyond_closed_form

_FEW_COHERENCE_TIMES = 100
_LOOKS = 48


def scenario_notes(setup: Setup) -> list[Caveat]:
    """What a reader of any result should know of the scenario, through all its events, and of its records."""
    return _of_scenario(setup, _phases(setup.scenario))


def _of_scenario(setup: Setup, phases: list[Scenario]) -> list[Caveat]:
    scenario = setup.scenario
    notes = [*record_caveats(setup), *idle.dropped_caveats(phases), *idle.idle_caveats(setup, phases, idle.anywhere)]
    notes += mode_caveats(scenario)
    if scenario.trace.record:
        notes += trace_caveats(setup)
    else:
        closed_form = ClosedForm(setup)
        samples = closed_form.sampled(scenario.duration_s or 0.0, _LOOKS)
        notes += anchor_caveats(phases)
        notes += [*receiver_caveats(scenario, samples), *direction_caveats(scenario.link, samples)]
        notes += report_caveats(scenario, samples)
        for subject in (
            sea_caveats,
            shore_caveats,
            partial(horizon_caveats, farthest_m(setup)),
            air_caveats,
        ):
            # The first phase that calls for a caveat speaks for the others, which differ only in their figures.
            notes += next((found for phase in phases if (found := list(subject(phase)))), [])
    return ranked(notes)


def run_notes(setup: Setup) -> list[Caveat]:
    """The scenario's caveats, and those on its policy, its sensors and the length of an emulation."""
    scenario, phases = setup.scenario, _phases(setup.scenario)
    notes = [*_of_scenario(setup, phases), *idle.idle_caveats(setup, phases, idle.in_a_run), *pilot_caveats(scenario)]
    if limits := [f"limits.{key}" for key in scenario.limits.model_dump(exclude_none=True)]:
        notes.append(info("limits-in-compare", f"Only compare holds results to {wording.listed(limits)}."))
    return ranked([*notes, *(() if scenario.trace.record else _of_modelled_run(scenario))])


def closed_form_notes(setup: Setup) -> list[Caveat]:
    """The scenario's caveats, and what the lookup tables' figures leave out."""
    notes = [*scenario_notes(setup), *beyond_closed_form(setup.scenario)]
    if keys := [f"link.{key}" for key in ("switch_s", "relock_s") if getattr(setup.scenario.link, key)]:
        notes.append(
            warning("dead-time-left-out", f"The closed form leaves out the time lost to {wording.listed(keys)}.")
        )
    return ranked(notes)


def _of_modelled_run(scenario: Scenario) -> Iterator[Caveat]:
    for caveat in beyond_closed_form(scenario):
        yield info(caveat.code, f"{caveat} The lookup tables come from it; the emulation does not.")
    times = (scenario.duration_s or 0) / (scenario.fog.coherence_s or 1e-300)
    if scenario.fog.gamma and times < _FEW_COHERENCE_TIMES:
        yield warning(
            "short-run", f"The run spans {times:.2g} fog coherence times, so its means depend much on the seed."
        )
    if scenario.feedback.spot_noise_m is not None and scenario.link.fading == "independent":
        yield warning(
            "sensor-sees-one-beam",
            "With independent fading, the position sensor sees only the first wavelength's beam.",
        )


def _phases(scenario: Scenario) -> list[Scenario]:
    return [scenario, *(after for _, after in script(scenario))]
