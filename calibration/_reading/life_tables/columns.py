"""Rates by age from a sheet: in one column, or by age and year, with the ages down or across."""

import dataclasses
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jaxalm._core import InputError

from ..cells import (
    fold,
    is_age_heading,
    is_number,
    is_placeholder,
    listed,
    parse_age,
    parse_year,
    quoted,
    sample,
)
from ..files import Grid, NotHereError, cell
from ..tables import (
    Block,
    Column,
    Signs,
    filter_notes,
    filters_of,
    find_block,
    named_column,
    numbers_of,
    only_candidate,
    passing_rows,
)
from .rates import Rates, of_one_year

_SIGNS = Signs(lambda text: is_number(text) or parse_age(text), is_age_heading)
_RUN_OF_AGES = 10
_CENTRAL = re.compile(
    r"\bn?m ?\(?[xy]\b|central (death|mortality|rate)|death rates \((period|cohort) \d"
)
_PROBABILITY = re.compile(r"\bn?q ?\(?[xy]?\d*\b|probab|probdeath|wahrscheinlich")
_EITHER = re.compile(r"death ?rates?|sterbe(rate|ziffer)|force of mortality|hazard")
_BIRTH = re.compile(r"years? of birth|birth.?(year|cohort)|geburtsjahr|jahrgang|\(cohort \d")
_GENERATION = re.compile(r"cohort|kohorte|generation|birth|born")


def grid_rates(grid: Grid, options: Mapping[str, Any], field: str) -> Rates:
    """The death probabilities if `field` is "column", the trend if it is "trend"."""
    grid = _with_ages_down(grid)
    block = find_block(grid, options.get("block"), _SIGNS)
    filters = filters_of(block, options.get("where"))
    rows, columns = passing_rows(block, filters), [c for c in block.columns if c not in filters]
    age_column = _age_column(columns, options.get("age_column"))
    others = [column for column in columns if column is not age_column]
    _check_ends(block, age_column, others)
    ages = [_age(block, age_column, row) for row in rows]
    years = [column for column in others if _holds_years(column)]
    if "year_column" in options:
        years = [named_column(others, options["year_column"], "year_column")]
    others = [column for column in others if column not in years]
    notes = [*grid.notes, *block.notes, *filter_notes(filters)]

    def values(column: Column) -> list[float]:
        small = options.get("per", 1) <= 1000
        found = numbers_of(
            block, column, rows, options.get("decimal"), grid.separator, are_small=small
        )
        notes.extend(["Percentages were divided by 100."] * found.percent)
        return (found.values / (100 if found.percent else 1)).tolist()

    spread = {c: year for c in others if c.headings and (year := parse_year(c.headings[-1]))}
    titles = [*block.captions, grid.sheet]
    if len(spread) > 1 and field == "column" and field not in options:
        cells = [
            x for c, year in spread.items() for x in zip(ages, itertools.repeat(year), values(c))
        ]
        headings = [text for row in block.above for text in row if text and not is_number(text)]
        rates = of_one_year(cells, options, _is_by_birth("", [*headings, *titles], options))
        own = []
    else:
        if field in options:
            column = named_column(others, options[field], field)
        else:
            column = only_candidate(others, rows, field)
        notes.append(f"Read column {quoted(column.name)} by the ages in {quoted(age_column.name)}.")
        own = [column.name, *column.headings, *column.groups]
        years = [c for c in years if len({c.cells[row] for row in rows}) > 1]
        if years and len(set(ages)) < len(ages):
            rates = _by_year_column(block, rows, years, ages, values(column), options, field)
        else:
            rates = Rates(ages, values(column), [], sum(c.numeric for c in others) > 1)
    labels = (c.cells[rows[0]] for c in block.columns if not c.numeric and c is not age_column)
    is_open = field == "column" and "kind" not in options
    return rates._replace(
        notes=list(dict.fromkeys([*notes, *rates.notes])),
        is_central=is_open and _is_central([*own, *labels, *titles]),
        sheet=grid.sheet,
    )


def _by_year_column(
    block: Block,
    rows: Sequence[int],
    years: Sequence[Column],
    ages: list[float],
    values: list[float],
    options: Mapping[str, Any],
    field: str,
) -> Rates:
    if field == "trend":
        raise InputError("The trend changes over time: give one by age alone, or set `where`.")
    if len(years) > 1:
        raise InputError(
            f"The rows hold several tables, by {listed(c.name for c in years)}. Set `where` to "
            "pick one, or `year_column` with `birth_year` or `year`."
        )
    own = [parse_year(years[0].cells[row]) or 0 for row in rows]
    if not all(own):
        row = rows[own.index(0)]
        raise InputError(
            f"{quoted(years[0].cells[row])} in line {block.lines[row]} is not a year. Correct it, "
            "or set `where` to pick one table."
        )
    by_birth = _is_by_birth(years[0].name, block.captions, options)
    return of_one_year(zip(ages, own, values, strict=True), options, by_birth)


