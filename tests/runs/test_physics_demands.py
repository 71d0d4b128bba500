"""What must hold whatever the models are: harsher surroundings never help, and every figure is finite."""

import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import IDEAL, bare, emulate

from linkctl import InputError, Scenario, analyze, load_scenario
from linkctl.inputs.scenario.keys.section import Section
from linkctl.theory.fog import kim_extinction_per_km, kim_visibility_m

BUDGET = {"tx_power_dbm": 5, "divergence_urad": 375}
STILL = {"link": BUDGET, "pointing": {"jitter_m": [0.08, 0.05]}, "scintillation": {"index": 0.1}}
AT_SEA = {
    "link": BUDGET,
    "sea": {"hs_m": 2, "tp_s": 8},
    "fog": {"visibility_m": 5000},
    "precipitation": {"rate_mm_h": 2},
    "scintillation": {"cn2": 1e-14},
    "ships": {"tx": {"hull": "patrol"}},
}
FOGGY = {"link": {"clear_snr_db": 30}, "fog": {"k": 2, "beta": 5}, "pointing": {"xi": 4, "q": 0.5}}
FAR = {
    "link": {"tx_power_dbm": 30, "divergence_urad": 375},
    "sea": {"hs_m": 1},
    "ships": {"tx": {"hull": "small-boat"}},
}

# Each key from its kindest value to its harshest.
HARSHER = [
    (STILL, "fog.visibility_m", [1e7, 50_001, 50_000, 6001, 6000, 1001, 1000, 501, 500, 100, 1, 0]),
    (STILL, "fog.kind", ["clear", "light", "moderate", "thick", "dense"]),
    (FOGGY, "fog.beta", [1e-3, 1, 10, 1e3]),
    (FOGGY, "fog.k", [0.05, 1, 10, 500]),
    (STILL, "precipitation.rate_mm_h", [0, 1, 25, 2000]),
    (AT_SEA, "precipitation.rate_mm_h", [0, 0.1, 1, 5, 25, 2000]),
    (STILL, "pointing.jitter_m", [[0, 0], [0.01, 0], [0.05, 0.05], [0.3, 0.05], [3, 3], [100, 100]]),
    (FOGGY, "pointing.xi", [1e9, 10, 1, 1e-4]),
    (STILL, "pointing.sigma", [0, 0.3, 3, 1000]),
    (STILL, "link.lens_radius_m", [10, 1, 0.19, 0.1, 0.01, 0.001]),
    (AT_SEA, "link.incidence_azimuth_deg", [0, 45, 85]),
    (AT_SEA, "link.distance_m", [1, 30, 300, 1000, 3000, 1e4, 1e5]),
    (FAR, "link.distance_m", [1000, 5000, 10_000, 15_000, 20_000, 30_000]),
    (AT_SEA, "sea.hs_m", [0, 0.5, 2, 5, 12, 30]),
    (AT_SEA, "tracking.vibration_urad", [0, 50, 300, 1e4]),
    (AT_SEA, "link.tx_power_dbm", [30, 10, 0, -20, -100]),
]


def never_rises(values, by=1e-6):
    return all(later <= earlier * (1 + by) + 1e-9 for earlier, later in itertools.pairwise(values))


@pytest.mark.parametrize(("scenario", "key", "values"), HARSHER, ids=[key for _, key, _ in HARSHER])
def test_harsher_surroundings_never_help(scenario, key, values):
    analysed = [analyze(scenario, settings={key: value}) for value in values]
    assert never_rises([each.goodput_bps for each in analysed])
    assert never_rises([each.p_select for each in analysed])
    assert analysed[-1].goodput_bps < analysed[0].goodput_bps / 2 or key == "link.incidence_azimuth_deg"
    runs = [emulate(scenario, {**IDEAL, key: value}, duration=1).summary for value in values]
    assert never_rises([each.goodput_bps for each in runs])


def bounded_keys(section=Scenario, prefix=""):
    for name, field in section.model_fields.items():
        kinds = (field.annotation, *getattr(field.annotation, "__args__", ()))
        if inner := next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None):
            yield from bounded_keys(inner, f"{prefix}{name}.")
        elif prefix.startswith(("link", "fog", "precipitation", "pointing", "sea", "ships.tx", "tracking", "scint")):
            ends = (getattr(limit, side, None) for limit in field.metadata for side in ("ge", "le"))
            yield from ((prefix + name, end) for end in ends if end is not None)


def allowed(scenario, changes):
    try:
        return load_scenario(scenario, changes)
    except InputError:
        return None


def assert_possible(scenario):
    link, analysis = scenario.link, analyze(scenario)
    summary = emulate(scenario, IDEAL, duration=200 * link.block_s).summary
    most_bps = len(link.wavelengths_nm) * link.modes[-1].bits_per_symbol * link.net_symbol_rate_hz
    for result in (analysis, summary):
        json.dumps(result.to_dict(), allow_nan=False, default=str)
        assert 0 <= result.goodput_bps <= most_bps * (1 + 1e-9)
        assert min(result.mode_share) >= 0
        assert sum(result.mode_share) == pytest.approx(1)
    assert 0 < analysis.a0 <= 1
    assert min(analysis.loss_db.values()) >= 0
    if link.tx_power_dbm is not None:  # no lens catches more than the beam
        sent_dbm = link.tx_power_dbm - link.optics_loss_db
        assert analysis.snr_max_db <= link.receiver.snr_db(link.receiver.level_db(sent_dbm)) + 1e-9


