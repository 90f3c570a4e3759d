"""What every benchmark shares: timing, and a figure beside its target and baseline."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

CHIRPRIG = str(Path(sys.executable).with_name("chirprig"))


@dataclass(frozen=True)
class Measurement:
    name: str
    value: float
    unit: str
    baseline: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str


def best_cpu_s(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of several tries: noise on a shared machine only ever adds."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def cost_of(*command: str, exit_codes: tuple[int, ...] = (0,)) -> Cost:
    """Run a command. Memory is that of its largest process."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in exit_codes:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output.read())
