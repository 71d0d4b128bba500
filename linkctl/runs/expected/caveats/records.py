"""Caveats on a scenario's records."""

from collections.abc import Iterator

from linkctl.base.caveats import Caveat, caveat, of_file
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.setup import Setup


def record_caveats(setup: Setup) -> Iterator[Caveat]:
    scenario = setup.scenario
    for record in setup.records.values():
        yield from (of_file(record["file"], one) for one in record["caveats"] if one["severity"] == "warning")
    if any(bundled.is_bundled(table.file or "") for table in scenario.recorded.values()):
        yield caveat("synthetic-record", "The bundled record is synthetic: it was made up, and describes no real site.")
    if (air := setup.windows.get("scintillation")) and "cn2" not in air.fields:
        yield caveat(
            "cn2-estimated",
            "Cn² is estimated from the weather. At the one site checked it was good to a factor of 2 with the air "
            "colder than the water, and else of 4.",
        )
    if scenario.trace.record and scenario.link.duplex:
        yield caveat("trace-both-ways", "The one trace serves both directions, so they fade exactly alike.")
    for key, table in setup.responses.items():
        ship, (slowest, fastest) = scenario.ships.by_key[key], table.speed_m_s[[0, -1]]
        if ship.track or not slowest - 0.05 <= ship.speed_m_s <= fastest + 0.05:
            where = "where the track is outside that," if ship.track else f"at {ship.speed_m_s:g} m/s"
            yield caveat(
                "speed-beyond-rao",
                f"{key}.rao covers {slowest:g} to {fastest:g} m/s; {where} the nearest speed's response is used.",
            )
