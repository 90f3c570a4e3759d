"""What a Class A uplink costs with its events and analysis, in bare SimPy timeouts."""

import sys
import time
from collections.abc import Iterator

import simpy

from benchmarks.measuring import Measurement, cost_of
from chirprig.analysis.macs import observed_figures
from chirprig.analysis.observer import Observer
from chirprig.emulator.emulation import Emulation
from chirprig.scenarios.loader import load_scenario

MESSAGES = 200_000
SECONDS_A_MESSAGE = 0.6
TURN_US = 2_000_000_000


class Timeouts:
    """The baseline: one process a node, each of which only waits."""

    def __init__(self, nodes: int) -> None:
        self.env = simpy.Environment()
        self.nodes = nodes
        for node in range(nodes):
            self.env.process(self._wait(node / nodes))

    def _wait(self, offset: float) -> Iterator[simpy.Event]:
        yield self.env.timeout(offset)
        while True:
            yield self.env.timeout(1)

    def run(self, count: int) -> None:
        self.env.run(self.env.now + count // self.nodes)


def cost_us(nodes: int, confirmed: bool, messages: int = MESSAGES) -> tuple[float, float]:
    """CPU time of an uplink, set-up and figures included, and of a timeout.

    The two take turns, so that a change in the machine's pace hits both alike.
    """
    settings = {
        "nodes": nodes,
        "seed": 1,
        "duration": f"{messages * SECONDS_A_MESSAGE:.0f} s",
        "anomalies": {"mean_interval": f"{nodes * SECONDS_A_MESSAGE:.0f} s"},
        "class_a": {"confirmed": confirmed},
    }
    scenario = load_scenario("smoke-alarms", settings)
    timeouts, timeout_count, timeouts_s = Timeouts(1000), 0, 0.0
    start = time.process_time()
    emulation, observer = Emulation(scenario), Observer()
    turn_ends_us = 0
    while not observer.finished:
        observer.accept(emulation.advance())
        if observer.time_us >= turn_ends_us:
            turn_ends_us += TURN_US
            paused = time.process_time()
            timeouts.run(20_000)
            timeout_count += 20_000
            timeouts_s += time.process_time() - paused
    uplinks = observed_figures(scenario, observer.phases()[0].tally)["uplinks"]
    uplinks_s = time.process_time() - start - timeouts_s
    return 1e6 * uplinks_s / uplinks, 1e6 * timeouts_s / timeout_count


def measure() -> Iterator[Measurement]:
    # First, since a child's peak memory starts from its parent's.
    peak_mb = cost_of(sys.executable, "-m", "benchmarks.bench_class_a").peak_mb
    idle_mb = cost_of(sys.executable, "-c", "import benchmarks.bench_class_a").peak_mb
    costs = {}
    for kind, messages in (("unconfirmed", MESSAGES), ("confirmed", MESSAGES // 5)):
        uplink_us, timeout_us = cost_us(1000, kind == "confirmed", messages)
        costs[kind] = uplink_us / timeout_us
        yield Measurement(
            f"1,000 nodes, one {kind} uplink",
            costs[kind],
            "timeouts",
            f"{timeout_us:.2f} µs a bare SimPy timeout; so {1e6 / uplink_us:,.0f} uplinks/s",
            at_most=20,
        )
    uplink_us, timeout_us = cost_us(10_000, confirmed=False)
    yield Measurement(
        "10,000 nodes, one unconfirmed uplink",
        uplink_us / timeout_us / costs["unconfirmed"],
        "× the cost at 1,000 nodes",
        f"{costs['unconfirmed']:.1f} timeouts at 1,000 nodes and the same total traffic",
        at_most=1.5,
    )
    yield Measurement(
        "10,000 nodes, peak memory", peak_mb, "MB", f"{idle_mb:.0f} MB for the imports", at_most=500
    )


if __name__ == "__main__":
    cost_us(10_000, confirmed=False)
