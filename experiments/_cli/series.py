"""`jaxalm series`: show how a file is read."""

import json
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxalm._core import InputError


def _option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, show_default=False, **settings)


def series(
    file: Annotated[Path, typer.Argument(help="A text file or workbook.", metavar="FILE")],
    content: Annotated[
        str | None,
        _option("series, curve, yields, life-table or scenarios. Default: what fits.", "--as"),
    ] = None,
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
    time_zone: Annotated[str | None, _option("Of the market, for times in UTC.")] = None,
    kind: Annotated[str | None, _option("What the rates are: par, forward, central_rate.")] = None,
    date: Annotated[str | None, _option("Curve: its day, month or year, or 'latest'.")] = None,
    compounding: Annotated[str | None, _option("Curves: continuous, annual, semiannual.")] = None,
    unit: Annotated[str | None, _option("Curves: percent or fraction.")] = None,
    term_column: Annotated[str | None, _option("Curves: the column of terms.")] = None,
    term_unit: Annotated[str | None, _option("Curves: years, months, weeks or days.")] = None,
    start: Annotated[str | None, _option("Yields: the first month, as 1999-01.")] = None,
    end: Annotated[str | None, _option("Yields: the last month.")] = None,
    age_column: Annotated[str | None, _option("Life table: the column of ages.")] = None,
    year_column: Annotated[str | None, _option("Life table: the column of years.")] = None,
    year_kind: Annotated[str | None, _option("Life table: calendar or birth.")] = None,
    per: Annotated[float | None, _option("Life table: 1000 for deaths per thousand.")] = None,
    trend: Annotated[str | None, _option("Life table: the column of the trend.")] = None,
    trend_file: Annotated[Path | None, _option("Life table: the trend's file.")] = None,
    trend_sheet: Annotated[str | None, _option("Life table: the trend's sheet.")] = None,
    trend_sign: Annotated[str | None, _option("Life table: minus or plus.")] = None,
    base_year: Annotated[int | None, _option("Life table: the year before any trend.")] = None,
    birth_year: Annotated[int | None, _option("Life table: show this generation.")] = None,
    year: Annotated[int | None, _option("Life table: show this calendar year.")] = None,
    age_shift: Annotated[int | None, _option("Life table: years to add to each age.")] = None,
    last_age: Annotated[int | None, _option("Life table: extend it to this age.")] = None,
    more: Annotated[
        list[str] | None,
        _option(
            "Any other option, as in a study: terms=[1,5,10], equity.kind=level. Repeatable.",
            "--option",
            metavar="KEY=VALUE",
        ),
    ] = None,
    as_json: Annotated[bool, _option("Print one JSON object.", "--json")] = False,
) -> None:
    """Show how a series, curve, yield history, life table or scenario set is read."""
    options = {name: value for name, value in locals().items() if value is not None}
    for name in ("file", "content", "more", "as_json"):
        options.pop(name, None)
    options["where"] = _filters(where) if where else None
    for pair in more or ():
        _add_option(options, pair)

    from jaxalm.calibration._reading import describe_file

    record = describe_file(file, content, options)
    typer.echo(json.dumps(record, allow_nan=False) if as_json else _as_text(record))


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


def _add_option(options: dict[str, Any], pair: str) -> None:
    key, equals, text = (part.strip() for part in pair.partition("="))
    *tables, name = key.split(".")
    for table in tables:
        options = options.setdefault(table, {})
        if not isinstance(options, dict):
            raise InputError(f"--option {pair!r} is not valid: {table} already has a value.")
    if not (equals and name):
        raise InputError(f"--option {pair!r} is not valid: write KEY=VALUE.")
    try:
        options[name] = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        options[name] = text


def _as_text(record: dict[str, Any]) -> str:
    lines = [
        *record["summary"],
        *(line for doubt in record.get("doubts", ()) for line in ("", f"Warning: {doubt}")),
        "",
        f"How {record['source']} was read:",
        *(f"  - {note}" for note in record["notes"]),
    ]
    # Control characters from a file must not reach the terminal as commands.
    return "\n".join(
        "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in line)
        for line in lines
    )
