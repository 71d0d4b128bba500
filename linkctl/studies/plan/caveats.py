"""What may bias a plan's answer, and which way."""

import calendar
from collections.abc import Iterator

import numpy as np

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat, ranked
from linkctl.inputs.replay.coverage import ALWAYS, common
from linkctl.runs.expected.notes import scenario_notes
from linkctl.studies.plan.headline import Headline
from linkctl.studies.plan.observations import HOUR_S
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.result import LITTLE_PLANNED, Month
from linkctl.studies.plan.steps import COARSE_S, steaming, timetable_alone
from linkctl.studies.plan.survey import Survey, mean_of

_MONTH_S = 30 * 24 * HOUR_S
_THIN = 0.5  # a month or an hour of the day is missing if it is covered for under this share
_MUCH = 0.05  # of the period
_LITTLE = 0.5  # of the weather
_FEW_HOURS = 10
_UNEVEN = 1.5
_PROMISED = 0.15, 2e-4, 0.05  # of the time down, or of all time, and of the goodput


def plan_caveats(period: Period, own: Headline, months: list[Month], need_bps: float | None) -> list[Caveat]:
    found = own.found
    kinds = (
        _beyond_capacity(period, found, need_bps),
        _little_planned(period),
        scenario_notes(period.as_given, need_bps),
        _short_duration(period),
        _gaps(period),
        _borrowed(period),
        _direction(period),
        _seasons(period, months),
        sensor_floor(period, found),
        _left_out(period),
        _approximate(period),
        _imprecise(own),
    )
    return ranked(caveat for kind in kinds for caveat in kind)


def few_bad_hours(period: Period, target: float) -> Iterator[Caveat]:
    allowed_s = (1 - target) * float(period.length_s.sum())
    if "fog" in period.observed and allowed_s < _FEW_HOURS * HOUR_S:
        yield caveat(
            "target-rests-on-few-hours",
            f"The target allows {wording.duration(allowed_s)} down in these records, so the answer rests on their "
            "few worst observations. Use more years.",
        )


def _imprecise(own: Headline) -> Iterator[Caveat]:
    (up, rate), (of_down, of_all, of_rate) = (np.ptp(each) / 2 for each in vars(own.interval).values()), _PROMISED
    if up > 2 * max(of_down * (1 - own.means.availability), of_all) or rate > 2 * of_rate * own.means.goodput_bps:
        yield caveat(
            "interval-wide",
            f"The link's outages are too rare or too slow for the {wording.duration(own.emulated_s)} that were "
            "emulated, so the interval is wide. --check N emulates N whole hours.",
        )


def _beyond_capacity(period: Period, found: Survey, need_bps: float | None) -> Iterator[Caveat]:
    if not need_bps or "capacity" not in found.causes or (found.radio and "capacity" not in found.radio.causes):
        return
    link = period.given.link
    if need_bps <= found.top_rate_bps * (1 + 1e-9):
        yield caveat(
            "need-beyond-working-wavelengths",
            f"While wavelengths have failed, the rest cannot carry {wording.bit_rate(need_bps)} at any SNR.",
        )
        return
    size, unit = wording.rate_unit(need_bps)
    digits = next((n for n in range(3, 10) if f"{need_bps:.{n}g}" != f"{found.top_rate_bps:.{n}g}"), 10)
    need, top = (f"{rate / size:.{digits}g} {unit}" for rate in (need_bps, found.top_rate_bps))
    guard = link.guard_s / link.block_s
    why = f" Guard time, link.guard_s, takes {100 * guard:.2g} % of each block."
    yield caveat(
        "need-beyond-capacity",
        f"The link can never carry {need}: its top rate, in the highest mode on every working wavelength, is {top}."
        + why * (found.top_rate_bps >= need_bps * (1 - guard) * (1 - 1e-9)),
    )


def _little_planned(period: Period) -> Iterator[Caveat]:
    tracks = {key: spans for (key, _), spans in period.covered_by.items() if key.endswith(".track") and spans != ALWAYS}
    sailed_s = sum(stop - start for start, stop in common([*tracks.values(), [period.whole]]))
    if tracks and sailed_s < _LITTLE * period.weather_s:
        keys = wording.listed([f"{key.removesuffix('.track')}.repeat = true" for key in tracks])
        yield caveat(
            LITTLE_PLANNED,
            f"Only {wording.duration(float(period.length_s.sum()))} of the weather's "
            f"{wording.duration(period.weather_s)} is planned, since the track covers no more. "
            f"To sail it again and again through all of that, set {keys}.",
        )


