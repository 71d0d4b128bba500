"""What the engine hands to a policy, and what it says of itself."""

import platform
from functools import cache

import numpy as np
import scipy
import simpy

from linkctl.analysis.grid import tables_for
from linkctl.policies.interface import LinkInfo
from linkctl.processes import stream
from linkctl.scenario.schema import Scenario
from linkctl.version import __version__


def link_info(settings: Scenario) -> LinkInfo:
    link = settings.link
    return LinkInfo(
        wavelengths_nm=link.wavelengths_nm,
        thresholds_db=np.array(link.thresholds_db),
        ber_target=link.ber_target,
        tables=tables_for(link),
        modes=link.modes,
        fec_ber_limit=link.fec_ber_limit,
        block_s=link.block_s,
        delay_blocks=settings.delay_blocks,
        pilots=settings.estimator.pilots,
        random=stream(settings.seed, "policy"),
    )


@cache
def versions() -> dict[str, str]:
    return {
        "linkctl": __version__,
        "python": platform.python_version(),
        **{library.__name__: library.__version__ for library in (np, scipy, simpy)},
    }
