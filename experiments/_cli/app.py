"""The `jaxalm` command. Heavy imports wait inside the commands, so that help is instant."""

import atexit
import gc
import sys

import typer

from .bench import bench
from .commands import demo, new, run
from .failures import BAD_INPUT, INTERRUPTED, Stopped, explained, interrupted, print_json
from .participation import participation, theorems
from .reproduce import reproduce
from .series import series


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
    as_json = "--json" in arguments
    try:
        with explained(as_json=as_json):
            make_app()(arguments, prog_name="jaxalm")
    except Stopped:
        raise
    except SystemExit as ending:
        # Typer turns Ctrl-C and a wrong flag into an exit of its own.
        if ending.code == INTERRUPTED:
            interrupted(as_json=as_json)
        if ending.code == BAD_INPUT and as_json:
            cause = getattr(ending.__context__, "format_message", lambda: "See standard error.")
            print_json("bad_input", cause())
        raise
    except Exception as error:
        if as_json:
            print_json("failed", f"{type(error).__name__}: {error}")
        raise
