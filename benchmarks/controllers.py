"""`adaptive` and `table` against the best fixed margin: the tables of docs/controllers.md. Exits 1 on a shortfall.

    python benchmarks/controllers.py [PART ...] [--seeds N] [--first-seed N] [--jobs N]

The rival is chosen afresh for every run, in hindsight: the margin, and with costly switches the hysteresis, with the
most goodput among those that meet the BER target in that very run.
"""

import argparse
import itertools
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.signal import lfilter

from linkctl import Feedback, Summary, load_scenario, simulate
from linkctl.base.arrays import Floats
from linkctl.base.compiled import compiled_in_place
from linkctl.control.delivery.span import LinkSpan
from linkctl.control.policies.adaptive.policy import Adaptive
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.prepare import prepare
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.engine.wiring import link_info

Case = tuple[str, dict[str, Any]]
GREEDY = "adaptive:outage_price=0"
MINUTE = {"duration_s": 60}
BANDS_DB = (0, 0.5, 1, 2, 3, 4, 6, 9)  # the rival's hysteresis
SPIKY = ("dips", "cliffs", "nulls", "gusts")
MIXED: dict[str, tuple[str, tuple[Any, ...]]] = {
    "nothing else": ("estimator.pilots", (256,)),
    "independent fading": ("link.fading", ("independent",)),
    "8–64 pilots": ("estimator.pilots", (8, 16, 32, 64)),
    "a BER target of 1e-4": ("link.ber_target", (1e-4,)),
    "a BER target of 1e-5": ("link.ber_target", (1e-5,)),
    "switches of 1–50 ms": ("link.switch_s", (0.001, 0.003, 0.01, 0.05)),
}
CODE_RATES = [
    {"bits_per_symbol": bits, "required_snr_db": snr_db}
    for bits, snr_db in ((0.5, -1), (1, 2), (1.33, 4), (1.5, 5), (1.67, 6.2), (1.8, 7.5))
]
DESIGNS: dict[str, dict[str, Any]] = {
    "the paper's modes, BER 1e-3": {},
    "six code rates, no target": {"link.mode": CODE_RATES},
    "those, BLER 1e-3": {"link.mode": CODE_RATES, "link.block_error_target": 1e-3},
    "those, BLER 1e-2, 16 pilots": {"link.mode": CODE_RATES, "link.block_error_target": 1e-2, "estimator.pilots": 16},
    "those, BLER 1e-2, 20 ms switches": {
        "link.mode": CODE_RATES,
        "link.block_error_target": 1e-2,
        "link.switch_s": 0.02,
    },
}


@dataclass(frozen=True)
class Score:
    ber_over_target: float
    oracle_share: float

    @classmethod
    def of(cls, run: Summary) -> "Score":
        return cls((run.ber or 0) / run.ber_target if run.ber_target else 0.0, run.oracle_share or 0)


@dataclass(frozen=True)
class Scores:
    adaptive: Score
    table: Score
    rival_share: float


@compiled_in_place
def _rival(held_db: Floats, snr_db: Floats, modes: Floats, margin_db: float, band_db: float, switch: float) -> Any:
    """Bits sent, delivered and in error under hysteresis, scored apart from the engine. `modes` is as in `score`."""
    sent = delivered = errors = 0.0
    for beam in range(len(held_db)):
        mode, dark = 0, 0.0
        for block in range(held_db.shape[1]):
            before, seen_db = mode, held_db[beam, block] - margin_db
            while mode < len(modes) and seen_db >= modes[mode, 0] + band_db:
                mode += 1
            while mode > 0 and seen_db < modes[mode - 1, 0]:
                mode -= 1
            dark = max(dark - 1, 0.0) if mode == before else switch
            if mode and dark < 1:
                row, true_db = modes[mode - 1], snr_db[beam, block]
                bits = row[2] * (1 - dark)
                sent, delivered = sent + bits, delivered + bits * (true_db >= row[1])
                if true_db < row[5]:
                    errors += bits * min(0.5, row[3] * math.exp(-row[4] * math.exp(true_db * math.log(10) / 10)))
    return sent, delivered, errors


