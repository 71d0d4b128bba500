"""`adaptive` and `table` on what real modems have: slow switches, a BLER target, few pilots, optical feedback.

    python benchmarks/adaptive.py [--links N]

Each row is N random links of one wavelength in scintillation: 12 to 27 dB, an index of 0.05 to 0.6, and three or four
datasheet modes. Exits 1 on a shortfall.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from linkctl import Summary, simulate

Link = dict[str, Any]
GREEDY = "adaptive:outage_price=0"
MODE_SETS = (((2, 7), (4, 14), (6, 20)), ((1, 4), (2, 8), (3, 12), (4, 15.5)))  # bits per symbol, and dB
FAST_S, SLOW_S = (0.003, 0.02), (0.02, 0.2)  # coherence times


def links(count: int, coherence_s: tuple[float, float], settings: Link) -> Iterator[Link]:
    random = np.random.default_rng(3001)
    for number in range(count):
        modes = MODE_SETS[number % len(MODE_SETS)]
        yield settings | {
            "seed": 3001 + number,
            "pointing.sigma": 0,
            "link.wavelengths_nm": [1550],
            "link.mode": [{"bits_per_symbol": bits, "required_snr_db": snr_db} for bits, snr_db in modes],
            "link.clear_snr_db": random.uniform(12, 27),
            "scintillation.index": random.uniform(0.05, 0.6),
            "scintillation.coherence_s": float(np.exp(random.uniform(*np.log(coherence_s)))),
        }


def run(policy: str, link: Link) -> Summary:
    return simulate("fast-fading", policy, settings=link)


def switches(count: int) -> Iterator[str]:
    """A minute is too short to tell two modes apart where the fades are slow, so it is reported and not judged."""
    print(
        "| coherence | switch | goodput / best fixed mode, mean | worst | worst in 60 s | `table`: worst | in 60 s ",
        end="",
    )
    print("| time up − lowest mode, worst |\n|---|---|--:|--:|--:|--:|--:|--:|")
    for coherence_s, switch_s in itertools.product((FAST_S, SLOW_S), (0.005, 0.05, 1)):
        long, short = (
            np.array([*map(against_fixed, links(count, coherence_s, {"link.switch_s": switch_s, "duration_s": each}))])
            for each in (300, 60)
        )
        name = f"{1e3 * coherence_s[0]:g}–{1e3 * coherence_s[1]:g} ms | {1e3 * switch_s:g} ms"
        (worst, table, up), (worst_short, table_short, _) = long.min(axis=0), short.min(axis=0)
        gains = " | ".join(f"{gain:.3f}" for gain in (long[:, 0].mean(), worst, worst_short, table, table_short))
        print(f"| {name} | {gains} | {100 * up:.1f} % |", flush=True)
        if worst < 0.97 or up < -0.015:
            yield name


def against_fixed(link: Link) -> tuple[float, float, float]:
    """The goodput of `adaptive` and of `table` over the best fixed mode's, and the time up less the lowest mode's."""
    fixed = [run(f"all-beams:mode={mode + 1}", link) for mode in range(len(link["link.mode"]))]
    greedy, table = (
        (run(policy, link).goodput_bps or 0) / max(each.goodput_bps or 0 for each in fixed)
        for policy in (GREEDY, "table")
    )
    return greedy, table, (run("adaptive", link).availability or 0) - (fixed[0].availability or 0)


def over_target(run: Summary) -> float:
    if run.block_error_target:
        return (run.block_error_rate or 0) / run.block_error_target
    return (run.ber or 0) / run.ber_target if run.ber_target else 0.0


def targets(count: int) -> Iterator[str]:
    ber, bler = {"link.ber_target": 1e-3}, {"link.block_error_target": 1e-2}
    optical = {"link.duplex": True, "feedback.path": "optical"}
    rows: dict[str, Link] = {"BLER 1e-3": {"link.block_error_target": 1e-3}}
    for name, target in (("BLER 1e-2", bler), ("BER 1e-3", ber)):
        rows |= {name: target, f"{name}, optical feedback": target | optical}
        rows |= {f"{name}, {ms} ms switches": {**target, "link.switch_s": ms / 1000} for ms in (50, 500)}
    rows |= {f"BER 1e-3, {pilots} pilots": {**ber, "estimator.pilots": pilots} for pilots in (64, 16, 8)}
    print("\n| target | `table` | `adaptive` | worst errors / target: `table` | `adaptive` |\n|---|--:|--:|--:|--:|")
    for name, settings in rows.items():
        runs = [[run(policy, link) for link in links(count, FAST_S, settings)] for policy in ("table", GREEDY)]
        table, adaptive = (np.mean([each.oracle_share or 0 for each in some]) for some in runs)
        worst = [max(map(over_target, some)) for some in runs]
        print(f"| {name} | {table:.3f} | {adaptive:.3f} | {worst[0]:.2f} | {worst[1]:.2f} |", flush=True)
        if max(worst) > 1 or table < 0.93 * adaptive:
            yield name


def price(count: int) -> None:
    print("\n| coherence | switch | goodput given up: median | most | time down: by default | with no price |")
    print("|---|---|--:|--:|--:|--:|")
    for coherence_s, switch_s in itertools.product((FAST_S, SLOW_S), (0, 0.05)):
        cases = list(links(count, coherence_s, {"link.switch_s": switch_s}))
        priced, greedy = (
            np.array([(each.goodput_bps, each.availability) for each in (run(policy, link) for link in cases)])
            for policy in ("adaptive", GREEDY)
        )
        given_up = 1 - priced[:, 0] / greedy[:, 0]
        shares = np.median(given_up), given_up.max(), 1 - priced[:, 1].mean(), 1 - greedy[:, 1].mean()
        cells = " | ".join(f"{100 * share:.1f} %" for share in shares)
        print(f"| {1e3 * coherence_s[0]:g}–{1e3 * coherence_s[1]:g} ms | {1e3 * switch_s:g} ms | {cells} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--links", type=int, default=30)
    count = parser.parse_args().links
    missed = [*switches(count), *targets(count)]
    price(count)
    print(*(f"\nFalls short: {miss}" for miss in missed))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
