"""The commands that run studies: `demo`, `new` and `run`."""

import contextlib
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxalm._core import InputError, check_choice

from .._study import REPORT_FILE, is_writer
from .._terminal import printable
from .failures import BAD_INPUT, FAILED, stop
from .ready import STUDIES, listing, ready_studies

Out = Annotated[
    Path | None,
    typer.Option(help="Folder for the report and results. [default: a new one under results/]"),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a result in that folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def demo(out: Out = None, overwrite: Overwrite = False, as_json: AsJson = False) -> None:
    """Fit real US data, optimise the collective rule, and write a report."""
    run_and_print(STUDIES / "demo.toml", "demo", out, overwrite=overwrite, as_json=as_json)


def run(
    study: Annotated[Path, typer.Argument(help="A study file, or a result's folder to rerun.")],
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
    cores: Annotated[int | None, typer.Option(help="CPU cores to use. [default: all]")] = None,
    coordinator: Annotated[
        str | None, typer.Option(help="HOST:PORT of the first of several processes.")
    ] = None,
    processes: Annotated[int | None, typer.Option(help="How many processes share the run.")] = None,
    process_id: Annotated[int | None, typer.Option(help="This one's number, from 0.")] = None,
    slurm: Annotated[bool, typer.Option("--slurm", help="Take those three from Slurm.")] = False,
    code: Annotated[
        list[Path] | None,
        typer.Option(help="A Python file to run, for your own strategies and markets. Repeatable."),
    ] = None,
) -> None:
    """Do what a study file asks: calibrate, optimise, simulate, report."""
    import jaxalm

    if cores is not None:
        jaxalm.configure(cores=cores)
    with contextlib.ExitStack() as stack:
        if slurm or (coordinator, processes, process_id) != (None, None, None):
            from .cluster import joined

            flags = {"slurm": slurm, "as_json": as_json}
            stack.enter_context(joined(coordinator, processes, process_id, **flags))
        run_and_print(study, study.stem, out, overwrite=overwrite, as_json=as_json, code=code or ())


def new(
    kind: Annotated[str | None, typer.Argument(help="Leave it out to list the kinds.")] = None,
    file: Annotated[Path | None, typer.Argument(help="[default: KIND.toml]")] = None,
) -> None:
    """List the ready studies, or write one out to edit and run."""
    texts = ready_studies()
    if kind is None:
        print(f"{listing()}\n\nWrite one with: jaxalm new KIND [FILE]")
        return
    check_choice("kind", kind, texts)
    file = file or Path(f"{kind}.toml")
    try:
        with file.open("x", encoding="utf-8") as written:
            written.write(texts[kind])
    except (FileExistsError, FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Name another file.") from None
    print(printable(f"Wrote {file}. Run it with: jaxalm run {file}"))


def run_and_print(
    study: Path | Mapping[str, Any],
    name: str,
    out: Path | None,
    *,
    overwrite: bool,
    as_json: bool,
    code: Sequence[Path] = (),
) -> None:
    """Run a study as a command does: print its answer, and exit with 1 if it failed."""
    from .._study import NotStoredError, run_into
    from .compilation_cache import keep_compiled_code

    keep_compiled_code()
    try:
        # Whatever a user's code prints must not mix with the answer.
        with contextlib.redirect_stdout(sys.stderr):
            result, folder = run_into(
                study,
                out or Path("results", name.strip(".") or "study"),
                or_numbered=out is None,
                overwrite=overwrite,
                progress=is_writer(),
                code=code,
            )
    except NotStoredError as error:
        if not as_json:
            print(f"\n{error.result.text}\n", flush=True)
        found: dict[str, Any] = {"result": error.result.summary}
        found |= {"report": str(error.folder / REPORT_FILE)} if error.folder else {}
        if isinstance(error, InputError):
            stop("bad_input", str(error), BAD_INPUT, as_json=as_json, **found)
        stop("failed", str(error), FAILED, as_json=as_json, **found)
    if folder is not None and is_writer():
        report = str(folder / REPORT_FILE)
        text = f"\n{result.text}\n\nReport: {printable(report)}"
        print(json.dumps(result.summary | {"report": report}) if as_json else text, flush=True)
    if result.status != "ok":
        raise typer.Exit(FAILED)
