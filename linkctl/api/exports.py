"""Write a stored run in another program's format."""

import os
from pathlib import Path

from linkctl.api.arguments import Folder, number_of, path_of
from linkctl.base.errors import InputError, did_you_mean
from linkctl.bridges import bench, mahimahi

FORMATS = ("mahimahi", "attenuation", "telemetry")


def export(
    run: Folder,
    out: str | os.PathLike[str],
    *,
    format: str = "mahimahi",
    rate_scale: float | None = None,
    rate_hz: float | None = None,
    reverse: bool = False,
    policy: str | None = None,
) -> mahimahi.Exported | bench.BenchExport:
    """A run for Mahimahi, for an attenuator, or as a terminal's telemetry. It is repeated if its blocks are needed.

    Parameters
    ----------
    run
        A run folder.
    out
        A new file.
    format
        "mahimahi", "attenuation" or "telemetry".
    rate_scale
        For Mahimahi: it multiplies the goodput.
    rate_hz
        For the others: rows a second. By default each block for an attenuator, and ten reports.
    reverse
        Of a duplex run, the direction from rx to tx.
    policy
        The run's policy, if that is code.
    """
    if (kind := str(format).lower()) not in FORMATS:
        raise InputError(f"--format: there is no format {format!r}; {did_you_mean(kind, FORMATS)}")
    folder, file = path_of(run), Path(out).expanduser()
    if kind == "mahimahi":
        if rate_hz is not None:
            raise InputError("--rate-hz: is for attenuation and telemetry; a Mahimahi trace has a line for each packet")
        scale = 1.0 if rate_scale is None else number_of(rate_scale, "rate_scale")
        return mahimahi.export(folder, scale, file, "reverse" if reverse else "forward", policy)
    if rate_scale is not None:
        raise InputError(f"--rate-scale: is for mahimahi, and not for {kind}")
    if rate_hz is not None and not 1e-6 <= (rate_hz := number_of(rate_hz, "rate_hz")) <= 1e6:
        raise InputError(f"--rate-hz: {rate_hz:g} is not between 1e-6 and 1e6")
    return bench.export(folder, kind, file, rate_hz, reverse, policy)
