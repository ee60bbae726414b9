"""A folder that belongs to one run, and a place for the result if that folder fails."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from jaxalm._core import InputError

from .result import StudyResult
from .storage import EVERY_RESULT, check_free

_LOCK = ".jaxalm-lock"


class NotStoredError(Exception):
    """A finished result did not reach its folder.

    Attributes:
        folder: Where it was stored instead, if anywhere.
    """

    result: StudyResult
    folder: Path | None


class _RefusedError(NotStoredError, InputError):
    pass


class _FailedError(NotStoredError, OSError):
    pass


@contextlib.contextmanager
def claimed(folder: Path, *, overwrite: bool, or_numbered: bool = False) -> Iterator[Path]:
    """The folder, held against other runs; or else the first of NAME-2, NAME-3, ... that is free.

    The system drops the lock of a killed run, so the next one finds its progress there.
    """

    def gives_way(path: Path) -> bool:
        has_result = any((path / name).exists() for name in EVERY_RESULT)
        return or_numbered and (path.is_file() or (has_result and not overwrite))

    for candidate in itertools.filterfalse(gives_way, _numbered(folder)):
        check_free(candidate, overwrite=overwrite or or_numbered)
        with _locked(candidate) as is_ours:
            # Another run may have finished there meanwhile.
            if is_ours and not gives_way(candidate):
                check_free(candidate, overwrite=overwrite)
                yield candidate
                return
        if not or_numbered:
            raise InputError(
                f"out = {str(folder)!r} is in use by another run. Choose another folder, or wait."
            )


def _numbered(folder: Path) -> Iterator[Path]:
    yield folder
    yield from (folder.with_name(f"{folder.name}-{number}") for number in itertools.count(2))


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    lock = filelock.FileLock(folder / _LOCK, blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        is_ours = False
    except (OSError, NotImplementedError):
        # Some network disks have no locks. Saving still refuses to replace another's result.
        is_ours = True
    else:
        is_ours = True
    try:
        yield is_ours
    finally:
        if is_ours:
            with contextlib.suppress(OSError):
                (folder / _LOCK).unlink()
            lock.release()
            with contextlib.suppress(OSError):
                for path in made:
                    path.rmdir()


def store(result: StudyResult, folder: Path, *, overwrite: bool) -> None:
    """Save the result there. If that fails, save it elsewhere and raise a `NotStoredError`."""
    try:
        result.save(folder, overwrite=overwrite)
    except (OSError, InputError) as raised:
        # A posterior's own `save` reports a full disk as bad input.
        is_disk = isinstance(raised, InputError) and isinstance(raised.__context__, OSError)
        cause: Any = raised.__context__ if is_disk else raised
        spare = _stored_elsewhere(result, folder.resolve())
        outcome = f"The result is in {spare} instead." if spare else "No result was stored."
        error: NotStoredError
        if isinstance(cause, InputError):
            error = _RefusedError(f"{cause} {outcome}")
        else:
            is_ours = cause.filename and Path(cause.filename).parent == folder
            error = _FailedError(
                f"Cannot write {cause.filename if is_ours else folder}: {cause.strerror or cause}. "
                f"Whatever was in {folder} is as it was. {outcome}"
            )
            error.errno = cause.errno
        error.result, error.folder = result, spare
        raise error from cause


def _stored_elsewhere(result: StudyResult, folder: Path) -> Path | None:
    beside = folder if folder == Path.cwd().resolve() else folder.parent
    for place in (lambda: beside, tempfile.gettempdir):
        with contextlib.suppress(OSError, InputError):
            free = (x for x in _numbered(Path(place(), f"{folder.name}-kept")) if not x.exists())
            with claimed(next(free), overwrite=False, or_numbered=True) as spare:
                result.save(spare)
                return spare
    return None
