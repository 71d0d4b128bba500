"""What a scenario's records leave open that matters only to the scenario as a whole: their zones, and the wind."""

from collections.abc import Mapping
from dataclasses import replace

from linkctl.base.caveats import caveat, ranked
from linkctl.base.errors import InputError
from linkctl.inputs.records.doubts import require_settled
from linkctl.inputs.records.record import YEAR_DOUBT, ZONE_DOUBT
from linkctl.inputs.replay.window import Aligner
from linkctl.inputs.scenario.schema import Scenario


def settle_zones(scenario: Scenario, aligners: Mapping[str, Aligner]) -> None:
    """An unknown zone or year is refused where another file's clock must agree. Alone, it only shifts the dates."""
    dated = {key: aligner for key, aligner in aligners.items() if aligner.coverage.dated}
    for aligner in dated.values():
        record = aligner.record
        doubts = [one for one in record.caveats if one["code"] in (ZONE_DOUBT, YEAR_DOUBT)]
        others = [one for one in dated.values() if one.record.sha256 != record.sha256]
        unmoved = [one.record.name for one in others if one.offset_s is None and aligner.offset_s is None]
        if doubts and unmoved:
            raise InputError(
                f"{scenario.origin.source}: [{aligner.coverage.table}]: {record.name} must be aligned with "
                f"{unmoved[0]}, and {doubts[0]['text']} (beside `record` in a scenario, or with --set)"
            )
        if doubts and not others and scenario.start is None:
            minor = [caveat(one["code"], one["text"], minor=True) if one in doubts else one for one in record.caveats]
            aligner.record = replace(record, caveats=ranked(minor))


def require_known_wind(scenario: Scenario, aligners: Mapping[str, Aligner]) -> None:
    """The coherence time of the turbulence may follow the wind of any weather record."""
    from linkctl.inputs.replay.weather import WINDY

    windy = [key for key in WINDY if key in aligners and "wind_m_s" in aligners[key].record.fields]
    if windy and scenario.scintillation and scenario.scintillation.coherence_s is None:
        require_settled(aligners[windy[0]].record, ["wind_m_s"], f"{scenario.origin.source}: [{windy[0]}]: ")
