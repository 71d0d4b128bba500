"""The channel's parameters at one moment of a run. A scripted event makes a new Scene."""

import math
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.theory.fog import MOR_CONTRAST, GammaFog, kim_extinction_per_km, kim_range_ratio, kim_visibility_m
from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.optics.spread import vacuum_radius_m
from linkctl.theory.pointing import Geometry
from linkctl.theory.receiver import IDEAL, LIGHT_M_S, Receiver

EARTH_RADIUS_M = 6_371_000.0
ENDS = ("tx", "rx")
# A tracking sensor has a far narrower band than the modem, so it is assumed to see this much less power.
_TRACKER_ADVANTAGE_DB = 30.0

_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class Beam:
    """The light, and its strength by one of three anchors."""

    geometry: Geometry
    wavelengths_nm: tuple[float, ...] = (1550.0,)
    gains_db: tuple[float, ...] = (0.0,)
    dark: tuple[bool, ...] = (False,)  # blocked or failed
    receiver: Receiver = IDEAL
    single_mode: bool = False  # the receiver's lens feeds a single-mode fibre
    in_dbm: bool = False  # the receiver's noise is known, so a level is a power
    divergence_rad: float | None = None  # if it leaves collimated; turbulence then adds to its radius
    independent: bool = False  # each wavelength has its own fog class and jitter
    bearing_deg: float = 90.0  # of the receiver from the transmitter
    earth_radius_m: float | None = None  # as refraction makes it seem; None for a link with no horizon
    clear_snr_db: float | None = None
    mean_snr_db: float | None = None
    budget_db: float | None = None  # the power sent, less fixed losses, over the power that gives an SNR of 0 dB

    @property
    def distance_m(self) -> float:
        return self.geometry.distance_m

    @property
    def centre_nm(self) -> float:
        return sum(self.wavelengths_nm) / len(self.wavelengths_nm)

    @property
    def exponent(self) -> int:
        """The level goes as the received power to this power."""
        return self.receiver.exponent

    @property
    def db_per_neper(self) -> float:
        """What a log loss of power costs in dB of the level."""
        return self.exponent * DB_PER_NEPER

    @property
    def no_light_db(self) -> float:
        """The level under which a tracker has nothing to follow."""
        return -self.exponent * _TRACKER_ADVANTAGE_DB

    @property
    def rows(self) -> int:
        """How many wavelengths fade apart."""
        return len(self.wavelengths_nm) if self.independent else 1

    @property
    def strongest(self) -> int:
        """The lit wavelength with the highest gain. Of several it is the shortest, which haze dims most."""
        each = zip(self.dark, self.gains_db, self.wavelengths_nm, strict=True)
        ranks = [(not dark, gain_db, -nm) for dark, gain_db, nm in each]
        return ranks.index(max(ranks))

    def radius_m(self, path_m: Floats) -> Floats:
        """In a vacuum. A beam given by its radius spreads in proportion to the path."""
        if self.divergence_rad:
            return vacuum_radius_m(self.divergence_rad, self.centre_nm, path_m)
        return self.geometry.beam_radius_m * (path_m / self.distance_m)

    def geometry_at(self, path_m: float, radius_m: float | None = None) -> Geometry:
        """With the radius that it has there in a vacuum, unless another is given."""
        if path_m == self.distance_m and radius_m is None:
            return self.geometry
        radius_m = radius_m or float(self.radius_m(np.array(path_m)))
        return replace(self.geometry, distance_m=path_m, beam_radius_m=radius_m)


@dataclass(frozen=True)
class Fog:
    """The paper's gamma law (shape k, and scale β in dB/km), a visibility, the weather's record, or clear air."""

    gamma: tuple[float, float] | None = None
    visibility_m: float | None = None
    recorded: bool = False
    coherence_s: float = 60.0
    transition_s: float = 0.0
    maritime: bool = False  # the aerosol is sea salt
    gases: bool = False
    contrast: float = MOR_CONTRAST  # the share of the light that is left after a path of one visibility
    visibility_factor: float = 1.0

    def law(self, distance_m: float) -> GammaFog | None:
        return GammaFog.over(*self.gamma, distance_m) if self.gamma else None

    def per_km(self, visibility_m: Floats | float, wavelength_nm: Floats | float) -> Floats:
        """The aerosol's log loss at a visibility. The arguments broadcast."""
        return kim_extinction_per_km(
            visibility_m * kim_range_ratio(self.contrast), wavelength_nm, maritime=self.maritime
        )

    def visibility_at(self, per_km: float, wavelength_nm: float) -> float:
        """The inverse of `per_km`."""
        return kim_visibility_m(per_km, wavelength_nm, maritime=self.maritime) / kim_range_ratio(self.contrast)


