"""The `jaxalm` command. Heavy imports wait inside the commands, so that help is instant."""

import atexit
import gc
import json
import sys

import typer

from jaxalm._core import InputError, NumericalError

from .._terminal import printable
from .bench import bench
from .commands import demo, new, run
from .participation import participation, theorems
from .reproduce import reproduce
from .series import series

_BAD_INPUT, _FAILED, _INTERRUPTED = 2, 1, 130


def _show_version(wanted: bool) -> None:
    if wanted:
        import importlib.metadata

        print(f"jaxalm {importlib.metadata.version('jaxalm')}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Which savings or payout design is best, and how sure are we? Start with `jaxalm demo`."""


def make_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for command in (demo, new, run, series, participation, theorems, reproduce, bench):
        app.command()(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 2 for bad input, and 1 for a run that failed."""
    if arguments is None:
        arguments = sys.argv[1:]
        # Searching the imported modules for garbage, early and at exit, costs a small run a second.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        make_app()(arguments, prog_name="jaxalm")
    except InputError as error:
        _stop("bad_input", str(error), _BAD_INPUT, arguments)
    except NumericalError as error:
        _stop("not_finite", str(error), _FAILED, arguments)
    except (OSError, MemoryError) as error:
        _stop("failed", f"{error or 'Out of memory'}. No result was stored.", _FAILED, arguments)
    except KeyboardInterrupt:
        _stop("interrupted", "Interrupted.", _INTERRUPTED, arguments)


def _stop(status: str, message: str, code: int, arguments: list[str]) -> None:
    print(f"Error: {printable(message)}", file=sys.stderr)
    if "--json" in arguments:
        print(json.dumps({"status": status, "message": message}))
    raise SystemExit(code)
