"""Fit a channel to two thirds of a log, and check it on the rest."""

import textwrap
from pathlib import PurePath
from typing import Any

import numpy as np
import tomli_w

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, caveat, of_file, ranked
from linkctl.base.errors import InputError
from linkctl.base.files import printable
from linkctl.base.progress import Progress
from linkctl.inputs.records.power import KEY, NO_LIGHT_DB, RELATIVE_KEY
from linkctl.inputs.records.record import Record
from linkctl.inputs.scenario.load import knowing, load_scenario
from linkctl.inputs.scenario.overrides import apply_settings
from linkctl.inputs.scenario.prepare import described
from linkctl.inputs.scenario.schema import FORMAT, Recordings, Scenario
from linkctl.studies.fit import site, timing
from linkctl.studies.fit.darkness import apart_from_darkness
from linkctl.studies.fit.doubts import doubts
from linkctl.studies.fit.fades import FadeStatistics, mean_power_db
from linkctl.studies.fit.law import fit_law
from linkctl.studies.fit.result import Check, Fit
from linkctl.studies.fit.sampling import LEAST_SAMPLES, sampled

ASSUMED_MEAN_SNR_DB = 20.0
_STEADY_DB = 0.005
_EMULATED_COHERENCES, _EMULATED_SAMPLES = 100_000, (200_000, 1_000_000)
_SHORTEST_S, _LONGEST_S = 60, 3600  # of the scenario
_STAGES = 4


def fit_channel(record: Record, equipment: Scenario, mean_snr_db: float | None, progress: Progress) -> Fit:
    """`equipment` gives the receiver, modes and controller. `mean_snr_db` replaces the log's own level."""
    in_dbm = KEY in record.fields and not record.snr_db and mean_snr_db is None
    equipment = knowing(equipment, Recordings(power_log=in_dbm))
    link, caveats = equipment.link, record.caveats_about("snr_db", KEY)
    notes = [of_file(record.name, one) for one in caveats if one["severity"] != "info"]
    time_s, level_db = _above_noise(record, equipment, mean_snr_db, notes)
    up_db = float(link.receiver.level_for(link.delivery_db[0])) / link.exponent
    time_s, level_db, blackouts = apart_from_darkness(time_s, level_db, up_db)
    log = sampled(time_s, level_db, link.block_s, may_shorten="block_s" not in link.model_fields_set)
    training, held_out = log.split()
    if min(training.std(), held_out.std()) < _STEADY_DB:
        raise InputError(
            f"{record.name}: the log is steady for a third of its time or more, so there is no fading to fit"
        )
    progress(1, _STAGES)

    fitted = FadeStatistics.of(training, log.step_s)
    coherence = max(fitted.coherence_s / log.step_s, 1.0)
    law = fit_law(training, training.size / coherence, log.floor_share, log.ceiling_share)
    law, times = timing.from_correlation(training, law)
    samples = int(np.clip(_EMULATED_COHERENCES * coherence, *_EMULATED_SAMPLES))

    def emulate(times: timing.Times, seed: int = 1) -> Floats:
        return site.emulated_db(site.fading_settings(law, times, log.step_s) | {"seed": seed}, samples, log.step_s)

    progress(2, _STAGES)
    times = timing.with_rate_of_fades(training, law, times, emulate)
    progress(3, _STAGES)
    check = Check(FadeStatistics.of(held_out, log.step_s), FadeStatistics.of(emulate(times, seed=2), log.step_s))

    settings = {"link.clear_snr_db": site.clear_snr_db(equipment, law.peak_db)}
    if log.block_s != link.block_s:
        settings |= {
            "link.block_s": log.block_s,
            "link.guard_s": float(f"{link.guard_s * log.block_s / link.block_s:.4g}"),
        }
        text = f"The fades are too fast for the usual blocks, so the scenario's last {wording.duration(log.block_s)}."
        notes.append(caveat("fit-short-blocks", text))
    settings |= site.fading_settings(law, times, log.step_s)
    snr_db = float(link.receiver.snr_db(link.exponent * law.mean_db))
    if snr_db < link.delivery_db[0]:
        text = (
            f"At the mean power the SNR is {snr_db:.1f} dB, under the lowest mode. Give your receiver, or the mean SNR."
        )
        notes.append(caveat("fit-level-low", text))
    notes += [*log.caveats, *doubts(log, fitted, check), *([blackouts.caveat] if blackouts else [])]
    text = "The fit holds for this path, terminal and weather. Its keys describe the fading, and need not be its cause."
    notes = ranked([*notes, caveat("fit-one-condition", text)])
    duration_s = round(min(max(log.level_db.size * log.step_s, _SHORTEST_S), _LONGEST_S))
    head = {
        "format": FORMAT,
        "description": f"The channel fitted to {printable(record.name)}",
        "duration_s": duration_s,
        **(blackouts.script(_SHORTEST_S) if blackouts else {}),
    }
    tables = apply_settings(head | site.equipment_of(equipment), {**settings, "link.measured_fading": True})
    scenario = load_scenario({"name": PurePath(record.name).stem, **tables})
    progress(_STAGES, _STAGES)
    return Fit(settings, scenario, _text(tables, record, notes), snr_db, described(record, caveats), notes, check)


