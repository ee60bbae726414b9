"""Files are written beside their targets, and take their places all together or not at all."""

import contextlib
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path


def write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """Have `write` fill a scratch file, which then becomes `path`. A failure is an `OSError`."""
    with writing(path.parent) as staging:
        write(staging / path.name)


@contextlib.contextmanager
def writing(folder: Path, last: str = "") -> Iterator[Path]:
    """A scratch folder. Once all its files are on disk, they move into `folder`.

    The file named `last` moves after the others, so it can stand for their being there.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(
        "", ".writing-", folder, ignore_cleanup_errors=True
    ) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        old.mkdir()
        yield new
        names = sorted((path.name for path in new.iterdir()), key=lambda name: (name == last, name))
        for name in names:
            with (new / name).open("r+b") as file:
                os.fsync(file.fileno())
        # If the last move fails, its target is still what it was.
        for name in names[:-1]:
            if (folder / name).exists():
                _keep(folder / name, old / name)
        with _uninterrupted():
            _move(names, new, folder, old)


def _keep(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)
    except OSError:
        shutil.copy2(path, copy)


def _move(names: list[str], source: Path, target: Path, earlier: Path) -> None:
    for position, name in enumerate(names):
        try:
            (source / name).replace(target / name)
        except OSError as error:
            for moved in names[:position]:
                if (earlier / moved).exists():
                    (earlier / moved).replace(target / moved)
                else:
                    (target / moved).unlink()
            raise OSError(error.errno, error.strerror or str(error), str(target / name)) from None


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)
