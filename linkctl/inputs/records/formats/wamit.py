"""WAMIT's `.4` file of response amplitude operators: period, heading, mode, modulus, phase, real, imaginary.

WAMIT has x forward, y to port and z up, and counts the waves' heading anticlockwise, where linkctl counts it
clockwise. So heave and roll keep their signs, and pitch, which is bow down there, is reversed. Both write a wave
as exp(iωt). Rotations are multiplied by a length, ULEN, which the file does not state.
"""

import math
import re

import numpy as np

from linkctl.base.arrays import Complexes, Floats
from linkctl.channel.sea.spectrum import GRAVITY
from linkctl.channel.ships.table import ResponseTable
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record

_MODES = {3: "heave", 4: "roll", 5: "pitch"}
_FORCES = re.compile(r"\.[23](sc|fk)?(\.gz)?(\s|$)")
_LONG_WAVE_MATCH = (0.8, 1.25)


def read(reading: Reading) -> Record | None:
    head = reading.source.head[:30]
    rows = [row for _, text in head if (row := _row(text))]
    # The modulus must be that of the real and imaginary parts, which no other table of seven columns has.
    fitting = sum(row[3] > 0 and math.isclose(row[3], math.hypot(*row[5:]), rel_tol=0.01) for row in rows)
    if len(rows) < len(head) - 5 or fitting < max(2, len(rows) / 4):
        return None
    first, headings, response, count = _on_grid(reading)
    heave = np.abs(response[0])
    titled = "WAMIT" in head[0][1] and _FORCES.search(head[0][1])
    if titled or _FORCES.search(reading.source.name) or heave.max() > 50:
        raise reading.error("a WAMIT file of exciting forces (.2 or .3), not of motions. Use the run's .4 file")
    omega, ulen_m = _scales(reading, first, headings, response)
    response = response * np.array([1, 1 / ulen_m, -1 / ulen_m])[:, None, None]
    if headings[0] >= 0 and headings[-1] <= 180:
        response[1] *= -1  # the same headings from the other side
    else:
        headings, distinct = np.unique(-headings % 360, return_index=True)
        response = response[:, distinct]
    folded = np.unique(np.append(np.abs((headings + 180) % 360 - 180), [-22.5, 202.5]))
    if np.diff(folded).max() > 45:
        reading.add(
            "response-headings-few", "the table's headings do not cover following to head seas in steps of 45° or less"
        )
    reading.note(
        "WAMIT's headings and its bow-down pitch are turned into linkctl's; the table is for a ship at rest",
    )
    order = np.argsort(omega)
    grid = response[:, None, :, order]
    table = ResponseTable(np.zeros(1), headings, omega[order], np.abs(grid), np.angle(grid))
    return Record(reading.source.name, "WAMIT response (.4)", reading.source.sha256, False, count, response=table)


def _row(text: str) -> list[float] | None:
    try:
        row = [float(cell) for cell in text.split()]
    except ValueError:
        return None
    return row if len(row) == 7 and all(abs(one) < 1e30 for one in row) and row[2] >= 1 and row[2] % 1 == 0 else None


def _on_grid(reading: Reading) -> tuple[Floats, Floats, Complexes, int]:
    """The first column's values, the headings, the response as (modes, headings, those values), and the rows used."""
    rows: list[list[float]] = []
    for number, text in reading.source.lines():
        if (row := _row(text)) is None:
            if rows:
                reading.skip("malformed line", number, text)
        elif row[2] > 6:
            reading.note("modes above 6, of other bodies or of bending, are left out")
        elif row[0] > 0 and row[2] in _MODES:  # periods of −1 and 0 stand for the limits
            rows.append(row)
    table = np.reshape(rows, (-1, 7))
    (first, column), (headings, heading) = (np.unique(table[:, index], return_inverse=True) for index in (0, 1))
    if first.size < 2 or 3 * first.size * headings.size > 4 * len(rows):
        raise reading.error("a WAMIT table needs heave, roll and pitch at two or more periods, at every heading")
    response = np.full((3, headings.size, first.size), np.nan, complex)
    response[table[:, 2].astype(int) - 3, heading, column] = table[:, 3] * np.exp(1j * np.radians(table[:, 4]))
    if np.isnan(response).any():
        mode, row_at, column_at = np.argwhere(np.isnan(response))[0]
        raise reading.error(
            f"no {_MODES[mode + 3]} at {first[column_at]:g} s and {headings[row_at]:g}°: the file is cut short, "
            "or the run left that mode out"
        )
    return first, headings, response, len(rows)


def _scales(reading: Reading, first: Floats, headings: Floats, response: Complexes) -> tuple[Floats, float]:
    """The frequencies and ULEN, checked against long waves, in which a hull tilts as the surface does."""
    given, heave = reading.options.ulen_m, np.abs(response[0])
    rides = (np.abs(heave - 1) < 0.1).all(axis=0)
    # WAMIT can write frequencies in place of periods: the hull then rides the waves at the column's low end.
    in_rad_s = bool(rides[0] and heave[:, -1].max() < 0.5)
    omega = first if in_rad_s else 2 * np.pi / first
    if in_rad_s:
        reading.add(
            "response-frequency-unit",
            "the first column is taken as rad/s, since the hull follows the waves at its low end",
        )
    along = np.abs(np.cos(np.radians(headings)))
    slope = omega**2 / GRAVITY * along.max()
    implied = (np.abs(response[2, along.argmax()]) / np.maximum(slope, 1e-12))[rides & (along.max() > 0.5)]
    ulen_m = given or 1.0
    agrees = np.any((implied > _LONG_WAVE_MATCH[0] * ulen_m) & (implied < _LONG_WAVE_MATCH[1] * ulen_m))
    hint = f"its pitch in long waves suggests about {np.median(implied):.3g}" if implied.size else ""
    if given is None and not agrees:
        raise reading.unsettled(
            f"WAMIT scales rotations by a length, ULEN, that this file does not state{'; ' * bool(hint)}{hint}",
            "ulen_m to the ULEN on the second line of the run's .gdf file, in metres",
        )
    if hint and not agrees:
        reading.add("response-length-doubtful", f"ulen_m is {ulen_m:g}, but {hint}")
    reading.note(f"ULEN is {ulen_m:g} m" + (", as the pitch in long waves bears out" if agrees else ""))
    return omega, ulen_m
