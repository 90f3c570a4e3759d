"""Each kind of work at ten times its usual size, beside the usual size.

Jobs are forked from a process that has imported everything, or start-up would hide their growth.
"""

import json
import os
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from random import Random

from benchmarks.measuring import Measurement
from chirprig.emulator import api
from chirprig.emulator.importing.importer import import_exports
from chirprig.emulator.studies.grid import Grid
from tests.emulator.importing.exports import Up, chirpstack_capture
from tests.watching import Watched

# Ten times the work may cost this much more than ten times as much, for noise and colder caches.
SLACK = 1.5
# Growth of memory below this is the allocator's whim.
NOISE_MB = 10

Job = Callable[[], object]


def slotted(nodes: int = 1, duration: int = 1) -> api.Scenario:
    """Ten times the nodes bring ten times the anomalies, and the channel bears both."""
    settings = {"nodes": 100 * nodes, "duration": f"{200_000 * duration} slots"}
    return api.load("paper", settings | {"lambda": 1e-4, "beta": 0.02})


def class_a(nodes: int = 1, duration: int = 1) -> api.Scenario:
    settings = {"nodes": 200 * nodes, "duration": f"{8 * duration} h", "seed": 1}
    return api.load("smoke-alarms", settings | {"class_a.confirmed": False})


def cost_in_fork(job: Job) -> tuple[float, float]:
    """CPU seconds, its children's included, and the MB by which the job raised peak memory."""
    sys.stdout.flush()
    with tempfile.TemporaryFile("w+") as report:
        if not (child := os.fork()):
            try:
                before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
                job()
                grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
                json.dump(grown / 1024, report)
            except BaseException as error:
                json.dump(repr(error), report)
            finally:
                report.flush()
                os._exit(0)
        usage = os.wait4(child, 0)[2]
        report.seek(0)
        if isinstance(outcome := json.load(report), str):
            raise RuntimeError(outcome)
    return usage.ru_utime + usage.ru_stime, outcome


def growth(name: str, job_at: Callable[[int], Job], memory: float = 10) -> Iterator[Measurement]:
    """`memory` is the factor by which memory may grow: 1 where it is to stay as it is."""
    usual_job = job_at(1)
    usual_s, usual_mb = min(cost_in_fork(usual_job) for _ in range(2))
    large_s, large_mb = cost_in_fork(job_at(10))
    yield Measurement(
        name,
        large_s,
        "s of CPU",
        f"a tenth of it, {usual_s:.2f} s",
        at_most=round(usual_s * 10 * SLACK, 1),
    )
    yield Measurement(
        f"{name}, memory",
        large_mb,
        "MB more",
        f"a tenth of it, {usual_mb:.0f} MB",
        at_most=round(usual_mb * memory * SLACK + NOISE_MB),
    )


def emulating(scenario: api.Scenario) -> Job:
    return lambda: api.check(api.events(scenario))


def watching(size: int) -> None:
    """A frame for each emulated minute."""
    watched = Watched("smoke-alarms", {"nodes": 200 * size})
    for minute in range(30):
        watched.until(60 * minute).text(120, 40)


def with_table(folder: Path, key: str, rows: int) -> Job:
    """Up to the first event of a network that has a table's worth of something."""
    random = Random(1)
    heading, row = {
        "anomalies.file": ("node;time", lambda n: f"{n % 200};{n},{random.randrange(100)}"),
        "class_a.placement.file": ("x,y", lambda n: f"{n % 100}.5,{n // 100}"),
        "backend.devices": ("name,dev_eui", lambda n: f"smoke {n},70b3d57e{n:08x}"),
    }[key]
    path = folder / "table.csv"
    with path.open("w") as file:
        print(heading, file=file)
        file.writelines(f"{row(n)}\n" for n in range(rows))
    settings = {key: str(path), "nodes": 200 if key == "anomalies.file" else rows}
    return lambda: next(api.events(api.load("smoke-alarms", settings)))


def importing(folder: Path, devices: int, each: int) -> Job:
    export = folder / "export.txt"
    random = Random(1)
    with export.open("w") as file:
        for counter in range(each):
            for device in range(devices):
                heard = tuple(((device + n) % 8, -100, 6.5) for n in (0, 1))
                up = Up(device, 3600 * (counter + random.random()), counter, heard=heard)
                file.write(chirpstack_capture([up]))
    return lambda: (folder / f"{devices}.yaml").write_text(import_exports([export]).yaml)


def measure() -> Iterator[Measurement]:
    # What the first run imports is then no part of any job.
    for network in (slotted, class_a):
        api.report_html(api.check(api.events(api.load(network(), {"duration": "1 min"}))))
    for name, network in (("slotted", slotted), ("Class A", class_a)):
        yield from growth(
            f"{name}: {network(nodes=10).nodes:,} nodes, emulated and judged",
            lambda size, network=network: emulating(network(nodes=size)),
        )
        yield from growth(
            f"{name}: a duration of {network(duration=10).duration}, emulated and judged",
            lambda size, network=network: emulating(network(duration=size)),
            memory=1,
        )
    yield from growth("the dashboard of 2,000 nodes", lambda size: partial(watching, size))
    with tempfile.TemporaryDirectory() as name:
        yield from _files(Path(name))


def _files(folder: Path) -> Iterator[Measurement]:
    yield from growth(
        "160 h of Class A over MQTT, recorded",
        lambda size: partial(
            api.run, class_a(duration=2 * size), record=folder / f"run-{size}.gz", force=True
        ),
        memory=1,
    )
    yield from growth(
        "judging that recording",
        lambda size: partial(api.check, folder / f"run-{size}.gz"),
        memory=1,
    )
    for what, key, rows in (
        ("anomalies", "anomalies.file", 20_000),
        ("positions", "class_a.placement.file", 2000),
        ("devices", "backend.devices", 2000),
    ):
        yield from growth(
            f"a table of {10 * rows:,} {what}, up to the first event",
            lambda size, key=key, rows=rows: with_table(folder, key, rows * size),
        )
    yield from growth(
        "import of 100 devices' 50,000 uplinks", lambda size: importing(folder, 100, 50 * size)
    )
    yield from growth("import of 10,000 devices", lambda size: importing(folder, 1000 * size, 2))
    yield from growth(
        "their scenario of 10,000 groups, up to the first event",
        lambda size: lambda: next(api.events(folder / f"{1000 * size}.yaml")),
    )
    yield from growth(
        "checking a sweep of 10,000 points",
        lambda size: partial(
            Grid, class_a(), {"nodes": f"20:{19 + 10 * size}:1", "seed": "1:100:1"}
        ),
    )
