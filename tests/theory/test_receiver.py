"""Receivers, modulations, and the SNR law through them."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import real_record

from linkctl.control.delivery.errors import ErrorCounter
from linkctl.theory.fog import GammaFog
from linkctl.theory.loss import DB_PER_NEPER, LogLoss
from linkctl.theory.modes import PAPER_MODES, Mode
from linkctl.theory.modulation import MODULATIONS
from linkctl.theory.pointing import Hoyt
from linkctl.theory.receiver import DARK_DB, Receiver, osnr_to_snr_db, photon_limit_db
from linkctl.theory.snr import SnrLaw

APD = Receiver.photodiode(10e9, 0.9, 15e-12, 10, 5)
COHERENT = Receiver.coherent(1550, 32e9, 5, 2)
RECEIVERS = [
    APD,
    replace(APD, max_snr_db=25, overload_dbm=-22),
    replace(COHERENT, max_snr_db=17),
    replace(COHERENT, overload_dbm=-30),
    Receiver(-40, 2, max_snr_db=20),
]


def snr_db_at(receiver, power_dbm):
    return receiver.snr_db(receiver.level_db(power_dbm))


def test_an_amplifier_gives_the_osnr_of_the_58_db_rule():
    osnr_db = snr_db_at(COHERENT, -30) - osnr_to_snr_db(1550, 32e9, 2)
    assert osnr_db == pytest.approx(58 - 30 - 5, abs=0.06)
    assert osnr_to_snr_db(1550, 12.5e9, 2) == 0


@given(st.floats(-60, 10), st.floats(1, 50), st.floats(1, 20), st.floats(0, 50))
def test_a_photodiode_follows_the_textbook_q(power_dbm, gain, excess, thermal):
    power, band = 10 ** (power_dbm / 10 - 3), 5e9
    zero = (thermal * 1e-12) ** 2 * band
    one = zero + 2 * 1.602176634e-19 * gain**2 * excess * 0.9 * 2 * power * band
    q = 2 * gain * 0.9 * power / (math.sqrt(zero) + math.sqrt(one))
    receiver = Receiver.photodiode(10e9, 0.9, thermal * 1e-12, gain, excess)
    assert snr_db_at(receiver, power_dbm) == pytest.approx(20 * math.log10(q), abs=1e-6)
    assert snr_db_at(receiver, power_dbm) < photon_limit_db(power_dbm, 1550, 10e9, direct=True)


def test_perfect_receivers_reach_the_photon_limit():
    diode = Receiver.photodiode(10e9, 1.2502, 0, 1, 1)  # one electron a photon
    amplified = Receiver.coherent(1550, 10e9, 10 * math.log10(2), 1)
    assert snr_db_at(diode, -30) == pytest.approx(photon_limit_db(-30, 1550, 10e9, direct=True), abs=1e-3)
    assert snr_db_at(amplified, -30) == pytest.approx(photon_limit_db(-30, 1550, 10e9, direct=False))


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_the_curve_has_its_inverse_and_its_table(receiver):
    levels = np.random.default_rng(1).uniform(-60, 60, (2, 500))
    exact = receiver.snr_db(levels)
    assert receiver.level_for(exact) == pytest.approx(levels, abs=1e-6)
    assert receiver.level_for([-np.inf, np.inf]).tolist()[1] > 500
    over = levels > receiver.overload_level_db
    blocks = receiver.detect(levels)
    assert levels == pytest.approx(np.where(over, DARK_DB, exact), abs=1e-4)
    assert blocks is None if receiver.overload_dbm is None else (blocks == over.any(axis=0)).all()


@pytest.mark.parametrize(
    ("name", "levels", "snr_db"), [("qpsk", 2, 6), ("16qam", 4, 3), ("16qam", 4, 13), ("64qam", 8, 5), ("64qam", 8, 19)]
)
def test_a_modulation_errs_as_gray_coded_symbols_in_noise_do(name, levels, snr_db):
    random = np.random.default_rng(2)
    sent = random.integers(levels, size=400_000)
    deviation = math.sqrt((levels**2 - 1) / 3 / 10 ** (snr_db / 10))
    heard = np.rint(sent + deviation / 2 * random.standard_normal(len(sent))).clip(0, levels - 1).astype(int)
    wrong = (sent ^ sent >> 1) ^ (heard ^ heard >> 1)
    ber = np.mean([wrong >> bit & 1 for bit in range(levels.bit_length() - 1)])
    assert MODULATIONS[name].ber(snr_db) == pytest.approx(ber, rel=0.03)


def test_textbook_points():
    assert MODULATIONS["ook"].ber(20 * math.log10(6)) == pytest.approx(9.866e-10, rel=1e-3)
    assert MODULATIONS["bpsk"].snr_db_at(1e-5) == pytest.approx(9.59, abs=0.01)
    assert MODULATIONS["qpsk"].snr_db_at(1e-5) == pytest.approx(12.60, abs=0.01)


def test_one_ceiling_meets_a_measured_200g_transponder():
    with Path(real_record("modems/transponder_ber_osnr.csv")).open() as file:
        rows = [row for row in csv.DictReader(file) if row["line_rate_gbps"] == "200"]
    receiver = replace(Receiver.coherent(1550, 69e9, 5, 2), max_snr_db=17)
    modelled = [receiver.snr_db(float(row["osnr_db"]) + osnr_to_snr_db(1550, 69e9, 2)) for row in rows]
    measured = [MODULATIONS["qpsk"].snr_db_at(float(row["pre_fec_ber"])) for row in rows]
    assert len(rows) == 20
    assert modelled == pytest.approx(measured, abs=0.5)


def test_the_error_counter_follows_every_curve():
    modes = (
        *(Mode.modulated(name, 2, 8, name) for name in MODULATIONS),
        PAPER_MODES[2],
        Mode.from_datasheet("", 3, 9, 1e-3),
    )
    snr_db = np.append(np.random.default_rng(3).uniform(-20, 30, 3000), [-200, 1000])
    counter = ErrorCounter(modes)
    assert not counter.errors(snr_db, np.zeros(len(snr_db), int)).any()
    for number, mode in enumerate(modes, start=1):
        errors = counter.errors(snr_db, np.full(len(snr_db), number))
        assert errors == pytest.approx(
            mode.bits_per_symbol * mode.ber(snr_db), rel=0.002 if mode.modulation else 0.06, abs=1e-30
        )


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("low_db", [-np.inf, 6.0])
def test_the_law_through_a_receiver_is_that_of_draws(receiver, low_db):
    random, draws = np.random.default_rng(4), 400_000
    loss = random.gamma(2, 1 / 3, draws) + random.exponential(0.5, draws)
    law = SnrLaw(LogLoss(GammaFog(2, 3), Hoyt(0.5, 1)), 17, receiver.exponent, 0.1, receiver)
    level_db = 17 - receiver.exponent * DB_PER_NEPER * loss
    hidden, over = random.random(draws) < 0.1, level_db > receiver.overload_level_db
    snr_db = np.where(hidden | over, DARK_DB, receiver.snr_db(level_db))
    edges, mode = np.array([-10, 3, 9, 14, 16.9, 30]), Mode.modulated("", 2, 6, "qpsk")
    below = (snr_db[:, None] < edges).mean(axis=0)
    assert law.cdf(edges) == pytest.approx(below, abs=0.003)
    assert law.sf(edges) == pytest.approx(1 - below, abs=0.003)
    assert law.overloaded == pytest.approx((over & ~hidden).mean(), abs=0.003)
    assert law.pdf(np.arange(3.005, 9, 0.01)).sum() / 100 == pytest.approx(below[2] - below[1], abs=0.003)
    for high_db in (12, np.inf):
        inside = (snr_db >= low_db) & (snr_db < high_db)
        assert law.share(low_db, high_db) == pytest.approx(inside.mean(), abs=0.003)
        assert law.errors(mode, low_db, high_db) == pytest.approx((mode.ber(snr_db) * inside).mean(), rel=0.02)
    assert law.sum_db_above(low_db) == pytest.approx(
        (snr_db * (snr_db >= low_db)).mean(), rel=0.01, abs=0.3 * (low_db < 0)
    )


@pytest.mark.parametrize(("peak_db", "expected_db"), [(10, 9.21), (20, DARK_DB)])
def test_a_steady_level_has_one_snr(peak_db, expected_db):
    receiver = Receiver(max_snr_db=17, overload_dbm=-25)
    law, mode = SnrLaw(LogLoss(), peak_db, receiver=receiver), Mode.modulated("", 2, 6, "qpsk")
    assert law.sum_db_above(-np.inf) == pytest.approx(expected_db, abs=0.01)
    assert law.errors(mode, -np.inf, np.inf) == pytest.approx(mode.ber(expected_db), rel=0.01)
    assert law.cdf([expected_db - 0.01, expected_db + 0.01]).tolist() == [0, 1]
