"""The `table` controller and its tables as one C99 file."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from linkctl.base.compiled import Kernel
from linkctl.control.firmware import header
from linkctl.control.firmware.translate import HELPERS, Translator, comment
from linkctl.control.policies.table import layout, selection, step
from linkctl.control.policies.table.design import Bank
from linkctl.control.policies.table.policy import LEAST_DB, MOST_DB
from linkctl.version import __version__

_PER_LINE = 32
_COUNTS = """\
/* There is one series of SNRs if the wavelengths fade together, and else one for each. */
static const struct { int64_t wavelengths, series; } counts = {%d, %d};"""
_ENTRY_POINTS = """\
int linkctl_abi(void) { return LINKCTL_ABI; }

const char *linkctl_reset(const linkctl_link *link)
{
    static const struct loop no_loop;
    static const struct beam no_beam;
    int64_t index;
    if (link) { /* firmware that knows its link may pass a null pointer */
        if (link->wavelengths != counts.wavelengths || link->modes != tables.modes) {
            return "its tables are for %(wavelengths)d wavelength(s) and %(modes)d mode(s): export it for this link";
        }
        for (index = 0; index < tables.modes; index++) {
            if (size((int64_t)(link->delivery_db[index] * DB) - tables.limit[index + 1]) > 2) {
                return "its tables are for modes that need other SNRs: export it again for this link";
            }
        }
    }
    loop = no_loop;
    for (index = 0; index < counts.wavelengths; index++) {
        beams[index] = no_beam;
    }
    start();
    return 0;
}

void linkctl_step(const linkctl_report *report, uint8_t *modes)
{
    int64_t index, lost = 0;
    for (index = 0; index < counts.wavelengths; index++) {
        /* The step's only floating point. Scaling by a power of two is exact. NaN counts as no signal. */
        double snr_db = report->snr_db[index];
        snr_db = snr_db > %(least)r ? snr_db : %(least)r;
        beams[index].report = (int64_t)((snr_db < %(most)r ? snr_db : %(most)r) * DB);
        lost |= (report->sent[index] > 0) & !report->delivered[index];
    }
    loop.lost = lost;
    if (lost || report->block >= loop.next_tick) {
        for (index = 0; index < counts.wavelengths; index++) {
            beams[index].sent = least(report->sent[index], tables.modes);
            beams[index].delivered = report->delivered[index] != 0;
        }
    }
    step(report->block, report->report_block);
    for (index = 0; index < counts.wavelengths; index++) {
        modes[index] = (uint8_t)beams[index].mode;
    }
}
"""


def controller_source(bank: Bank, name: str) -> str:
    """`name` is the scenario's."""
    tables, translator = (
        bank.tables,
        Translator({"counts", "tables", "loop", "beams"}, dict.fromkeys(("own", "series"), "struct beam")),
    )
    kernels = (value for value in (vars(selection) | vars(step)).values() if isinstance(value, Kernel))
    functions = [translator.function(kernel.function) for kernel in kernels]
    limits = {"wavelengths": tables.wavelengths, "modes": tables.modes, "least": LEAST_DB, "most": MOST_DB}
    parts = [
        "\n".join(map(comment, _preamble(bank, name))),
        header().rstrip(),
        "enum {\n" + ",\n".join(f"    {key} = {value}" for key, value in translator.constants.items()) + "\n};",
        _COUNTS % (tables.wavelengths, tables.series),
        "\n".join(["struct tables {", *_fields(bank.arrays), "};"]),
        comment("The numbers come last, after the code.") + "\nstatic const struct tables tables;",
        _state("loop", layout.LOOP_FIELDS, "loop"),
        _state("beam", layout.BEAM_FIELDS, f"beams[{tables.wavelengths}]"),
        HELPERS + "\n" + "\n".join(functions) + "\n" + (_ENTRY_POINTS % limits).rstrip(),
        "\n".join(["static const struct tables tables = {", *_values(bank.arrays), "};\n"]),
    ]
    return "\n\n".join(parts)


def _preamble(bank: Bank, name: str) -> Iterator[str]:
    design, goal = bank.design, bank.design.goal
    target = f"a {'block error rate' if goal.of_blocks else 'BER'} of {goal.target:g}" if goal.target else "no target"
    yield f"The table controller of linkctl {__version__}, for the scenario '{name}'."
    yield (
        f"It is designed for {len(design.gains_db)} wavelength(s), blocks of {design.block_s * 1e3:g} ms, reports that "
        f"are {design.delay} block(s) old, {design.pilots} pilots and {target}. Call linkctl_reset once, and then "
        "linkctl_step in every block. It allocates nothing and calls no library, and a step's loops run at most once "
        "for each mode of each wavelength. SNRs inside are whole numbers of 1/256 dB."
    )
    for number, (mode, limit_db) in enumerate(zip(goal.modes, goal.limits_db, strict=True), start=1):
        yield f"Mode {number}: {mode.name}, {mode.bits_per_symbol:g} bits a symbol, delivered from {limit_db:.2f} dB"


def _fields(arrays: Mapping[str, Any]) -> Iterator[str]:
    for name, meaning in layout.NUMBERS.items():
        yield f"{comment(meaning, '    ')}\n    int64_t {name};"
    for name, (axes, meaning) in layout.ARRAYS.items():
        labels, shape = ("".join(f"[{each}]" for each in parts) for parts in (axes.split(), arrays[name].shape))
        yield f"{comment(f'{labels} {meaning}', '    ')}\n    {arrays[name].dtype.name}_t {name}{shape};"


def _state(kind: str, fields: Mapping[str, str], variable: str) -> str:
    lines = (f"    int64_t {name + ';':11} {comment(meaning)}" for name, meaning in fields.items())
    return "\n".join([f"static struct {kind} {{", *lines, f"}} {variable};"])


def _values(arrays: Mapping[str, Any]) -> Iterator[str]:
    for name in layout.NUMBERS | layout.ARRAYS:
        yield f"    .{name} = {_initialiser(arrays[name], '    ')},"


def _initialiser(value: Any, indent: str) -> str:
    if np.ndim(value) == 0:
        return str(int(value))
    if value.ndim == 1:
        lines = [",".join(map(str, value[at : at + _PER_LINE].tolist())) for at in range(0, len(value), _PER_LINE)]
        return "{" + f",\n{indent} ".join(lines) + "}"
    inner = f"{indent} "
    return "{\n" + "".join(f"{inner}{_initialiser(part, inner)},\n" for part in value) + indent + "}"
