"""When a Class A node has something to send. No radio setting changes these times."""

import math
from collections.abc import Callable

import simpy

from chirprig.scenarios.randomness import stream


class RandomAnomalies:
    """A Poisson process, which goes on whether or not the node is busy."""

    __slots__ = ("_draw", "_due_us", "_env", "_mean_us", "_raise_anomaly", "_timeout")

    def __init__(
        self, env: simpy.Environment, seed: int, node: int, raise_anomaly: Callable[[int], None]
    ) -> None:
        self._env = env
        self._draw = stream(seed, "anomalies", node).random
        self._raise_anomaly = raise_anomaly
        self._mean_us: int | None = None
        self._due_us = 0
        self._timeout: simpy.Timeout | None = None

    def set_mean_interval(self, mean_us: int | None, time_us: int) -> None:
        """The process has no memory, so the next time may simply be drawn anew."""
        if mean_us != self._mean_us:
            self._mean_us, self._due_us, self._timeout = mean_us, time_us, None
            if mean_us is not None:
                self._schedule(mean_us)

    def _schedule(self, mean_us: int) -> None:
        delay_us = 1 - int(mean_us * math.log(1 - self._draw()))
        self._due_us += delay_us
        self._timeout = timeout = self._env.timeout(delay_us)
        timeout.callbacks.append(self._arrive)

    def _arrive(self, timeout: object) -> None:
        if timeout is self._timeout and self._mean_us is not None:
            self._raise_anomaly(self._due_us)
            self._schedule(self._mean_us)


def start_heartbeats(
    env: simpy.Environment, seed: int, node: int, period_us: int, send: Callable[[int], None]
) -> None:
    """Strictly periodic, from a random moment of the first period."""

    def beat(_: object) -> None:
        send(int(env.now))
        env.timeout(period_us).callbacks.append(beat)

    env.timeout(int(stream(seed, "heartbeats", node).random() * period_us)).callbacks.append(beat)
