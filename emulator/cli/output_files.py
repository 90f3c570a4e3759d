"""Files that a command writes after long work: refused early, and never left half written."""

import os
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from chirprig.scenarios.errors import IncompleteError, InputError


def check_outputs(paths: Sequence[Path], force: bool, spared: Sequence[Path] = ()) -> None:
    """Call it before the work. Not even `force` overwrites the `spared` files."""
    taken = {os.path.realpath(path) for path in spared}
    for path in paths:
        real = Path(os.path.realpath(path))
        if str(real) in taken:
            raise InputError(f"{path} has another use in this command: name another file")
        taken.add(str(real))
        try:
            if path.is_dir():
                raise InputError(f"{path} is a folder: give a file's name")
            if path.is_file() and not force:
                raise InputError(f"{path} exists: give --force to overwrite it")
            if not _is_stream(path):
                probe = _draft_of(real)
                probe.touch(exist_ok=False)
                probe.unlink()
        except OSError as error:
            raise _unwritable(path, error) from None


def write_output(path: Path, data: bytes) -> None:
    real = Path(os.path.realpath(path))
    draft = _draft_of(real)
    try:
        if _is_stream(path):
            path.write_bytes(data)
        else:
            draft.write_bytes(data)
            draft.replace(real)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as /dev/stdout, which must not be replaced."""
    return path.exists() and not path.is_file()


def _draft_of(path: Path) -> Path:
    return path.with_name(f".chirprig-{secrets.token_hex(6)}.part")


def _unwritable(path: Path, error: OSError) -> IncompleteError:
    return IncompleteError(f"cannot write {path}: {error.strerror}")
