"""A history of yield curves, from zero yields by term or from Svensson parameters."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxalm._core import Domain, InputError, as_numbers
from jaxalm.rates import SvenssonCurve

from ..series import Series, as_series, read_series, shared_months
from ..tables import read_table

_SVENSSON = ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2")
_USUAL_TERMS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0)
_TERM = re.compile(
    r"(?<![\d.])(\d+(?:\.\d+)?)[ _]?(y|yr|years?|jahre?|m|mo|months?|monate?)(?![a-z\d])", re.I
)
_FEWEST_TERMS = 3


def term_of(heading: Any) -> float | None:
    """The years that a heading such as 10, "0.5", "6M" or "zero_10y_pct" stands for."""
    text = str(heading).strip()
    if re.fullmatch(r"\d+(\.\d+)?", text):
        return float(text)
    found = _TERM.findall(text)
    if len(found) != 1:
        return None
    number, unit = found[0]
    return float(number) / (12 if unit[0].lower() == "m" else 1)


def columns_of(source: Any) -> tuple[list[Any], Callable[[Any], Any]]:
    """The headings of a file, data frame or mapping, and a function that fetches a column."""
    if isinstance(source, str | os.PathLike):
        return list(read_table(source).values.columns), lambda name: read_series(source, name)
    if isinstance(source, pd.DataFrame | Mapping):
        return list(source.keys()), source.__getitem__
    raise InputError(
        "yields is not valid: give a file or a data frame with a column for each term, or a "
        "dictionary from terms in years to series."
    )


def choose_columns(headings: Iterable[Any], terms: Sequence[float] | None) -> dict[Any, Any]:
    """The headings to read, by term in years or by the name of a Svensson parameter."""
    headings = list(headings)
    if terms is not None:
        Domain(0, 150, excludes_low=True, shape=(None,)).check("terms", as_numbers(terms))
        if len(set(terms)) < _FEWEST_TERMS:
            raise InputError(f"terms = {terms!r} is not valid: give three or more different terms.")
    by_term: dict[float, Any] = {}
    for heading in headings:
        term = term_of(heading)
        if term and by_term.setdefault(term, heading) != heading:
            raise InputError(f"{by_term[term]!r} and {heading!r} have the same term: keep one.")
    wanted = sorted(by_term if terms is None else set(terms))
    if len(wanted) >= _FEWEST_TERMS and all(term in by_term for term in wanted):
        return {term: by_term[term] for term in wanted}
    by_name = {re.sub(r"[ _]|pct|years", "", str(name).lower()): name for name in headings}
    if all(name in by_name for name in _SVENSSON):
        return {name: by_name[name] for name in _SVENSSON}
    found = ", ".join(f"{term:g}" for term in sorted(by_term)) or "none"
    needed = "three or more terms" if terms is None else f"terms = {list(terms)}"
    raise InputError(
        f"The fit needs zero yields for {needed}; the terms in the headings are: {found}. Head "
        f'the columns like "6M" and "10Y", or give the Svensson parameters {", ".join(_SVENSSON)}.'
    )


def read_yields(
    source: Any, terms: Sequence[float] | None, start: Any, end: Any, unit: str | None
) -> dict[float, Series]:
    """Month-end yields as fractions, by term, in the months that all terms share."""
    headings, fetch = columns_of(source)
    chosen = choose_columns(headings, terms)
    columns = {key: as_series(str(name), fetch(name), start, end) for key, name in chosen.items()}
    months = shared_months(columns.values(), start, end)
    columns = {key: series.monthly(*months) for key, series in columns.items()}
    if "tau1" in columns:
        columns = _svensson_yields(columns, sorted(set(terms or _USUAL_TERMS)))
    if unit is None:
        # Short yields may lie near zero throughout, so the longest settles the unit for all.
        longest = columns[max(columns)]
        is_percent = not longest.as_fraction().values.equals(longest.values)
        unit = "percent" if is_percent else "fraction"
    return {float(term): series.as_fraction(unit) for term, series in columns.items()}


def _svensson_yields(columns: Mapping[str, Series], terms: list[float]) -> dict[float, Series]:
    for name in _SVENSSON[4:]:
        columns[name]._check_above(0, "a Svensson tau must be positive")
    table = np.column_stack([columns[name].values for name in _SVENSSON])

    def curve(row: Any) -> Any:
        return SvenssonCurve(beta=row[:4], tau=row[4:]).zero_rate(jax.numpy.array(terms, float))

    yields = np.asarray(jax.jit(jax.vmap(curve))(table))
    level = columns["beta0"]
    return {
        term: level._with(
            "Computed zero yields from the Svensson parameters.",
            name="Svensson curve",
            values=pd.Series(column, level.values.index),
        )
        for term, column in zip(terms, yields.T, strict=True)
    }
