"""Check that the wheel holds every tracked file, and does the main job away from the checkout."""

import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("analysis", "emulator", "gateway", "nodes", "scenarios")


def output_of(*command: str | Path, cwd: Path) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def build_wheel(tracked: list[str], scratch: Path) -> Path:
    """From a copy of the tracked files, so that nothing left over in the checkout can help."""
    for name in tracked:
        copy = scratch / "source" / name
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy, follow_symlinks=False)
    output_of("uv", "build", "--quiet", "--out-dir", scratch / "dist", cwd=scratch / "source")
    return next((scratch / "dist").glob("*.whl"))


def main(scratch: Path) -> None:
    tracked = output_of("git", "ls-files", cwd=ROOT).splitlines()
    wheel = build_wheel(tracked, scratch)
    expected = {f"chirprig/{name}" for name in tracked if name.partition("/")[0] in FOLDERS}
    expected |= {"chirprig/__init__.py", "chirprig/py.typed"}
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    if held != expected:
        sys.exit(
            f"missing from the wheel: {sorted(expected - held)}\n"
            f"not tracked: {sorted(held - expected)}\nSee [tool.setuptools] in pyproject.toml."
        )

    pins, environment = scratch / "pins.txt", scratch / "environment"
    pins.write_text(
        output_of("uv", "export", "--frozen", "--no-emit-project", "--no-hashes", cwd=ROOT)
    )
    output_of("uv", "venv", "--quiet", "--python", sys.executable, environment, cwd=scratch)
    install = ("uv", "pip", "install", "--quiet", "--python", environment)
    output_of(*install, "--constraints", pins, wheel, cwd=scratch)

    elsewhere = scratch / "elsewhere"
    elsewhere.mkdir()
    for folder in FOLDERS:
        (elsewhere / f"{folder}.py").write_text("raise SystemExit('imported a stray module')\n")
    command = environment / "bin" / "chirprig"
    result = json.loads(output_of(command, "run", "paper", "--json", cwd=elsewhere))
    if result["verdict"] != "agrees":
        sys.exit(f"the installed wheel's verdict on `paper` is {result['verdict']}")
    print(f"The wheel holds all {len(expected)} files, and `chirprig run paper` agrees.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
