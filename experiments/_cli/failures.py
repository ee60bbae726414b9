"""How a command ends when it cannot finish: one message, an exit status, and JSON if asked for."""

import contextlib
import json
import sys
from collections.abc import Iterator
from typing import Any, NoReturn

from jaxalm._core import InputError, NumericalError

from .._terminal import printable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class Stopped(SystemExit):
    """The command has said why it ends."""


@contextlib.contextmanager
def explained(*, as_json: bool) -> Iterator[None]:
    """Turn what may go wrong in the block into `stop`. A fault in code keeps its traceback."""
    try:
        yield
    except InputError as error:
        stop("bad_input", str(error), BAD_INPUT, as_json=as_json)
    except NumericalError as error:
        stop("not_finite", str(error), FAILED, as_json=as_json)
    except (OSError, MemoryError) as error:
        reason = str(error) or "Out of memory"
        stop("failed", f"{reason}. No result was stored.", FAILED, as_json=as_json)
    except KeyboardInterrupt:
        interrupted(as_json=as_json)


def interrupted(*, as_json: bool) -> NoReturn:
    message = "Interrupted. The same command resumes a study where it stopped."
    stop("interrupted", message, INTERRUPTED, as_json=as_json)


def stop(status: str, message: str, code: int, *, as_json: bool, **more: Any) -> NoReturn:
    print(f"Error: {printable(message)}", file=sys.stderr, flush=True)
    if as_json:
        print_json(status, message, **more)
    raise Stopped(code)


def print_json(status: str, message: str, **more: Any) -> None:
    print(json.dumps({"status": status, "message": message, **more}), flush=True)
