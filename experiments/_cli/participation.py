"""`jaxalm participation` and `jaxalm theorems`: their studies without a study file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .commands import AsJson, Out, Overwrite, run_and_print

Mean = Annotated[float | None, typer.Option(help="Expected yearly return, such as 0.06.")]
Std = Annotated[float | None, typer.Option(help="Its standard deviation, such as 0.10.")]
MinimumRate = Annotated[float, typer.Option(help="The guaranteed yearly rate.")]
Column = Annotated[str | None, typer.Option(help="The column of the history.")]


def participation(
    minimum_rate: MinimumRate,
    mean: Mean = None,
    std: Std = None,
    history: Annotated[
        Path | None, typer.Option(help="A file of prices or returns, in place of mean and std.")
    ] = None,
    column: Column = None,
    cap: Annotated[float | None, typer.Option(help="Also solve variant 2 for this cap.")] = None,
    threshold: Annotated[
        float | None, typer.Option(help="Also solve variant 4 for this threshold.")
    ] = None,
    safe_rate: Annotated[
        float | None, typer.Option(help="For a hedged fund: price at this force of interest.")
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find how much can fairly be passed on above a minimum rate."""
    returns = _returns(mean, std, history, column)
    keys = _given(minimum_rate=minimum_rate, cap=cap, threshold=threshold, safe_rate=safe_rate)
    study = {"title": "Fair participation", "participation": returns | keys}
    run_and_print(study, "participation", out, overwrite=overwrite, as_json=as_json)


def theorems(
    minimum_rate: MinimumRate = 0.04,
    mean: Mean = 0.06,
    std: Std = 0.10,
    history: Annotated[
        Path | None, typer.Option(help="A file of prices or returns. [default: US equities]")
    ] = None,
    column: Column = None,
    crra: Annotated[
        list[float] | None,
        typer.Option(help="A relative risk aversion; repeatable. [default: 1, 3, 10]"),
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Check by free search which participation rules are optimal."""
    keys = _returns(mean, std, history, column) | _given(
        minimum_rate=minimum_rate, crra=crra or None
    )
    study = {"title": "Optimal participation", "theorems": keys}
    run_and_print(study, "theorems", out, overwrite=overwrite, as_json=as_json)


def _returns(mean: Any, std: Any, file: Path | None, column: str | None) -> dict[str, Any]:
    return _given(
        mean=mean, std=std, history=_given(file=file and str(file), column=column) or None
    )


def _given(**keys: Any) -> dict[str, Any]:
    return {name: value for name, value in keys.items() if value is not None}