def score(case: Case) -> Scores:
    name, settings = case
    with tempfile.TemporaryDirectory() as folder:
        if name in SPIKY:
            path, snr_db = Path(folder, "trace.csv"), spiky_db(name, np.random.default_rng(settings["seed"]))
            np.savetxt(
                path, np.c_[np.arange(len(snr_db)) / 1000, snr_db], "%.3f", ",", header="time_s,snr_db", comments=""
            )
            name, settings = "fast-fading", {**settings, "trace.record": str(path)}
        setup = prepare(load_scenario(name, {**settings, "policy.name": "adaptive", "policy.outage_price": 0}))
        spans: list[LinkSpan] = []
        summary = Emulator(setup, on_span=spans.append).run()
        table = simulate(name, "table", settings=settings)
    link = setup.scenario.link
    held_db = np.ascontiguousarray(np.hstack([np.where(span.made_in < 0, -np.inf, span.held_db) for span in spans]))
    snr_db = np.ascontiguousarray(np.hstack([span.snr_db for span in spans]))
    curves = [(m.bits_per_symbol, m.a, m.slope, m.snr_db_at(link.ber_target / 1e4)) for m in link.modes]
    modes = np.column_stack([link.thresholds_db, link.delivery_db, curves])

    @cache
    def rival(tenths: int, band_db: float) -> tuple[bool, float]:
        sent, delivered, errors = _rival(
            held_db, snr_db, modes, tenths / 10, float(band_db), link.switch_s / link.block_s
        )
        return errors <= link.ber_target * sent, delivered / summary.blocks * link.net_symbol_rate_hz

    def best_with(band_db: float) -> float:
        """From the least margin that meets the target, climb while there is more to gain."""
        low, high = -31 if link.has_ber_target else -1, 225
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if rival(middle, band_db)[0] else (middle, high)
        for stride in (8, 4, 2, 1):
            while rival(high + stride, band_db) > rival(high, band_db):
                high += stride
            high = max(high, high - stride, key=lambda tenths: rival(tenths, band_db))
        return math.prod(rival(high, band_db))

    best = max(map(best_with, BANDS_DB if link.switch_s else [0]))
    to_share = (summary.oracle_share or 0) / (summary.goodput_bps or 1)
    return Scores(Score.of(summary), Score.of(table), best * to_share)


