"""The cases in which a key can change nothing. Each key's annotation lists its own; the first to hold is said."""

from enum import Enum

POWER_BUDGET = "Give link.tx_power_dbm and link.divergence_urad for a power budget."


class Idle(Enum):
    """Each value is the reason, as the user reads it."""

    TRACE = "the trace replaces the scenario's power, beam, weather, pointing, sea and ships."
    TRACE_WITHOUT_RADIO = "the trace replaces the beam's path, and there is no [radio] to need its length."
    TRACE_HAS_NO_SPOT = "a trace has no position of the beam."
    TRACE_OF_SNR = "the trace is of the SNR, and not of power."
    TRACE_AND_MODES_IN_SNR = "the trace and the modes are in SNR, and not in power."

    SNR_GIVEN = f"the scenario gives an SNR, and not a power. {POWER_BUDGET}"
    NO_POWER_AT_ALL = f"the scenario gives an SNR, and no power anywhere. {POWER_BUDGET}"
    NO_LOSS = "the scenario gives an SNR, and has no loss for it to double."
    SNR_AT_ANY_BEAM = f"the scenario gives an SNR, which holds whatever the beam. {POWER_BUDGET}"
    SNR_AT_ANY_RANGE = f"the scenario gives an SNR, which holds whatever the range. {POWER_BUDGET}"

    BEARING_FROM_POSITIONS = "the ships' positions or tracks decide the bearing."
    RANGE_FROM_POSITIONS = "the ships' positions or tracks decide the range."
    NO_HEIGHTS = "with no [sea] or [ships], the terminals have no heights and no horizon."
    FADING_NOT_MEASURED = "it is for a fitted fading, which has link.measured_fading."
    NO_ANGLE_MATTERS = "there is no sea or blind sector to meet at an angle."

    NO_VISIBILITY = "there is no fog.visibility_m or fog.record."
    NO_FOG_CLASS = "only the gamma law of fog.kind, or of k and beta, varies at random."
    NO_FOG_EVENT = "no event changes the fog."
    DRY = "there is no precipitation.rate_mm_h or record."
    CN2_NOT_ESTIMATED = "it is only for estimating Cn² from a record of the weather."
    INDEX_GIVEN = "scintillation.index is given, and not Cn²."
    WAVE_OPTICS = "in a fibre, the fading follows from wave optics."
    ONE_WAVELENGTH = "there is one wavelength."
    NOTHING_FADES_APART = "there is no fog class, jitter or vibration to fade apart."

    ON_A_TRACK = "the ship's track decides it."
    HEADING_LOGGED = "the ship's track or record decides it."
    MOTION_NOT_LOGGED = "it is only for a record of the ship's motion."
    ASHORE = "a terminal on the shore does not move."
    ASHORE_WITH_NO_SECTOR = "on the shore, only a blind sector has a heading."
    MOTION_LOGGED = "its motion is a record."
    SPEED_UNUSED_BESIDE_LOG = "its motion is a record, and it has no position."
    NO_SEA = "with no [sea], no wave moves the ship."
    HULL_UNUSED = "with no [sea], no wave moves the ship, and its height is given."
    SPEED_UNUSED = "with no [sea] or position, the ship's speed moves nothing."
    HEADING_UNUSED = "with no [sea], position or blind sector, the ship's heading moves nothing."
    NO_TRACK = "the ship has no track to sail again."
    OWN_LEVER_ARMS = "each of the ship's terminals has its own lever arm."
    OWN_HEIGHTS = "each of the ship's terminals has its own height."
    OWN_SECTORS = "each of the ship's terminals has its own blind sectors."

    ONE_TERMINAL = "neither end has several terminals."
    NOTHING_TO_REACQUIRE = "with no tracking.field_of_view_urad, lock is never lost, and no handover takes its time."
    LOCK_NEVER_LOST = "with no tracking.field_of_view_urad, lock is never lost."
    NO_FINE_LOOP = "it belongs to the fine loop, and there is no tracking.fine_bandwidth_hz."
    JITTER_GIVEN = "[pointing] gives the jitter that is left after tracking. Give [sea] in its place."
    BOTH_ASHORE = "it is a ship's. On the shore, give ships.tx.vibration_urad."
    STILL = "there is no [sea], motion record or position, so nothing moves the beam."
    AIM_UNUSED = (
        "the receiver's own aim matters only to a fibre (receiver.coupling) or a beam of its own (link.duplex)."
    )
    NO_SHIP_TO_SHAKE = "it is only for a ship at sea whose aim matters, and that has none of its own."
    NO_VIBRATION = "no terminal whose aim matters has any vibration."

    REAL_RECEIVER = "it describes the ideal receiver, and [receiver] gives a real one."
    NO_OVERLOAD = "there is no receiver.overload_dbm to hold the power under."
    REPORTS_BY_RADIO = 'reports go by radio. Set feedback.path = "optical".'
    NO_RETRANSMISSION = "traffic.retransmit is false."
    NO_FRAMES = "coding.interleaver_s is 0."
    FRAMES = "with [coding], a policy is told only each frame's effective SNR."
    LOCK_COSTS_NOTHING = "the modem regains lock at once, with no link.relock_s, and keeps it wherever a mode works."
    MODES_HAVE_LIMITS = "each mode is delivered from the SNR, OSNR or sensitivity that its row gives."

    NO_SELECTION = "policy {policy} has no selection threshold. tmos and margin have."
    SENSOR_UNREAD = "policy {policy} does not read the position sensor. adaptive does."
    ORACLE = "the oracle knows the true SNR."
