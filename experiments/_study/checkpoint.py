"""Finished parts of long work, on disk, so that a killed run resumes where it stopped."""

import contextlib
import functools
import hashlib
import importlib.metadata
import json
import shutil
from collections.abc import Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxalm.calibration._writing import writing

from .processes import gathered
from .storage import is_writer

_FOLDER = ".progress"


class Checkpoint(MutableMapping[str, np.ndarray]):
    """Arrays by name. Only the same study and versions find them again.

    A name is a digest of all that its array was computed from, data included.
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
            return np.load(self._folder / f"{name}.npy", allow_pickle=False)
        except (OSError, ValueError, EOFError):
            raise KeyError(name) from None

    def __contains__(self, name: object) -> bool:
        found = super().__contains__(name)
        # Processes must skip the same work, even if they do not share a disk.
        return all(gathered("found" * found))

    def __setitem__(self, name: str, values: np.ndarray) -> None:
        self._written[name] = values
        if is_writer():
            # Progress is worth less than the run, which goes on in memory if the disk is full.
            with contextlib.suppress(OSError), writing(self._folder) as staging:
                np.save(staging / f"{name}.npy", values, allow_pickle=False)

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
