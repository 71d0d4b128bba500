"""Whether light could give the SNR that the scenario's receiver claims, and where the fibre's model ends."""

from collections.abc import Iterator

from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.expected.conditions import ClosedForm
from linkctl.theory.optics.fibre import BEYOND_TABLE, beyond_table
from linkctl.theory.receiver import photon_limit_db

_QUANTUM_NOISE_FIGURE_DB = 3.0
_LOOKS = 48


def photon_limit_caveats(setup: Setup) -> Iterator[Caveat]:
    """Only the powers at which the modes begin decide anything."""
    link, table, receiver = setup.scenario.link, setup.scenario.receiver, setup.scenario.link.receiver
    if table.noise_figure_db is not None and table.noise_figure_db < _QUANTUM_NOISE_FIGURE_DB:
        yield caveat(
            "beyond-photon-limit",
            f"receiver.noise_figure_db is {_QUANTUM_NOISE_FIGURE_DB - table.noise_figure_db:.1f} dB under the photon "
            f"limit of an ordinary amplifier, {_QUANTUM_NOISE_FIGURE_DB:g} dB.",
        )
        return
    if link.tx_power_dbm is None and table.kind == "ideal" and not setup.scenario.origin.recordings.power_log:
        return
    for snr_db in link.delivery_db:
        power_dbm = float(receiver.power_dbm(receiver.level_for(snr_db)))
        limit_db = photon_limit_db(power_dbm, link.centre_nm, link.symbol_rate_hz, direct=link.direct_detection)
        if snr_db > limit_db + 0.05:
            ideal = table.kind == "ideal"
            remedy = "Raise link.noise_dbm, or set receiver.kind." if ideal else "Lower receiver.responsivity_a_w."
            yield caveat(
                "beyond-photon-limit",
                f"An SNR of {snr_db:.1f} dB from {power_dbm:.1f} dBm is {snr_db - limit_db:.1f} dB over the photon "
                f"limit, {limit_db:.1f} dB at {link.symbol_rate_hz / 1e9:g} GBd: no receiver can give it. {remedy}",
            )
            return


def fibre_caveats(setup: Setup) -> Iterator[Caveat]:
    scenario = setup.scenario
    if scenario.link.measured_fading:
        apart = (
            ' The two directions fade apart; if the log is of a fibre, fit it with receiver.coupling = "single-mode".'
        )
        yield caveat(
            "fading-measured",
            "link.measured_fading says that the fading was fitted to a log, and so holds any fibre, steering and "
            "spread. It is that of the range, terminals and weather in which the log was made, and of no others."
            + apart
            * (scenario.link.duplex and not scenario.receiver.single_mode),
        )
    elif scenario.receiver.single_mode:
        if scenario.pointing:
            yield caveat(
                "receiver-held-still",
                "[pointing] moves only the beam, so the receiver's own angle costs the fibre nothing, though a few "
                "µrad can cost 1 dB. Give [sea], or the shore terminals' vibration_urad, in its place.",
            )
        samples = ClosedForm(setup).sampled(scenario.duration_s or 0.0, _LOOKS)
        if any(each.path.wavefront and beyond_table(each.path.wavefront).any() for each in samples):
            yield caveat("beyond-fibre-table", f"The turbulence is very strong: {BEYOND_TABLE}.")
