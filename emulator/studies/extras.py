"""The optional dependencies, and the line that installs each."""

from importlib.util import find_spec
from typing import Literal

from chirprig.scenarios.errors import InputError

Extra = Literal["fast", "cluster"]

_MODULES: dict[Extra, str] = {"fast": "numba", "cluster": "distributed"}


def has_extra(extra: Extra) -> bool:
    return find_spec(_MODULES[extra]) is not None


def require_extra(extra: Extra, needed_by: str) -> None:
    if not has_extra(extra):
        raise InputError(f"{needed_by} needs the extra `{extra}`: {how_to_install(extra)}")


def how_to_install(extra: Extra) -> str:
    return f'in a clone of chirprig, run `pip install ".[{extra}]"` or `uv sync --extra {extra}`'
