"""`jaxalm series`: show how a file is read."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxalm._core import InputError

if TYPE_CHECKING:
    from jaxalm.calibration._reading import Series

_DATE_LENGTH = {"day": 10, "month": 7, "quarter": 7, "year": 4}


def _option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, show_default=False, **settings)


def series(
    file: Annotated[Path, typer.Argument(help="A CSV, TSV, xlsx or xls file.", metavar="FILE")],
    column: Annotated[str | None, _option("The column of values, by name or letter.")] = None,
    sheet: Annotated[str | None, _option("The workbook's sheet, by name or number.")] = None,
    block: Annotated[int | None, _option("Which of several tables in a file, from 1.")] = None,
    where: Annotated[
        list[str] | None, _option("Keep only these rows; repeatable.", metavar="COLUMN=VALUE")
    ] = None,
    date_column: Annotated[str | None, _option("The column of dates.")] = None,
    day_first: Annotated[
        bool | None, _option("Whether 01/02/2024 is 1 February.", "--day-first/--month-first")
    ] = None,
    decimal: Annotated[str | None, _option("The decimal mark: '.' or ','.")] = None,
    separator: Annotated[str | None, _option("One character, 'tab' or 'space'.")] = None,
    encoding: Annotated[str | None, _option("The text encoding, such as cp1250.")] = None,
    duplicates: Annotated[
        str | None, _option("Keep the 'first' or 'last' row of a repeated date.")
    ] = None,
    as_json: Annotated[bool, _option("Print one JSON object.", "--json")] = False,
) -> None:
    """Read a dated series from a file, and say what was found and how it was read."""
    from jaxalm.calibration._reading import read_series

    found = read_series(
        file,
        column,
        sheet=sheet,
        block=block,
        where=_filters(where or []),
        date_column=date_column,
        day_first=day_first,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        duplicates=duplicates,
    )
    summary = _summary(found)
    typer.echo(json.dumps(summary) if as_json else _as_text(summary))


def _filters(pairs: list[str]) -> dict[str, str]:
    filters: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or name in filters:
            raise InputError(
                f"--where {pair!r} is not valid: write COLUMN=VALUE, once for each column."
            )
        filters[name] = value
    return filters


def _summary(found: "Series") -> dict[str, Any]:
    def observation(position: int) -> dict[str, Any]:
        date = found.values.index[position].isoformat()[: _DATE_LENGTH[found.precision]]
        return {"date": date, "value": float(found.values.iloc[position])}

    return {
        "name": found.name,
        "observations": len(found.values),
        "frequency": "annual" if found.frequency == "yearly" else found.frequency,
        "first": observation(0),
        "last": observation(-1),
        "minimum": float(found.values.min()),
        "maximum": float(found.values.max()),
        "partial_last_month": found.partial_last_month,
        "notes": list(found.notes),
        "source": found.source,
        "sha256": found.sha256,
    }


def _as_text(summary: dict[str, Any]) -> str:
    lines = [
        f"{summary['name']}: {summary['observations']:,} {summary['frequency']} observations",
        *(
            f"  {end:<6}{summary[end]['date']}  {summary[end]['value']}"
            for end in ("first", "last")
        ),
        f"  range {summary['minimum']} to {summary['maximum']}",
        "",
        f"How {summary['source']} was read:",
        *(f"  - {note}" for note in summary["notes"]),
    ]
    # Control characters from a file must not reach the terminal as commands.
    return "\n".join(
        "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in line)
        for line in lines
    )
