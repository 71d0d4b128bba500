"""The `table` policy, against the engine's runs, other policies and closed forms."""

import numpy as np
import pytest
from scipy import special
from support import emulate, event, setup_of

import linkctl
from linkctl import Feedback, LinkInfo, simulate
from linkctl.control.policies.table import prices
from linkctl.control.policies.table.design import bank_for
from linkctl.control.policies.table.layout import DB
from linkctl.control.policies.table.policy import TablePolicy
from linkctl.control.policies.table.sheet import SPREADS_DB
from linkctl.runs.engine.wiring import link_info
from linkctl.theory.modes import PAPER_MODES, delivery_limits_db
from linkctl.theory.tables import joint

GREEDY = "adaptive:outage_price=0"
ALONE = {"link.wavelengths_nm": [1550]}
FIBRE = {"receiver.coupling": "single-mode", "tracking.fine_bandwidth_hz": 300, "link.tx_power_dbm": 27}


class BuiltFor(TablePolicy):
    """With the tables of another scenario."""

    def __init__(self, name, settings=None):
        super().__init__()
        self.design = link_info(setup_of(name, settings).scenario)

    def reset(self, link):
        super().reset(self.design)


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
def test_a_run_gets_what_the_statistics_expect(name, settings):
    expected, run = linkctl.tables(name, settings=settings).controller, simulate(name, "table", duration=300)
    assert run.goodput_bps == pytest.approx(expected["goodput_bps"], rel=0.03)
    assert np.cumsum(run.mode_share) == pytest.approx(np.cumsum(expected["mode_share"]), abs=0.05)


@pytest.mark.parametrize("coherence_s", [0.01, 0.04])
def test_it_holds_its_target_at_half_and_twice_the_coherence_time_that_it_was_built_for(coherence_s):
    settings = {"pointing.coherence_s": coherence_s}
    wrong, right = (simulate("fast-fading", policy, settings=settings) for policy in (BuiltFor("fast-fading"), "table"))
    assert wrong.meets_target
    assert wrong.goodput_bps > 0.9 * right.goodput_bps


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


def test_the_tables_do_not_depend_on_the_seed_the_duration_or_a_record():
    others = {"seed": 9, "duration_s": 7}
    first, second = (bank_for(link_info(setup_of("buoy-replay", each).scenario)) for each in ({}, others))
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


def test_the_outcomes_have_the_processes_correlation():
    law = joint.JointLaw(
        (joint.DrivingProcess(0.1), joint.DrivingProcess(0.3, 0.2, shared=0.5)),
        lambda scores: scores[0] + 2 * scores[1],
    )
    snr_db = joint.true_db(law, np.array([0, 1, 7]), 20_000, 2, 1.0, 0.0)
    ringing = 2.1 * np.sqrt(1 - 0.2**2)
    late = 1.7 * np.exp(-0.7) + 4 * np.exp(-0.42) * (np.cos(ringing) + 0.42 * np.sin(ringing) / ringing)
    assert np.cov(snr_db[0, 0], snr_db[0, 2])[0] == pytest.approx([5, late], abs=0.1)
    assert np.cov(snr_db[0, 0], snr_db[1, 0])[0, 1] == pytest.approx(3, abs=0.1)


def test_with_gaussian_errors_and_no_price_a_mode_comes_in_where_it_delivers_as_much():
    limits_db = delivery_limits_db(PAPER_MODES, 3.8e-3)
    tail = prices.Tail.of(special.ndtri((np.arange(100_000) + 0.5) / 100_000))
    found_db = prices.thresholds(prices.Goal(PAPER_MODES, tuple(limits_db), 1e-3, False), tail)[0, 14, 2:-1] / DB
    bits = np.array([mode.bits_per_symbol for mode in PAPER_MODES])
    assert found_db == pytest.approx(limits_db[1:] + SPREADS_DB[14] * special.ndtri(bits[:-1] / bits[1:]), abs=0.05)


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
    held = np.bincount(emulate("fast-fading", settings, "table", 1).modes[0]).argmax()
    assert f"holding mode {held}." in " ".join(repr(linkctl.tables("fast-fading", settings=settings)).split())
    assert "holding" not in repr(linkctl.tables("fast-fading", settings={"link.switch_s": 0.001}))


def test_the_table_is_drawn_in_the_terminal_and_the_report(cli, work):
    lines = cli("tables", "fast-fading").out.splitlines()
    falling, *_, rising = next(line for line in lines if line.startswith("20 dB")).split()[2:]
    assert (falling, int(rising) > 5) == (".", True)
    simulate("fast-fading", "table", duration=1, out=work / "run")
    assert cli("report", "run").code == 0
    assert "Lookup table" in (work / "run" / "report.html").read_text()
