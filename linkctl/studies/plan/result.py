"""What a plan found. docs/plan.md defines each figure. Times are ISO 8601 UTC, or None without dated records."""

import calendar
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby
from typing import Annotated, Any, ClassVar

from pydantic import Field

from linkctl.base.caveats import Caveat, as_json
from linkctl.base.shown import Shown
from linkctl.runs.expected.assumptions import Input
from linkctl.runs.expected.availability import Direction

FORMAT = 1
KIND = "plan"
LITTLE_PLANNED = "track-covers-little"  # a caveat that comes before the answer
_YEAR_S = 366 * 86400


@dataclass(frozen=True)
class Means:
    """Over the covered time."""

    availability: float
    goodput_bps: float


@dataclass(frozen=True)
class Interval:
    """The 95 % intervals of a plan's headline. They cover what was sampled, not the model or another year's weather."""

    availability: tuple[float, float]
    goodput_bps: tuple[float, float]


@dataclass(frozen=True)
class Verdict:
    """Whether the scenario as it stands has the availability that was asked for, at the plan's `need_bps`."""

    target: float
    met: bool | None  # None if the target lies within the interval, or if little of the weather is planned

    @classmethod
    def of(cls, target: float, interval: Interval, caveats: list[Caveat]) -> "Verdict":
        least, most = interval.availability
        if most and any(caveat["code"] == LITTLE_PLANNED for caveat in caveats):
            return cls(target, None)
        return cls(target, True if least >= target else False if most < target else None)


@dataclass(frozen=True)
class Route:
    """Where the terminals were, over the plan's steps."""

    nearest_m: float
    farthest_m: float
    mean_m: float
    lap_s: float | None  # of a repeated track; of two, the longer
    handovers: int | None  # in the covered time; None unless a ship has several terminals


@dataclass(frozen=True)
class AtRate:
    """The share of the time in which the service carries this rate or more, both ways if it is duplex."""

    rate_bps: float
    availability: float


@dataclass(frozen=True)
class Way(Direction):
    """One direction of a duplex link."""

    traffic: dict[str, Any] | None = None


@dataclass(frozen=True)
class Month:
    """A month of the period. Its figures are None if the records cover none of it."""

    month: Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]  # such as 1992-03
    availability: float | None
    goodput_bps: float | None
    coverage: float
    covered_s: float


@dataclass(frozen=True)
class Year:
    """A calendar year. `coverage` is of all of it, even where the period holds only a part."""

    year: int
    availability: float | None
    goodput_bps: float | None
    coverage: float
    covered_s: float

    @classmethod
    def of(cls, year: int, months: list[Month]) -> "Year":
        covered_s = sum(month.covered_s for month in months)
        if not covered_s:
            return cls(year, None, None, 0.0, 0.0)
        up_s = sum((month.availability or 0) * month.covered_s for month in months)
        bits = sum((month.goodput_bps or 0) * month.covered_s for month in months)
        whole_s = (365 + calendar.isleap(year)) * 86400
        return cls(year, up_s / covered_s, bits / covered_s, round(covered_s / whole_s, 9), covered_s)


@dataclass(frozen=True)
class Outage:
    """A stretch of time, with what replays it: a shell command, and the same as `settings` for Python."""

    start: str | None
    end: str | None
    start_s: float  # from the plan's start
    duration_s: float
    availability: float
    cause: str
    at_least: bool  # it runs into a gap or an end of the period, so it may have been longer
    command: str | None
    settings: dict[str, Any] | None


@dataclass(frozen=True)
class Curve:
    """Availability against one key, with all else as in the scenario."""

    key: str
    values: list[float]
    availability: list[float]
    own_value: float
    note: str | None = None


@dataclass(frozen=True)
class Solved:
    """`value` is None if nothing meets the target; `best_value` then comes nearest."""

    key: str
    value: float | None
    target: float
    met: bool
    availability: float | None  # at `value`
    goodput_bps: float | None
    at_least: float | None  # the values that meet the target lie between these; None is the end of the key's range
    at_most: float | None
    best_value: float
    best_availability: float
    own_value: float | None
    searched: tuple[float, float]
    caveats: list[Caveat] = field(default_factory=list)  # those of the plan's that concern this value alone


