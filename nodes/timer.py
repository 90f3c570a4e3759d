"""A SimPy timeout that can be set again, which costs half as much as a new one each time."""

from collections.abc import Callable

import simpy
from simpy.events import NORMAL

Step = Callable[[object], None]


class Timer(simpy.Event):
    """Set it only while it is not running: at first, or from the step that it calls."""

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        # As in simpy.Timeout: an event that is scheduled has already succeeded.
        self._ok, self._value = True, None
        self.due_us = 0

    def set(self, now_us: int, due_us: int, step: Step) -> None:
        self.due_us = due_us
        self.callbacks = [step]
        self.env.schedule(self, NORMAL, due_us - now_us)

    def replaced(self) -> "Timer":
        """A new timer in place of this one, whose step will now never come if it is running."""
        self.callbacks = []
        return Timer(self.env)