def _short_duration(period: Period) -> Iterator[Caveat]:
    """`--duration 6m` is six minutes, and easily written for six months."""
    whole_s = period.whole[1] - period.whole[0]
    if period.observed and whole_s < HOUR_S and whole_s % 60 < 1e-6 and not any(_little_planned(period)):
        yield caveat(
            "period-of-minutes",
            f"The period is only {wording.counted(round(whole_s / 60), 'minute')} long. "
            f"For months, write --duration {whole_s / 60:.0f}mo.",
        )


def _gaps(period: Period) -> Iterator[Caveat]:
    first, last = period.whole
    edges = np.array([first, *np.ravel(period.covered), last]).reshape(-1, 2)
    gaps_s = np.diff(edges).ravel()
    if (count := int((gaps_s > 1e-3).sum())) > 0:
        missing_s = {
            source: last - first - sum(b - a for a, b in common([spans, [period.whole]]))
            for source, spans in period.covered_by.items()
        }
        lacking = {period.setup.records[role]["file"] for (role, _), time_s in missing_s.items() if time_s > 1e-3}
        longest = wording.duration(float(gaps_s.max()))
        if period.epoch_s is not None:
            longest += f" from {wording.date(period.epoch_s + edges[gaps_s.argmax(), 0])}"
        yield caveat(
            "gaps-left-out",
            f"{wording.duration(float(gaps_s.sum()))} is left out, in {wording.counted(count, 'gap')} of "
            f"{' and '.join(sorted(lacking)) or 'the records'}; the longest is {longest}. "
            "If instruments fail in bad weather, the plan is too hopeful.",
            minor=gaps_s.sum() <= _MUCH * (last - first),
        )
        role, field = max(missing_s, key=missing_s.__getitem__, default=("", ""))
        if field and missing_s[role, field] > max(2 * min(missing_s.values()), _MUCH * (last - first)):
            yield caveat(
                "one-quantity-limits-coverage",
                f"For {wording.duration(missing_s[role, field])} there is no {field}, which {role}.record needs, "
                "so the plan leaves that time out.",
            )
    longest_s = max(period.recorded_s.values(), default=0.0)
    if (1 - _MUCH) * longest_s > last - first and not any(_little_planned(period)):
        role = max(period.recorded_s, key=period.recorded_s.__getitem__)
        yield caveat(
            "records-overlap-in-part",
            f"{period.setup.records[role]['file']} spans {wording.duration(period.recorded_s[role])} for {role}, "
            f"but all the records together only {wording.duration(last - first)}. The plan is for that time.",
        )


def _borrowed(period: Period) -> Iterator[Caveat]:
    for role, filled in period.filled.items():
        if share := mean_of(filled.at(period.middle_s), period):
            what, code = ("The waves' period", "wave-period-filled") if role == "sea" else ("Cn²", "cn2-filled")
            time = wording.duration(share * float(period.length_s.sum()))
            part = wording.percent(share, 0 if share > 0.01 else 2)
            yield caveat(
                code,
                f"{what} is filled in for {time}, {part} of the plan, where "
                f"{period.setup.records[role]['file']} has no {' or '.join(filled.lacking)}. Each such hour borrows "
                "from a like hour of the rest of the record, which may be of another season.",
                minor=share <= _MUCH or period.setup.windows[role].fill_gaps,
            )


def _direction(period: Period) -> Iterator[Caveat]:
    sea = period.setup.windows.get("sea")
    if sea and period.given.sea and period.given.sea.from_deg is None:
        known_s = sea.fields["from_deg"].time_s if "from_deg" in sea.fields else np.zeros(0)
        padded = np.concatenate([[-np.inf], known_s, [np.inf]])
        after = padded.searchsorted(period.middle_s)
        nearest_s = np.minimum(padded[after] - period.middle_s, period.middle_s - padded[after - 1])
        if (share := mean_of(1.0 * (nearest_s >= sea.direction_gap_s / 2), period)) > _MUCH:
            yield caveat(
                "wave-direction-assumed",
                f"The waves' direction is not recorded for {wording.percent(share, 0)} of the time, and is then taken "
                "as from the west. A ship rolls most with the sea abeam: try other values of sea.from_deg.",
            )


