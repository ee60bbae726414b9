"""What was parsed from a large file, kept under the hash of its content."""

import contextlib
import hashlib
import json
import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from ..._writing import write_whole
from .source import File

CACHE_FORMAT = 1
# Smaller files parse faster than they load.
LEAST_CACHED_BYTES = 5_000_000
MAX_CACHE_BYTES = 5_000_000_000

Arrays = dict[str, np.ndarray]


def cached(file: File, request: Any, cache: Any, parse: Callable[[], Arrays]) -> Arrays:
    """`parse()`, or what it gave before for the same content and `request`.

    Args:
        cache: A folder; `None` or `True` for the usual one; `False` for none.
    """
    if cache is False or file.size < LEAST_CACHED_BYTES:
        return parse()
    usual = os.environ.get("JAXALM_CACHE") or platformdirs.user_cache_dir("jaxalm")
    folder = Path(usual if cache in (None, True) else cache).expanduser()
    identity = json.dumps([CACHE_FORMAT, file.sha256, request], default=str)
    entry = folder / f"scenarios-{hashlib.sha256(identity.encode()).hexdigest()[:32]}.npz"
    if (arrays := _load(entry)) is not None:
        file.note(*arrays.pop("notes").tolist())
        return arrays
    known = len(file.notes)
    arrays = parse()
    stored: Any = arrays | {
        "format_version": CACHE_FORMAT,
        "notes": np.array(file.notes[known:], str),
    }
    try:
        write_whole(entry, lambda path: np.savez(path, **stored))
        _drop_oldest(folder, entry)
    except OSError as error:
        file.note(f"What was parsed could not be kept in {folder}: {error.strerror}.")
    return arrays


def _load(entry: Path) -> Arrays | None:
    try:
        with np.load(entry, allow_pickle=False) as stored:
            arrays = dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None
    with contextlib.suppress(OSError):
        entry.touch()
    return arrays if arrays.pop("format_version", None) == CACHE_FORMAT else None


def _drop_oldest(folder: Path, kept: Path) -> None:
    entries = {path: path.stat() for path in folder.glob(f"scenarios-{'[0-9a-f]' * 32}.npz")}
    total = 0
    for path in sorted(entries, key=lambda path: -entries[path].st_mtime):
        total += entries[path].st_size
        if total > MAX_CACHE_BYTES and path != kept:
            path.unlink(missing_ok=True)
