"""One terminal over time: its reports become rows of a timeline, totals and alarms. It knows no wall clock."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.bridges.telemetry.alarms import Alarms, Announce
from linkctl.bridges.telemetry.clock import FIRST_WAIT_S
from linkctl.bridges.telemetry.expected import Expectation, Expected
from linkctl.bridges.telemetry.reception import Judge, Reception
from linkctl.bridges.telemetry.report import LINK_KEYS
from linkctl.bridges.telemetry.settings import AlarmSettings
from linkctl.bridges.telemetry.sums import Sums, Window
from linkctl.inputs.channel import scene_of
from linkctl.inputs.scenario.schema import Scenario

Row = dict[str, Any]
_STALE_STEPS, _LEAST_STALE_S, _LONGEST_STEP_S = 2.5, 0.5, 60.0  # so one lost report is bridged, and two are not
_READING_S = {"range_m": 600.0}  # for so long a reading stands; the weather's, for three hours
_WEATHER_S = 3 * 3600.0
_SMOOTHED_S, _SMOOTHED_REPORTS = 5.0, 5
_MOSTLY_SATURATED = 0.2
_DIGITS = 6  # of a time: a float holds a date no better
_SILENT_ROWS = 600  # the rest of a gap is one row
_LIMITS = {"min_availability": ("up_s", "covered_s"), "min_goodput_bps": ("rate", "rate_s")}
_LIMITS |= {"max_switch_rate_hz": ("switches", "mode_s")}


@dataclass(frozen=True)
class Listeners:
    """`sample` gets each report's time, reception and new readings, and None for a reception where silence begins."""

    row: Callable[[Row], None]
    sample: Callable[[float, Reception | None, dict[str, float]], None]
    alarm: Announce
    outage: Callable[[float, float, str], None]  # of its start, end and cause