def _is_by_birth(heading: str, titles: Sequence[str], options: Mapping[str, Any]) -> bool:
    if "year_kind" in options:
        return options["year_kind"] == "birth"
    heading, title = fold(heading), fold(" | ".join(titles))
    if re.search("[ck]alend[ae]r", heading):
        return False
    if _BIRTH.search(heading) or _GENERATION.search(heading):
        return True
    is_birth, is_calendar = bool(_BIRTH.search(title)), bool(re.search("[ck]alend[ae]r", title))
    if is_birth == is_calendar and (is_birth or re.search("cohort|kohorte|generation", title)):
        raise InputError(
            "The title speaks of generations, so the years may be those of birth. Set `year_kind` "
            'to "birth" or "calendar".'
        )
    return is_birth


def _is_central(texts: Sequence[str]) -> bool:
    """The nearest text that says what the values are decides."""
    for text in map(fold, texts):
        is_central, is_probability = bool(_CENTRAL.search(text)), bool(_PROBABILITY.search(text))
        if is_central != is_probability:
            return is_central
    for text in (text for text in texts if _EITHER.search(fold(text))):
        raise InputError(
            f"{quoted(text)} may mean central death rates or probabilities. Set `kind` to "
            '"central_rate" for deaths per year lived, or to "probability".'
        )
    return False


def _mostly(cells: Sequence[str], test: Any) -> bool:
    filled = [text for text in sample(cells) if not is_placeholder(text)]
    return 2 * sum(bool(test(text)) for text in filled) > len(filled)


def _holds_years(column: Column) -> bool:
    return _mostly(column.cells, parse_year)


def _is_whole_age(text: str) -> bool:
    age = parse_age(text)
    return bool(age) and age.years % 1 == 0  # type: ignore[union-attr]


def _age_column(columns: Sequence[Column], given: str | None) -> Column:
    if given is not None:
        return named_column(columns, given, "age_column")
    whole = [column for column in columns if _mostly(column.cells, _is_whole_age)]
    headed = [column for column in whole if any(map(is_age_heading, column.headings))]
    # Codes for sex or region are whole numbers too, but few.
    varied = [column for column in whole if len(set(column.cells)) >= min(len(column.cells), 4)]
    if not (headed or varied):
        raise NotHereError(
            f"None of the columns {listed(column.name for column in columns)} holds ages. Check "
            "`separator`, or set `age_column`."
        )
    return (headed or varied)[0]


def _age(block: Block, column: Column, row: int) -> float:
    text = column.cells[row]
    if age := parse_age(text):
        return age.years
    if is_placeholder(text):
        return math.nan
    raise InputError(
        f"{quoted(text)} in line {block.lines[row]} is not an age. Correct it, or set `age_column`."
    )


def _check_ends(block: Block, ages: Column, others: Sequence[Column]) -> None:
    """With a mistyped value, the first row passes for headings and the last for a footer."""
    edges = ((block.above[-1] if block.above else (), 0), (block.below, -1))
    for row, edge in edges:
        outer, inner = parse_age(cell(row, ages.position)), parse_age(ages.cells[edge])
        if outer and inner and abs(outer.years - inner.years) == 1:
            texts = [cell(row, column.position) for column in others]
            raise InputError(
                f"Age {outer.years:g} has {listed(texts, 5)}: give a single age, and numbers "
                "beside it."
            )


def _has_run_of_ages(cells: Iterable[str]) -> bool:
    ages = (age.years if (age := parse_age(text)) else math.nan for text in cells)
    steps = itertools.groupby(abs(b - a) == 1 for a, b in itertools.pairwise(ages))
    return any(is_one and len(list(run)) >= _RUN_OF_AGES - 1 for is_one, run in steps)


def _with_ages_down(grid: Grid) -> Grid:
    """The grid turned if its ages run across, as in the US Social Security's tables."""
    top = next((i for i, row in enumerate(grid.rows[:60]) if _has_run_of_ages(row[:200])), None)
    if top is None:
        return grid
    rows = [grid.rows[top], *(row for row in grid.rows[top + 1 :] if any(map(is_number, row[1:])))]
    first = next(i for i, text in enumerate(rows[0]) if parse_age(text))
    if any(_has_run_of_ages(cell(row, i) for row in rows[:200]) for i in range(first + 1)):
        return grid
    turned = [list(column) for column in itertools.zip_longest(*rows, fillvalue="")]
    corner = " ".join(rows[0][:first])
    for heading in turned[:first]:
        heading[0] = "Age"
    rows = [*grid.rows[:top], [corner], [], *turned]
    lines = [grid.lines[min(index, top)] for index in range(len(rows))]
    notes = (*grid.notes, "The ages run across.")
    return dataclasses.replace(grid, rows=rows, lines=lines, notes=notes, starts_quoted=False)
