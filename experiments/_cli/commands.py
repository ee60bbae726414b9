"""The commands that run studies: `demo`, `new` and `run`."""

import itertools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxalm._core import InputError, check_choice

from .._study import REPORT_FILE, RESULT_FILE, is_writer
from .._terminal import printable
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
) -> None:
    """Do what a study file asks: calibrate, optimise, simulate, report."""
    import jaxalm

    if cores is not None:
        jaxalm.configure(cores=cores)
    if slurm or (coordinator, processes, process_id) != (None, None, None):
        from .cluster import joined

        with joined(coordinator, processes, process_id, slurm=slurm):
            run_and_print(study, study.stem, out, overwrite=overwrite, as_json=as_json)
    else:
        run_and_print(study, study.stem, out, overwrite=overwrite, as_json=as_json)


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
    study: Path | Mapping[str, Any], name: str, out: Path | None, *, overwrite: bool, as_json: bool
) -> None:
    """Run a study as a command does: print its answer, and exit with 1 if it failed."""
    from .._study import run_study
    from .compilation_cache import keep_compiled_code

    keep_compiled_code()
    out = out or _free_folder(name, overwrite=overwrite)
    result = run_study(study, out=out, overwrite=overwrite, progress=is_writer())
    report = str(out / REPORT_FILE)
    if is_writer():
        text = f"\n{result.text}\n\nReport: {printable(report)}"
        print(json.dumps(result.summary | {"report": report}) if as_json else text)
    if result.status != "ok":
        raise typer.Exit(1)


def _free_folder(name: str, *, overwrite: bool) -> Path:
    numbered = (f"{name}-{number}" for number in itertools.count(2))
    folders = (Path("results", each) for each in itertools.chain([name or "study"], numbered))
    return next(folder for folder in folders if overwrite or not (folder / RESULT_FILE).exists())
