"""One file being read: its settings, and the account of what was chosen and left out."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError, did_you_mean
from linkctl.inputs.records.options import RecordOptions
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.source import Source

LEFT_OUT = "left-out"  # the code of a caveat that says why a quantity of the file is not in the record
NO_EFFECT = "key-has-no-effect"


class RecordError(InputError):
    cause = ""  # the message without the file and line
    settable = False  # whether a setting would cure it


@dataclass(frozen=True)
class Reading:
    source: Source
    options: RecordOptions
    caveats: list[Caveat] = field(default_factory=list)
    subjects: dict[str, str] = field(default_factory=dict)  # by its text, the one quantity that a caveat concerns
    skipped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)  # the first case of each reason
    damage: dict[str, bool] = field(default_factory=dict)  # the reasons that lost data, and whether a value caused it
    withheld: dict[str, str] = field(default_factory=dict)  # by quantity, the error that a setting would cure
    subject: str | None = None

    def aside(self) -> "Reading":
        """For a look at the same file that must leave no account."""
        return Reading(self.source, self.options)

    def about(self, key: str | None) -> "Reading":
        """The same reading, whose caveats concern only this quantity."""
        return replace(self, subject=key and key.partition(":")[0])

    def note(self, text: str) -> None:
        """Say what was chosen."""
        self.add("record-read", text)

    def drop(self, text: str) -> None:
        """Say which values are left out."""
        self.add(LEFT_OUT, text)

    def add(self, code: str, text: str, *, minor: bool = False) -> None:
        if code == "unit-doubtful" and self.subject and self.unit_setting(self.subject):
            code = "unit-unlikely"
        if (new := caveat(code, text, minor=minor)) not in self.caveats:
            self.caveats.append(new)
            self.subjects.update({text: self.subject} if self.subject else {})

    def remarks(self, *codes: str) -> str:
        """The caveats of these codes, to follow an error's cause."""
        return "".join(f"; {one['text']}" for one in self.caveats if one["code"] in codes)

    def unit_setting(self, key: str) -> str | None:
        visibility = self.options.visibility_unit if key == "visibility_m" else None
        return visibility or (self.options.units or {}).get(key)

    def check_keys(self, known: Collection[str]) -> None:
        """Refuse a `columns` or `units` setting that would otherwise be passed over."""
        for setting, given in (("columns", self.options.columns), ("units", self.options.units)):
            for key in given or {}:
                if key not in known:
                    raise self.error(f"{setting}.{key} is not a quantity of this format; {did_you_mean(key, known)}")

    def skip(self, reason: str, line: int | None = None, text: str = "", count: int = 1, value: bool = False) -> None:
        """Count rows that are lost to damage. With `value`, it was a measured value that could not be read."""
        self.pass_over(reason, line, text, count)
        if count:
            self.damage[reason] = value

    def pass_over(self, reason: str, line: int | None = None, text: str = "", count: int = 1) -> None:
        """Count rows that are left out because they hold nothing to read."""
        if count:
            self.skipped[reason] += count
            if line is not None and reason not in self.examples:
                self.examples[reason] = f"line {line}" + (f": {quoted(text.strip())}" if text else "")

    def leave_out(self, key: str, cause: str) -> None:
        """Go on without a quantity that the file cannot be refused for."""
        self.about(key).drop(f"{key} is left out: {cause}")

    def withhold(self, key: str, error: RecordError) -> None:
        """Go on without a quantity, for the jobs that do not use it."""
        self.withheld[key] = str(error)
        self.leave_out(key, error.cause)

    def error(self, cause: str, line: int | None = None) -> RecordError:
        place = self.source.name if line is None else f"{self.source.name}, line {line}"
        error = RecordError(f"{place}: {cause}")
        error.cause = cause
        return error

    def unsettled(self, cause: str, setting: str, line: int | None = None) -> RecordError:
        """An error that a setting would cure."""
        error = self.error(f"{cause}. Set {setting} (beside `record` in a scenario, or with --set)", line)
        error.settable = True
        return error

    def nothing_usable(self, wanted: str) -> InputError:
        reasons = "; ".join(
            f"{count} for {reason}" + (f" ({self.examples[reason]})" if reason in self.examples else "")
            for reason, count in self.skipped.items()
        )
        return self.error(f"no usable rows: looked for {wanted}" + (f". Skipped {reasons}" if reasons else ""))
