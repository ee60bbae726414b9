"""Finished parts of long work, on disk, so that a killed run resumes where it stopped."""

import contextlib
import functools
import hashlib
import importlib.metadata
import io
import json
import shutil
import threading
import zlib
from collections.abc import Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import Any

import numpy as np

from .processes import gathered
from .storage import is_writer

_FOLDER = ".progress"
_CHECKSUM_BYTES = 4


class Checkpoint(MutableMapping[str, np.ndarray]):
    """Arrays by name. Only the same study and versions find them again.

    A name is a digest of all that its array was computed from, data included. Waiting for the disk
    would slow every step of a search, so a checksum reveals what a power cut has damaged.
    """

    def __init__(self, out: Path, study: Mapping[str, Any]) -> None:
        self._out, self._study = out, study
        self._written: dict[str, np.ndarray] = {}

    @functools.cached_property
    def _folder(self) -> Path:
        versions = [importlib.metadata.version(name) for name in ("jaxalm", "jax")]
        identity = [dict(self._study), versions]
        digest = hashlib.sha256(json.dumps(identity, default=str).encode()).hexdigest()
        return self._out / _FOLDER / digest[:16]

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._written:
            return self._written[name]
        try:
            stored = (self._folder / f"{name}.npy").read_bytes()
        except OSError:
            raise KeyError(name) from None
        content = stored[:-_CHECKSUM_BYTES]
        if not content or _with_checksum(content) != stored:
            raise KeyError(name)
        return np.load(io.BytesIO(content), allow_pickle=False)

    def __contains__(self, name: object) -> bool:
        found = super().__contains__(name)
        # Processes must skip the same work, even if they do not share a disk.
        return all(gathered("found" * found))

    def __setitem__(self, name: str, values: np.ndarray) -> None:
        self._written[name] = values
        if is_writer():
            # Progress is worth less than the run, which goes on in memory if the disk is full.
            with contextlib.suppress(OSError):
                self._store(name, values)

    def _store(self, name: str, values: np.ndarray) -> None:
        content, scratch = io.BytesIO(), self._folder / f"{name}.{threading.get_ident()}.part"
        np.save(content, values, allow_pickle=False)
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            scratch.write_bytes(_with_checksum(content.getvalue()))
            scratch.replace(self._folder / f"{name}.npy")
        finally:
            scratch.unlink(missing_ok=True)

    def __delitem__(self, name: str) -> None:
        self._written.pop(name, None)
        (self._folder / f"{name}.npy").unlink(missing_ok=True)

    def __iter__(self) -> Iterator[str]:
        return iter({path.stem for path in self._folder.glob("*.npy")} | self._written.keys())

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def discard(self) -> None:
        """Remove this run's progress, once its result is stored."""
        if is_writer():
            shutil.rmtree(self._folder, ignore_errors=True)
            with contextlib.suppress(OSError):
                (self._out / _FOLDER).rmdir()


def _with_checksum(content: bytes) -> bytes:
    return content + zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)
