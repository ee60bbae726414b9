"""`result.json`, which describes a stored result and vouches for its other files."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxalm._core import InputError

from .storage import RESULT_FILE, sha256_of

RESULT_FORMAT = 1
REQUIRED = ("summary", "study", "data", "versions", "created", "text")
# A result of this format may lack them.
_OPTIONAL = {"answer": list, "assumptions": dict, "main_tables": dict, "text_columns": dict}


def write_record(record: Mapping[str, Any], folder: Path) -> None:
    """With the hash of every file that is in the folder."""
    files = {path.name: sha256_of(path) for path in sorted(folder.iterdir())}
    whole = {"format_version": RESULT_FORMAT, **record, "files": files}
    (folder / RESULT_FILE).write_text(json.dumps(whole, indent=1, allow_nan=False), "utf-8")


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / RESULT_FILE
    if not path.is_file():
        raise InputError(f"{folder} is not a stored result: it has no {RESULT_FILE}.")
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        if record["format_version"] > RESULT_FORMAT:
            raise InputError(
                f"{path} has format_version = {record['format_version']}, from a later jaxalm; "
                f"this one reads up to {RESULT_FORMAT}. Upgrade jaxalm."
            )
        record = {key: kind() for key, kind in _OPTIONAL.items()} | record
        kinds = _OPTIONAL | {"summary": dict, "study": dict, "files": dict}
        names = [*record["files"], *record["tables"], *record["datasets"]]
        if (
            all(Path(name).name == name for name in names)
            and all(isinstance(record[key], kind) for key, kind in kinds.items())
            and all(isinstance(x["source"], str) and "sha256" in x for x in record["data"])
            and record.keys() >= set(REQUIRED)
        ):
            return record
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} is damaged, or is not a jaxalm result.")


def is_unchanged(folder: Path, name: str, sha256: str) -> bool:
    return (folder / name).is_file() and sha256_of(folder / name) == sha256


def listed_files(folder: Path) -> set[str]:
    """The files of the result in this folder that are still as it wrote them."""
    try:
        listed = read_record(folder)["files"]
    except InputError:
        return set()
    return {name for name, sha256 in listed.items() if _is_readable_as(folder, name, sha256)}


def _is_readable_as(folder: Path, name: str, sha256: str) -> bool:
    try:
        return is_unchanged(folder, name, sha256)
    except OSError:
        return False
