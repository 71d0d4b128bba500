"""The `table` controller and its tables as one file, which is both C99 and C++."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from linkctl.base.compiled import Kernel
from linkctl.control.firmware import PREFIX, header, prefixed
from linkctl.control.firmware.translate import HELPERS, Translator, comment
from linkctl.control.policies.table import combining, forecast, layout, selection, smoothing, step, switching
from linkctl.control.policies.table.design import Bank, Design
from linkctl.theory.modes import NO_BER_TARGET
from linkctl.version import __version__

_PER_LINE = 32
_SHARED = {"counts", "tables", "loop", "beams", "predictors"}
_POINTERS = {"own": "struct beam", "series": "struct beam", "predictor": "struct predictor"}
_CHECK = """\
    if (%s) {
        return "it was built for %s: export it again for this link";
    }"""
_ENTRY_POINTS = """\
#ifndef LINKCTL_INTEGER_ONLY
static int differs(double a, double b) { return !(a - b <= 1e-6 * b && b - a <= 1e-6 * b); }

static const char *refusal(const linkctl_link *link)
{
    static const double bits_per_symbol[] = {%(rates)s};
    int64_t index;
%(checks)s
    for (index = 0; index < tables.modes; index++) {
        if (size((int64_t)(link->delivery_db[index] * DB) - tables.limit[index + 1]) > 2) {
            return "it was built for modes that need other SNRs: export it again for this link";
        }
        if (differs(link->bits_per_symbol[index], bits_per_symbol[index])) {
            return "it was built for modes of other rates: export it again for this link";
        }
    }
    return 0;
}

void linkctl_step(const linkctl_report *report, uint8_t *modes)
{
    int32_t snr[sizeof beams / sizeof *beams];
    int64_t index;
    for (index = 0; index < counts.wavelengths; index++) {
        double scaled = report->snr_db[index] * DB; /* NaN counts as no signal */
        snr[index] = (int32_t)(scaled > LEAST_SNR ? (scaled < MOST_SNR ? scaled : MOST_SNR) : LEAST_SNR);
    }
    linkctl_step_fixed(report->block, report->report_block, snr, report->sent, report->delivered, modes);
}
#else
static const char *refusal(const linkctl_link *link) { (void)link; return "it cannot check a link without doubles"; }
#endif

/* It is volatile so that no compiler makes a call to memset of it. */
static void clear(volatile void *state, int64_t bytes)
{
    while (bytes > 0) {
        ((volatile unsigned char *)state)[--bytes] = 0;
    }
}

int linkctl_abi(void) { return LINKCTL_ABI; }

const char *linkctl_reset(const linkctl_link *link)
{
    clear(&loop, sizeof loop);
    clear(beams, sizeof beams);
    clear(predictors, sizeof predictors);
    start();
    return link ? refusal(link) : 0; /* firmware that knows its link may pass a null pointer */
}

void linkctl_step_fixed(int64_t block, int64_t report_block, const int32_t *snr, const uint8_t *sent,
                        const uint8_t *delivered, uint8_t *modes)
{
    int64_t index;
    if (report_block > loop.made_in) {
        for (index = 0; index < counts.wavelengths; index++) {
            beams[index].report = snr[index];
            beams[index].sent = least(sent[index], tables.modes);
            beams[index].delivered = delivered[index] != 0;
        }
    }
    step(block, report_block);
    for (index = 0; index < counts.wavelengths; index++) {
        modes[index] = (uint8_t)beams[index].mode;
    }
}
"""


def controller_source(bank: Bank, name: str, prefix: str = PREFIX) -> str:
    """`name` is the scenario's, and `prefix` begins the names of the public functions."""
    design, translator, beams = bank.design, Translator(_SHARED, _POINTERS), len(bank.design.gains_db)
    modules = forecast, combining, selection, smoothing, switching, step
    kernels = {value: None for module in modules for value in vars(module).values() if isinstance(value, Kernel)}
    functions = [translator.function(kernel.function) for kernel in kernels]
    checks = [_CHECK % (wrong, what) for what, wrong in _built_for(design).items()]
    rates = ", ".join(repr(float(mode.bits_per_symbol)) for mode in design.goal.modes)
    parts = [
        "\n".join(map(comment, _preamble(design, name))),
        header().rstrip(),
        HELPERS.rstrip(),
        "\n".join(f"static const int64_t {key} = {value};" for key, value in translator.constants.items()),
        f"static const struct counts {{ int64_t wavelengths; }} counts = {{{beams}}};",
        "\n".join(["static const struct tables {", *_fields(bank.arrays), "} tables = {", *_values(bank.arrays), "};"]),
        _state("loop", layout.LOOP_FIELDS, "loop"),
        _state("beam", layout.BEAM_FIELDS, f"beams[{beams}]"),
        _state("predictor", layout.PREDICTOR_FIELDS, f"predictors[{layout.PREDICTORS}]"),
        "\n".join([*functions, _ENTRY_POINTS % {"rates": rates, "checks": "\n".join(checks)}]),
    ]
    return prefixed("\n\n".join(parts), prefix)