def test_every_key_at_each_end_of_its_range_gives_possible_figures():
    tried = 0
    for key, end in bounded_keys():
        bases = (FOGGY, STILL) if key.startswith(("pointing", "fog.k", "fog.beta")) else (AT_SEA,)
        if scenario := next(filter(None, (allowed(base, {key: end}) for base in bases)), None):
            assert_possible(scenario)
            tried += 1
    assert tried > 80


@settings(max_examples=15)
@given(st.sampled_from([STILL, AT_SEA, FOGGY]), st.lists(st.sampled_from(list(bounded_keys())), min_size=2, max_size=8))
def test_so_do_several_ends_at_once(base, ends):
    changes = {}
    for key, end in ends:
        if allowed(base, {**changes, key: end}):
            changes[key] = end
    assert_possible(load_scenario(base, changes))


@pytest.mark.parametrize("lens_radii", [0.1, 0.3, 1, 3, 30])
def test_selection_is_that_of_a_gaussian_beam_on_the_lens(lens_radii):
    beam_m = 0.1 * lens_radii
    jitter_m = [0.06 + 0.6 * beam_m, 0.04 + 0.3 * beam_m]
    squared_m2 = ((np.random.default_rng(7).normal(size=(400_000, 2)) * jitter_m) ** 2).sum(axis=1)
    share = stats.ncx2.cdf((0.2 / beam_m) ** 2, 2, 4 * squared_m2 / beam_m**2)
    power_dbm = -24 - 10 * math.log10(-math.expm1(-2 / lens_radii**2))
    selected = (share >= 10 ** ((7.1 - 37 - power_dbm) / 10)).mean()
    scenario = {
        "link": {"tx_power_dbm": power_dbm, "beam_radius_m": beam_m, "wavelengths_nm": [1550]},
        "pointing": {"jitter_m": jitter_m, "coherence_s": 0},
    }
    scenario = bare(scenario)
    assert 0.5 < selected < 0.95
    assert analyze(scenario).p_select == pytest.approx(selected, abs=0.003)
    assert emulate(scenario, IDEAL, duration=400).summary.ansb == pytest.approx(selected, abs=0.004)


@pytest.mark.parametrize("model", ["log-normal", "gamma-gamma"])
def test_analyze_and_the_emulator_agree_on_scintillation_and_rain(model):
    changes = {
        **IDEAL,
        "link.distance_m": 3000,
        "link.tx_power_dbm": 6,
        "link.lens_radius_m": 0.03,
        "precipitation.rate_mm_h": 1,
        "pointing.coherence_s": 0,
        "scintillation.cn2": 5e-14,
        "scintillation.model": model,
        "scintillation.coherence_s": 0,
    }
    analysis, summary = analyze(bare(STILL), settings=changes), emulate(bare(STILL), changes, duration=300).summary
    assert 0.1 < analysis.mode_share[0] < 0.9
    assert summary.mode_share == pytest.approx(analysis.mode_share, abs=0.004)
    assert summary.loss_db == pytest.approx(analysis.loss_db, abs=0.03)
    assert summary.closed_form["goodput_bps"] == analysis.goodput_bps


def test_the_earth_hides_two_boats_from_each_other_at_13_km():
    boats = {"link": {"clear_snr_db": 60, "beam_radius_m": 10}, "sea": {"hs_m": 0}}
    boats["ships"] = {end: {"hull": "small-boat"} for end in ("tx", "rx")}
    near, far = (analyze(boats, settings={"link.distance_m": range_m}) for range_m in (12_900, 13_100))
    assert (near.hidden["horizon"], far.hidden["horizon"]) == (0, 1)
    assert (near.p_select, far.p_select, far.goodput_bps) == (pytest.approx(1), 0, 0)
    assert analyze(boats, settings={"link.distance_m": 13_100, "link.refraction_k": 1.33}).p_select == near.p_select


@given(st.floats(0, 7), st.floats(0, 7), st.floats(550, 20_000))
def test_kims_law_falls_with_visibility_and_wavelength(first, second, wavelength_nm):
    hazier, clearer = kim_extinction_per_km(10.0 ** np.sort([first, second]), wavelength_nm)
    assert clearer <= hazier * (1 + 1e-12)
    assert 0 < hazier <= kim_extinction_per_km(10 ** min(first, second), 550) * (1 + 1e-12)


def test_kims_law_has_its_one_step_at_50_km():
    visibility_m = np.array([500, 1000, 6000, 50_000])
    below, above = (kim_extinction_per_km(visibility_m + side, 1550) for side in (-1e-6, 1e-6))
    assert above / below == pytest.approx([1, 1, 1, (1550 / 550) ** -0.3])
    assert kim_visibility_m(float(kim_extinction_per_km(2500, 1550)), 1550) == pytest.approx(2500, rel=1e-3)
