"""A fitted channel beside the log."""

import shlex

from linkctl.base import wording
from linkctl.studies.fit.fades import DEPTHS_DB
from linkctl.studies.fit.result import LEVEL_TOLERANCE_DB, RATE_DEPTH_DB, RATE_FACTOR, Check, Fit
from linkctl.views.description import Description, Fact, Facts, Listing, Paragraph, Section, Table, Verdict
from linkctl.views.results.common import charts, how_read


def describe(fit: Fit) -> Description:
    check, doubted = fit.held_out, any(note["severity"] == "warning" for note in fit.caveats)
    if check.misses:
        answer = "The fitted channel does not fade as the rest of the log does."
    else:
        answer = "The fitted channel fades as the rest of the log does" + (
            ", but see the warnings." if doubted else "."
        )
    keys = [(key, f"{value:g}" if isinstance(value, float) else str(value)) for key, value in fit.settings.items()]
    level = Fact(
        "Mean SNR", wording.number(fit.mean_snr_db, ".1f", "dB"), "at the mean power", concerns=("fit-level-low",)
    )
    method = (
        f"Checked on {wording.duration(check.measured.seconds)} that were not fitted, at steps of "
        f"{wording.duration(check.measured.step_s)}. Levels and depths are against the mean power."
    )
    written = " and ".join(str(path) for path in (fit.file, fit.report) if path)
    return Description(
        f"{fit.record['file']}: fitted channel",
        answer,
        good=False if check.misses else None if doubted else True,
        caveats=[*fit.caveats, *how_read({"fit": fit.record})],
        blocks=[
            _beside(check),
            Paragraph(method, minor=True),
            charts("fit", "fit_charts", check),
            Section("The scenario", [Table(("key", "value"), keys), Facts([level]), Listing("The file", fit.toml)]),
        ],
        closing=[
            Paragraph(f"Written to {written}. Try: linkctl compare {shlex.quote(str(fit.file))}")
            if fit.file
            else Paragraph("--out FILE.toml writes the scenario, and plots of the check.")
        ],
    )


def _beside(check: Check) -> Table:
    both = check.measured, check.emulated
    rows: list[tuple[str, ...]] = []
    for share in check.measured.levels_db:
        verdict = _verdict(check.level_met, f"{LEVEL_TOLERANCE_DB:g} dB") if share == "1%" else ""
        levels = (wording.number(one.levels_db[share], ".1f", "dB") for one in both)
        rows.append((f"level at {share.replace('%', ' %')}", *levels, verdict))
    for depth_db in DEPTHS_DB:
        fades = [one.at(depth_db) for one in both]
        verdict = _verdict(check.rate_met, f"{RATE_FACTOR:g} times") if depth_db == RATE_DEPTH_DB else ""
        rows.append((f"{depth_db} dB fades a second", *(f"{one['rate_hz']:.3g}" for one in fades), verdict))
        rows.append((f"{depth_db} dB fades last", *(wording.duration(one["mean_duration_s"]) for one in fades), ""))
    rows.append(("coherence time", *(wording.duration(one.coherence_s) for one in both), ""))
    return Table(("", "measured", "fitted", "check"), rows, left=(0, 3))


def _verdict(met: bool | None, limit: str) -> str:
    return "too few to tell" if met is None else Verdict(f"{'within' if met else 'NOT within'} {limit}", met)
