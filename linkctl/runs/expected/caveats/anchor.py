"""A given SNR or beam radius holds whatever the range, which those who vary them seldom mean."""

from collections.abc import Iterator, Sequence

from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.scenario.keys.idle import POWER_BUDGET
from linkctl.inputs.scenario.keys.link import BEAM_KEYS
from linkctl.inputs.scenario.keys.surroundings import Surroundings
from linkctl.inputs.scenario.schema import Scenario

RANGE_COSTS_NO_SPREAD = "range-costs-no-spread"


def anchor_caveats(phases: Sequence[Scenario]) -> Iterator[Caveat]:
    """`phases` are the scenario, and what it is after each event."""
    first, link = phases[0], phases[0].link
    overridden = first.origin.overridden
    moved = "link.distance_m" in overridden or any(phase.link.distance_m != link.distance_m for phase in phases)
    fixed = [phase.link for phase in phases if phase.link.tx_power_dbm is None]
    if not fixed:
        if moved and link.divergence_urad is None:
            yield caveat(
                RANGE_COSTS_NO_SPREAD,
                "Positions set the range; link.distance_m is only where the beam has link.beam_radius_m."
                if first.has_positions
                else "link.beam_radius_m holds at any link.distance_m, so the range costs no beam spread. "
                "Give link.divergence_urad for a beam that spreads.",
            )
        return
    anchor = "link.clear_snr_db" if fixed[0].clear_snr_db is not None else "link.mean_snr_db"
    if moved:
        yield caveat(
            RANGE_COSTS_NO_SPREAD,
            f"Positions set the range; link.distance_m is only where the SNR and the beam are as given. {POWER_BUDGET}"
            if first.has_positions
            else f"{anchor} holds at any link.distance_m, so the range costs no beam spread. {POWER_BUDGET}",
        )
    if anchor == "link.mean_snr_db" and (changed := sorted(filter(_costs_power, overridden))):
        yield caveat(
            "mean-snr-pays-for-loss",
            f"link.mean_snr_db raises the power to pay for any loss, so {changed[0]} does not show what that costs. "
            "Give link.clear_snr_db or link.tx_power_dbm.",
        )
    if changed := [key for key in BEAM_KEYS if key in overridden]:
        yield caveat(
            "beam-costs-no-power",
            f"{anchor} holds whatever {changed[0]} is, so a wider beam or a smaller lens costs no power. "
            + POWER_BUDGET,
        )


def _costs_power(key: str) -> bool:
    table = key.partition(".")[0]
    return key == "receiver.coupling" or (
        table in {*Surroundings.model_fields, "ships"} - {"scintillation"} and not key.endswith("coherence_s")
    )
