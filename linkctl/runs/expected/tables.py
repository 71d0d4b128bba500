"""The lookup tables of a scenario's link, and the conditions that they are laid out for."""

from dataclasses import replace
from itertools import product

from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.expected.conditions import ClosedForm
from linkctl.theory.fog import FOG_CLASSES, GammaFog
from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.tables.design import TableSpec
from linkctl.theory.tables.entry import UNCERTAINTIES_DB, TableEntry, TableKey, nearest_snr_db
from linkctl.theory.tables.lookup import LookupTables

_LOOKS = 120
_JITTERS_DB = (0.0, 0.5, 4.0)
_SNR_STEPS_DB = (-5.0, 0.0, 5.0)


def tables_for(link: Link) -> LookupTables:
    spec = TableSpec(link.modes, link.ber_target, link.fec_ber_limit, link.exponent, link.gains_db)
    return LookupTables(spec, link.net_symbol_rate_hz)


def lay_out(setup: Setup) -> tuple[list[TableEntry], int]:
    """All entries, and how many of the first conditions the run itself meets."""
    link, met = setup.scenario.link, conditions_met(setup)
    conditions, tables = dict.fromkeys([*met, *standard_conditions(met[0], link)]), tables_for(link)
    return [tables.lookup(*index) for index in product(conditions, UNCERTAINTIES_DB)], len(met)


def conditions_met(setup: Setup) -> list[TableKey]:
    """The conditions that a run will pass through, sampled over its records and after each event."""
    closed_form = ClosedForm(setup)
    later = (moment.condition for moment, _ in closed_form.over(setup.scenario.duration_s or 1.0, _LOOKS))
    return list(dict.fromkeys([closed_form.at(setup.scenario).condition, *later]))


def standard_conditions(first: TableKey, link: Link) -> list[TableKey]:
    """Clear air and every fog class, by a few jitters and clear-air SNRs around the scenario's own.

    All have the scenario's beam and scintillation.
    """
    classes = [GammaFog.over(*values, link.distance_m) for values in FOG_CLASSES.values()]
    fogs = [(0.0, 0.0), *((fog.shape, fog.mean * link.exponent * DB_PER_NEPER) for fog in classes)]
    jitters = dict.fromkeys([(first.jitter_q, first.pointing_mean_db), *((1.0, mean) for mean in _JITTERS_DB)])
    levels = [first.clear_snr_db + step for step in _SNR_STEPS_DB]
    return [
        replace(
            first,
            clear_snr_db=clear_db,
            peak_snr_db=nearest_snr_db(clear_db),
            fog_k=fog_k,
            fog_mean_db=fog_db,
            jitter_q=q,
            pointing_mean_db=pointing_db,
            beam_to_lens=first.beam_to_lens if pointing_db else 0.0,
        )
        for (fog_k, fog_db), (q, pointing_db), clear_db in product(fogs, jitters, levels)
    ]
