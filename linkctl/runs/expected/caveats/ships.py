"""Caveats on the sea, the ships and their horizon."""

import math
from collections.abc import Iterator

import numpy as np

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.channel.obstruction import horizon_m
from linkctl.channel.scene import EARTH_RADIUS_M
from linkctl.channel.sea.spectrum import GRAVITY
from linkctl.channel.sightline import SHORTEST_PATH_M, Sightlines
from linkctl.inputs.channel import scene_of, world_of
from linkctl.inputs.scenario.given import given_keys
from linkctl.inputs.scenario.keys.ships import DIMENSIONS, SHORE, Ship, TerminalRow
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup

_STEEPEST_SEA = 0.1  # Hs over the peak's wavelength; real seas stay under about 0.07
_NEAR_HORIZON = 0.8  # a refraction_k of 0.75 brings the horizon this much nearer
_RANGE_LOOKS = 200


def sea_caveats(scenario: Scenario) -> Iterator[Caveat]:
    sea = scenario.sea
    if sea and sea.hs_m and sea.tp_s and 2 * math.pi * sea.hs_m / (GRAVITY * sea.tp_s**2) > _STEEPEST_SEA:
        yield caveat("sea-too-steep", "sea.hs_m and sea.tp_s make a sea steeper than real ones; check them.")
    afloat = [ship for ship in scenario.ships.by_key.values() if not ship.ashore]
    if scenario.has_positions:
        if afloat and not sea and not scenario.pointing and not all(ship.record for ship in afloat):
            yield caveat("no-sea", "There is no [sea], so the water is flat and no wave moves the ships.")
    elif any(map(_has_hull, afloat)) and not scenario.at_sea and not scenario.event:
        yield caveat("no-sea", "There is no [sea] or motion record, so the ships lie still.")


def _has_hull(ship: Ship) -> bool:
    return bool(ship.hull or ship.rao or ship.speed_m_s) or ship.dimensions != Ship().dimensions


def farthest_m(setup: Setup) -> float | None:
    """The greatest range of a voyage."""
    if not setup.scenario.has_positions:
        return None
    time_s = np.linspace(0, setup.scenario.duration_s or 0.0, _RANGE_LOOKS)
    return float(Sightlines(world_of(setup)).at(scene_of(setup.scenario), time_s).range_m.max())


def horizon_caveats(voyage_m: float | None, scenario: Scenario) -> Iterator[Caveat]:
    """`voyage_m` is from `farthest_m`."""
    if not scenario.has_ships:
        return
    ships, link = scenario.ships.by_key, scenario.link
    for key, ship in ships.items():
        rows = ship.terminal or [TerminalRow()]
        for number, (row, terminal) in enumerate(zip(rows, ship.terminals, strict=True), start=1):
            if not (ship.height_m or row.height_m) and terminal.arm_m[2] <= 0:
                place = f"{key}.terminal[{number}]" if row.lever_arm_m else key
                yield caveat(
                    "height-assumed",
                    f"{place}.lever_arm_m is not above the sea, so {terminal.height_m:g} m is taken for "
                    f"{place}.height_m.",
                )
    if voyage_m is not None and voyage_m < SHORTEST_PATH_M:
        yield caveat(
            "terminals-in-one-place",
            "Both terminals are in the same place throughout: check each one's position, track and mmsi.",
        )
    reach_m = horizon_m([ship.above_sea_m for ship in ships.values()], EARTH_RADIUS_M * link.refraction_k)
    if (link.distance_m if voyage_m is None else voyage_m) > _NEAR_HORIZON * reach_m:
        heights = " and ".join(f"{ship.above_sea_m:.3g} m" for ship in ships.values())
        yield caveat(
            "near-horizon",
            f"Terminals {heights} above the sea lose each other at {wording.distance(reach_m)}. "
            f"That horizon is for link.refraction_k = {link.refraction_k:g}, and moves with the weather.",
        )
    elif keys := _of_horizon_alone(scenario):
        yield caveat(
            "horizon-far-off",
            f"Here {wording.listed(keys)} can only move the horizon, which at {wording.distance(reach_m)} is far off.",
        )


def _of_horizon_alone(scenario: Scenario) -> list[str]:
    """The keys given that do no more than set the terminals' heights, or the Earth's curve."""
    keys = {"link.refraction_k"}
    if not scenario.at_sea:
        keys |= {
            f"{end}.{key}" for end in scenario.ships.by_key for key in ("hull", "height_m", "lever_arm_m", *DIMENSIONS)
        }
    return [key for key, value in given_keys(scenario).items() if key in keys and value != SHORE]
