"""Response per metre of wave amplitude: complex (3, waves) for heave (m), roll and pitch (rad).

The surface at the hull is Re[exp(iωe·t)]. β is the direction in which a wave travels, clockwise from the
bow, so 180° is head seas and 90° comes from port. Heave up, port up and bow up are positive. The signs
follow from long waves, in which the hull lies on the surface: pitch → −ik·cos β and roll → ik·sin β.
"""

from itertools import product

import numpy as np

from linkctl.base.arrays import Complexes, Floats, Ints
from linkctl.channel.sea.spectrum import GRAVITY
from linkctl.channel.ships.hulls import Hull
from linkctl.channel.ships.table import ResponseTable

# Roll damping as a share of critical: all of it, and the part that makes waves. Both were chosen against two
# strip-theory tables (docs/validation.md).
_ROLL_DAMPING, _WAVE_DAMPING = 0.15, 0.003
_GYRADIUS_PER_BEAM = 0.35  # a usual value; with the roll period it gives the metacentric height GM
# The formula's damping of heave and pitch vanishes for some very flat or very narrow sections, which no real
# hull's does. This share of critical is below that of every preset.
_LEAST_HEAVE_DAMPING = 0.1


def encounter_rad_s(omega: Floats, beta: Floats, speed_m_s: float) -> Floats:
    """Negative where the ship overtakes the wave."""
    encounter: Floats = omega * (1 - omega * speed_m_s * np.cos(beta) / GRAVITY)
    return encounter


def estimated_response(hull: Hull, omega: Floats, beta: Floats, speed_m_s: float) -> Complexes:
    """From the main dimensions, as others quote the closed forms.

    Parameters
    ----------
    hull
        Its length, beam, draught, block coefficient and roll period.
    omega, beta
        Each wave's own frequency in rad/s, and its direction in rad.
    speed_m_s
        The ship's, ahead.

    References
    ----------
    Jensen, Mansour and Olsen, "Estimation of ship motions using closed-form expressions", Ocean Engineering 31,
        61–85, 2004.
    """
    encounter = encounter_rad_s(omega, beta, speed_m_s)
    heave, pitch = _heave_and_pitch(hull, omega, np.cos(beta), encounter / omega)
    return np.array([heave, _roll(hull, omega, beta, encounter), pitch])


def _heave_and_pitch(hull: Hull, omega: Floats, cosine: Floats, alpha: Floats) -> tuple[Complexes, Complexes]:
    """Of a box. α is the frequency of encounter over the wave's own."""
    k = omega**2 / GRAVITY
    depth, width, along = k * hull.draught_m, k * hull.block_coefficient * hull.beam_m, np.abs(cosine)
    # A²/(kB'α³), written with sinc so that it goes to 0 with α.
    damping = width * np.abs(alpha) * (np.sinc(width * alpha**2 / (2 * np.pi)) * np.exp(-depth * alpha**2)) ** 2
    # As published, ripples from abeam would lift any ship by half their height. Here a wave too short to
    # reach the keel dies away with depth from every direction.
    forcing = np.exp(-along * depth - (1 - along) * np.maximum(depth - 1, 0)) * np.hypot(1 - depth, damping)
    tuning = 2 * depth * alpha**2
    resistance = np.maximum(np.abs(alpha) * damping, 2 * _LEAST_HEAVE_DAMPING * np.minimum(tuning, 1))
    resonance = forcing / (1 - tuning + 1j * np.sign(alpha) * resistance)
    s = np.maximum(k * along * hull.length_m / 2, 1e-30)
    mean = np.sin(s) / s  # of the wave over the hull's length
    moment = np.where(s < 1e-3, s / 3, (mean - np.cos(s)) / s)
    return resonance * mean, -1j * np.sign(cosine) * resonance * 6 / hull.length_m * moment


def _roll(hull: Hull, omega: Floats, beta: Floats, encounter: Floats) -> Complexes:
    """A damped oscillator, driven by the slope of the surface up to the most that the hull can feel."""
    k, ratio = omega**2 / GRAVITY, encounter * hull.roll_period_s / (2 * np.pi)
    # A stiff hull, such as a small boat, makes more waves than _WAVE_DAMPING allows. It still feels the slope of
    # the undisturbed wave at its keel, averaged over its length.
    undisturbed = k * np.exp(-k * hull.draught_m) * np.sinc(k * np.cos(beta) * hull.length_m / (2 * np.pi))
    slope = np.clip(_greatest_slope(hull, omega), np.abs(undisturbed), k)
    return np.asarray(1j * slope * np.sin(beta) / (1 - ratio**2 + 2j * _ROLL_DAMPING * ratio))


def _greatest_slope(hull: Hull, omega: Floats) -> Floats:
    """By Haskind's relation, a section that loses b44 = 2ζ·c44/ω4 to waves takes a moment √(ρg²·b44/ω) from one.

    All three are per metre of length. Over the stiffness c44 = ρg·A·GM, for a section of area A, the moment is
    a slope. It grows without bound in long waves, whose own slope is then the less.
    """
    natural = 2 * np.pi / hull.roll_period_s
    metacentric_m = (_GYRADIUS_PER_BEAM * hull.beam_m * natural) ** 2 / GRAVITY
    section_m2 = hull.block_coefficient * hull.beam_m * hull.draught_m
    return np.sqrt(2 * _WAVE_DAMPING * GRAVITY / (natural * omega * section_m2 * metacentric_m))


def tabulated_response(table: ResponseTable, omega: Floats, beta: Floats, speed_m_s: float) -> Complexes:
    """A response table, interpolated, mirrored to the side that it lacks and held beyond its speeds.

    Below its frequencies the hull follows the surface, and above them it lies still. Without phases,
    those of long waves are used.
    """
    headings, values = table.all_round
    heading = (np.degrees(beta) - headings[0]) % 360 + headings[0]
    size, phasor = np.zeros((3, len(omega))), np.zeros((3, len(omega)), complex)
    rows, columns = _neighbours(headings, heading), _neighbours(table.omega_rad_s, omega)
    for speed, share in _neighbours(table.speed_m_s, np.asarray(speed_m_s, float)):
        for (row, across), (column, along) in product(rows, columns) if share else ():
            corner = values[:, speed].reshape(3, -1).take(row * values.shape[3] + column, axis=1)
            corner *= share * across * along
            size += np.abs(corner)
            phasor += corner
    # Magnitude and phase apart: averaging phasors that turn between grid points would lose amplitude.
    length = np.abs(phasor)
    response = size * np.divide(phasor, length, out=np.ones_like(phasor), where=length > 1e-200)
    if table.phase_rad is None:
        response[1] *= 1j * np.sign(np.sin(beta))
        response[2] *= -1j * np.where(np.cos(beta) < 0, -1, 1)
    response[1:] *= np.minimum(omega / max(table.omega_rad_s[0], 1e-9), 1) ** 2
    return np.asarray(response * (omega <= table.omega_rad_s[-1]))


def _neighbours(axis: Floats, wanted: Floats) -> list[tuple[Ints, Floats]]:
    """The index and the weight of the grid point to either side, held at the ends."""
    place = np.interp(wanted, axis, np.arange(axis.size))
    below = np.asarray(place, int)
    return [(below, 1 - (place - below)), (np.minimum(below + 1, axis.size - 1), place - below)]
