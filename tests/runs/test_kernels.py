"""The compiled loops, against NumPy and against plain Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import emulate

from linkctl.base.elementary import cos_of_turns, exp32, log32
from linkctl.base.processes import stream
from linkctl.control.delivery.errors import ErrorCounter
from linkctl.control.estimator import estimate_db
from linkctl.control.feedback import ReturnPath
from linkctl.runs.folder.numbers import csv_rows
from linkctl.theory.modes import PAPER_MODES, rates


@pytest.mark.parametrize(
    ("ours", "exact", "values", "absolute"),
    [
        (exp32, np.exp, np.linspace(-87, 88, 5001), 0),
        (log32, np.log, np.append(np.geomspace(1.2e-38, 3e38, 3001), np.linspace(0.5, 2, 2001)), 0),
        (cos_of_turns, lambda turns: np.cos(2 * np.pi * turns), np.linspace(0, 1, 5001), 3e-7),
    ],
)
def test_elementary_functions_are_good_to_single_precision(ours, exact, values, absolute):
    values = values.astype(np.float32)
    assert [ours(value) for value in values] == pytest.approx(exact(values.astype(float)), rel=4e-7, abs=absolute)


def test_bit_errors_follow_each_modes_law():
    snr_db = np.append(np.linspace(-20, 45, 3001), [-200, 1000])
    for number, mode in enumerate(PAPER_MODES, start=1):
        errors = ErrorCounter(PAPER_MODES).errors(snr_db, np.full(snr_db.shape, number))
        assert errors == pytest.approx(mode.bits_per_symbol * mode.ber(snr_db), rel=1e-4, abs=1e-33)
    assert not ErrorCounter(PAPER_MODES).errors(snr_db, np.zeros(snr_db.shape, int)).any()


@given(st.lists(st.tuples(st.integers(1, 12), st.integers(0, 15), st.sampled_from([0, 1])), min_size=1, max_size=12))
def test_the_return_path_holds_the_newest_report_that_has_arrived(spans):
    path, start, lost, arrived = ReturnPath(1, np.random.default_rng(1)), 0, [], -1
    for blocks, delay, loss in spans:
        lost += [loss] * blocks
        made_in, held = path.carry(100.0 + np.arange(start, start + blocks)[None], start, delay, loss)
        for block, made, report in zip(range(start, start + blocks), made_in, held[0], strict=True):
            arrived = max(arrived, block - delay)  # a longer delay does not take back what has come
            assert made == max((at for at in range(arrived + 1) if not lost[at]), default=-1)
            assert made < 0 or report == 100 + made
        start += blocks


@pytest.mark.parametrize("interval_s", [0.001, 0.3, 5])
def test_the_totals_are_those_of_the_blocks(interval_s):
    run = emulate(
        "fog-bank", {"output.interval_s": interval_s, "link.fading": "independent"}, "tmos", 2, span_blocks=777
    )
    summary, modes, bits = run.summary, run.modes, rates(PAPER_MODES)
    assert summary.ase == pytest.approx(bits[modes].sum(axis=0).mean())
    assert summary.oracle_share == pytest.approx(
        (bits[modes] * (modes <= run.highest_decodable_mode)).sum() / bits[run.highest_decodable_mode].sum()
    )
    assert summary.mode_share == pytest.approx(np.bincount(modes.ravel(), minlength=9) / modes.size)
    assert summary.switch_rate_hz == pytest.approx(np.count_nonzero(np.diff(modes)) / 5 / 2)
    assert list(summary.loss_db.values()) == pytest.approx(run.losses_db.mean(axis=1))
    assert np.array_equal(
        run.highest_decodable_mode,
        np.searchsorted([mode.snr_db_at(3.8e-3) for mode in PAPER_MODES], run.snr_db, "right"),
    )


@pytest.mark.parametrize("beams", [1, 5, 256])
def test_estimates_are_the_plain_formula_on_numpys_own_draws(beams):
    snr_db, ours, numpys = (
        np.random.default_rng(1).uniform(-10, 60, (beams, 9000 // beams + 70)),
        stream(3, "x"),
        stream(3, "x"),
    )
    draws = numpys.bit_generator.random_raw(snr_db.size).reshape(-1, beams).T
    noise = np.sqrt(-np.log(((draws >> 33) + 0.5) / 2**31) / 16) * np.exp(2j * np.pi * (draws >> 16 & 65535) / 65536)
    variance = stats.gamma.ppf(((draws & 65535) + 0.5) / 65536, 15) / 15
    assert estimate_db(snr_db, 16, ours) == pytest.approx(
        10 * np.log10(abs(10 ** (snr_db / 20) + noise) ** 2 / variance), abs=0.005
    )
    assert ours.random() == numpys.random()


@given(
    st.lists(
        st.floats(-1e280, 1e280) | st.floats(-2000, 2000) | st.sampled_from([9.99999, 99999.5, 1e-4, 1e5, 1e23]),
        min_size=1,
    ),
    st.integers(-4, 15),
)
def test_numbers_are_written_as_python_writes_them(numbers, precision):
    for number, cell in zip(numbers, csv_rows(np.array(numbers)[:, None], np.array([precision])), strict=True):
        wanted = f"{number:.{precision}g}" if precision > 0 else f"{number:.{-precision}f}"
        if cell != wanted + ",":  # then a tie went the other way, or zeros were dropped
            last_digit = abs(number) * 10.0 ** (1 - precision) if precision > 0 else 10.0**precision
            assert float(cell[:-1]) == pytest.approx(number, abs=max(last_digit / 2, 1e-290) + 6e-15 * abs(number))


def test_cells_by_hand_and_at_random():
    row = [0, -0.0, np.nan, np.inf, 9.99999, -0.00012345, 1.5e-5, 123456, 1e100, -200, 12.34567, -0.00001, 7]
    wanted = "0,0,,,10,-0.00012345,1.5e-05,1.2346e+05,1e+100,-200,12.3457,0,7,"
    assert csv_rows(np.array([row, row]), np.array([5] * 9 + [-4] * 3 + [0])) == [wanted, wanted]
    random = np.random.default_rng(1)
    numbers = random.normal(size=5000) * 10.0 ** random.integers(-40, 40, 5000)
    assert csv_rows(numbers[:, None], np.array([7])) == [f"{number:.7g}," for number in numbers]
