"""What a run found."""

from dataclasses import asdict, dataclass, field
from typing import Any

from linkctl.base.caveats import Caveat, as_json, ranked
from linkctl.base.shown import Shown

FORMAT = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Summary(Shown):
    """The content of summary.json; docs/outputs.md defines each figure. An undefined one is None.

    On a duplex link `availability` and `link_outages` are of both directions, and the other figures of `forward`.
    With a radio, goodput, availability, outages and traffic are the service's, and the other figures the beam's.
    """

    view = "summary"

    format: int = FORMAT
    scenario: str
    policy: str
    seed: int
    start: str | None
    complete: bool
    status: str  # running, complete, interrupted or failed
    error: str | None = None
    blocks: int
    duration_s: float
    planned_s: float
    goodput_bps: float | None
    oracle_goodput_bps: float | None
    oracle_share: float | None
    availability: float | None
    by_rate: list[dict[str, Any]] = field(default_factory=list)
    g826_availability: float | None = None
    startup_s: float = 0.0
    ber: float | None
    ber_target: float | None
    ber_assumed: bool = False
    block_error_rate: float | None = None
    counted_beams: float | None = None
    block_error_target: float | None = None
    meets_target: bool
    ansb: float | None
    ase: float | None
    mode_names: list[str]
    mode_share: list[float]
    switch_rate_hz: float | None
    loss_db: dict[str, float | None]
    received_dbm: float | None = None
    traffic: dict[str, Any] | None = None
    outages: dict[str, Any]
    fades: dict[str, Any]
    link_outages: dict[str, Any] | None = None
    forward: dict[str, Any] | None = None
    reverse: dict[str, Any] | None = None
    optical: dict[str, Any] | None = None  # these three with a radio
    radio: dict[str, Any] | None = None
    both_down: list[dict[str, Any]] | None = None
    range_m: dict[str, float] | None = None
    motion: dict[str, dict[str, float]] | None = None
    policies: list[dict[str, Any]] | None = None
    pacing: dict[str, Any] | None = None
    closed_form: dict[str, Any] | None = None
    snr_histogram: dict[str, Any]
    caveats: list[Caveat] = field(default_factory=list)
    records: dict[str, dict[str, Any]] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    run_dir: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "caveats", ranked(self.caveats))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | as_json(self.caveats)
