"""What a plan is for, in plain words and units: the terminal, the route, the site and the sources."""

from collections.abc import Iterator
from pathlib import PurePath

from linkctl.base import limits, wording
from linkctl.inputs.scenario.keys.ships import Ship
from linkctl.inputs.scenario.schema import Scenario
from linkctl.studies.plan.result import Plan
from linkctl.views.description import Section, Terms
from linkctl.views.digest import end_names
from linkctl.views.plain_words import quantity, without_folders

Row = tuple[str, str]
_RECEIVERS = {"apd": "avalanche photodiode", "pin": "PIN photodiode", "coherent": "coherent", "ideal": "ideal"}
_ROLES = {"fog": "visibility", "sea": "waves", "precipitation": "rain", "scintillation": "turbulence"}
_MOST_MODES = 8


def particulars(plan: Plan, scenario: Scenario | None) -> list[Section]:
    """A scenario that no longer loads leaves only the sources."""
    parts = {"Sources": _sources(plan, scenario)}
    if scenario:
        mark = _Assumed(plan)
        parts = {
            "Optical terminal": _terminal(plan, scenario, mark),
            "Radio": _radio(scenario, mark),
            "Route": _route(plan, scenario, mark),
            "Site": _site(plan, scenario, mark),
        } | parts
    return [Section(title, [Terms(list(rows))]) for title, rows in parts.items()]


class _Assumed:
    def __init__(self, plan: Plan) -> None:
        self._keys = {each.key for each in plan.assumed}

    def __call__(self, key: str, text: str) -> str:
        return f"{text} (assumed)" if key in self._keys else text


def _terminal(plan: Plan, scenario: Scenario, mark: _Assumed) -> Iterator[Row]:
    link, tracking, count = scenario.link, scenario.tracking, len(scenario.link.wavelengths_nm)
    colours = f"{link.centre_nm:,g} nm" if count == 1 else f"{count} wavelengths about {link.centre_nm:,.0f} nm"
    colours = mark("link.wavelengths_nm", colours).replace("(assumed)", "(the wavelength is assumed)")
    if link.tx_power_dbm is None:
        where = "on average" if link.clear_snr_db is None else "in clear air"
        yield "Signal", f"an SNR of {link.clear_snr_db or link.mean_snr_db or 0:g} dB {where}, at {colours}"
    else:
        power = quantity("link.tx_power_dbm", link.tx_power_dbm)
        strong = count * 10 ** (link.tx_power_dbm / 10 - 3) > limits.CLASS_4_LASER_W
        yield "Laser", f"{power} at {'each of ' * (count > 1)}{colours}{'. Its laser safety needs checking' * strong}"
    beam = f"{2 * link.geometry.beam_radius_m:.3g} m wide at {wording.distance(link.distance_m)}"
    if link.divergence_urad:
        beam = f"{2 * link.divergence_urad:,.4g} µrad full angle, at 1/e²"
    lens = mark("link.lens_radius_m", f"{2000 * link.lens_radius_m:,.4g} mm across")
    yield "Beam and lens", f"{mark('link.divergence_urad', beam)}; a lens {lens}"
    yield "Receiver", mark("receiver.kind", _RECEIVERS[scenario.receiver.kind])
    rates = [wording.bit_rate(mode.bits_per_symbol * link.net_symbol_rate_hz) for mode in link.modes]
    needs = {row.name: row.sensitivity_dbm for row in link.mode or () if row.name and row.sensitivity_dbm is not None}
    rates = [
        rate + (f" from {needs[mode.name]:g} dBm" if mode.name in needs else "")
        for rate, mode in zip(rates, link.modes, strict=True)
    ]
    listed = wording.listed(rates) if len(rates) <= _MOST_MODES else f"{len(rates)}, from {rates[0]} to {rates[-1]}"
    yield "Rates", listed + " on each wavelength" * (count > 1)
    yield "Directions", mark("link.duplex", "both, with the same optics at each end" if link.duplex else "one")
    if plan.policy:
        yield (
            "Rate control",
            without_folders(plan.policy) + ", an ideal that no terminal reaches" * (plan.policy == "oracle"),
        )
    if frame_s := scenario.coding.interleaver_s:
        rate = scenario.coding.erasure_rate
        code = f"an erasure code of rate {rate:g}" if rate else "an interleaver"
        yield "Coding", f"{code} over {wording.duration(frame_s)}"
    if scenario.at_sea and not scenario.pointing:
        steering = [mark("tracking.bandwidth_hz", f"a {tracking.bandwidth_hz:g} Hz gimbal")]
        if tracking.fine_bandwidth_hz:
            steering.append(mark("tracking.fine_bandwidth_hz", f"a {tracking.fine_bandwidth_hz:g} Hz mirror"))
        yield "Steering", wording.listed(steering)


def _radio(scenario: Scenario, mark: _Assumed) -> Iterator[Row]:
    if not (radio := scenario.radio):
        return
    power = quantity("radio.tx_power_dbm", radio.tx_power_dbm)
    yield "Transmitter", f"{power} at {radio.frequency_ghz:g} GHz"
    loss = mark("radio.loss_db", f"{radio.loss_db:g} dB")
    yield "Antennas", f"{radio.antenna_gain_dbi:g} dBi at each end, with a loss of {loss} in all"
    rates = [f"{wording.bit_rate(row.rate_bps)} from {row.sensitivity_dbm:g} dBm" for row in radio.modes]
    yield "Rates", "none: it is silent" if radio.silent else wording.listed(rates)
    back = f"goes back once the beam has held for {wording.duration(radio.restore_s)}"
    moves = mark("radio.switch_s", wording.duration(radio.switch_s))
    yield "Failover", f"the traffic moves in {moves}, and {back}"