@dataclass(frozen=True)
class Swing(Input):
    """The plan's availability with the key at `low` and at `high`, and all else as in the scenario."""

    availability_low: float
    availability_high: float

    @property
    def width(self) -> float:
        return abs(self.availability_high - self.availability_low)


@dataclass(frozen=True)
class Estimate:
    """One figure for the whole period, as emulated. `difference` is that less the plan's, with a 95 % interval."""

    planned: float
    emulated: float
    difference: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Check:
    """The estimates are None unless every chosen hour was emulated."""

    policy: str
    delay_s: float
    hours: int  # chosen
    hours_done: int
    hours_covered: int
    resumed: int
    complete: bool
    availability: Estimate | None
    goodput_bps: Estimate | None
    ber: float | None  # of the forward direction, as are the goodput and the block error rate
    errors: list[str]
    block_error_rate: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(Shown):
    """`hours` maps the columns of hours.csv to NumPy arrays. All else but `scenario_toml` is summary.json."""

    view = "plan"
    __pydantic_config__: ClassVar = {"arbitrary_types_allowed": True}  # for reading a stored plan's caveats

    format: int = FORMAT
    kind: str = KIND
    scenario: str
    start: str | None
    end: str | None
    duration_s: float
    covered_s: float
    coverage: float
    need_bps: float | None
    top_rate_bps: float | None = None  # in the highest mode on every working wavelength
    policy: str | None = None  # this, `interval` and `ideal` are None in a stored plan that emulated no controller
    availability: float
    goodput_bps: float
    interval: Interval | None = None
    ideal: Means | None = None  # the closed form: exact, instant feedback, and no time lost to a change of mode
    by_rate: list[AtRate] = field(default_factory=list)  # the highest first
    g826_availability: float | None = None
    emulated_s: float = 0.0  # scored, in the runs that correct it
    traffic: dict[str, Any] | None = None  # forward
    by_month: list[Month]
    down_by_cause: dict[str, float]  # shares of the covered time, largest first; they add up to 1 − availability
    forward: Way | None = None  # each direction's own figures, if the link is duplex
    reverse: Way | None = None
    optical: Direction | None = None  # with a radio, each path alone; the figures above are then the service's
    radio: Direction | None = None
    both_down: list[dict[str, Any]] | None = None
    longest_outages: list[Outage]
    worst_hour: Outage
    against_range: Curve | None  # None where positions set the range
    against_power: Curve
    verdict: Verdict | None = None  # if an availability was asked for
    route: Route | None = None
    solved: Solved | None = None
    check: Check | None = None
    assumed: list[Input] = field(default_factory=list)  # the defaults on which it rests
    sensitivity: list[Swing] | None = None  # the widest first
    caveats: list[Caveat]
    records: dict[str, dict[str, Any]]
    versions: dict[str, str]
    inputs: str = ""  # a fingerprint of all that was asked, by which a check is resumed
    run_dir: str | None = None
    hours: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    scenario_toml: str = field(default="", repr=False, compare=False)

    @property
    def target(self) -> float | None:
        """The availability that was asked for."""
        asked = self.verdict or self.solved
        return asked.target if asked else None

    @property
    def by_year(self) -> list[Year]:
        years = groupby(self.by_month, key=lambda month: int(month.month[:-3]))
        return [Year.of(year, list(months)) for year, months in years]

    @property
    def worst_year(self) -> Year | None:
        """Of those covered for at least half as long as the best-covered one. None unless there are several."""
        years = self.by_year if self.duration_s > _YEAR_S else []
        longest_s = max((year.covered_s for year in years), default=0.0)
        full = [year for year in years if 2 * year.covered_s >= longest_s]
        return min(full, key=lambda year: year.availability or 0.0) if len(full) > 1 else None

    def to_dict(self) -> dict[str, Any]:
        data = asdict(replace(self, hours={})) | as_json(self.caveats)
        del data["hours"], data["scenario_toml"]
        if self.solved:
            data["solved"] |= as_json(self.solved.caveats)
        worst = self.worst_year
        return data | {"by_year": [asdict(year) for year in self.by_year], "worst_year": worst and asdict(worst)}
