"""The `table` policy, against the engine's runs, other policies and closed forms."""

import numpy as np
import pytest
from scipy import optimize, special
from support import emulate, event, real_record, setup_of

import linkctl
from linkctl import Feedback, LinkInfo, simulate
from linkctl.control.policies.table import prices
from linkctl.control.policies.table.design import bank_for
from linkctl.control.policies.table.layout import DB, SPREADS_DB
from linkctl.control.policies.table.policy import TablePolicy
from linkctl.runs.engine.wiring import link_info
from linkctl.theory.modes import PAPER_MODES, delivery_limits_db

GREEDY = "adaptive:outage_price=0"
ALONE = {"link.wavelengths_nm": [1550]}
FIBRE = {"receiver.coupling": "single-mode", "tracking.fine_bandwidth_hz": 300, "link.tx_power_dbm": 27}
CODE_RATES = [
    {"bits_per_symbol": bits, "required_snr_db": snr_db}
    for bits, snr_db in ((0.5, -1), (1, 2), (1.33, 4), (1.5, 5), (1.67, 6.2), (1.8, 7.5))
]
# About what `fit` makes of a measured link in weak turbulence.
SITE = {"pointing.sigma": 0.65, "pointing.coherence_s": 0.005, "scintillation.index": 0.026}
SITE |= {"scintillation.coherence_s": 0.011, "link.clear_snr_db": 13}
DESIGNS = {
    "site": SITE | ALONE | {"link.mode": CODE_RATES, "link.block_error_target": 1e-3},
    "site-with-slow-switches": SITE | {"link.mode": CODE_RATES, "link.block_error_target": 0.01, "link.switch_s": 0.05},
    "calm-with-no-target": SITE | {"link.mode": CODE_RATES, "pointing.sigma": 0, "estimator.pilots": 32},
    "jitter": SITE | {"pointing.sigma": 1.5, "pointing.coherence_s": 0.04, "link.clear_snr_db": 27},
}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("fast-fading", {}),
        ("fast-fading", {"feedback.delay_s": 0.005, "feedback.loss": 0.1}),
        ("fast-fading", {"link.fading": "independent", "estimator.pilots": 16}),
        ("fast-fading", {"link.gain_db": [0, -3, -6, -12, -20]}),
        ("fast-fading", {"link.block_error_target": 0.01}),
        ("fast-fading", {"pointing.sigma": 1.5, "link.switch_s": 0.001}),
        ("fast-fading", {"pointing.sigma": 0.3, "event": [event(45, pointing__sigma=2.5)]}),
        ("fast-fading", {"link.duplex": True, "feedback.path": "optical"}),
        ("fast-fading", {"pointing.sigma": 1.3, "link.clear_snr_db": 10, "estimator.pilots": 8}),
        ("fast-fading", {**ALONE, "pointing.sigma": 1, "link.clear_snr_db": 10, "estimator.pilots": 16}),
        ("fast-fading", {**ALONE, "feedback.delay_s": 0, "link.block_error_target": 1e-3, "link.switch_s": 0.001}),
        ("rough-sea", {}),
        ("long-range", FIBRE),
        ("dvb-s2", {"link.switch_s": 0.005}),
    ],
)
def test_it_holds_its_target_and_keeps_up_with_adaptive(name, settings):
    table, adaptive = (simulate(name, policy, duration=60, settings=settings) for policy in ("table", GREEDY))
    assert table.meets_target
    assert table.goodput_bps >= 0.93 * adaptive.goodput_bps


def test_the_level_and_its_change_beat_any_margin_in_fast_fading():
    margins = (simulate("fast-fading", f"margin:margin_db={margin}") for margin in np.arange(3.5, 6, 0.5))
    assert simulate("fast-fading", "table").goodput_bps > 1.2 * max(
        run.goodput_bps for run in margins if run.meets_target
    )


@pytest.mark.parametrize(("name", "settings"), [("fast-fading", {}), ("paper-weak", {}), ("dvb-s2", {})])
def test_another_run_gets_what_the_tables_say(name, settings):
    expected, run = linkctl.tables(name, settings=settings).controller, simulate(name, "table", duration=300, seed=7)
    assert run.goodput_bps == pytest.approx(expected["goodput_bps"], rel=0.03)
    assert np.cumsum(run.mode_share) == pytest.approx(np.cumsum(expected["mode_share"]), abs=0.05)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("at_s", "index", "slower", "more_db"),
    [(0, 0.001, 4, -10), (0, 1, 1, 0), (0, 1.5, 0.25, 10), (0, 1.5, 4, -10), (0, 0.3, 0.25, 0), (20, 1.5, 1, 0)],
)
def test_it_keeps_up_in_a_world_that_it_was_not_built_for(design, at_s, index, slower, more_db):
    built = DESIGNS[design]
    world = {key: built[key] * slower for key in ("pointing.coherence_s", "scintillation.coherence_s")}
    world |= {"scintillation.index": index, "link.clear_snr_db": built["link.clear_snr_db"] + more_db}
    settings = built | {"event": [event(at_s, **world)]}
    table, adaptive = (simulate("fast-fading", policy, settings=settings) for policy in ("table", "adaptive"))
    assert table.meets_target
    assert table.goodput_bps >= 0.8 * adaptive.goodput_bps > 0


