"""The traffic's queue, against worked cases and against a queue of single packets."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import emulate, event, figures

import linkctl
from linkctl.control.delivery import queue
from linkctl.control.delivery.queue import TrafficQueue
from linkctl.runs.scoring.intervals import IntervalScorer
from linkctl.runs.scoring.verdict import missed_limits


def served(sent, delivered, made_in, buffer, retransmit, deadline=10, cuts=()):
    """Capacities are in what the source makes in a block."""
    fluid = TrafficQueue(1, buffer, deadline, np.inf if retransmit else 0, len(sent) + 1)
    for parts in zip(*(np.split(array, sorted(set(cuts))) for array in (sent, delivered, made_in)), strict=True):
        (row,) = fluid.serve(*parts).by_interval
    return fluid, row


def by_packets(sent, delivered, made_in, buffer, retransmit, per_block=40):
    """The same rules for small packets, each lost at random. Returns their latencies and the share lost."""
    random, new, unreported, latencies, lost = np.random.default_rng(1), deque(), deque(), [], 0
    for block, (capacity, good, reported) in enumerate(zip(sent, delivered, made_in, strict=True)):
        new.extend(block + (np.arange(per_block) + 0.5) / per_block)
        for _ in range(round(capacity * per_block)):
            if unreported and unreported[0][0] < reported:
                arrived = unreported.popleft()[1]
            elif new:
                arrived = new.popleft()
            else:
                break
            if random.random() < good / capacity:
                latencies.append(block + 1 - arrived)
            elif retransmit:
                unreported.append((block, arrived))
            else:
                lost += 1
        while len(new) + len(unreported) > buffer * per_block:
            (new or unreported).pop()
            lost += 1
    return np.array(latencies), lost / per_block / len(sent)


def fading_link(seed, blocks, most):
    """Spells of a few blocks in which the link is off, dark, partly lossy or well, and reports are sometimes lost."""
    random = np.random.default_rng(seed)
    spell = np.cumsum(random.random(blocks) < 0.08)
    sent = random.choice([0, 0.5, most, most, most], spell[-1] + 1)[spell].astype(float)
    delivered = sent * random.choice([0, 0.4, 0.8, 1, 1, 1], spell[-1] + 1)[spell]
    made_in = np.maximum.accumulate(np.where(random.random(blocks) < 0.2, -1, np.arange(blocks) - 3))
    return sent, delivered, np.maximum(made_in, -1)


@pytest.mark.parametrize("retransmit", [False, True])
@pytest.mark.parametrize(("most", "buffer"), [(4, 1000), (2, 30), (50, 15)])
def test_the_fluid_is_the_limit_of_small_packets(most, buffer, retransmit):
    link = fading_link(3, 6000, most)
    fluid, row = served(*link, buffer, retransmit)
    latencies, loss = by_packets(*link, buffer, retransmit)
    assert row[queue.LOST] / 6000 == pytest.approx(loss, abs=0.003)
    assert row[queue.LATE] / 6000 == pytest.approx((latencies > 10).sum() / 40 / 6000, abs=0.005)
    assert row[queue.LATENCY] / row[queue.DELIVERED] == pytest.approx(latencies.mean(), rel=0.02)
    for share in (0.5, 0.99):
        assert fluid.latency(share) == pytest.approx(np.quantile(latencies, share), rel=0.04, abs=0.3)


@given(
    st.integers(0, 1000),
    st.sampled_from([1e-12, 0.01, 1, 1.5, 1e9]),
    st.sampled_from([0, 0.3, 7, 1e8]),
    st.booleans(),
    st.lists(st.integers(1, 499), max_size=5),
)
def test_every_bit_is_accounted_for_however_the_spans_are_cut(seed, most, buffer, retransmit, cuts):
    link = fading_link(seed, 500, most)
    (fluid, row), (in_pieces, pieces) = served(*link, buffer, retransmit), served(*link, buffer, retransmit, cuts=cuts)
    assert row[queue.LOST] + row[queue.DELIVERED] + fluid.held == pytest.approx(500)
    assert row[queue.DELIVERED] <= link[1].sum() + 1e-6
    assert fluid.overdue() - 1e-6 <= fluid.held <= row[queue.BACKLOG] <= buffer + 1e-6
    assert (pieces.tolist(), in_pieces.latency(0.99)) == (row.tolist(), fluid.latency(0.99))


def test_an_overloaded_queue_too_long_for_its_ring_still_gives_littles_law():
    blocks, capacity, buffer = 400_000, 0.01, 2000
    steady = np.full(blocks, capacity)
    fluid, row = served(steady, steady, np.arange(blocks), buffer, True)
    assert fluid.longest == pytest.approx(buffer / capacity, rel=0.01)
    assert row[queue.LOST] == pytest.approx(blocks * (1 - capacity) - buffer)


def dark_in_every_ten_seconds(policy="tmos", **traffic):
    steady = {"link": {"clear_snr_db": 60, "wavelengths_nm": 1550}, "duration_s": 20}
    rate_bps = linkctl.simulate(steady, "oracle", duration=0.01).goodput_bps
    dark = [event(at_s, link__blocked=on) for at_s, on in ((3, True), (3.3, False), (13, True), (13.3, False))]
    return linkctl.run(steady | {"event": dark, "traffic": {"rate_bps": rate_bps / 2, **traffic}}, policy)


@pytest.mark.parametrize("policy", ["tmos", "all-beams"])
def test_a_dark_spell_at_half_load_drains_in_as_long_again(policy):
    """6 % of the bits wait, evenly up to 0.3 s."""
    run = dark_in_every_ten_seconds(policy)
    traffic = run.summary.traffic
    assert (traffic["loss"], traffic["queued"]) == (0, 0)
    assert traffic["late"] == pytest.approx(0.04, abs=0.001)
    assert (traffic["latency_s"]["p99"], traffic["latency_s"]["max"]) == pytest.approx((0.25, 0.3), abs=0.007)
    assert traffic["latency_s"]["median"] < 0.001
    assert run.timeline["traffic_late"].mean() == pytest.approx(traffic["late"], rel=1e-4)
    assert run.timeline["latency_max_s"].max() == pytest.approx(traffic["latency_s"]["max"], rel=1e-4)


def test_a_short_queue_overflows_and_without_retransmission_lost_blocks_are_lost():
    assert dark_in_every_ten_seconds(buffer_s=0.1).summary.traffic["loss"] == pytest.approx(0.02, abs=0.0004)
    assert dark_in_every_ten_seconds("all-beams:mode=7", retransmit=False).summary.traffic["loss"] == pytest.approx(
        0.03
    )
    assert dark_in_every_ten_seconds(retransmit=False).summary.traffic["loss"] == pytest.approx(0.0002)


def test_a_link_that_never_comes_up_meets_no_limit_on_latency():
    settings = {"link.blocked": True, "traffic.rate_bps": 1e6, "limits.max_latency_p99_s": 1}
    run = linkctl.run("fast-fading", "tmos", duration=4, settings=settings)
    traffic = run.summary.traffic
    assert (traffic["loss"], traffic["late"], traffic["queued"]) == pytest.approx((0.75, 0.25, 0.25))
    assert set(traffic["latency_s"].values()) == {None}
    assert "traffic-still-queued" in [caveat["code"] for caveat in run.summary.caveats]
    assert "no traffic was delivered" in missed_limits(run.scenario.limits, [run.summary.to_dict()])[0]


def test_a_stream_that_is_only_queued_meets_no_limit_on_loss_and_one_too_fast_is_warned_of():
    settings = {"link.blocked": True, "traffic.rate_bps": 1e13, "limits.max_traffic_loss": 0.01}
    run = linkctl.run("fast-fading", "tmos", duration=0.5, settings=settings)
    assert run.summary.traffic["loss"] == 0
    assert missed_limits(run.scenario.limits, [run.summary.to_dict()])
    assert run.summary.caveats[0]["code"] == "traffic-over-capacity"


def test_traffic_changes_no_other_figure():
    plain, loaded = (
        figures(linkctl.simulate("fast-fading", "olla", duration=2, settings=settings))
        for settings in ({}, {"traffic.rate_bps": 1e10})
    )
    assert {key for key in plain if plain[key] != loaded[key]} == {"traffic"}


def test_a_live_row_has_the_traffic_of_its_own_spans():
    """The monitor's rows end at any span, across the timeline's intervals."""
    settings = {"traffic": {"rate_bps": 1e11, "buffer_s": 0.01}, "output.interval_s": 0.07}
    run = emulate("fast-fading", settings, "tmos", 1.2, span_blocks=100)
    rows = []
    for interval_s, spans in (
        (0.07, run.spans),
        (0.3, emulate("fast-fading", settings | {"output.interval_s": 0.3}, "tmos", 1.2, span_blocks=100).spans),
    ):
        scenario = linkctl.load_scenario("fast-fading", settings | {"output.interval_s": interval_s})
        scorer, parts = IntervalScorer(scenario, on_demand=interval_s < 0.3), []
        for span in spans:
            parts += scorer.add(span) + (scorer.finish() if (span.start + span.blocks) % 300 == 0 else [])
        rows.append(
            np.array([[p.link.sums["traffic_lost"], p.link.sums["latency"], p.link.extremes["backlog"]] for p in parts])
        )
    assert rows[0].shape == (4, 3, 1)
    assert rows[1].all()
    assert rows[0] == pytest.approx(rows[1])