class Watch:
    """A report stands until the next. If that is overdue, it stands for one usual step, and silence follows."""

    def __init__(
        self, scenario: Scenario, expectation: Expectation | None, settings: AlarmSettings, listeners: Listeners
    ) -> None:
        self._scenario, self._expectation, self._settings, self._tell = scenario, expectation, settings, listeners
        self.in_dbm = scene_of(scenario).beam.in_dbm
        self._judge = Judge(scenario.link, in_dbm=self.in_dbm)
        self._interval_s = max(scenario.output.interval_s or 1.0, 0.01)
        self._modes = range(len(scenario.link.modes) + 1)
        self.start_s = 0.0  # the date of time 0
        self.time_s = 0.0  # up to which all is accounted for
        self._asked_s = 0.0
        self.reports = self.outages = 0
        self.longest_outage_s = 0.0
        self.alarms = alarms = Alarms(listeners.alarm)
        self._down, self._stale = alarms.add("down", settings.down_hold_s), alarms.add("stale", settings.stale_hold_s)
        self._excess = alarms.add("excess-loss", settings.excess_loss_hold_s)
        self._limits = scenario.limits.model_dump(exclude_none=True)
        self._limit_alarms = {key: alarms.add("limit", settings.limit_hold_s) for key in self._limits if key in _LIMITS}
        self._long_outage = alarms.add("limit", 0)
        self._smoothed = Window("expected", "measured")
        self._limited = Window(*{name for key in self._limit_alarms for name in _LIMITS[key]})
        self._now: Reception | None = None
        self._heard_s, self.silent = 0.0, False
        self._steps_s: deque[float] = deque(maxlen=8)
        self.step_s, self.stale_s = 1.0, FIRST_WAIT_S
        self._parts: list[tuple[float, dict[str, Any]]] = []
        self._readings: dict[str, tuple[float, float]] = {}
        self._outage: tuple[float, Sums] | None = None
        self._expected: Expected | None = None
        self._total, self._sums, self._last = Sums(), Sums(), Sums()
        self._row_s, self._row_end_s, self._least = 0.0, self._interval_s, (math.inf, math.inf)
        self._last_least = self._least
        self._excess_db: float | None = None

    def add(self, time_s: float, values: dict[str, Any]) -> None:
        time_s = round(time_s, _DIGITS)
        link = {key: value for key, value in values.items() if key in LINK_KEYS}
        now = self._judge.judge(self._with_other_parts(time_s, link)) if link else None
        (self._account if now else self.advance)(time_s)
        readings = {key: value for key, value in values.items() if key not in LINK_KEYS}
        changed = {key: value for key, value in readings.items() if self._readings.get(key, (0, None))[1] != value}
        self._readings |= {key: (time_s, value) for key, value in readings.items()}
        if now or changed:
            self._tell.sample(time_s if now else self.time_s, now, changed)
        if now is None:
            return
        if self._now and now.modes and self._now.modes and now.modes != self._now.modes:
            self._sums["switches"] += sum(a != b for a, b in zip(now.modes, self._now.modes, strict=True)) / len(
                now.modes
            )
        if self._now and time_s > self._heard_s:
            self._learn_step(time_s - self._heard_s)
        first, self._now, self._heard_s, self.silent = self._now is None, now, time_s, False
        self.reports += 1
        self._sums["reports"] += 1
        if first:
            self._expect(time_s)

    def advance(self, now_s: float) -> None:
        """No report has come up to this time. Until it is clear whether that is silence, the time is left open."""
        self._asked_s = now_s
        stale = self._now is None or now_s - self._heard_s > self.stale_s
        self._account(now_s if stale else min(now_s, self._heard_s + self.step_s))

    def finish(self, now_s: float) -> None:
        self.advance(max(now_s, self._heard_s + self.step_s if self._now else 0.0))
        self._end_outage(self.time_s)
        if self.time_s > self._row_s + 1e-6:
            self._close_row()

    def pace(self, step_s: float) -> None:
        """For reports whose step is known."""
        self.step_s, self.stale_s = step_s, max(_STALE_STEPS * step_s, _LEAST_STALE_S)

    def _learn_step(self, step_s: float) -> None:
        """The second longest of the last: one silence is not taken for the usual step, and a slower rate soon is."""
        self._steps_s.append(step_s)
        self.pace(min(sorted(self._steps_s)[-2:][0], _LONGEST_STEP_S))

    def _with_other_parts(self, time_s: float, link: dict[str, Any]) -> dict[str, Any]:
        """A terminal may send its power in one kind of report, and its lock in another."""
        others = [part for part in self._parts if time_s - part[0] <= FIRST_WAIT_S and link.keys().isdisjoint(part[1])]
        self._parts = [*others, (time_s, link)]
        return {key: value for _, part in self._parts for key, value in part.items()} if others else link

    def _account(self, until_s: float) -> None:
        if self._now and not self.silent:
            bridged = until_s - self._heard_s <= self.stale_s
            self._spend(until_s if bridged else self._heard_s + self.step_s, self._now)
            if bridged:
                return
        if round(until_s, _DIGITS) > self.time_s:
            if not self.silent:
                self.silent = True
                self._end_outage(self.time_s)
                self._tell.sample(self.time_s, None, {})
            self._spend(until_s, None)

    def _spend(self, until_s: float, now: Reception | None) -> None:
        rows, until_s = 0, round(until_s, _DIGITS)
        while (from_s := self.time_s) < until_s:
            if rows > _SILENT_ROWS and now is None:
                self._row_end_s = max(self._row_end_s, until_s // self._interval_s * self._interval_s)
            self.time_s = to_s = min(until_s, self._row_end_s)
            self._stale.update(from_s, to_s, "" if now else "no reports")
            if now:
                self._stand(from_s, to_s, now)
            if to_s >= self._row_end_s - 1e-9:
                self._close_row()
                rows += 1

    def _stand(self, from_s: float, to_s: float, now: Reception) -> None:
        self._sums.add(now, to_s - from_s)
        if now.power_dbm is not None and now.snr_db is not None and now.power_dbm < self._least[0]:
            self._least = now.power_dbm, now.snr_db
        self._down.update(from_s, to_s, now.cause)
        if now.cause:
            self._outage = self._outage or (from_s, Sums())
            self._outage[1][now.cause] += to_s - from_s
            self.longest_outage_s = max(self.longest_outage_s, to_s - self._outage[0])
        elif self._outage:
            self._end_outage(from_s)
        if (most_s := self._limits.get("max_outage_s")) is not None:
            over_s = max(from_s, self._outage[0] + most_s) if self._outage else math.inf
            fault = f"an outage is over limits.max_outage_s of {most_s:g}" if over_s < to_s - 1e-9 else ""
            self._long_outage.update(over_s if fault else from_s, to_s, fault)

    def _end_outage(self, end_s: float) -> None:
        if self._outage:
            (start_s, causes), self._outage = self._outage, None
            self.outages += 1
            self._tell.outage(start_s, end_s, max(causes, key=causes.__getitem__))

    def _fresh_readings(self, time_s: float) -> dict[str, float]:
        each = self._readings.items()
        return {key: value for key, (at_s, value) in each if time_s - at_s <= _READING_S.get(key, _WEATHER_S)}

    def _expect(self, time_s: float) -> None:
        if self._expectation:
            self._expected = self._expectation.at(time_s, self.start_s + time_s, self._fresh_readings(time_s))

    def _close_row(self) -> None:
        sums, from_s, to_s, settings = self._sums, self._row_s, self.time_s, self._settings
        if sums["covered_s"] and self._now:
            self._expect((from_s + to_s) / 2)
            clear = sums["saturated_s"] <= _MOSTLY_SATURATED * sums["lit_s"] and self._judge.comparable(self._now)
            if self._expected and clear and sums["lit_s"]:
                sums["expected"] = sums["lit_s"] * 10 ** (max(self._expected.power_dbm, -300) / 10)
                sums["measured"], sums["compared_s"] = sums["power"], sums["lit_s"]
        smoothed = self._smoothed.add(to_s, sums, max(_SMOOTHED_S, _SMOOTHED_REPORTS * self.step_s, to_s - from_s))
        self._excess_db = excess_db = smoothed.excess_loss_db if sums["compared_s"] else None
        if excess_db is not None:
            over = excess_db > settings.excess_loss_db * (2 / 3 if self._excess.raised else 1)
            self._excess.update(from_s, to_s, f"{excess_db:.1f} dB less light than expected" if over else "")
        elif sums["saturated_s"]:
            self._excess.update(from_s, to_s, "")
        if self._limit_alarms:
            self._hold_to_limits(
                from_s, to_s, self._limited.add(to_s, sums, max(settings.limit_window_s, to_s - from_s))
            )
        self._total.take_in(sums)
        self._last, self._last_least = sums, self._least
        self._sums, self._least, self._row_s = Sums(), (math.inf, math.inf), to_s
        self._row_end_s = (math.floor(to_s / self._interval_s + 1e-6) + 1) * self._interval_s
        self._tell.row({"time_s": from_s, "interval_s": to_s - from_s} | self._row(sums, to_s - from_s))

    def _hold_to_limits(self, from_s: float, to_s: float, window: Sums) -> None:
        for key, alarm in self._limit_alarms.items():
            if self._sums["covered_s"] and (value := window.mean(*_LIMITS[key])) is not None:
                limit, sign = self._limits[key], -1 if key.startswith("min_") else 1
                missed = sign * (value - limit) > 1e-9 * limit
                alarm.update(from_s, to_s, f"limits.{key} is {limit:g}, and it is at {value:.4g}" if missed else "")

    @property
    def totals(self) -> Sums:
        """With the row that is still open."""
        totals = Sums(self._total)
        totals.take_in(self._sums)
        return totals

    @property
    def has_power(self) -> bool:
        """Whether the powers are real ones, and not SNRs on a nominal scale."""
        return self.in_dbm or bool(self._now and not self._judge.comparable(self._now))

    def margin_db(self, power_dbm: float | None) -> float | None:
        return None if power_dbm is None else power_dbm - self._judge.sensitivity_dbm

    def now(self, *, stale: bool = False) -> Row:
        """The figures of the last row; or of the last report, if those are slow, or the link has just changed."""
        sums, now = self._last, self._now
        age = {"report_age_s": max(self._asked_s, self.time_s) - self._heard_s}
        if now is None or self.silent or stale:
            return self._row(Sums(), self._interval_s) | age | {"state": "stale"}
        if self.step_s >= self._interval_s / 2 or not sums[f"down:{now.cause}" if now.cause else "up_s"]:
            (sums := Sums()).add(now, self._interval_s)
        return self._row(sums, sums["covered_s"] or self._interval_s) | age

    def _row(self, sums: Sums, length_s: float) -> Row:
        """The columns of timeline.csv that are known."""
        now, expected, covered_s = None if self.silent else self._now, self._expected, sums["covered_s"]
        causes, (covered, up) = sums.by_prefix("down:"), (self._total[k] + self._sums[k] for k in ("covered_s", "up_s"))
        row: Row = {
            "coverage": min(covered_s / length_s, 1.0),
            "availability": sums.mean("up_s", "covered_s"),
            "total_coverage": min(covered / self.time_s, 1.0) if self.time_s else None,
            "total_availability": up / covered if covered else None,
            "reports": sums["reports"],
            "report_age_s": self.time_s - self._heard_s,
            "state": "stale" if now is None else "down" if now.cause else "up",
            "cause": max(causes, key=causes.__getitem__, default=""),
            "alarms": " ".join(self.alarms.active),
        }
        if not (covered_s and self._now):
            return row
        received_dbm, comparable = sums.mean_db("power"), self._judge.comparable(self._now)
        row |= {"goodput_bps": sums.mean("rate"), "ber": sums.mean("ber"), "excess_loss_db": self._excess_db}
        if mode_s := sums["mode_s"]:
            row |= {f"share_mode_{mode}": sums[f"mode:{mode}"] / mode_s for mode in self._modes}
        if received_dbm is not None:
            hidden = sums["saturated_s"] > _MOSTLY_SATURATED * sums["lit_s"] and not self._now.powers_dbm
            least_dbm, least_db = (
                self._last_least if sums is self._last else (received_dbm, sums.mean_db("snr", "lit_s"))
            )
            row |= {"snr_mean_db": sums.mean_db("snr", "lit_s") if sums["lit_s"] else -math.inf, "snr_min_db": least_db}
            row["margin_db"] = self.margin_db(received_dbm)
            if self.has_power and not hidden:
                row |= {"received_dbm": received_dbm, "received_min_dbm": least_dbm}
        if expected:
            row |= expected.conditions | {f"{name}_db": loss for name, loss in expected.losses_db.items()}
            if comparable:
                row["expected_dbm"] = expected.power_dbm if self.in_dbm else None
                row["expected_snr_db"] = self._judge.snr_of(round(expected.power_dbm, 2))
                row["expected_margin_db"] = self.margin_db(expected.power_dbm)
        row |= self._fresh_readings(self.time_s)
        if now:
            lists = {"power_dbm": now.powers_dbm, "snr_db": now.snrs_db, "mode": now.modes, "locked": now.locked}
            if now.powers_dbm and not now.snrs_db:
                lists["snr_db"] = [None if dbm is None else self._judge.snr_of(round(dbm, 2)) for dbm in now.powers_dbm]
            for name, values in (*lists.items(), ("up", now.ups)):
                row |= {f"{name}_{number}": value for number, value in enumerate(values or (), 1)}
        return row

    @property
    def caveats(self) -> list[Caveat]:
        totals = self.totals
        notes = [*self._judge.caveats, *(self._expectation.caveats if self._expectation and totals["power_s"] else ())]
        told = [key for key in self._limits if key == "max_outage_s" or (key in _LIMITS and totals[_LIMITS[key][1]])]
        if self.reports and (others := [f"limits.{key}" for key in self._limits if key not in told]):
            text = f"The telemetry does not give what {wording.listed(others)} would be held to."
            notes.append(caveat("limit-not-watched", text))
        if totals["saturated_s"] > _MOSTLY_SATURATED * totals["lit_s"]:
            text = "The receiver is often at its ceiling or behind its attenuator, which hides any excess loss."
            notes.append(caveat("receiver-saturated", text))
        return notes
