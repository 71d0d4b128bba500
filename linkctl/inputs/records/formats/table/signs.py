"""A response table's signs, told from its longest waves, in which any hull lies on the surface.

There, linkctl's heave is 1, its roll ik·sin β and its pitch −ik·cos β, for motion Re[response·exp(iωt)].
Axes with x forward, y to starboard and z down (the Marine Systems Simulator's) turn over heave alone: their roll
and pitch are linkctl's already. Axes with y to port and z up turn over pitch, and roll too, as their headings run the
other way round. So each motion is judged by itself.
"""

import math
from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Complexes, Floats
from linkctl.channel.ships.table import ResponseTable
from linkctl.inputs.records.quantities import words
from linkctl.inputs.records.reading import Reading

# Each motion's setting, with linkctl's sign first.
_SIGNS = {"heave": ("up", "down"), "roll": ("port-up", "starboard-up"), "pitch": ("bow-up", "bow-down")}
_CLEAR = 0.7  # the cosine of 45°: a phase further than this from both signs tells nothing


def in_own_signs(reading: Reading, table: ResponseTable, phase_name: str) -> ResponseTable:
    if table.phase_rad is None:
        reading.add("response-phases-assumed", "the table gives no phases, so those of long waves are used")
        return table
    phase_rad = table.phase_rad.copy()
    moving = table.omega_rad_s > 0
    omega, beta = table.omega_rad_s[moving], np.radians(table.heading_deg)
    slowest = (table.amplitude * np.exp(1j * phase_rad))[:, np.argmin(np.abs(table.speed_m_s))][..., moving]
    if _lags(reading, phase_name, slowest[1, np.argmax(np.abs(np.sin(beta)))] / np.maximum(omega, 1e-6) ** 2):
        phase_rad, slowest = -phase_rad, slowest.conj()
    for index, (motion, agreement) in enumerate(zip(_SIGNS, _agreements(slowest, omega, beta), strict=True)):
        if table.amplitude[index].any() and _turned(reading, motion, agreement):
            phase_rad[index] = (phase_rad[index] + 2 * math.pi) % (2 * math.pi) - math.pi
    return replace(table, phase_rad=phase_rad)


def _lags(reading: Reading, phase_name: str, roll_per_slope: Complexes) -> bool:
    """A hull falls behind the wave as it passes through resonance, so there a lead falls and a lag rises."""
    if setting := reading.options.phase_positive:
        reading.note(f"a positive phase is a {setting}, as phase_positive says")
        return setting == "lag"
    if stated := {"lag", "lead"}.intersection(words(phase_name)):
        reading.note(f"a positive phase is a {min(stated)}, as the header says")
        return "lag" in stated
    size = np.abs(roll_per_slope)
    peak = int(np.argmax(size))
    if 0 < peak < size.size - 1 and size[peak] > 1.5 * size[0]:
        around = roll_per_slope[peak - 1 : peak + 2]
        if np.all((turns := np.angle(around[1:] * around[:-1].conj())) > 0) and turns.sum() > 0.3:
            reading.add(
                "phase-sense-assumed",
                "roll's phase rises through its resonance, so phases are taken as lags (phase_positive sets it)",
            )
            return True
    reading.add(
        "phase-sense-assumed", "a positive phase is taken as a lead on the wave's crest (phase_positive sets it)"
    )
    return False


def _agreements(response: Complexes, omega: Floats, beta: Floats) -> list[float]:
    """For each motion, from 1 for linkctl's sign to -1 for the opposite; 0 if the waves are too short to tell."""
    agreements = []
    long_enough = np.abs(np.abs(response[0, :, 0]) - 1) < 0.3
    for motion, expected in zip(response, (np.ones(beta.size), 1j * np.sin(beta), -1j * np.cos(beta)), strict=True):
        telling = long_enough & (np.abs(expected) > 0.3)
        products = (motion[:, 0] * np.conj(expected))[telling]
        agreements.append(float(products.real.sum() / max(np.abs(products).sum(), 1e-30)))
    # Past its resonance, where it falls against the wave's slope, roll has turned over by itself.
    roll = np.abs(response[1, np.argmax(np.abs(np.sin(beta))), :2]) / np.maximum(omega[:2], 1e-6) ** 2
    if roll[-1] < 0.9 * roll[0]:
        agreements[1] = 0.0
    return agreements


def _turned(reading: Reading, motion: str, agreement: float) -> bool:
    (own, opposite), key = _SIGNS[motion], f"{motion}_positive"
    shown = own if agreement > _CLEAR else opposite if agreement < -_CLEAR else None
    if setting := getattr(reading.options, key):
        reading.note(f"the table's {motion} is positive {setting}, as {key} says")
        if shown not in (None, setting):
            reading.add(
                "sign-doubtful", f"{key} is {setting!r}, but the table's longest waves show {motion} positive {shown}"
            )
        return bool(setting == opposite)
    if shown is None:
        reading.add(
            "sign-unknown",
            f"the table's longest waves do not show the sign of {motion}: it is taken as {own} ({key} sets it)",
        )
    else:
        axis = f" (z {shown})" if motion == "heave" else ""
        turned = ", and was turned over" if shown == opposite else ""
        reading.note(f"in the longest waves the table's {motion} is positive {shown}{axis}{turned}; {key} sets it")
    return shown == opposite
