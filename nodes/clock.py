"""SimPy's environment, with timers that wait in its queue at half the cost of a timeout.

It reaches into that queue, which is why the dependency names one minor version.
"""

from collections.abc import Callable, Sized
from heapq import heappop, heappush
from typing import Any

import simpy
from simpy.events import NORMAL


class Clock(simpy.Environment):
    """Advance it only with `step_before`: `step` and `run` know nothing of timers."""

    _queue: list[tuple[Any, Any, int, Any]]

    def step_before(self, limit: float, made: Sized, enough: float) -> bool:
        """Whether the limit was reached before the steps had `made` `enough`.

        The clock stays at the last step, where `run(until)` would move it off its grid.
        """
        queue = self._queue
        while queue:
            due, _, _, waiting = queue[0]
            if due >= limit:
                break
            if len(made) >= enough:
                return False
            if type(waiting) is Timer:
                heappop(queue)
                self._now, action = due, waiting.action
                action()
            else:
                self.step()
        return True


class Timer:
    """Takes its turn like a timeout. Set it only while it is not running."""

    __slots__ = ("_queue", "_turns", "action", "clock", "due_us")

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.due_us = 0
        self._queue, self._turns = clock._queue, clock._eid

    def set(self, due_us: int, action: Callable[[], None]) -> None:
        self.due_us = due_us
        self.action = action
        heappush(self._queue, (due_us, NORMAL, next(self._turns), self))

    def replaced(self) -> "Timer":
        """A new timer in place of this one, whose action will now never come if it is running."""
        self.action = lambda: None
        return Timer(self.clock)