@pytest.mark.parametrize("change", [{"feedback__delay_s": 0.008}, {"feedback__loss": 0.5}])
def test_it_keeps_up_when_reports_come_later_or_less_often(change):
    settings = DESIGNS["jitter"] | {"event": [event(10, **change)]}
    table, adaptive = (simulate("fast-fading", policy, settings=settings) for policy in ("table", GREEDY))
    assert table.meets_target
    assert table.goodput_bps >= 0.9 * adaptive.goodput_bps


def test_a_first_block_that_is_lost_does_not_silence_it():
    cut = [event(0.6, link__blocked=True), event(0.628, link__blocked=False)]  # as its first switch ends
    settings = DESIGNS["site"] | {"link.block_error_target": 0.01, "link.switch_s": 0.5, "event": cut}
    table, adaptive = (simulate("fast-fading", policy, settings=settings) for policy in ("table", GREEDY))
    assert table.meets_target
    assert table.goodput_bps >= 0.8 * adaptive.goodput_bps


def test_a_blockage_does_not_silence_it_for_the_rest_of_the_run():
    rough = event(0, scintillation__index=1, scintillation__coherence_s=0.005, feedback__delay_s=0.008)
    events = [rough, event(3.8, link__blocked=True), event(4.3, link__blocked=False)]
    settings = {"link.clear_snr_db": 36, "event": events}
    for seed in range(3):
        table, adaptive = (
            simulate("rough-sea", policy, settings=settings, duration=30, seed=seed) for policy in ("table", "adaptive")
        )
        assert table.goodput_bps >= 0.8 * adaptive.goodput_bps


def test_it_keeps_up_on_a_voyage_that_starts_far_from_the_design_range():
    table, adaptive = (simulate("passing", policy, duration=60) for policy in ("table", GREEDY))
    assert table.meets_target
    assert table.goodput_bps >= 0.9 * adaptive.goodput_bps


def test_it_keeps_up_on_a_bare_trace():
    trace = {"record": real_record("fades/weak_turbulence_10khz.mat"), "rate_hz": 10_000, "mean_dbm": -28}
    trace["units"] = {"power_dbm": "V"}
    link = {"mode": CODE_RATES, "block_error_target": 1e-3, "noise_dbm": -40}
    table, adaptive = (simulate({"trace": trace, "link": link}, policy) for policy in ("table", GREEDY))
    assert table.meets_target
    assert table.goodput_bps >= 0.95 * adaptive.goodput_bps > 0


@pytest.mark.parametrize("keep", [0.5, 0.95])
def test_its_forecast_of_an_autoregression_nears_the_best_there_is(keep):
    link, policy, random, level_db = LinkInfo.of(pilots=0), TablePolicy(), np.random.default_rng(1), 0.0
    policy.reset(link)
    spreads_db = []
    for block in range(2, 12_000):
        level_db = keep * level_db + random.standard_normal()
        policy.decide(Feedback.of(link, block, 20 + level_db))
        spreads_db.append(SPREADS_DB[policy.point.spread])
    assert np.mean(spreads_db[6000:]) == pytest.approx(np.hypot(1, keep), rel=0.2)  # two blocks ahead


def test_the_flags_alone_make_it_more_careful():
    def modes_after(delivered):
        link, policy, modes = LinkInfo.of(), TablePolicy(), np.zeros(1, int)
        policy.reset(link)
        for block in range(2, 3000):
            report = Feedback.of(link, block, 20.5)
            report.modes, report.delivered = modes, np.array([delivered(modes[0])])
            modes = policy.decide(report)
        return modes[0]

    assert modes_after(lambda mode: mode > 0) == 5
    assert modes_after(lambda mode: 0 < mode < 5) == 4


def test_one_wild_report_does_not_change_a_wavelengths_gain():
    link, policy = LinkInfo.of(wavelengths_nm=(1549.0, 1550.0, 1551.0)), TablePolicy()
    policy.reset(link)
    modes = [policy.decide(Feedback.of(link, block, [21, 21 + 15 * (block == 500), 21])) for block in range(2, 600)]
    assert np.unique(modes[400:]).tolist() == [5]