def spiky_db(kind: str, random: np.random.Generator, blocks: int = 60_001) -> Floats:
    """Synthetic fades, deeper and more sudden than those of the channel's laws."""

    def smooth(coherence: float) -> Floats:
        keep = math.exp(-1 / coherence)
        series = lfilter([1], [1, -2 * keep, keep**2], random.standard_normal(blocks + 3000))[3000:]
        return np.asarray(series / series.std())

    if kind == "nulls":  # interference of a steady and a scattered wave
        return np.asarray(23 + 10 * np.log10(((2.2 + smooth(8) / 2**0.5) ** 2 + smooth(8) ** 2 / 2) / 5.84))
    if kind == "gusts":  # turbulence whose strength comes and goes
        return np.asarray(22 + 1.2 * smooth(6) * np.exp(smooth(300) / 2))
    snr_db, near = 23 + smooth(20), np.arange(-40, 40)
    for at in random.integers(40, blocks - 40, blocks // (400 if kind == "dips" else 1500)):
        if kind == "dips":  # a few blocks wide, 6 dB deep on average and now and then 30
            snr_db[at + near] -= random.exponential(6) * np.exp(-0.5 * (near / random.uniform(1, 6)) ** 2)
        else:  # with no warning at all
            snr_db[at : at + random.integers(2, 30)] -= random.uniform(4, 20)
    return snr_db


def jitter(sigma: float, coherence_ms: float, delay_ms: float, loss: float = 0, snr_db: float = 27) -> Case:
    settings = {"pointing.sigma": sigma, "pointing.coherence_s": coherence_ms / 1000, "link.clear_snr_db": snr_db}
    return "fast-fading", {**settings, "feedback.delay_s": delay_ms / 1000, "feedback.loss": loss}


def random_link(seed: int) -> Case:
    """Jitter, scintillation or both, on one wavelength or five."""
    random = np.random.default_rng(seed)
    sigma, decades, delay, loss, snr_db, index, slow, kind = random.uniform(
        [0.5, 0, 0, 0, 12, 0.03, 0, 0], [2.5, 1, 5, 0.2, 33, 0.5, 1, 1]
    ).tolist()
    name, settings = jitter(sigma * (kind < 0.7), 20 * 10**decades, round(delay), loss, snr_db)
    if kind > 0.4:
        settings |= {"scintillation.index": index, "scintillation.coherence_s": 0.005 * 20**slow}
    if random.random() < 0.3:
        settings["link.wavelengths_nm"] = [1550]
    return name, {**settings, "seed": seed}


def other_world(seed: int, design: dict[str, Any]) -> Case:
    """A link in weak turbulence, whose depth and speed of fades and whose power an event then changes."""
    random = np.random.default_rng(seed)
    snr_db, decades, sigma, index, octaves, more_db = random.uniform(
        [12, 0, 0, 0, -2, -10], [24, 1, 1, 1.5, 2, 10]
    ).tolist()
    coherence_s = 0.01 * 10**decades
    name, settings = jitter(sigma, 1000 * coherence_s, 2, snr_db=snr_db)
    settings |= {"scintillation.index": 0.03, "scintillation.coherence_s": coherence_s, "seed": seed}
    world = {"scintillation.index": index, "link.clear_snr_db": snr_db + more_db}
    world |= dict.fromkeys(("scintillation.coherence_s", "pointing.coherence_s"), coherence_s * 2**octaves)
    settings |= {"link.wavelengths_nm": [1550]} if seed % 2 else {}
    return name, settings | design | {"event": [{"at_s": int(random.choice([0, 15])), "set": world}]}


def interleaved(seed: int, frame_s: float) -> Case:
    snr_db, index, decades = np.random.default_rng(seed).uniform([7, 0.1, 0], [19, 1, 0.85]).tolist()
    name, settings = jitter(0, 20, 2, snr_db=snr_db)
    settings |= {"scintillation.index": index, "scintillation.coherence_s": 0.003 * 10**decades, "seed": seed}
    settings |= {"link.mode": [row | {"modulation": "qpsk"} for row in CODE_RATES], "link.block_error_target": 1e-3}
    return name, settings | {"link.wavelengths_nm": [1550], "coding.interleaver_s": frame_s, "duration_s": 600}


def against_fixed(case: Case) -> tuple[float, bool] | None:
    """`table`'s goodput over that of the best fixed mode within the target, if any is, and whether it is within."""
    fixed = (simulate(case[0], f"all-beams:mode={mode}", settings=case[1]) for mode in range(len(CODE_RATES), 0, -1))
    best, own = next((run for run in fixed if run.meets_target), None), simulate(case[0], "table", settings=case[1])
    return ((own.goodput_bps or 0) / (best.goodput_bps or 1), own.meets_target) if best else None


def both(case: Case) -> list[Summary]:
    return [simulate(case[0], policy, settings=case[1]) for policy in ("table", "adaptive")]


def changed(case: Case, settings: dict[str, Any]) -> Case:
    return case[0], case[1] | settings


@dataclass(frozen=True)
class Trial:
    """Each part prints a table, and yields what it missed."""

    seeds: range
    map: Callable[..., Iterable[Any]]

    def seeded(self, *cases: Case) -> list[Case]:
        return [changed(case, {"seed": seed}) for case in cases for seed in self.seeds]

    def table(self, title: str, rows: dict[str, list[Case]], *, has_law: bool = True) -> Iterator[str]:
        print(f"\n| {title} | best margin | `table` | `adaptive` | worst BER / target: `table` | `adaptive` |")
        print("|---|--:|--:|--:|--:|--:|")
        for name, cases in rows.items():
            scores = list(self.map(score, cases))
            shares = np.mean([(s.rival_share, s.table.oracle_share, s.adaptive.oracle_share) for s in scores], axis=0)
            worst = np.max([(s.table.ber_over_target, s.adaptive.ber_over_target) for s in scores], axis=0)
            cells = [*(f"{share:.3f}" for share in shares), *(f"{ratio:.2f}" for ratio in worst)]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
            for case, result in zip(cases, scores, strict=True):
                least = (1.15 if name == "fast-fading" else 0.97) * result.rival_share
                if result.adaptive.ber_over_target > 1 or result.adaptive.oracle_share < least:
                    yield f"adaptive, {case}: {result}"
            if has_law and (worst[0] > 1 or shares[1] < max(0.97 * shares[0], 0.93 * shares[2])):
                yield f"table, {name}"

    def scenarios(self) -> Iterator[str]:
        """The rival knows no block error target."""
        names = [name for name in bundled.names() if not load_scenario(name).link.block_error_target]
        return self.table("scenario", {name: self.seeded((name, MINUTE)) for name in names})

    def grid(self) -> Iterator[str]:
        rows = {
            f"{sigma}, {coherence} ms, {delay} ms": self.seeded(jitter(sigma, coherence, delay, 0.1))
            for sigma, coherence, delay in itertools.product((0.5, 1.5, 2.5), (20, 200), (0, 5))
        }
        draws = np.random.default_rng(self.seeds[0]).uniform(
            [0.5, 0, 0, 0, 15], [2.5, 1, 5, 0.1, 35], (20 * len(self.seeds), 5)
        )
        rows[f"{len(draws)} random settings"] = [
            changed(jitter(sigma, 20 * 10**decades, round(delay), loss, snr_db), {"seed": self.seeds[0] + number})
            for number, (sigma, decades, delay, loss, snr_db) in enumerate(draws.tolist())
        ]
        barely = jitter(2.5, 20, 5, 0.05, 23)
        rows["barely usable, 40 seeds"] = [changed(barely, {"seed": self.seeds[0] + n}) for n in range(40)]
        return self.table("σ, coherence, delay", rows)

    def spiky(self) -> Iterator[str]:
        return self.table("trace", {kind: self.seeded((kind, MINUTE)) for kind in SPIKY}, has_law=False)

    def switches(self) -> Iterator[str]:
        cases: dict[str, Case] = {name: (name, MINUTE) for name in ("rough-sea", "fast-fading")}
        cases |= {"σ 1.5, 5 ms delay": jitter(1.5, 20, 5), "σ 1.5, 12 dB": jitter(1.5, 20, 2, snr_db=12)}
        rows = {
            f"{name}, {ms} ms": self.seeded(changed(case, {"link.switch_s": ms / 1000}))
            for name, case in cases.items()
            for ms in (1, 10)
        }
        return self.table("scenario, switch", rows)

    def mixed(self) -> Iterator[str]:
        """Single runs are reported, and only the means are judged."""
        print("\n| 60 random links with | best margin | `table` | `adaptive` | `table` under 0.93 of it ", end="")
        print("| worst | misses: `table` | `adaptive` |\n|---|--:|--:|--:|--:|--:|--:|--:|")
        for name, (key, values) in MIXED.items():
            seeds = range(self.seeds[0], self.seeds[0] + 60)
            cases = [changed(random_link(seed), {key: values[seed % len(values)]}) for seed in seeds]
            scores = list(self.map(score, cases))
            shares = np.array([(s.rival_share, s.table.oracle_share, s.adaptive.oracle_share) for s in scores])
            misses = np.sum([(s.table.ber_over_target > 1, s.adaptive.ber_over_target > 1) for s in scores], axis=0)
            rival, table, adaptive = shares.mean(axis=0)
            ratios = np.divide(*shares[shares[:, 2] > 0.05, 1:].T)
            counts = f"{(ratios < 0.93).sum()} | {ratios.min():.2f} | {misses[0]} | {misses[1]}"
            print(f"| {name} | {rival:.3f} | {table:.3f} | {adaptive:.3f} | {counts} |", flush=True)
            if table < max(0.97 * rival, 0.93 * adaptive):
                yield f"table, {name}"

    def outages(self) -> Iterator[str]:
        print("\n| 300 s of | fades | outages | with `outage_price = 0` | goodput given up |\n|---|--:|--:|--:|--:|")
        for name in ("rough-sea", "small-boat", "fog-bank", "buoy-replay", "lock-loss"):
            rows = []
            for seed in self.seeds:
                ours, greedy = (simulate(name, spec, duration=300, seed=seed) for spec in ("adaptive", GREEDY))
                cost = 1 - (ours.goodput_bps or 0) / (greedy.goodput_bps or 1)
                rows.append((ours.fades["count"], ours.outages["count"], greedy.outages["count"], 100 * cost))
                if rows[-1][1] > 1.25 * rows[-1][0] + 10 or cost > 0.03 or not ours.meets_target:
                    yield f"{name}, seed {seed}: fades, outages, greedy outages and cost of {rows[-1]}"
            print("| {} | {:.0f} | {:.0f} | {:.0f} | {:.1f} % |".format(name, *np.mean(rows, axis=0)), flush=True)

    def sensor(self) -> Iterator[str]:
        print("\n| σ, delay | `table` | `adaptive` | with 6 mm of noise | 15 mm |\n|---|--:|--:|--:|--:|")
        for sigma, delay, least in ((2.5, 2, 0.86), (2.5, 5, 0.42), (1.5, 2, 0), (1.5, 5, 0)):
            shares = []
            for policy, noise_m in (("table", None), (GREEDY, None), (GREEDY, 0.006), (GREEDY, 0.015)):
                name, settings = changed(
                    jitter(sigma, 20, delay), {"feedback.spot_noise_m": noise_m} if noise_m else {}
                )
                runs = [simulate(name, policy, settings=settings, seed=seed) for seed in self.seeds]
                shares.append(float(np.mean([(run.oracle_share or 0) * run.meets_target for run in runs])))
            print(f"| {sigma}, {delay} ms | " + " | ".join(f"{share:.3f}" for share in shares) + " |", flush=True)
            if shares[2] < least or min(shares[2:]) < 0.99 * shares[1] or shares[0] < 0.93 * shares[1]:
                yield f"sensor at σ {sigma} and {delay} ms: {shares}"

    def worlds(self) -> Iterator[str]:
        print("\n| 40 designs, each in another world, with | `table` / `adaptive`, median | worst | under 0.8 ", end="")
        print("| misses: `table` | `adaptive` |\n|---|--:|--:|--:|--:|--:|")
        for name, design in DESIGNS.items():
            cases = [other_world(seed, design) for seed in range(self.seeds[0], self.seeds[0] + 40)]
            runs = list(self.map(both, cases))
            usable = [(table, ours) for table, ours in runs if ours.meets_target and (ours.availability or 0) > 0.1]
            ratios = np.array([(table.goodput_bps or 0) / (ours.goodput_bps or 1) for table, ours in usable])
            misses = np.sum([[not run.meets_target for run in pair] for pair in runs], axis=0)
            cells = f"{np.median(ratios):.2f} | {ratios.min():.2f} | {(ratios < 0.8).sum()} | {misses[0]} | {misses[1]}"
            print(f"| {name} | {cells} |", flush=True)
            if ratios.min() < 0.8 or not all(table.meets_target for table, _ in usable):
                yield f"table in other worlds, with {name}"

    def frames(self) -> Iterator[str]:
        print("\n| frame | links | goodput / best fixed mode: mean | worst | under 0.95 | over the target |")
        print("|---|--:|--:|--:|--:|--:|")
        for frame_s in (0.01, 0.03, 0.1, 0.3, 1):
            cases = [interleaved(seed, frame_s) for seed in range(self.seeds[0], self.seeds[0] + 30)]
            ratios, met = np.array([each for each in self.map(against_fixed, cases) if each]).T
            cells = f"{ratios.mean():.2f} | {ratios.min():.2f} | {(ratios < 0.95).sum()} | {(met == 0).sum()}"
            print(f"| {1000 * frame_s:g} ms | {len(ratios)} | {cells} |", flush=True)
            if ratios.min() < 0.95 or not met.all():
                yield f"frames of {frame_s:g} s"

    def timing(self) -> Iterator[str]:
        """An interrupt is charged to the decision that it lands in, so each block counts at its best of three."""
        print("\n| a decision, µs | median | 99.9th percentile | longest |\n|---|--:|--:|--:|")
        hard = {"feedback.loss": 0.3, "link.switch_s": 0.003, "feedback.spot_noise_m": 0.006}
        for label, settings in (("fast-fading", {}), ("with loss, sensor and switches", hard)):
            setup, spans = prepare(load_scenario("fast-fading", {**settings, "duration_s": 20})), list[LinkSpan]()
            Emulator(setup, on_span=spans.append).run()
            link, reports = link_info(setup.scenario), []
            for span in spans:
                for column in np.flatnonzero(span.made_in >= 0).tolist():
                    reports.append(Feedback.of(link, span.start + column, span.held_db[:, column]))
                    reports[-1].report_block = made_in = int(span.made_in[column])
                    if settings and span.channel.offset_m is not None:
                        reports[-1].spot_m = span.channel.offset_m[:, max(made_in - span.start, 0)]
            times_us, policy = np.empty((3, len(reports))), Adaptive()
            for row in times_us:
                policy.reset(link)
                for index, report in enumerate(reports):
                    began = time.thread_time_ns()
                    policy.decide(report)
                    row[index] = (time.thread_time_ns() - began) / 1000
            median, rare, longest = np.quantile(times_us.min(axis=0), [0.5, 0.999, 1])
            print(f"| {label} | {median:.1f} | {rare:.0f} | {longest:.0f} |", flush=True)
            if median >= 20 or longest >= link.block_s / 2 * 1e6:
                yield f"decision time, {label}"


def main() -> int:
    parts = ["scenarios", "grid", "spiky", "switches", "mixed", "outages", "sensor", "worlds", "frames", "timing"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=3001)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    with ProcessPoolExecutor(options.jobs) as pool:
        trial = Trial(range(options.first_seed, options.first_seed + options.seeds), pool.map)
        missed = [miss for part in options.parts or parts for miss in getattr(trial, part)()]
    print(*(f"\nFalls short: {miss}" for miss in missed))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
