"""`budget`: a link's power budget at the start of its scenario, from the laser to the margin of each mode."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np

from linkctl.base import caveats, wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError
from linkctl.base.shown import Shown
from linkctl.channel.losses.registry import CHANNEL_CAUSES
from linkctl.inputs.scenario.keys.idle import POWER_BUDGET
from linkctl.inputs.scenario.keys.policy import PolicyChoice
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.expected.availability import LinkAvailability, expected_availability
from linkctl.runs.expected.conditions import ClosedForm, Moment, beyond_closed_form, changes_with_time
from linkctl.runs.expected.notes import scenario_notes
from linkctl.studies.coding_gain import CodedWay, coded_ways
from linkctl.studies.radio_budget import radio_budget
from linkctl.theory.law import LossLaw
from linkctl.theory.loss import DB_PER_NEPER

_RARE = {"p1": 0.01, "p01": 0.001}
_LEAST_DB = 0.005  # a smaller loss gets no line
_OFTEN_CUT = 0.001
_OF_BER_ALONE = ("ber-assumed", "fec-overhead-assumed")


@dataclass(frozen=True)
class Line:
    """The first line is a level, and each of the others what is added to it."""

    name: str
    db: float
    basis: str  # what it is worked out from


@dataclass(frozen=True)
class ModeMargin:
    """A mode at or above the receiver's ceiling has no sensitivity and no margin."""

    name: str
    rate_bps: float  # net, on one wavelength
    required_snr_db: float
    sensitivity_dbm: float | None
    margin_db: float | None  # how much more loss the mean power could take
    share: float  # of the time in which the mode would get through this way, with all fades, cuts and re-lock
    availability: float  # the same for the link: both ways at once, if it is duplex
    # With [coding]: the margins at which it loses the share of its blocks that is allowed, and their difference.
    uncoded_margin_needed_db: float | None = None
    margin_needed_db: float | None = None
    coding_gain_db: float | None = None


@dataclass(frozen=True, repr=False)
class Budget(Shown):
    """Of the weakest wavelength, from tx to rx; docs/terminal.md defines each figure.

    The lines add up to `received_dbm`. A scenario that gives an SNR to the ideal receiver has no power: then that is
    None, and they add up to the SNR.
    """

    view = "budget"

    availability: float  # of the link under the ideal rule, as `analyze` has it
    lines: list[dict[str, Any]]  # the fields of each Line
    received_dbm: float | None
    osnr_db: float | None
    snr_db: float
    margin_db: dict[str, float | None]
    modes: list[dict[str, Any]]  # the fields of each ModeMargin
    fade_db: dict[str, float]  # how far under its mean the power is for 1 % and 0.1 % of the time
    overload_margin_db: float | None
    wavelength_nm: float
    range_m: float
    reverse: "Budget | None"  # from rx to tx, on a duplex link
    caveats: list[Caveat]
    scenario: Scenario = field(compare=False)
    radio: dict[str, Any] | None = None  # its own budget, which is the same both ways

    def to_dict(self) -> dict[str, Any]:
        figures = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "scenario"}
        return figures | {"reverse": self.reverse and self.reverse.to_dict()} | caveats.as_json(self.caveats)


def link_budget(setup: Setup, *, in_full: bool = True) -> Budget:
    """A chart needs it not `in_full`: with no caveats, and none of what a code saves."""
    scenario = setup.scenario
    if scenario.trace.record:
        raise InputError(f"{scenario.origin.source}: trace.record: a measured trace has no link budget")
    moment = ClosedForm(setup).at(scenario)
    beam = int(np.lexsort([moment.conditions.peak_level_db[:, 0], np.array(moment.conditions.scene.beam.dark)])[0])
    coded = coded_ways(setup, beam) if scenario.link.code and in_full else None
    if coded:
        delivered, more = np.array([way.delivered for way in coded]), list[Caveat]()
        availability, own = float(delivered.any(axis=(1, 2)).all(axis=0).mean()), delivered[:, :, beam]
        both, ways = own.all(axis=0).mean(axis=1).tolist(), own.mean(axis=2).tolist()
    else:
        expected, (both, *ways) = expected_availability(moment.conditions, scenario), _shares(scenario, moment, beam)
        availability, more = expected.availability, expected.caveats
    notes = caveats.ranked([*_caveats(setup, moment), *more] if in_full else ())
    one_way = partial(_one_way, scenario, beam, availability, both)
    reverse = one_way(ways[1], moment.reverse, coded[1] if coded else None, None, []) if scenario.link.duplex else None
    forward = one_way(ways[0] if ways else both, moment, coded[0] if coded else None, reverse, notes)
    return replace(forward, radio=radio_budget(scenario, moment.conditions))


