import pytest
from support import emulate, setup_of

from linkctl.runs.scoring.silence import silence_caveats


@pytest.mark.parametrize(
    ("name", "changes", "key"),
    [
        ("fast-fading", {"link.clear_snr_db": 10, "estimator.pilots": 16}, "link.ber_target"),
        ("apd-10g", {"link.tx_power_dbm": 9, "link.block_error_target": 1e-4, "link.duplex": True}, "link.block_error"),
        ("apd-10g", {"link.tx_power_dbm": 7}, None),
        ("paper-severe", {}, None),
        ("calm-sea", {"feedback.loss": 1}, None),
    ],
)
def test_a_run_says_when_the_target_and_not_the_channel_keeps_the_link_off(name, changes, key):
    summary = emulate(name, changes, "adaptive", 5).summary
    said = list(silence_caveats(setup_of(name, changes).scenario, summary.to_dict()))
    assert [key in note["text"] for note in said] == [True] * bool(key)