def _route(plan: Plan, scenario: Scenario, mark: _Assumed) -> Iterator[Row]:
    if scenario.has_ships:
        for key, name in end_names(scenario).items():
            yield name, _end(scenario.ships.by_key[key])
    route = plan.route
    if not scenario.has_positions:
        yield "Range", mark("link.distance_m", wording.distance(scenario.link.distance_m))
    elif route:
        nearest, farthest, mean = map(wording.distance, (route.nearest_m, route.farthest_m, route.mean_m))
        yield "Range", nearest if nearest == farthest else f"{nearest} to {farthest}, and {mean} on average"
    if route and route.lap_s:
        yield "Timetable", f"a track of {wording.duration(route.lap_s)}, sailed again and again, day and night"
    if route and route.handovers is not None:
        daily = route.handovers * 86400 / plan.covered_s
        count = f"{daily:,.0f} a day" if plan.covered_s >= 86400 and daily >= 1 else f"{route.handovers:,} in all"
        each = mark("tracking.handover_s", wording.duration(scenario.tracking.handover_time_s))
        yield "Handovers", f"{count}, each of {each}"


def _end(ship: Ship) -> str:
    words = [] if ship.ashore else ["with logged motion" if ship.record else f"{ship.dimensions.length_m:.0f} m long"]
    if ship.position:
        words.append(f"{'from' if ship.speed_m_s else 'at'} {wording.place(*ship.position)}")
    if ship.track:
        words.append("on a recorded track" + (f" (MMSI {ship.mmsi})" if ship.mmsi else ""))
    elif ship.speed_m_s:
        words.append(f"at {ship.speed_m_s * 3600 / 1852:.1f} kn, heading {wording.bearing(ship.heading_deg)}")
    sentences = [", ".join(words)] if words else []
    for number, terminal in enumerate(ship.terminals, start=1):
        forward_m = terminal.arm_m[0]
        along = f", {abs(forward_m):.0f} m {'forward' if forward_m > 0 else 'aft'} of midships" * bool(round(forward_m))
        sectors = [f"{start:g}° to {stop:g}°" for start, stop in terminal.blind_deg]
        origin = " off the bow" if not ship.ashore else f" off a bearing of {wording.bearing(ship.heading_deg)}"
        blind = f", blind from {wording.listed(sectors)}{origin}" * bool(sectors)
        name = f"Terminal {number}" if len(ship.terminals) > 1 else "The terminal"
        sentences.append(f"{name} is {terminal.height_m:.3g} m above the sea{along}{blind}")
    return ". ".join(sentences)


def _site(plan: Plan, scenario: Scenario, mark: _Assumed) -> Iterator[Row]:
    fog, rain, sea, air = scenario.fog, scenario.rainfall, scenario.sea, scenario.turbulence
    if fog.record:
        yield "Visibility", _recorded(plan, "visibility_m", "under 1 km", -1000)
    elif fog.visibility_m is not None:
        yield "Visibility", mark("fog.visibility_m", f"{wording.distance(fog.visibility_m)} throughout")
    else:
        yield "Visibility", f"{fog.kind or 'a given'} fog throughout" if fog.gamma else "no fog or haze"
    if rain and rain.record:
        yield "Rain", _recorded(plan, "precipitation_mm_h", "over 1 mm/h", 1)
    else:
        yield "Rain", f"{rain.rate_mm_h:g} mm/h of {rain.kind or 'rain'} throughout" if rain else "none is counted"
    if sea and sea.record:
        yield "Sea", _recorded(plan, "hs_m", "a significant height over 2.5 m", 2.5)
    elif sea:
        state = f"sea state {sea.state}, " * (sea.state is not None)
        height_m = float(plan.hours["hs_m"][0]) if "hs_m" in plan.hours else None
        yield (
            "Sea",
            mark("sea.state", f"{state}a significant height of {wording.number(height_m, '.2g', 'm')} throughout"),
        )
    else:
        yield "Sea", "a given pointing error stands for it" if scenario.pointing else "no waves are counted"
    if air and air.index is not None:
        yield "Turbulence", f"a scintillation index of {air.index:g} throughout"
    elif air and air.cn2 is not None:
        yield "Turbulence", mark("scintillation.cn2", f"a Cn² of {air.cn2:g} throughout")
    else:
        yield "Turbulence", "follows the weather's record" if air else "none is counted"


def _recorded(plan: Plan, column: str, beyond: str, level: float) -> str:
    """With the share of hours beyond a level. A negative one counts those under it."""
    if column not in plan.hours:
        return "as recorded"
    values, covered_s = plan.hours[column], plan.hours["covered_s"]
    share = covered_s[values > level if level > 0 else values < -level].sum() / covered_s.sum()
    return f"as recorded: {beyond} in {wording.percent(float(share))} of the hours"


def _sources(plan: Plan, scenario: Scenario | None) -> Iterator[Row]:
    ends = end_names(scenario) if scenario else {"ships.tx": "Ship A", "ships.rx": "Ship B"}
    names = _ROLES | {f"{key}.track": f"{name}'s track" for key, name in ends.items()}
    names |= {key: f"{name}'s motion" for key, name in ends.items()}
    roles: dict[str, list[str]] = {}
    for key, record in plan.records.items():
        text = f"{PurePath(record['file']).name}: {record['format']}, {wording.counted(record['rows'], 'row')}"
        roles.setdefault(text, []).append(names.get(key, key))
    for text, uses in roles.items():
        label = wording.listed(uses)
        yield label[0].upper() + label[1:], text
    if not roles:
        yield "Records", "none: the conditions are those stated above"