def _shares(scenario: Scenario, moment: Moment, beam: int) -> list[list[float]]:
    """By mode, the time in which one wavelength that held it would deliver: for the link, then for each direction."""
    link, scene = scenario.link, moment.conditions.scene
    dark = tuple(off or index != beam for index, off in enumerate(scene.beam.dark))
    alone = replace(moment.conditions, scene=replace(scene, beam=replace(scene.beam, dark=dark)))
    held = scenario.model_copy(
        update={"link": link.switched_at(link.delivery_db), "policy": PolicyChoice(name="oracle")}
    )
    by_mode = [LinkAvailability(alone, held, mode.bits_per_symbol * link.net_symbol_rate_hz) for mode in link.modes]
    return [
        [1 - float(way.down[0]) for way in ways] for ways in zip(*(each.figures() for each in by_mode), strict=True)
    ]


def _one_way(
    scenario: Scenario,
    beam: int,
    availability: float,
    both_ways: list[float],
    this_way: list[float],
    moment: Moment,
    coded: CodedWay | None,
    reverse: Budget | None,
    notes: list[Caveat],
) -> Budget:
    link, conditions = scenario.link, moment.conditions
    receiver, in_dbm, loss = link.receiver, conditions.scene.beam.in_dbm, conditions.law(0)
    lines = [*_launch(scenario, moment, beam), *_losses(scenario, moment, beam)]
    total_db = sum(line.db for line in lines)
    level_db = float(receiver.level_db(total_db)) if in_dbm else total_db
    per_level = 1 / receiver.exponent if in_dbm else 1.0
    modes = list(_margins(scenario, zip(this_way, both_ways, strict=True), level_db, per_level, in_dbm=in_dbm))
    if coded:
        needs = zip(modes, coded.uncoded_margin_db, coded.coded_margin_db, strict=True)
        modes = [_with_code(mode, *(each and each * per_level for each in need)) for mode, *need in needs]
    coherent = scenario.receiver.kind == "coherent"
    overload_db = (receiver.overload_level_db - level_db) * per_level
    return Budget(
        availability=availability,
        lines=[asdict(line) for line in lines],
        received_dbm=total_db if in_dbm else None,
        osnr_db=min(level_db, receiver.held_level_db) - link.osnr_to_snr_db if coherent else None,
        snr_db=float(receiver.snr_db(level_db)),
        margin_db={mode.name: mode.margin_db for mode in modes},
        modes=[asdict(mode) for mode in modes],
        fade_db={
            name: (_exceeded(loss, chance) - loss.mean_power_loss) * DB_PER_NEPER * receiver.exponent * per_level
            for name, chance in _RARE.items()
        },
        overload_margin_db=overload_db if math.isfinite(overload_db) else None,
        wavelength_nm=link.wavelengths_nm[beam],
        range_m=float(conditions.range_m[0]),
        reverse=reverse,
        caveats=notes,
        scenario=scenario,
    )


def _with_code(mode: ModeMargin, uncoded_db: Any, coded_db: Any) -> ModeMargin:
    gain_db = None if None in (uncoded_db, coded_db) else uncoded_db - coded_db
    return replace(mode, uncoded_margin_needed_db=uncoded_db, margin_needed_db=coded_db, coding_gain_db=gain_db)


def _exceeded(loss: LossLaw, chance: float) -> float:
    """The log loss that is exceeded with this chance, by bisection on a scale that reaches any depth."""
    low, high = -5.0, 20.0
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if loss.sf(math.sinh(middle)) > chance else (low, middle)
    return round(math.sinh(high), 5)


def _launch(scenario: Scenario, moment: Moment, beam: int) -> Iterator[Line]:
    """The lines up to what a centred lens would have in a vacuum."""
    link, conditions = scenario.link, moment.conditions
    clear_db, in_dbm = float(conditions.clear_level_db[0]), conditions.scene.beam.in_dbm
    clear_dbm = float(link.receiver.power_dbm(clear_db))
    if link.tx_power_dbm is None:
        key = "link.mean_snr_db" if link.clear_snr_db is None else "link.clear_snr_db"
        name = "clear-air power" if in_dbm else "clear-air SNR"
        yield Line(name, clear_dbm if in_dbm else clear_db, f"from {key}")
    else:
        path_m = float(conditions.path_m[0])
        geometry = conditions.scene.beam.geometry_at(path_m)
        sizes = f"a lens of {2 * geometry.lens_radius_m:.3g} m in a beam {2 * geometry.beam_radius_m:.3g} m wide"
        yield Line("laser", link.tx_power_dbm, f"link.tx_power_dbm, {10 ** (link.tx_power_dbm / 10):,.4g} mW")
        yield Line("optics", 0 - link.optics_loss_db, "link.optics_loss_db")
        captured_db = clear_dbm - link.tx_power_dbm + link.optics_loss_db
        yield Line("geometric", captured_db, f"{sizes} at {wording.distance(path_m)}")
    if gain_db := link.gains_db[beam]:
        yield Line("wavelength", gain_db / link.exponent if in_dbm else gain_db, "link.gain_db")


