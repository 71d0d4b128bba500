"""What several test files need."""

import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from linkctl import Summary, load_scenario
from linkctl.inputs.scenario.defaults import unsaid
from linkctl.inputs.scenario.load import run_settings
from linkctl.inputs.scenario.overrides import apply_settings, flatten
from linkctl.inputs.scenario.prepare import prepare
from linkctl.runs.engine.emulator import Emulator

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "linkctl"]
IDEAL = {"estimator.pilots": 0, "feedback.delay_s": 0}
KIM = {"fog.aerosol": "kim", "fog.contrast": 0.02}
# With these, a power is sent one way through a vacuum to the paper's ideal receiver. CHANGELOG.md lists them.
_BARE = {
    **{"link.beam_radius_m": 0.3, "link.wavelengths_nm": [1547.72, 1548.51, 1549.32, 1550.12, 1550.92]},
    **{"link.duplex": False, "link.relock_s": 0, "link.symbol_rate_hz": 10e9, "receiver.attenuator_db": 0},
    **{"fog.kind": "clear", "scintillation.cn2": 0, "scintillation.coherence_s": 0.01, "precipitation.rate_mm_h": 0},
    "tracking.fine_bandwidth_hz": 0,
}


def bare(scenario):
    """A scenario with a power, as dotted keys, with nothing in it but what it says. So a test can do its sums."""
    tables = apply_settings({}, flatten(scenario))
    more = _BARE | ({} if "kind" in tables.get("receiver", {}) else {"receiver.kind": "ideal"})
    more |= {} if "mode" in tables["link"] else {"link.ber_target": 1e-3}
    more |= KIM if tables.get("fog", {}).keys() & {"visibility_m", "record"} else {}
    return unsaid(more, tables) | flatten(tables)


def real_record(name):
    folder = os.environ.get("LINKCTL_DATA")
    if not folder or not (path := Path(folder).resolve() / name).exists():
        pytest.skip(f"the real record {name} is not in the folder that LINKCTL_DATA names")
    return str(path)


def setup_of(name, settings=None, policy=None, duration=None):
    return prepare(load_scenario(name, {**(settings or {}), **run_settings(policy, duration=duration)}))


@dataclass
class Run:
    summary: Summary
    spans: list

    def __getattr__(self, name):
        """A per-block array of the whole run."""
        owners = ((span, span.channel, span.delivery) for span in self.spans)
        parts = [getattr(next((owner for owner in each if hasattr(owner, name)), None), name) for each in owners]
        return np.concatenate(parts, axis=-1)


def emulate(name, settings=None, policy="tmos", duration=None, own=None, **options):
    spans = []
    return Run(Emulator(setup_of(name, settings, policy, duration), own, on_span=spans.append, **options).run(), spans)


def figures(summary):
    """A summary without what may differ between two runs of the same thing."""
    data = summary if isinstance(summary, dict) else summary.to_dict()
    return {key: value for key, value in data.items() if key not in ("run_dir", "pacing", "policy", "closed_form")}


def wait_until(condition, what):
    """The limit only ends a hang; it is no measure of speed."""
    give_up = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < give_up, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.02)
    return found


def event(at_s, **changes):
    return {"at_s": at_s, "set": {key.replace("__", "."): value for key, value in changes.items()}}


def warnings_about(record, key):
    return tuple(one["text"] for one in record.caveats_about(key) if one["severity"] == "warning")


RADIO = {
    **{"radio.frequency_ghz": 80, "radio.tx_power_dbm": 15, "radio.antenna_gain_dbi": 43},
    "radio.mode": [{"rate_bps": 250e6, "sensitivity_dbm": -75}, {"rate_bps": 1e9, "sensitivity_dbm": -68}],
}
# 10 Gb/s over 5 km of clear, still air, with a radio that has 21 dB to spare at 1 Gb/s.
HYBRID = {
    **{"link.tx_power_dbm": 20, "link.divergence_urad": 400, "link.distance_m": 5000, "link.lens_diameter_m": 0.1},
    **{"scintillation.cn2": 0, "precipitation.rate_mm_h": 0, **RADIO},
    "link.mode": [{"rate_bps": 10e9, "sensitivity_dbm": -28, "modulation": "ook"}],
}