def _built_for(design: Design) -> dict[str, str]:
    """Each thing that the tables depend on, and the test in C that a link has another."""
    goal, beams = design.goal, len(design.gains_db)
    if goal.of_blocks:
        target = f"a block error target of {goal.target:g}", f"differs(link->block_error_target, {goal.target!r})"
    else:
        other = f"link->block_error_target > 0 || differs(link->ber_target, {goal.target or NO_BER_TARGET!r})"
        target = f"a BER target of {goal.target:g}" if goal.target else "no target", other
    switch_ms, path = design.switch_blocks * design.block_s * 1e3, "optical" if design.optical_feedback else "radio"
    return {
        f"{beams} wavelength(s)": f"link->wavelengths != {beams}",
        f"{len(goal.modes)} mode(s)": "link->modes != tables.modes",
        target[0]: target[1],
        f"blocks of {design.block_s * 1e3:g} ms": f"differs(link->block_s, {design.block_s!r})",
        f"reports that are {design.delay} block(s) old": "link->delay_blocks != tables.delay",
        f"{design.pilots} pilots": f"link->pilots != {design.pilots}",
        f"switches of {switch_ms:g} ms": f"differs(link->switch_blocks, {float(design.switch_blocks)!r})",
        f"{path} feedback": "link->optical_feedback != tables.optical",
    }


def _preamble(design: Design, name: str) -> Iterator[str]:
    yield f"The table controller of linkctl {__version__}, for the scenario '{name}'."
    yield (
        f"It is built for {', '.join(_built_for(design))}, and learns the channel as it runs. Call linkctl_reset once, "
        "and then linkctl_step or linkctl_step_fixed in every block. It allocates nothing, and needs no library but "
        "the compiler's own arithmetic. With LINKCTL_INTEGER_ONLY defined it has no floating point, and no "
        "linkctl_step. SNRs inside are whole numbers of 1/256 dB."
    )
    for number, (mode, limit_db) in enumerate(zip(design.goal.modes, design.goal.limits_db, strict=True), start=1):
        yield f"Mode {number}: {mode.name}, {mode.bits_per_symbol:g} bits a symbol, delivered from {limit_db:.2f} dB"


def _fields(arrays: Mapping[str, Any]) -> Iterator[str]:
    for name, meaning in layout.NUMBERS.items():
        yield f"{comment(meaning, '    ')}\n    int64_t {name};"
    for name, (axes, meaning) in layout.ARRAYS.items():
        array, about = arrays[name], comment(f"{_indices(axes.split())} {meaning}", "    ")
        yield f"{about}\n    {array.dtype.name}_t {name}{_indices(array.shape)};"


def _indices(parts: Any) -> str:
    return "".join(f"[{each}]" for each in parts)


def _state(kind: str, fields: Mapping[str, str], variable: str) -> str:
    lines = (
        f"{comment(meaning, '    ')}\n    int64_t {name}{_indices(layout.SHAPES.get(name, ()))};"
        for name, meaning in fields.items()
    )
    return "\n".join([f"static struct {kind} {{", *lines, f"}} {variable};"])


def _values(arrays: Mapping[str, Any]) -> Iterator[str]:
    for name in layout.NUMBERS | layout.ARRAYS:
        yield f"    /* {name} */ {_initialiser(arrays[name], '    ')},"


def _initialiser(value: Any, indent: str) -> str:
    if np.ndim(value) == 0:
        return str(int(value))
    if value.ndim == 1:
        lines = [",".join(map(str, value[at : at + _PER_LINE].tolist())) for at in range(0, len(value), _PER_LINE)]
        return "{" + f",\n{indent} ".join(lines) + "}"
    inner = f"{indent} "
    return "{\n" + "".join(f"{inner}{_initialiser(part, inner)},\n" for part in value) + indent + "}"
