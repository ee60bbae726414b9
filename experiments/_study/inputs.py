"""A run never touches a file that it reads."""

import contextlib
import fnmatch
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from jaxalm._core import InputError

from .job import Job
from .record import listed_files
from .storage import EVERY_RESULT, among

_OF_A_COMPARISON = ("comparison.csv", "results.csv", "markets-*.csv")


def check_inputs(folder: Path, inputs: Iterable[Path], jobs: Mapping[str, Job]) -> None:
    """Refuse a folder in which these jobs would replace or remove one of these files."""
    inside = among(folder, inputs)
    if not inside:
        return
    earlier = listed_files(folder)
    for name in sorted(inside):
        if name in earlier:
            reason = "belongs to the result that this run would replace"
        elif may_write(jobs, name):
            reason = "has a name that this run needs for its result"
        else:
            continue
        raise InputError(
            f"out = {str(folder)!r} is not valid: the study reads {folder / name}, which "
            f"{reason}. Choose another folder, or move that file."
        )


def files_read(data: Iterable[object]) -> Iterator[Path]:
    """The sources that are files, and neither downloads nor objects."""
    for read in data:
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            if (path := Path(str(getattr(read, "source", ""))).expanduser()).is_file():
                yield path.resolve()


def may_write(jobs: Mapping[str, Job], name: str) -> bool:
    return any(fnmatch.fnmatchcase(name.lower(), pattern) for pattern in _patterns(jobs))


def _patterns(jobs: Mapping[str, Job]) -> Iterator[str]:
    yield from (*EVERY_RESULT, "table-*.csv")
    for name, job in jobs.items():
        yield from job.writes
        yield from (name.replace("_", "?") + end for end in (".csv", ".nc", "-*.csv", "-*.nc"))
        if name == "simulation" or job.needs_design:
            yield from _OF_A_COMPARISON