@dataclass(frozen=True)
class Precipitation:
    """Without a rate it follows the weather's record. `law` is a user's own a and b, for a·R^b dB/km."""

    kind: str = "rain"
    rate_mm_h: float | None = None
    law: tuple[float, float] | None = None


@dataclass(frozen=True)
class StatisticalJitter:
    """Statistical jitter: rms offsets, or else the Hoyt ξ and q, or else the paper's σ."""

    offset_m: tuple[float, float] | None = None
    xi: float | None = None
    q: float = 1.0
    sigma: float = 1.0
    coherence_s: float = 0.05


@dataclass(frozen=True)
class Sea:
    """What is None comes from the weather's record, or else is the usual value."""

    hs_m: float | None = None
    tp_s: float | None = None
    from_deg: float | None = None


@dataclass(frozen=True)
class Course:
    heading_deg: float = 0.0
    speed_m_s: float = 0.0


@dataclass(frozen=True)
class Tracking:
    bandwidth_hz: float = 3.0
    damping: float = 0.707
    vibration_hz: float = 25.0
    field_of_view_urad: float | None = None
    reacquire_s: float = 1.0
    coast_s: float = 0.25
    handover_s: float = 1.0
    fine_bandwidth_hz: float | None = None
    sensor_noise_urad: float = 1.0


@dataclass(frozen=True)
class Scintillation:
    """Its strength is the index at the receiver, or else follows from Cn², or else from the weather's record."""

    index: float | None = None
    cn2: float | None = None
    log_normal: bool = False
    coherence_s: float | None = 0.01  # None to follow the wind
    correlation: float = 1.0
    cn2_factor: float = 1.0
    coherence_factor: float = 1.0


@dataclass(frozen=True)
class Radio:
    """The same at both ends. Modes go from the slowest, and none needs less than a slower one."""

    frequency_ghz: float
    tx_power_dbm: float
    antenna_gain_dbi: float
    loss_db: float
    rates_bps: tuple[float, ...]
    sensitivities_dbm: tuple[float, ...]
    silent: bool = False
    heights_m: tuple[float, float] | None = None  # above the mean sea; None where there is no sea to reflect
    arms_m: tuple[tuple[float, float, float], ...] = ((0.0, 0.0, 0.0),) * 2

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_S / (self.frequency_ghz * 1e9)


@dataclass(frozen=True)
class Scene:
    """`afloat` says that the ships' motion moves the beam. `jitter` stands in for both it and vibration."""

    beam: Beam
    fog: Fog = Fog()
    jitter: StatisticalJitter | None = None
    afloat: bool = False
    sea: Sea | None = None
    courses: tuple[Course, Course] = (Course(), Course())
    tracking: Tracking = Tracking()
    scintillation: Scintillation | None = None
    precipitation: Precipitation | None = None
    vibration_urad: tuple[float, float] = (0.0, 0.0)  # rms per axis, of tx and of rx
    duplex: bool = False
    reciprocal: bool = False  # jitter and scintillation stand for a measured fading that both directions share
    extras: tuple[object, ...] = ()  # the settings of losses that declare their own
    radio: Radio | None = field(default=None, compare=False)  # a change to it is no change to the beam

    def settings(self, kind: type[_Kind]) -> _Kind | None:
        """A loss's own settings, if the scenario has its table."""
        return next((each for each in self.extras if isinstance(each, kind)), None)

    def turbulence_source(self, name: str, end: int) -> str:
        """The name of a random source in the direction that `end` transmits.

        Between like single-mode terminals the turbulence is reciprocal. Otherwise the two ways are independent.
        """
        return f"{name}-reverse" if end and not (self.beam.single_mode or self.reciprocal) else name

    @property
    def moving_ends(self) -> int:
        """How many terminals' errors in aim matter, starting with that of tx."""
        return 2 if self.duplex or self.beam.single_mode else 1

    @property
    def attenuation_recorded(self) -> bool:
        return self.fog.recorded or (self.precipitation is not None and self.precipitation.rate_mm_h is None)

    @property
    def turbulence_recorded(self) -> bool:
        return self.scintillation is not None and self.scintillation.index is None and self.scintillation.cn2 is None


@dataclass(frozen=True)
class Clock:
    """A run's blocks, and the seed of its random streams."""

    block_s: float = 0.001
    seed: int = 1

    def blocks_in(self, seconds: float) -> int:
        """Whole blocks needed to cover this time, forgiving the rounding of decimal fractions."""
        return math.ceil(round(seconds / self.block_s, 6))
