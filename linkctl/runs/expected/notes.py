"""The caveats that belong beside the figures of a scenario, gathered from caveats/ for each kind of result."""

from collections.abc import Iterator
from functools import partial

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat, ranked
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.inputs.scenario.validate import script
from linkctl.runs.expected.assumptions import taken_caveats
from linkctl.runs.expected.caveats import idle
from linkctl.runs.expected.caveats.air import air_caveats
from linkctl.runs.expected.caveats.anchor import anchor_caveats
from linkctl.runs.expected.caveats.modes import mode_caveats, pilot_caveats
from linkctl.runs.expected.caveats.radio import radio_caveats
from linkctl.runs.expected.caveats.receiver import fibre_caveats, photon_limit_caveats
from linkctl.runs.expected.caveats.records import record_caveats
from linkctl.runs.expected.caveats.ships import farthest_m, horizon_caveats, sea_caveats
from linkctl.runs.expected.caveats.visibility_cap import cap_caveats
from linkctl.runs.expected.conditions import beyond_closed_form

_FEW_COHERENCE_TIMES = 100


def scenario_notes(setup: Setup, need_bps: float | None = None) -> list[Caveat]:
    """What a reader of any result should know of the scenario, through all its events, and of its records."""
    return _of_scenario(setup, _phases(setup.scenario), need_bps)


def _of_scenario(setup: Setup, phases: list[Scenario], need_bps: float | None = None) -> list[Caveat]:
    scenario = setup.scenario
    notes = [*record_caveats(setup), *idle.dropped_caveats(phases), *idle.idle_caveats(setup, phases, idle.anywhere)]
    notes += [*taken_caveats(setup), *mode_caveats(scenario), *photon_limit_caveats(setup)]
    notes += radio_caveats(setup, phases)
    if not scenario.trace.record:
        notes += [*anchor_caveats(phases), *fibre_caveats(setup), *cap_caveats(setup, need_bps)]
        for subject in (sea_caveats, partial(horizon_caveats, farthest_m(setup)), air_caveats):
            # The first phase that calls for a caveat speaks for the others, which differ only in their figures.
            notes += next((found for phase in phases if (found := list(subject(phase)))), [])
    return ranked(notes)


def run_notes(setup: Setup) -> list[Caveat]:
    """The scenario's caveats, and those on its policy, its sensors and the length of an emulation."""
    scenario, phases = setup.scenario, _phases(setup.scenario)
    notes = [*_of_scenario(setup, phases), *idle.idle_caveats(setup, phases, idle.in_a_run), *pilot_caveats(scenario)]
    if limits := [f"limits.{key}" for key in scenario.limits.model_dump(exclude_none=True)]:
        notes.append(
            caveat("limits-in-compare", f"A run is not held to {wording.listed(limits)}; compare and sweep are.")
        )
    return ranked([*notes, *(() if scenario.trace.record else _of_modelled_run(scenario))])


def closed_form_notes(setup: Setup) -> list[Caveat]:
    """The scenario's caveats, and what the lookup tables' figures leave out."""
    link, left_out = setup.scenario.link, beyond_closed_form(setup.scenario)
    notes = [*scenario_notes(setup), *(caveat(one["code"], one["text"], minor=True) for one in left_out)]
    if keys := [f"link.{key}" for key in ("switch_s", "relock_s") if getattr(link, key)]:
        text = f"The closed form leaves out the time lost to {wording.listed(keys)}."
        notes.append(caveat("dead-time-left-out", text, minor=not link.switch_s))
    return ranked(notes)


def _of_modelled_run(scenario: Scenario) -> Iterator[Caveat]:
    times = (scenario.duration_s or 0) / (scenario.fog.coherence_s or 1e-300)
    if scenario.fog.gamma and times < _FEW_COHERENCE_TIMES:
        yield caveat(
            "short-run", f"The run spans {times:.2g} fog coherence times, so its means depend much on the seed."
        )
    if scenario.feedback.spot_noise_m is not None and scenario.link.fading == "independent":
        yield caveat(
            "sensor-sees-one-beam",
            "With independent fading, the position sensor sees only the first wavelength's beam.",
        )


def _phases(scenario: Scenario) -> list[Scenario]:
    return [scenario, *(after for _, after in script(scenario))]