def test_the_tables_do_not_depend_on_the_channel():
    others = {"seed": 9, "duration_s": 7, "link.clear_snr_db": 3, "scintillation.index": 1, "feedback.loss": 0.5}
    first, second = (bank_for(link_info(setup_of("fast-fading", each).scenario)) for each in ({}, others))
    assert first is second


@pytest.mark.parametrize("policy", ["table", "lookup:uncertainty_db=1", "olla", "tmos", "hysteresis", "fixed"])
def test_it_comes_back_after_both_directions_were_dark(policy):
    settings = {"link.duplex": True, "feedback.path": "optical", "link.relock_s": 0.02, "pointing.sigma": 0.5}
    changes = [event(2, link__blocked=True), event(4, link__blocked=False)]
    modes = emulate("fast-fading", {**settings, "event": changes}, policy, 6).modes
    assert modes[:, 4200:].mean() > 0.8 * modes[:, 500:2000].mean()


def test_a_wavelength_that_fails_or_weakens_does_not_mislead_the_others():
    changes = [event(5, link__gain_db=[0, -5]), event(10, link__failed_nm=[1550])]
    settings = {
        "link.wavelengths_nm": [1550, 1551],
        "pointing.sigma": 1,
        "pointing.coherence_s": 0.05,
        "event": changes,
    }
    run = emulate("fast-fading", settings, "table", 15)
    assert run.summary.meets_target
    assert run.summary.oracle_share > 0.96
    assert not run.modes[0, 10_010:].any()


@pytest.mark.parametrize("price", [0, 5, 11])
def test_a_mode_comes_in_where_it_is_worth_as_much_as_the_one_below(price):
    limits_db, spread_db = delivery_limits_db(PAPER_MODES, 3.8e-3), SPREADS_DB[12]
    goal = prices.Goal(PAPER_MODES, tuple(limits_db), 1e-2, True)

    def worth(number, forecast_db):
        lost = special.expit((limits_db[number] - forecast_db) / (0.43 * spread_db))
        return PAPER_MODES[number].bits_per_symbol * (1 - lost) - goal.prices[price] * goal.weights[1] * lost / 1e-2

    even_db = optimize.brentq(lambda snr_db: worth(3, snr_db) - worth(2, snr_db), limits_db[3], limits_db[4])
    assert prices.thresholds(goal)[price, 12, 4] / DB == pytest.approx(even_db, abs=0.05)


@pytest.mark.parametrize(
    "settings",
    [
        {"link.clear_snr_db": -50},
        {"link.clear_snr_db": 300, "estimator.pilots": 0, "feedback.delay_s": 0},
        {"pointing.sigma": 0, "link.ber_target": 1e-15, "link.wavelengths_nm": [1550]},
        {"pointing.sigma": 1000, "estimator.pilots": 2, "feedback.loss": 1},
        {"link.switch_s": 10, "pointing.sigma": 0, "link.block_error_target": 1e-9, "estimator.pilots": 0},
        {"feedback.loss": 0.3, "link.fading": "independent"},
        {"link.switch_s": 1e-9, "link.clear_snr_db": 300, "link.ber_target": 1e-15},
        {"feedback.delay_s": 0.5, "link.switch_s": 10, "link.ber_target": 0.1},
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_ends_of_the_ranges_make_tables(settings):
    assert 0 <= (simulate("fast-fading", "table", duration=1, settings=settings).oracle_share or 0) <= 1
    assert "lookup tables" in repr(linkctl.tables("fast-fading", settings=settings))


def test_the_tables_say_which_mode_is_held_where_switches_outlast_the_fades():
    settings = {"pointing.sigma": 1, "link.switch_s": 0.1}
    held = np.bincount(emulate("fast-fading", settings, "table").modes[0]).argmax()
    assert f"holding mode {held}." in " ".join(repr(linkctl.tables("fast-fading", settings=settings)).split())
    assert "holding" not in repr(linkctl.tables("fast-fading", settings={"link.switch_s": 0.001}))


def test_every_mode_is_on_offer_to_a_sure_forecast_at_any_price():
    thresholds = bank_for(LinkInfo.of()).tables.threshold[:, :12, 1:-1] / DB
    assert thresholds.max() < 33


def test_the_table_is_drawn_in_the_terminal_and_the_report(cli, work):
    lines = cli("tables", "fast-fading").out.splitlines()
    sure, *_, vague = next(line for line in lines if line.strip().startswith("20 dB")).split()[2:]
    assert (sure, vague in ".1") == ("5", True)
    falling_db, *_, rising_db = linkctl.tables("fast-fading").controller["thresholds_db"][3]
    assert falling_db > rising_db + 3
    simulate("fast-fading", "table", duration=1, out=work / "run")
    assert cli("report", "run").code == 0
    assert "Lookup table" in (work / "run" / "report.html").read_text()