def _seasons(period: Period, months: list[Month]) -> Iterator[Caveat]:
    whole_s, covered_s = period.whole[1] - period.whole[0], float(period.length_s.sum())
    if not period.observed:
        yield caveat(
            "no-weather-record",
            "With no record of the weather, the figures are for the scenario's own conditions, and not for a year.",
        )
        return
    if not months or whole_s < _MONTH_S:
        if covered_s < 11 * _MONTH_S:
            yield caveat(
                "seasons-missing",
                f"Only {wording.duration(covered_s)} is covered, so seasons are missing, and a whole year may differ.",
            )
        return
    by_name = np.bincount([int(month.month[-2:]) for month in months], [month.covered_s for month in months], 13)[1:]
    usual_s = max(float(np.median(by_name)), 28 * 24 * HOUR_S)
    if thin := [calendar.month_name[index + 1] for index in np.flatnonzero(by_name < _THIN * usual_s).tolist()]:
        yield caveat(
            "seasons-missing",
            f"A season is missing or thinly covered ({', '.join(thin)}). Fog and storms are seasonal, "
            "so a whole year may differ much.",
        )
    elif by_name.max() > _UNEVEN * by_name.min():
        most, least = (calendar.month_name[int(index) + 1] for index in (by_name.argmax(), by_name.argmin()))
        yield caveat(
            "seasons-uneven",
            f"The seasons count unevenly: {most} has {by_name.max() / by_name.min():.1f} times the hours of {least}.",
        )
    by_hour = np.bincount(period.hour % 24, period.length_s, 24)
    if (count := int((by_hour < _THIN * by_hour.max()).sum())) > 0:
        yield caveat(
            "hours-of-day-missing",
            f"The records miss {count} hours of the day more often than not, and fog and turbulence follow the day.",
        )


def sensor_floor(period: Period, found: Survey) -> Iterator[Caveat]:
    if "fog" not in period.observed:
        return
    seen_m, file = found.conditions["visibility_m"], period.setup.records["fog"]["file"]
    least_m = period.setup.windows["fog"].least_visibility_m
    at_least = np.isclose(seen_m, least_m * period.given.fog.visibility_factor, rtol=1e-6)
    if (
        at_least.sum() >= 3
        and not at_least.all()
        and least_m < 1000
        and (found.beam or found).down[at_least].mean() < 0.5
    ):
        time = wording.duration(float(period.length_s[at_least].sum()))
        yield caveat(
            "visibility-sensor-floor",
            f"The link is up even at the lowest visibility in {file}, {wording.distance(least_m)}, which it reads for "
            f"{time}. If denser fog reads the same, the plan is too hopeful.",
        )


def _left_out(period: Period) -> Iterator[Caveat]:
    given, kept = period.given, period.setup.scenario
    if period.observed:
        absent = {
            "fog": not (given.fog.gamma or given.fog.has_visibility),
            "rain or snow": not (given.rainfall or given.fog.record),  # a visibility includes them
            "scintillation": given.turbulence is None,
            "pointing error": not (given.at_sea or given.pointing),
        }
        if names := [name for name, missing in absent.items() if missing]:
            yield caveat("losses-left-out", f"The scenario has no {', no '.join(names)}; each would cost more.")
        if given.fog.gamma:
            yield caveat(
                "fog-class-all-year",
                "The fog class is taken to hold all the time. For a site's own fog, give fog.record.",
            )
    if given.event and not kept.event:
        yield caveat(
            "events-left-out",
            "The scripted events are left out: they count from a run's start, and have no date in the records.",
        )
    if steaming(given):
        yield caveat(
            "one-voyage",
            "A ship sets out from a position, so the plan is for one voyage, not for all that the records cover.",
        )
    elif (
        period.setup.windows and not timetable_alone(given) and (given.start or "duration_s" in given.origin.overridden)
    ):
        yield caveat(
            "run-times-ignored", "The scenario's start and duration_s are for runs; --from and --to bound a plan."
        )
    if given.link.mean_snr_db is not None and period.observed:
        yield caveat(
            "mean-snr-at-start",
            f"link.mean_snr_db holds at the records' start, for a clear-air SNR of {kept.link.clear_snr_db:.1f} dB.",
        )


def _approximate(period: Period) -> Iterator[Caveat]:
    if (period.moving_step_s or 0) >= COARSE_S and period.given.has_positions:
        yield caveat(
            "tracks-sampled-coarsely",
            f"The tracks are sampled every {wording.duration(period.moving_step_s)}, at other moments in each hour. "
            "The means hold, but single hours are rough, and a brief outage may be missed. A shorter period has finer "
            "steps.",
        )
