"""Reading a study file, and writing one that runs from anywhere."""

import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jaxalm._core import InputError, check_choice, check_count
from jaxalm.calibration._reading import read_text

from . import registry as _registry

STUDY_FORMAT = 1
_MAX_CHARACTERS = 1_000_000
_OWN_KEYS = ("title", "format_version", "market", "markets", "strategy", "compare", "simulation")
_PATH_KEYS = ("file", "cache")


def read_study(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"{path} is too long for a study: at most {_MAX_CHARACTERS:,} characters.")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write one `key = value` a line, with text in "
            'straight "quotes", / in paths, and a decimal point in numbers.'
        ) from None


def check_tables(study: Mapping[str, Any]) -> None:
    """Refuse a study whose top level is wrong, or that asks for nothing."""
    version = study.get("format_version", STUDY_FORMAT)
    if isinstance(version, int) and version > STUDY_FORMAT:
        raise InputError(
            f"format_version = {version} is from a later jaxalm; this one reads up to "
            f"{STUDY_FORMAT}. Upgrade jaxalm."
        )
    check_count("format_version", version, 1, STUDY_FORMAT)
    jobs = _registry.registered("JOBS")
    for key in study:
        check_choice("table", key, [*_OWN_KEYS, *jobs])
    if not isinstance(study.get("title", ""), str):
        raise InputError(f"title = {study['title']!r} is not valid: give text in quotes.")
    if "strategy" in study and not (study.get("markets") or "market" in study):
        raise InputError("[market] is missing: a [strategy] needs a market to run in.")
    if "strategy" not in study and not study.keys() & jobs.keys():
        raise InputError(
            "[strategy] is missing, so the study asks for nothing. Give [market] and [strategy], "
            f"or one of {', '.join(f'[{name}]' for name in jobs)}. `jaxalm new` lists examples."
        )


class Kept(str):
    """In a resolved table, the name of one of the result's own files. It stays relative."""


def with_absolute_paths(tables: Mapping[str, Any], base: Path) -> Any:
    """A study's tables with each file named in full."""
    return _with_paths(
        tables, lambda x: str(x) if isinstance(x, Kept) else _absolute(x, base).as_posix()
    )


def without_paths(tables: Mapping[str, Any]) -> Any:
    return _with_paths(tables, lambda _: "")


def named_files(tables: Mapping[str, Any], base: Path) -> list[Path]:
    """Every path that a study gives."""
    found: list[str] = []
    _with_paths(tables, found.append)
    return [_absolute(path, base) for path in found]


def _absolute(path: str, base: Path) -> Path:
    try:
        return (base / Path(path.replace("\\", "/")).expanduser()).resolve()
    except (OSError, ValueError, RuntimeError):
        # Its reader says what is wrong with it.
        return base / path


def _with_paths(value: Any, change: Callable[[str], Any], key: str = "") -> Any:
    if isinstance(value, Mapping):
        return {name: _with_paths(x, change, str(name)) for name, x in value.items()}
    if isinstance(value, list | tuple):
        return [_with_paths(x, change, key) for x in value]
    if isinstance(value, str) and (key in _PATH_KEYS or key.endswith("_file")):
        return change(value)
    return value
