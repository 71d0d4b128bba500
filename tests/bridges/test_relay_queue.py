"""The relay's queue and clock, with no sockets and no real time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linkctl.bridges.capacity import Rates
from linkctl.bridges.relay.lane import QUEUE_DATAGRAMS, Lane
from linkctl.bridges.relay.loop import Loop
from linkctl.bridges.relay.scale import fitting_scale
from linkctl.bridges.relay.timetable import Timetable
from linkctl.bridges.relay.traffic import Counts, Slot, Traffic, Turn


class Bench:
    """A steady sender and a clock for the loop, which takes it as its carrier. `work_s(tick)` is a turn's cost."""

    def __init__(self, sent_bps, delivered_bps, offered_bps, block_s=0.001, queue_s=0.05, work_s=lambda time_s: 1e-4):
        self.now, self.counts, self.notices, self.arrivals, self.shown = 0.0, Counts(), [], [], []
        self.lane, self.offered_bps, self.work_s, self.offered = Lane(self.counts.forward), offered_bps, work_s, 0
        self.chunks = [Rates.of_blocks(0, block_s, sent_bps, delivered_bps).merged(0.00025)]
        self.duration_s, self.ready_at_s = len(sent_bps) * block_s, 0.0
        self.loop = Loop(
            Timetable(self.take, 1.0, sent_bps.max()),
            self,
            queue_s,
            self.notices.append,
            clock=self.clock,
            sleep=self.sleep,
        )

    def take(self, wait):
        return [self.chunks.pop()] if self.chunks and self.now >= self.ready_at_s else None

    def clock(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def turn(self, turn, replies):
        room_bytes = turn.queue_bytes + sum(slot.sent_bytes for slot in turn.slots)
        while (made_s := self.offered * 8000 / self.offered_bps) < self.now:
            self.lane.offer(bytes(1000), made_s, room_bytes, turn.from_s)
            self.offered += 1
        self.arrivals += [(made_s, self.now) for _, made_s in self.lane.carry(turn)]
        self.now += self.work_s(turn.from_s)

    def count_missed(self):
        pass

    def run(self):
        self.loop.run(self.duration_s, lambda: not self.chunks, lambda *pair: self.shown.append(pair))
        self.made_s, self.came_s = np.array(self.arrivals).T
        return self


def steady(bps, *dark, blocks=2000):
    rates = np.full(blocks, float(bps))
    for start, stop in dark:
        rates[start:stop] = 0
    return rates


@pytest.mark.parametrize("block_s", [1e-5, 0.0007, 0.001, 0.05])
@pytest.mark.parametrize("queue_s", [0, 0.05])
def test_a_full_link_delivers_its_goodput(block_s, queue_s):
    random = np.random.default_rng(1)
    sent_bps = random.choice([0, 10e6, 30e6], round(1 / block_s))
    delivered_bps = sent_bps * random.choice([0, 0.6, 1, 1], len(sent_bps))
    bench = Bench(sent_bps, delivered_bps, 60e6, block_s, queue_s).run()
    assert len(bench.arrivals) * 8000 == pytest.approx(delivered_bps.sum() * block_s, rel=0.005)


@pytest.mark.parametrize("queue_s", [0.01, 0.05, 0.2])
def test_the_delay_under_overload_is_the_queues_at_the_links_present_rate(queue_s):
    rates = np.concatenate([steady(40e6, blocks=200), steady(8e6, blocks=2800)])
    bench = Bench(rates, rates, 50e6, queue_s=queue_s).run()
    assert (bench.came_s - bench.made_s)[-200:] == pytest.approx(queue_s, abs=0.003)


def test_while_nothing_is_sent_datagrams_wait_and_the_gap_is_the_outage():
    bench = Bench(steady(20e6, (500, 600)), steady(20e6, (500, 600)), 8e6).run()
    assert np.diff(bench.came_s).max() == pytest.approx(0.1, abs=0.002)
    assert bench.counts.forward.dropped_bytes == 0  # 100 ms at 8 Mb/s fit in 50 ms at 20


def test_failed_blocks_lose_their_own_datagrams_and_no_others():
    bench = Bench(steady(20e6), steady(20e6, (500, 600)), 8e6).run()
    assert bench.counts.forward.dropped_by_cause == {"failed blocks": 100_000}
    assert not ((bench.made_s > 0.5005) & (bench.made_s < 0.5995)).any()
    assert (bench.came_s - bench.made_s).max() < 0.0011


def test_a_pause_of_the_machine_is_made_up_for():
    bench = Bench(steady(20e6), steady(20e6), 10e6, work_s=lambda time_s: 0.03 if round(time_s, 6) == 0.4 else 1e-4)
    figures = bench.run().loop.pacer.figures()
    assert len(bench.arrivals) == 2500 and not bench.notices
    assert figures["lag_max_s"] == pytest.approx(0.029) and figures["late_blocks"] in (28, 29)
    assert [(before.time_s, after.time_s) for before, after in bench.shown] == [(0, 1), (1, 2)]


def test_a_relay_with_no_time_to_spare_says_so():
    bench = Bench(steady(20e6), steady(20e6), 10e6, work_s=lambda time_s: 0.003).run()
    assert bench.loop.overloaded and bench.notices[0]["code"] == "relay-behind"


def test_a_slow_emulator_holds_the_link_back_and_says_so():
    bench = Bench(steady(20e6), steady(20e6), 10e6)
    bench.ready_at_s = 0.8
    assert bench.run().came_s[0] >= 0.8 and not bench.loop.pacer.figures()["kept_up"]
    assert "behind the wall clock" in bench.notices[0]["text"]


@given(
    st.lists(st.integers(0, 3000), min_size=1, max_size=80),
    st.lists(st.tuples(st.floats(0.1, 4000), st.sampled_from([0, 0.3, 1])), max_size=60),
)
def test_order_is_kept_every_byte_is_counted_and_no_more_crosses_than_the_link_carried(sizes, blocks):
    traffic = Traffic()
    lane, slots = Lane(traffic), [Slot(sent, sent * share) for sent, share in blocks]
    for number, size in enumerate(sizes):
        lane.offer(bytes(size), number, 50_000, 0.0)
    crossed = [(number, len(data)) for data, number in lane.carry(Turn(0, 1, slots, 0))]
    lane.abandon()
    assert crossed == sorted(crossed)
    assert sum(size for _, size in crossed) + traffic.dropped_bytes == sum(sizes) == traffic.offered_bytes
    assert sum(size for _, size in crossed) <= sum(slot.delivered_bytes for slot in slots) + max(sizes) / 2 + 1e-3


def test_empty_datagrams_cannot_fill_memory():
    lane = Lane(Traffic())
    for _ in range(QUEUE_DATAGRAMS + 50):
        lane.offer(b"", None, 1000, 0.0)
    assert sum(1 for _ in lane.carry(Turn(0, 1, [Slot(1e9, 1e9)], 0))) == QUEUE_DATAGRAMS


def test_the_scale_suits_the_machine_and_never_speeds_a_link_up():
    assert [fitting_scale(389e9, most) for most in (5e9, 100e6, 30e6)] == [5e-4, 2e-4, 5e-5]
    assert fitting_scale(1e6, 5e9) == 1


def test_the_reported_latency_is_that_of_a_fluid_queue_and_of_the_datagrams_themselves():
    """At half the link's rate, 0.3 s of dark in 10 s delays 6 % of the bytes, evenly from 0 to 0.3 s."""
    rates = steady(16e6, (2000, 2300), blocks=10_000)
    bench = Bench(rates, rates, 8e6, queue_s=0.5).run()
    latency_s = bench.counts.forward.latency_s
    assert latency_s == pytest.approx({"mean": 0.01, "median": 0.001, "p99": 0.25, "max": 0.3}, abs=0.002)
    assert list(latency_s.values())[1:] == pytest.approx(
        np.quantile(bench.came_s - bench.made_s, [0.5, 0.99, 1]), abs=0.002
    )
    assert Traffic().latency_s == {"mean": None, "median": None, "p99": None, "max": None}


def test_each_direction_has_its_own_rates_and_queue():
    both = [[Rates.of_blocks(0, 0.001, steady(bps), steady(bps)) for bps in (8e6, 2e6)]]
    timetable = Timetable(lambda wait: both.pop() if both else None, 1.0, 8e6)
    timetable.fill()
    forward, replies = timetable.advance(0.5, 0.1)
    assert timetable.capacity_bytes == pytest.approx((500_000, 125_000))
    assert (forward.queue_bytes, replies.queue_bytes) == pytest.approx((100_000, 25_000))
