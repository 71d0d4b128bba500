"""The controller alone, against the emulator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import emulate

from linkctl import InputError, PolicyError
from linkctl.bridges.controller import Controller
from linkctl.bridges.screening import DEAD_AFTER

LOSSY = {"feedback.loss": 0.05, "feedback.delay_s": 0.003}


class Listener:
    """Keeps what it is told, and sends modes that tell its blocks apart."""

    def reset(self, link):
        self.heard = []

    def decide(self, feedback):
        self.heard.append(feedback)
        return (feedback.block // 3 + np.arange(5)) % 9


def told(feedback):
    arrays = feedback.snr_db, feedback.modes, feedback.delivered, feedback.spot_m
    return feedback.block, feedback.report_block, feedback.age_s, *(np.asarray(each).tolist() for each in arrays)


@pytest.mark.parametrize("more", [{}, {"link.switch_s": 0.0015, "feedback.spot_noise_m": 0.006}], ids=str)
def test_a_policy_is_told_just_what_the_emulator_tells_it(more):
    theirs, ours = Listener(), Listener()
    emulate("fast-fading", LOSSY | more, "here:Listener", 0.5, own=theirs)
    controller = Controller("fast-fading", ours, settings=LOSSY | more)
    for _ in range(theirs.heard[0].block):
        assert controller.step(None).tolist() == [0] * 5
    for each in theirs.heard:
        new = each.block - each.report_block == 3
        controller.step(each.snr_db, each.delivered, each.spot_m) if new else controller.step(None)
    assert list(map(told, ours.heard)) == list(map(told, theirs.heard))


@pytest.mark.parametrize("scenario", ["fast-fading", "dvb-s2"])
@pytest.mark.parametrize("policy", ["adaptive", "hysteresis", "margin:margin_db=2"])
def test_the_emulators_reports_give_the_emulators_modes(scenario, policy):
    run, controller = (
        emulate(scenario, {"feedback.delay_s": 0.002}, policy, 1),
        Controller(scenario, policy, settings={"feedback.delay_s": 0.002}),
    )
    delivered = ((run.modes > 0) & (run.modes <= run.highest_decodable_mode)).T
    modes = [
        controller.step(snr_db, delivered[max(made - 1, 0)])
        for snr_db, made in zip(run.held_db.T, run.made_in, strict=True)
        if made >= 0
    ]
    assert np.array_equal(modes, run.modes.T[2:])


def test_without_delivery_flags_they_are_judged_from_the_snr():
    controller = Controller("fast-fading", policy := Listener())
    for _ in range(6):
        controller.step([0, 0, 60, 60, 60])
    assert policy.heard[-1].modes.tolist() == [1, 2, 3, 4, 5]
    assert policy.heard[-1].delivered.tolist() == [False, False, True, True, True]


@pytest.mark.parametrize("policy", ["adaptive", "olla"])
def test_a_report_that_is_not_finite_is_just_a_lost_one(policy, caplog):
    reports = 20 + np.cumsum(np.random.default_rng(2).normal(0, 0.2, (600, 1)), axis=0) + np.zeros(5)
    dirty, clean = Controller("fast-fading", policy), Controller("fast-fading", policy)
    for block, report in enumerate(reports):
        if block % 7:
            assert dirty.step(report).tolist() == clean.step(report).tolist()
        else:
            report[block % 5] = [np.nan, np.inf, -np.inf, 1e300][block % 4]
            assert dirty.step(report).tolist() == clean.step(None).tolist()
    assert dirty.counts["non_finite"] == clean.counts["missing"] == 86
    assert 1 <= len(caplog.records) < 20 and "wavelength 1 has an SNR of nan" in caplog.text


def test_a_lone_spike_is_not_believed_and_a_lasting_rise_is():
    controller = Controller("fast-fading", "tmos")
    modes = [int(controller.step([snr_db] * 5)[0]) for snr_db in (8, 999, 8, 99, 8, 70, 8, 120, 120, 8, 120)]
    assert modes == [1, 1, 1, 1, 1, 8, 1, 1, 8, 1, 8] and controller.counts["non_finite"] == 3


def test_a_dead_receiver_does_not_silence_the_others():
    controller = Controller("fast-fading", "tmos")
    controller.step([60] * 5)
    modes = [controller.step([np.nan, 8, 8, 8, 8]).tolist() for _ in range(DEAD_AFTER)]
    assert modes[-2:] == [[8] * 5, [0, 1, 1, 1, 1]]
    assert controller.step([60] * 5).tolist() == [8] * 5


def test_sensors_hold_and_bad_readings_never_reach_the_policy():
    controller = Controller("fast-fading", policy := Listener())
    controller.step([20] * 5, visibility_m=800, spot_m=(0.1, -0.2))
    controller.step(None)
    controller.step([20] * 5, visibility_m=np.nan, spot_m=(np.inf, 0), delivered=[np.nan] * 5)
    assert [each.visibility_m for each in policy.heard] == [800] * 3
    assert policy.heard[1].spot_m.tolist() == [0.1, -0.2] and policy.heard[2].spot_m is None
    assert controller.counts["non_finite"] == 3


@given(st.lists(st.none() | st.lists(st.floats(), min_size=5, max_size=5), max_size=30))
def test_any_numbers_give_valid_modes(reports):
    controller = Controller("fast-fading", "adaptive")
    for report in reports:
        assert set(controller.step(report)) <= set(range(9))


def test_mistakes_are_named_and_change_nothing():
    controller = Controller("fast-fading", policy := Listener())
    for arguments, message in [(([20] * 4,), "needs 5 values"), (("high",), "numbers"), (([20] * 5, [1]), "delivered")]:
        with pytest.raises(InputError, match=message):
            controller.step(*arguments)
    controller.step([20] * 5)
    assert [each.report_block for each in policy.heard] == [0]
    controller.reset()
    assert policy.heard == []
    with pytest.raises(InputError, match="true SNR"):
        Controller("fast-fading", "oracle")
    with pytest.raises(PolicyError, match="shape"):
        Controller("fast-fading", Listener, settings={"link.wavelengths_nm": [1550]}).step(20)


def test_the_scenarios_records_are_not_needed():
    with Controller("rough-sea", "tmos", settings={"fog.record": "not-here.csv"}) as controller:
        assert controller.step([60] * 5).tolist() == [8] * 5


def test_a_modem_that_does_not_report_its_lock_is_judged_as_the_emulator_would_tell():
    class Listener:
        def reset(self, link):
            self.locked = []

        def decide(self, feedback):
            self.locked.append(feedback.locked.tolist())
            return [1] * 5

    told, judging = Listener(), Listener()
    settings = {"link.relock_s": 0.02, "link.clear_snr_db": 20, "estimator.pilots": 0, "feedback.delay_s": 0.002}
    run, controller = (
        emulate("fast-fading", settings, duration=2, own=told),
        Controller("fast-fading", judging, settings=settings),
    )
    arrived = np.pad(run.highest_decodable_mode > 0, ((0, 0), (1, 0))) & np.pad(run.modes > 0, ((0, 0), (1, 0)))
    for block in range(len(told.locked)):
        controller.step(run.snr_db[:, block], arrived[:, block])
    assert judging.locked == told.locked and 0.01 < 1 - np.mean(told.locked) < 0.99
