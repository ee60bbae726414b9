"""Values by age as a file has them, and the checks that make death probabilities of them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxalm._core import InputError
from jaxalm.retirement import _MAX_AGE as MAX_AGE

# Crude rates pass 1 at the highest ages, where few people are left.
_HIGHEST_CENTRAL_RATE = 6


class Rates(NamedTuple):
    """Ages and their values in the file's order, with NaN for an empty one.

    `has_others` if the file holds further values by the same ages, in other columns or years.
    `years` describes those that the values were chosen from.
    """

    ages: list[float]
    values: list[float]
    notes: list[str]
    has_others: bool = False
    years: str = ""
    is_central: bool = False
    sheet: str = ""


def has_trend(options: Mapping[str, Any]) -> bool:
    return bool(options.keys() & {"trend", "trend_file", "trend_sheet"})


def of_one_year(
    cells: Iterable[tuple[float, float, float]], options: Mapping[str, Any], by_birth: bool = False
) -> Rates:
    """A generation or a calendar year, from the age, year and value of each cell."""
    axis = "year of birth" if by_birth else "calendar year"
    birth_year: Any = options.get("birth_year")
    year: Any = options.get("year")
    if has_trend(options) and "base_year" in options:
        birth_year, year = None, options["base_year"]
    if birth_year is None and year is None:
        raise InputError(f"The table is by age and {axis}: set `birth_year` or `year`.")
    cells, found = list(cells), []
    for age, own, value in cells:
        born = own if by_birth else own - age
        if born == (year - age if birth_year is None else birth_year):
            found.append((age, value))
    years = [own for _, own, _ in cells]
    span = f"by age and {axis}, from {min(years, default=0):g} to {max(years, default=0):g}"
    wanted = f"the year {year}" if birth_year is None else f"those born in {birth_year}"
    if not found:
        raise InputError(f"The table is {span}, and has no value for {wanted}.")
    found += [(age, math.nan) for age in {x[0] for x in cells} - {age for age, _ in found}]
    ages, values = map(list, zip(*found, strict=True))
    return Rates(ages, values, [f"Took {wanted} from a table {span}."], True, span)


def by_age(rates: Rates) -> dict[int, float]:
    found: dict[int, float] = {}
    for age, value in zip(rates.ages, rates.values, strict=True):
        if not (0 <= age <= MAX_AGE and age % 1 == 0):
            after = f" after age {next(reversed(found))}" if found else ""
            raise InputError(
                f"The age{after} is {'missing' if math.isnan(age) else format(age, 'g')}: give "
                f"whole years from 0 to {MAX_AGE}, or set `age_column`."
            )
        if int(age) in found and not np.array_equal(found[int(age)], value, equal_nan=True):
            raise InputError(
                f"Age {age:g} has two values, {found[int(age)]:g} and {value:g}. Remove one, or "
                "set `where` if the file stacks several tables."
            )
        found[int(age)] = value
    return found


def death_probabilities(
    rates: Rates, options: Mapping[str, Any], notes: list[str]
) -> tuple[int, list[float]]:
    """The first age, and a checked probability for it and each that follows."""
    found = {age: value / options.get("per", 1) for age, value in by_age(rates).items()}
    known = sorted(age for age, value in found.items() if not math.isnan(value))
    if not known:
        raise InputError("No age has a death probability.")
    # Beside a longer table, a column may start late; it may stop early only if that is meant.
    may_stop = found[known[-1]] == 1 or "last_age" in options
    start = known[0] if rates.has_others else min(found)
    ages = range(start, (known[-1] if may_stop else max(found)) + 1)
    if start > min(found):
        notes.append(f"There is no value before age {start}, so the table starts there.")
    first, last = found[known[0]], found[known[-1]]
    if last < first and len(known) > 1 and min(first, found[known[1]]) > 0.7:
        raise InputError(
            f"The death probability at age {known[0]} is {first:g}, more than at age {known[-1]}. "
            "These look like survivors or chances of surviving: give those of dying."
        )
    is_central = options.get("kind", "central_rate" * rates.is_central) == "central_rate"
    highest = _HIGHEST_CENTRAL_RATE if is_central else 1
    for age in ages:
        value = found.get(age, math.nan)
        if math.isnan(value):
            raise InputError(
                f"Age {age} has no death probability: give one for every age from {ages[0]} to "
                f"{ages[-1]}.{_remedy(age, known, rates)}"
            )
        if not 0 <= value <= highest:
            is_scaled = sum(found[age] > highest for age in known) > 2
            raise InputError(
                f"The {'central death rate' if is_central else 'death probability'} at age {age} "
                f"is {value:.10g}: give a number from 0 to {highest}."
                + " For deaths per thousand, set `per` to 1000."
                * is_scaled
            )
    deaths = [found[age] for age in ages]
    if is_central:
        deaths = [-math.expm1(-rate) for rate in deaths]
        notes.append("Central death rates m were converted to probabilities, 1 - exp(-m).")
    if len(deaths) > 1 and deaths[-1] == 0 and deaths[-2] > 0.3:
        deaths[-1] = 1.0
        notes.append(f"The 0 at the last age, {ages[-1]}, marks the end and was read as 1.")
    return ages[0], deaths


def _remedy(missing: int, known: list[int], rates: Rates) -> str:
    source = f" The table is {rates.years}." * bool(rates.years)
    if missing > known[-1]:
        return f"{source} To extend the table from there, set `last_age`."
    is_abridged = not rates.years and np.median(np.diff(known) if known[1:] else 1) > 1
    return " Bands of ages are not read: give a single age a row." if is_abridged else source


def improvement(rates: Rates, ages: range, sign: str | None) -> list[float]:
    """The trend F in q exp(-F t) for each of these ages."""
    found = by_age(rates)
    for age in (age for age in ages if math.isnan(found.get(age, math.nan))):
        raise InputError(
            f"Age {age} has no trend: give one for every age from {ages[0]} to {ages[-1]}."
        )
    trend = np.array([found[age] for age in ages])
    rising, falling = np.sum(trend < 0), np.sum(trend > 0)
    if sign is None and rising > falling:
        where = "most ages" if falling else "every age"
        raise InputError(
            f"The trend F is negative, so that mortality rises at {where} in q exp(-F t). If the "
            'file means q exp(+F t), set `trend_sign` to "plus"; if mortality is meant to rise, '
            'to "minus".'
        )
    return (-trend if sign == "plus" else trend).tolist()
