"""Inputs and caveats for a reader who has never seen a scenario's keys."""

import re

from linkctl.base import wording
from linkctl.base.catalogue import CATALOGUE
from linkctl.base.caveats import Caveat, reworded
from linkctl.runs.expected.assumptions import Input

# By the end of a key. The first that fits holds.
UNITS = {
    **{"m_s": "m/s", "mm_h": "mm/h", "m": "m", "s": "s", "db": "dB", "dbm": "dBm", "deg": "°", "hz": "Hz"},
    **{"urad": "µrad", "nm": "nm", "c": "°C", "hpa": "hPa", "percent": "%", "bps": "b/s", "dbi": "dBi"},
    **{"ghz": "GHz", "pa_rthz": "pA/√Hz"},
}
_NAMES = {
    "link.tx_power_dbm": "Laser power",
    "link.clear_snr_db": "SNR in clear air",
    "link.distance_m": "Range",
    "link.divergence_urad": "Beam's half-angle",
    "link.full_divergence_urad": "Beam's full angle",
    "link.fwhm_divergence_urad": "Beam's width at half power",
    "link.lens_radius_m": "Lens radius",
    "link.lens_diameter_m": "Lens diameter",
    "link.optics_loss_db": "Loss in the optics",
    "link.duplex": "A beam each way",
    "link.relock_s": "Modem's time to re-lock",
    "link.refraction_k": "Refraction (Earth radius factor)",
    "receiver.noise_figure_db": "Preamplifier's noise figure",
    "receiver.overload_dbm": "Receiver's overload level",
    "tracking.bandwidth_hz": "Gimbal's bandwidth",
    "tracking.fine_bandwidth_hz": "Steering mirror's bandwidth",
    "tracking.handover_s": "Time to hand over",
    "fog.aerosol": "Kind of haze",
    "fog.contrast": "Contrast that defines visibility",
    "fog.visibility_factor": "Visibility, against that stated",
    "scintillation.cn2": "Turbulence (Cn²)",
    "scintillation.cn2_factor": "Turbulence, against the record's",
    "scintillation.coherence_factor": "Length of fades, against the model's",
    "radio.tx_power_dbm": "Radio's power",
    "radio.antenna_gain_dbi": "Radio's antenna gain",
    "radio.loss_db": "Radio's losses",
    "radio.switch_s": "Time to change path",
    "radio.frequency_ghz": "Radio's frequency",
}
_VALUES = {"apd": "APD", "pin": "PIN diode", "kim": "over land", "maritime": "at sea"}
_KEY_OR_FLAG = re.compile(
    r"`|(?<!\w)--\w|\[\w+\]|\b[a-z]+_[a-z0-9_]+\b(?![-\w]*\.\w)|\b(link|receiver|fog|sea|ships|radio)\.[a-z]"
)
_FOLDER_QUOTED = re.compile(r"""(?<!\w)(["'](?:[\w.]+[=:])*)(?:/|[A-Za-z]:\\)[^"'\n]*[/\\]""")
_FOLDER = re.compile(r"(?<![^\s=:(])/(?:[^/\s]+/)+")


def unit_of(key: str) -> str | None:
    return next((unit for suffix, unit in UNITS.items() if key.endswith(f"_{suffix}")), None)


def name_of(key: str, what: str = "") -> str:
    """`what` is an uncertain input's own description."""
    words = what.removeprefix("the ").removeprefix("a ") or re.sub(rf"_({'|'.join(UNITS)})$", "", key)
    words = words if what else re.sub(r"[._]", " ", words)
    return _NAMES.get(key, words[:1].upper() + words[1:])


def input_name(each: Input) -> str:
    end = {"ships.tx.vibration_urad": " at the near end", "ships.rx.vibration_urad": " at the far end"}
    return name_of(each.key, each.what) + end.get(each.key, "")


def quantity(key: str, value: bool | float | str) -> str:
    """A key's value, with its unit."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return _VALUES.get(value, value)
    if key.endswith("_factor"):
        return f"× {value:.3g}"
    if key == "link.symbol_rate_hz":
        return f"{value / 1e9:.3g} GBd"
    if key == "fog.contrast":
        return f"{100 * value:g} %"
    if key.endswith("tx_power_dbm"):
        return f"{value:g} dBm ({wording.watts(10 ** (value / 10 - 3))})"
    if (unit := unit_of(key)) == "s":
        return wording.duration(value)
    return f"{value:,.{6 if value >= 1000 else 3}g} {unit or ''}".rstrip()


def without_keys(caveat: Caveat) -> Caveat:
    """As far as its first key or flag, in whole sentences. If that leaves nothing, what the catalogue says of it."""
    kept = []
    for sentence in re.split(r"(?<=\.) (?=[A-Z-]|[a-z]+\.[a-z])", caveat["text"]):
        if _KEY_OR_FLAG.search(sentence):
            break
        kept.append(sentence)
    if kept:
        return reworded(caveat, " ".join(kept))
    meaning = CATALOGUE[caveat["code"]].meaning if caveat["code"] in CATALOGUE else "`"
    meaning = "a setting may not act as it was meant to" if _KEY_OR_FLAG.search(meaning) else meaning
    return reworded(caveat, f"{meaning[0].upper()}{meaning[1:]}: see the appendix.")


def without_folders(text: str) -> str:
    """With each absolute path cut to its file's name, for a page that leaves the machine."""
    return _FOLDER.sub("", _FOLDER_QUOTED.sub(r"\1", text))
