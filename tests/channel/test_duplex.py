"""The reverse direction, and the trackers' lock."""

import numpy as np
import pytest
from channel.links import ASHORE, FIBRE, WIDE, conditions_of, mean_losses_db, span_of, spans_of
from support import event

from linkctl import load_scenario
from linkctl.channel.losses.registry import BLOCKAGE_NAMES, LOSSES
from linkctl.channel.span import NO_SIGNAL_DB

NAMES = [loss.name for loss in LOSSES]
DUPLEX = {"link.duplex": True}
BOAT, SHORE = {"hull": "patrol", "heading_deg": 30}, ASHORE["ships.tx"]
WEATHER = {"fog": {"kind": "light", "coherence_s": 1}, "precipitation.rate_mm_h": 5, "scintillation.cn2": 1e-13}
VIEW = {"tracking": {"field_of_view_urad": 500, "reacquire_s": 2}}


def swapped(tables):
    return tables | {"ships": {"tx": tables["ships"]["rx"], "rx": tables["ships"]["tx"]}}


def dark_s(scenario, settings, seconds):
    """When each direction has no signal."""
    spans = list(spans_of(scenario, settings, seconds))
    ways = [spans, *([[span.reverse for span in spans]] if spans[0].reverse else [])]
    return [np.flatnonzero(np.hstack([span.snr_db[0] for span in way]) == NO_SIGNAL_DB) / 1000 for way in ways]


def test_duplex_leaves_the_forward_direction_as_it_was():
    settings = WEATHER | {"sea.hs_m": 2, "link.divergence_urad": 60}
    one_way = span_of(WIDE, settings, 10)
    assert one_way.reverse is None
    assert np.array_equal(span_of(WIDE, settings | DUPLEX, 10).snr_db, one_way.snr_db)


@pytest.mark.parametrize("fibre", [False, True])
def test_the_weather_is_common_and_the_turbulence_only_between_fibres(fibre):
    span = span_of(WIDE, WEATHER | DUPLEX | (FIBRE if fibre else {}), 100)
    there, back = (dict(zip(NAMES, each.losses_db, strict=False)) for each in (span, span.reverse))
    assert there["fog"].std() > 1
    for name in ("fog", "precipitation"):
        assert np.array_equal(there[name], back[name])
    assert np.corrcoef(there["scintillation"], back["scintillation"])[0, 1] == pytest.approx(float(fibre), abs=0.05)
    conditions = conditions_of(WIDE, WEATHER | (FIBRE if fibre else {}))
    common = {each.source for each in conditions.fadings} & {each.source for each in conditions.reverse.fadings}
    assert common == ({"fog", "turbulence"} if fibre else {"fog"})


def test_a_ships_error_moves_its_own_beam_and_its_own_focal_spot():
    settings = DUPLEX | FIBRE | ASHORE | {"ships.rx.vibration_urad": 3, "link.beam_radius_m": 0.1}
    span = span_of(WIDE, settings, 10)
    coupling = NAMES.index("coupling")
    assert not span.offset_m.any()
    assert np.ptp(span.reverse.losses_db[coupling]) == 0
    assert np.corrcoef(span.losses_db[coupling], (span.reverse.offset_m**2).sum(axis=0))[0, 1] > 0.99


@pytest.mark.parametrize("fibre", [{}, FIBRE | {"tracking.fine_bandwidth_hz": 5}])
def test_swapping_the_names_swaps_the_directions(fibre):
    tables = WIDE | {"sea": {"hs_m": 1.5}, "ships": {"tx": SHORE, "rx": BOAT}}
    settings = DUPLEX | fibre | {"link.beam_radius_m": 0.3, "link.block_s": 0.01}
    turned = settings | {"link.bearing_deg": 270}
    first, second = conditions_of(tables, settings), conditions_of(swapped(tables), turned)
    assert mean_losses_db(first.reverse)["pointing"] > 10 * mean_losses_db(first)["pointing"]
    assert mean_losses_db(first) == pytest.approx(mean_losses_db(second.reverse))
    assert mean_losses_db(first.reverse) == pytest.approx(mean_losses_db(second))
    one, other = span_of(tables, settings, 1500), span_of(swapped(tables), turned, 1500)
    for span, twin in ((one, other.reverse), (one.reverse, other)):
        assert span.losses_db.mean(axis=1) == pytest.approx(twin.losses_db.mean(axis=1), rel=0.15, abs=1e-3)


def test_swapping_the_names_on_a_voyage_swaps_the_directions():
    tables = load_scenario("passing").model_dump(exclude_unset=True, exclude_none=True)
    settings = DUPLEX | {
        "sea.hs_m": 0,
        "tracking.vibration_urad": 0,
        "tracking.bandwidth_hz": 0.2,
        "tracking.fine_bandwidth_hz": 0,
        "link.block_s": 0.04,
    }
    one, other = span_of(tables, settings, 600), span_of(swapped(tables), settings, 600)
    assert np.abs(one.offset_m).max() > 0.01
    assert one.reverse.offset_m == pytest.approx(other.offset_m, abs=1e-3 * np.abs(other.offset_m).max())
    first, second = conditions_of(tables, settings, 400), conditions_of(swapped(tables), settings, 400)
    assert first.reverse.covariance_m2 == pytest.approx(second.covariance_m2, rel=1e-2)


def test_what_stands_in_the_way_cuts_both_beams():
    span = span_of("small-boat", DUPLEX | {"sea.hs_m": 4}, 60)
    assert (span.blockage == BLOCKAGE_NAMES.index("waves")).any()
    assert np.array_equal(span.blockage, span.reverse.blockage)


@pytest.mark.parametrize(("blocked_s", "extra_s"), [(10, 2), (0.3, 2), (0.2, 0)])
@pytest.mark.parametrize("dark", [{"link__blocked": True}, {"fog__visibility_m": 1}])
def test_a_tracker_without_light_coasts_and_then_has_to_search(dark, blocked_s, extra_s):
    events = [event(1, **dark), event(1 + blocked_s, link__blocked=False, fog__kind="clear")]
    for times_s in dark_s(WIDE, VIEW | DUPLEX | {"event": events}, 15):
        assert (times_s[0], len(times_s) / 1000) == (1, pytest.approx(blocked_s + extra_s, abs=0.002))
    (times_s,) = dark_s(WIDE, {"event": events}, 15)
    assert len(times_s) / 1000 == pytest.approx(blocked_s)


def test_a_tracker_that_searches_leaves_the_other_without_light():
    shaken = [event(1, ships__rx__vibration_urad=1e4), event(1.05, ships__rx__vibration_urad=0)]
    forward_s, reverse_s = dark_s(WIDE, VIEW | DUPLEX | ASHORE | {"event": shaken}, 5)
    assert reverse_s[[0, -1]] == pytest.approx([1, 3.05], abs=0.003)
    assert forward_s[[0, -1]] == pytest.approx([1.25, 3.05], abs=0.003)
    assert not len(dark_s(WIDE, VIEW | ASHORE | {"event": shaken}, 5)[0])