def _above_noise(
    record: Record, equipment: Scenario, mean_snr_db: float | None, notes: list[Caveat]
) -> tuple[Floats, Floats]:
    """The log's times, and its power in optical dB above the receiver's noise: -inf where there is no light."""
    receiver = equipment.link.receiver
    series = next(iter(record.snr_db.values()), record.fields.get(KEY, record.fields.get(RELATIVE_KEY)))
    if series is None:
        raise InputError(
            f"{record.name}: holds no received power or SNR, but {', '.join(record.fields) or record.format}. "
            f"Set columns.{KEY} or columns.snr_db to the name of its column"
        )
    lit = series.values > NO_LIGHT_DB
    if (count := int(lit.sum())) < LEAST_SAMPLES:
        raise InputError(
            f"{record.name}: {count} samples with light are too short a log to fit; it takes {LEAST_SAMPLES}"
        )
    level_db: Floats
    if record.snr_db:
        level_db = receiver.level_for(series.values) / receiver.exponent
        if len(record.snr_db) > 1:
            first = next(iter(record.snr_db))
            text = (
                f"Of {len(record.snr_db)} SNR columns, {first!r} is fitted, and all wavelengths fade together with it."
            )
            notes.append(caveat("fit-first-column", text))
    else:
        level_db = series.values - receiver.noise_dbm
    if mean_snr_db is None and not record.snr_db:
        if KEY not in record.fields:
            mean_snr_db = min(ASSUMED_MEAN_SNR_DB, (receiver.max_snr_db or np.inf) - 3)
            text = f"The log has no absolute level, so the SNR at its mean power is taken as {mean_snr_db:g} dB"
            notes.append(caveat("fit-level-assumed", f"{text}; --mean-snr-db or the setting mean_dbm gives it."))
        elif not (equipment.receiver.model_fields_set or equipment.link.gives("noise_dbm")):
            name = equipment.link.receiver_name
            text = f"The power becomes an SNR in a usual {name} receiver, to which {receiver.noise_dbm:.3g} dBm is 0 dB"
            notes.append(caveat("fit-receiver-assumed", f"{text}; --scenario gives your own."))
    if mean_snr_db is not None and np.isfinite(level_db).all():
        level_db = level_db - mean_power_db(level_db) + receiver.level_for(mean_snr_db) / receiver.exponent
    if not np.isfinite(level_db).all():
        raise InputError(f"{record.name}: the SNR reaches receiver.max_snr_db, {receiver.max_snr_db:g} dB; raise that")
    return series.time_s, np.where(lit, level_db, -np.inf)


def _text(tables: dict[str, Any], record: Record, notes: list[Caveat]) -> str:
    """The caveats go with the scenario, which outlives the screen that showed them."""
    remarks = [f"Made by linkctl fit from {record.name}, SHA-256 {record.sha256}."]
    remarks += [f"{note['severity'].capitalize()}: {note['text']}" for note in notes if note["severity"] != "info"]
    lines = [line for remark in remarks for line in textwrap.wrap(printable(remark), 116, subsequent_indent="  ")]
    text = tomli_w.dumps({key: one for key, one in tables.items() if one != {} and key != "event"})
    for event in tables.get("event", ()):
        text += f"\n[[event]]\nat_s = {event['at_s']}\nset.link.blocked = {str(event['set']['link.blocked']).lower()}\n"
    return "".join(f"# {line}\n" for line in lines) + text
