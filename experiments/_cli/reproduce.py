"""`jaxalm reproduce`: recompute the figures that a paper prints."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxalm._core import InputError, check_choice

from .._reproduce import papers
from .._terminal import printable, progress_bar

if TYPE_CHECKING:
    from .._reproduce import Reproduction

_PAPER_HELP = f"One of {', '.join(papers())}. By default all of them."


def reproduce(
    paper: Annotated[str | None, typer.Argument(help=_PAPER_HELP, show_default=False)] = None,
    data: Annotated[
        Path | None, typer.Option(help="The history that some figures rest on.", metavar="PATH")
    ] = None,
    dividends: Annotated[
        Path | None,
        typer.Option(help="For goecke2013: yearly corrections to the DAX.", metavar="PATH"),
    ] = None,
    table: Annotated[list[str] | None, typer.Option(help="Only this table; repeatable.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write PAPER.csv and PAPER.html here.", metavar="DIR")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace those files if they exist.")
    ] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="List the figures that agree too; with --json, all.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Recompute a paper's printed figures, and say which agree."""
    from .._reproduce import as_text, check_out, save
    from .compilation_cache import keep_compiled_code

    if paper is not None:
        check_choice("paper", paper, papers())
    elif data or dividends or table:
        option = "--table" if table else "--data" if data else "--dividends"
        raise InputError(f"{option} needs a PAPER: give one of {', '.join(papers())}.")
    names = papers() if paper is None else [paper]
    if out is not None:
        check_out(out, names, overwrite=overwrite)
    keep_compiled_code()
    results = []
    for name in names:
        results.append(_with_progress(name, data=data, dividends=dividends, tables=table or None))
        if not as_json:
            typer.echo(as_text(results[-1], everything=everything) + "\n")
    summary = _summary(results, everything=everything)
    if out is not None:
        summary["reports"] = [str(report) for report in save(results, out)]
    if as_json:
        typer.echo(json.dumps(summary))
    else:
        for report in summary.get("reports", ()):
            typer.echo(f"Report: {printable(report)}")
    if not all(result.passed for result in results):
        raise typer.Exit(1)


def _with_progress(paper: str, **options: Any) -> "Reproduction":
    from .._reproduce import reproduce

    with progress_bar(f"Recomputing {paper}") as progress:
        return reproduce(paper, progress=progress, **options)


def _summary(results: "list[Reproduction]", *, everything: bool) -> dict[str, Any]:
    from .._study import plain

    each = {result.paper: result.counts for result in results}
    totals = {name: sum(counts[name] for counts in each.values()) for name in results[0].counts}
    status = "ok" if all(result.passed for result in results) else "not_reproduced"
    summary = {"status": status, **totals, "papers": each}
    if everything:
        frames = (result.to_pandas().assign(paper=result.paper) for result in results)
        summary["figures"] = plain([row for frame in frames for row in frame.to_dict("records")])
    return summary
