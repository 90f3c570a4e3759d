"""Run every benchmark, or those named: `python -m benchmarks [NAME ...]`."""

import importlib
import subprocess
import sys
from pathlib import Path

NAMES = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)


def report(name: str) -> bool:
    all_met = True
    for figure in importlib.import_module(f"benchmarks.bench_{name}").measure():
        limits = (("≥", figure.at_least), ("≤", figure.at_most))
        target = " ".join(f"{sign} {limit:,g}" for sign, limit in limits if limit is not None)
        status = "" if not target else "met" if figure.met else "MISSED"
        value = f"{figure.value:,.0f}" if figure.value >= 1000 else f"{figure.value:.3g}"
        print(
            f"{status:7}{figure.name}: {value} {figure.unit}", f"(target {target})" * bool(target)
        )
        print(f"{'':9}baseline: {figure.baseline}", flush=True)
        all_met &= figure.met
    return all_met


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no benchmark named {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    if len(names) == 1:
        return 0 if report(names[0]) else 1
    # A process each: a child's peak memory starts from its parent's.
    return max(subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in names)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or NAMES))
