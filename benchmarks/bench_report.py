"""A week of 200 smoke alarms with its HTML report, beside the same run without one."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import CHIRPRIG, Measurement, cost_of


def measure() -> Iterator[Measurement]:
    run = (CHIRPRIG, "run", "smoke-alarms", "--seed", "1")
    # One week is too short to show every requirement.
    plain = cost_of(*run, exit_codes=(0, 1))
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.html")
        reported = cost_of(*run, "--report", str(report), exit_codes=(0, 1))
        size_kb = report.stat().st_size / 1000
    yield Measurement(
        f"run smoke-alarms --report ({size_kb:.0f} kB)",
        reported.wall_s,
        f"s ({reported.cpu_s:.1f} s of CPU)",
        f"the same run without a report, {plain.wall_s:.1f} s ({plain.cpu_s:.1f} s of CPU)",
        at_most=15,
    )