def _losses(scenario: Scenario, moment: Moment, beam: int) -> Iterator[Line]:
    """What each loss takes off the mean power."""
    conditions = moment.conditions
    scale = DB_PER_NEPER * (1 if conditions.scene.beam.in_dbm else scenario.link.exponent)
    for name, loss in conditions.mean_power_losses(0).items():
        rows = conditions.steady.get(name, np.zeros((1, 1)))[:, 0]
        steady_db, random_db = scale * float(rows[beam % len(rows)]), scale * (loss - float(rows.mean()))
        if abs(steady_db + random_db) >= _LEAST_DB:
            yield Line(name, -steady_db - random_db, _basis(name, moment, steady_db, random_db))


def _basis(name: str, moment: Moment, steady_db: float, random_db: float) -> str:
    conditions = moment.conditions
    if name == "pointing":
        return f"{math.sqrt(np.trace(conditions.covariance_m2[0]) / 2):.3g} m rms on each axis"
    if name == "spread":
        return f"turbulence widens the beam to {2 * float(conditions.beam_radius_m[0]):.3g} m"
    if name == "coupling":
        return f"{steady_db:.2f} dB for the fibre's mode, {random_db:.2f} dB for wavefront and angle"
    if getattr(CHANNEL_CAUSES[name], "per_km", False):
        return f"{(steady_db + random_db) / float(conditions.path_m[0]) * 1000:.3g} dB/km"
    return CHANNEL_CAUSES[name].key


def _margins(
    scenario: Scenario, shares: Iterable[tuple[float, float]], level_db: float, per_level: float, *, in_dbm: bool
) -> Iterator[ModeMargin]:
    link, names = scenario.link, scenario.link.mode_names[1:]
    for number, (mode, snr_db, (share, availability)) in enumerate(
        zip(link.modes, link.delivery_db, shares, strict=True), 1
    ):
        needed_db = float(link.receiver.level_for(snr_db))
        reached = math.isfinite(needed_db) and snr_db < (link.receiver.max_snr_db or math.inf)
        yield ModeMargin(
            name=mode.name if names.count(mode.name) == 1 else f"{mode.name} ({number})",
            rate_bps=mode.bits_per_symbol * link.net_symbol_rate_hz,
            required_snr_db=snr_db,
            sensitivity_dbm=float(link.receiver.power_dbm(needed_db)) if reached and in_dbm else None,
            margin_db=(level_db - needed_db) * per_level if reached else None,
            share=share,
            availability=availability,
        )


def _caveats(setup: Setup, moment: Moment) -> Iterator[Caveat]:
    scenario, beam = setup.scenario, moment.conditions.scene.beam
    yield from (note for note in scenario_notes(setup) if note["code"] not in _OF_BER_ALONE)
    yield from (note for note in beyond_closed_form(scenario, but_for_lock=True) if note["code"] != "code-left-out")
    if changes_with_time(scenario):
        yield caveat("start-only", "The scenario changes with time; this budget is for its start, before any event.")
    if not beam.in_dbm:
        yield caveat("budget-without-power", f"The scenario gives an SNR, so no power is known. {POWER_BUDGET}")
    if all(beam.dark):
        yield caveat("beam-cut", "link.blocked or link.failed_nm cuts the beam. The lines are for a beam that is on.")
    for name, chance in moment.blockage_probability.items():
        if chance >= _OFTEN_CUT:
            cut = f"The beam is cut for {wording.percent(chance)} of the time: {name}."
            yield caveat("beam-cut", f"{cut} The lines are for a beam in sight.")
    chance, nm = max(zip((law.overloaded for law in moment.laws), beam.wavelengths_nm, strict=True))
    if chance >= _OFTEN_CUT:
        yield caveat(
            "overloaded", f"At {nm:g} nm the receiver is overloaded for {wording.percent(chance)} of the time."
        )
    if len(beam.wavelengths_nm) > 1:
        yield caveat("weakest-wavelength", "The budget is that of the weakest wavelength.")
