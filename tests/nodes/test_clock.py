import math

import pytest

from chirprig.nodes.clock import Clock, Timer


def test_timers_and_timeouts_take_turns_by_time_and_then_in_the_order_set():
    clock, seen = Clock(), []

    def note(name):
        return lambda *_: seen.append((clock.now, name))

    Timer(clock).set(5, note("timer"))
    clock.timeout(5).callbacks.append(note("timeout"))
    Timer(clock).set(5, note("last"))
    Timer(clock).set(2, note("early"))
    Timer(clock).set(9, note("at the limit"))
    assert clock.step_before(9, seen, math.inf)
    assert seen == [(2, "early"), (5, "timer"), (5, "timeout"), (5, "last")]
    assert (clock.now, clock.peek()) == (5, 9)


def test_stepping_pauses_once_enough_is_made():
    clock, seen = Clock(), []
    for due_us in (1, 2, 3):
        Timer(clock).set(due_us, lambda: seen.append(clock.now))
    assert not clock.step_before(10, seen, 2)
    assert seen == [1, 2]


def test_a_replaced_timer_never_acts():
    clock, seen = Clock(), []
    timer = Timer(clock)
    timer.set(1, lambda: seen.append("old"))
    timer.replaced().set(2, lambda: seen.append("new"))
    clock.step_before(10, seen, math.inf)
    assert seen == ["new"]


def test_a_process_that_fails_is_not_passed_over():
    clock = Clock()

    def process():
        yield clock.timeout(1)
        raise ZeroDivisionError

    clock.process(process())
    with pytest.raises(ZeroDivisionError):
        clock.step_before(10, [], math.inf)
