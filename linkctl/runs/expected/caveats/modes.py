"""Caveats on the modes and their targets."""

import math
from collections.abc import Iterator

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.scenario.given import given_keys
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.keys.receiver import KIND_KEYS
from linkctl.inputs.scenario.schema import Scenario
from linkctl.theory.modes import WATERFALL_DB
from linkctl.theory.modulation import MODULATIONS

_LEAST_PILOTS = 8
_NEAR_CEILING_DB = 1.0
# Datasheets state what a mode needs at BERs from 1e-12, with no FEC, to about 0.05, with the strongest.
_STATED_BERS = 1e-16, 0.1


def mode_caveats(scenario: Scenario) -> Iterator[Caveat]:
    link = scenario.link
    yield from link.mode_notes
    yield from _ceiling(link)
    if link.mode:
        yield from _assumed(scenario)
        yield from _implausible(scenario)


def pilot_caveats(scenario: Scenario) -> Iterator[Caveat]:
    link, pilots = scenario.link, scenario.estimator.pilots
    aims = link.has_ber_target or link.block_error_target
    if scenario.policy.name == "adaptive" and aims and 0 < pilots < _LEAST_PILOTS:
        yield caveat(
            "few-pilots",
            f"With {pilots} pilots a report is too noisy for adaptive to know its own errors, and it may miss its "
            f"target by a factor of two or more. Set estimator.pilots to {_LEAST_PILOTS} or more.",
        )


def _ceiling(link: Link) -> Iterator[Caveat]:
    receiver, edges_db = link.receiver, dict(zip(link.mode_names[1:], link.thresholds_db, strict=True))
    ceiling_db = math.inf if receiver.max_snr_db is None else receiver.max_snr_db
    room_db = [(name, ceiling_db - edge) for name, edge in edges_db.items()]
    if barred := [name for name, edge in edges_db.items() if math.isinf(receiver.level_for(edge))]:
        limit = f"receiver.max_snr_db is only {ceiling_db:g} dB"
        if edges_db[barred[0]] < ceiling_db:
            limit = f"the attenuator holds it at receiver.overload_dbm, {receiver.overload_dbm:g} dBm"
        yield caveat("mode-above-ceiling", f"No power is enough for {wording.listed(barred)}: {limit}.")
    if near := [name for name, room in room_db if 0 < room < _NEAR_CEILING_DB]:
        yield caveat(
            "mode-near-ceiling",
            f"The SNR needed for {wording.listed(near)} is within {_NEAR_CEILING_DB:g} dB of receiver.max_snr_db. It "
            "hardly moves with the power there, so a controller with noisy reports does far worse than an ideal one.",
        )


def _assumed(scenario: Scenario) -> Iterator[Caveat]:
    link, rows, given = scenario.link, scenario.link.mode or (), given_keys(scenario)
    if link.ber_assumed:
        held = " link.ber_target is held against that curve: remove it, too." * link.has_ber_target
        yield caveat(
            "ber-assumed",
            f"The BER is assumed: a mode with no modulation falls from 0.5 to its limit within {WATERFALL_DB:g} dB, as "
            f"after a strong code. A real BER before the FEC is far higher. Give each mode's modulation.{held}",
            minor=not link.has_ber_target,
        )
    if all(row.rate_bps for row in rows) and (moot := sorted(given.keys() & {"link.fec_overhead", "link.guard_s"})):
        yield caveat(
            "rate-is-net", f"Each mode's rate_bps is net, so nothing is taken off it for {wording.listed(moot)}."
        )
    if link.polarisations == 2 and scenario.receiver.kind == "ideal" and any(row.required_osnr_db for row in rows):
        yield caveat(
            "osnr-with-ideal-receiver",
            "required_osnr_db is turned into an SNR for two polarisations, and the noise is that of link.noise_dbm. "
            'Set receiver.kind = "coherent" for the OSNR behind an amplifier.',
        )


def _implausible(scenario: Scenario) -> Iterator[Caveat]:
    """Signs that the datasheet's figures and the rest of the scenario are not of one modem."""
    link, described = scenario.link, any(f"receiver.{key}" in given_keys(scenario) for key in KIND_KEYS)
    for row, mode in zip(link.mode or (), link.listed_modes, strict=True):
        if not row.modulation or mode not in link.modes:
            continue
        ber = float(mode.ber(mode.delivery_db(link.fec_ber_limit)))
        if row.modulation != "ook" and link.direct_detection:
            yield caveat(
                "modulation-needs-coherent",
                f"{mode.name}: direct detection cannot receive {row.modulation}, so its BER is of no real link. "
                'Set receiver.kind = "coherent".',
            )
        elif mode.bits_per_symbol * link.net_symbol_rate_hz > 1.001 * link.symbol_rate_hz * (
            most := MODULATIONS[row.modulation].bits * link.polarisations
        ):
            yield caveat(
                "rate-beyond-modulation",
                f"{mode.name}: {row.modulation} carries {wording.bit_rate(most * link.symbol_rate_hz)} at most at "
                f"{link.symbol_rate_hz / 1e9:g} GBd, so the noise and the BER are of too slow a modem. "
                "Give the datasheet's link.symbol_rate_hz.",
            )
        elif row.need_key and not _STATED_BERS[0] <= ber <= (_STATED_BERS[1] if row.required_snr_db is None else 0.5):
            way = "quieter" if ber < _STATED_BERS[0] else "noisier"
            yield caveat(
                "ber-against-datasheet",
                f"{mode.name}: at its {row.need_key} the BER works out at {wording.format_ber(ber)}, so the receiver "
                f"modelled is {way} than the datasheet's. The margin holds, and the BER does not: check [receiver] "
                "and link.symbol_rate_hz.",
                minor=not described and scenario.receiver.kind != "ideal",
            )
