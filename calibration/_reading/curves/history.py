"""A history of yield curves, from rates by term or from Svensson parameters."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxalm._core import Domain, InputError, as_numbers

from ..cells import SVENSSON, errors_about, listed
from ..options import YieldOptions
from ..series import (
    Series,
    jump_doubts,
    month_name,
    month_numbers,
    parse_month,
    shared_months,
    tolerated_loss,
    window_doubts,
)
from .kinds import of_one_kind
from .layouts import Quote
from .quotes import checked_options
from .sources import YieldSource, yield_source
from .zero_rates import zero_rates

_USUAL_TERMS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0)
_FEWEST_TERMS = 3


class YieldHistory(NamedTuple):
    """Continuously compounded zero yields at month ends, by term, and what a fit should warn of."""

    yields: dict[float, Series]
    doubts: list[str]


def load_yields(
    source: Any,
    terms: Sequence[float] | None = None,
    start: Any = None,
    end: Any = None,
    options: Mapping[str, Any] | None = None,
) -> YieldHistory:
    """Read a file, data frame or dictionary of series, with the options of `read_curve`."""
    options = checked_options(options or {}, YieldOptions)
    if terms is not None:
        Domain(0, 150, excludes_low=True, shape=(None,)).check("terms", as_numbers(terms))
        if len(set(terms)) < _FEWEST_TERMS:
            raise InputError(f"terms = {terms!r} is not valid: give three or more different terms.")
        terms = sorted(set(map(float, terms)))
    found, kind = yield_source(source, start, end, options), options.get("kind", "zero")
    doubts: list[str] = []
    with errors_about(found.name):
        chosen, between, notes = _chosen(found, terms, options.get("kind"))
        columns = _fetched(found, chosen, may_lack=terms is None)
    is_svensson = "tau1" in columns
    if terms is None and not is_svensson and kind != "forward":
        columns, doubts = _without_short_columns(columns, start, end)
    doubts += window_doubts(columns.values(), start, end)
    months = shared_months(columns.values(), start, end)
    columns = {key: _monthly(series, months, len(columns)) for key, series in columns.items()}
    if is_svensson:
        columns = _svensson_yields(columns, terms or _USUAL_TERMS)
    wanted = sorted(columns)
    # Each further term makes a conversion more exact, and forward rates need them all.
    for quote in between:
        with contextlib.suppress(*[InputError] * (kind != "forward")):
            columns[quote.key] = _fetched(found, [quote], False)[quote.key].monthly(*months)
    jumps = (jump_doubts(columns[term], kind="rate") for term in wanted[::-1])
    doubts += [doubt for each in jumps for doubt in each][:2]
    yields = _zero_yields(dict(sorted(columns.items())), options)
    return YieldHistory({term: yields[term]._with(*notes) for term in wanted}, doubts)


def _chosen(
    source: YieldSource, terms: Sequence[float] | None, kind: str | None
) -> tuple[list[Quote], list[Quote], list[str]]:
    """The quotes to fit, those that only help to convert them, and notes."""
    parameters = {quote.key: quote for quote in source.quotes if quote.is_parameter}
    is_svensson = parameters.keys() >= {*SVENSSON[:5]} and kind in (None, "zero")
    rates = [quote for quote in source.quotes if not quote.is_parameter and quote.key > 0]
    notes = []
    with contextlib.suppress(*[InputError] * is_svensson):
        rates, note = of_one_kind(rates, source.captions, kind)
        notes.append(note)
    by_term: dict[float, Quote] = {}
    for quote in rates if notes else ():
        if (first := by_term.setdefault(quote.key, quote)) is not quote:
            raise InputError(
                f"{first.name!r} and {quote.name!r} have the same term: keep one, or set `column` "
                "to a heading that only one set of terms has."
            )
    # 0.0833 is meant for one month.
    near = [[q for key, q in by_term.items() if abs(key - t) < 1e-3] for t in terms or by_term]
    if len(near) >= _FEWEST_TERMS and all(near):
        chosen = [quotes[0] for quotes in near]
        longest = max(quote.key for quote in chosen)
        others = [q for q in by_term.values() if q not in chosen and q.key < longest]
        return chosen, others if kind not in (None, "zero", "discount_factor") else [], notes
    if is_svensson:
        return list(parameters.values()), [], []
    found = ", ".join(f"{term:g}" for term in sorted(by_term)) or "none"
    needed = "three or more terms" if terms is None else f"terms = {[*terms]}"
    raise InputError(
        f"The fit needs zero yields for {needed}; the terms in the headings are: {found}. Head "
        f'the columns like "6M" and "10Y", or give the Svensson parameters {", ".join(SVENSSON)}.'
    )


def _fetched(source: YieldSource, quotes: Sequence[Quote], may_lack: bool) -> dict[Any, Series]:
    columns = {q.key: series for q in quotes if (series := source.fetch(q)) is not None}
    if "tau1" in columns and "beta3" in columns:
        # Nelson and Siegel's curve has a beta3 of 0, and then any tau2 will do.
        beta3, tau2 = columns["beta3"], columns.get("tau2")
        spare = pd.Series(1.0, beta3.values.index[beta3.values == 0])
        if len(spare):
            values = spare.combine_first(tau2.values) if tau2 else spare
            columns["tau2"] = dataclasses.replace(beta3, name="tau2", values=values)
    needed = SVENSSON if quotes[0].is_parameter else [quote.key for quote in quotes]
    lacking = [str(key) for key in needed if key not in columns]
    if lacking and (quotes[0].is_parameter or not may_lack or len(columns) < _FEWEST_TERMS):
        raise InputError(f"There are no values for {', '.join(lacking)}. Check `terms`.")
    return columns


def _without_short_columns(
    columns: dict[Any, Series], start: Any, end: Any
) -> tuple[dict[Any, Series], list[str]]:
    """Leave out the terms that start much later than most, or end much earlier."""
    spans = {key: month_numbers(x.values.index[[0, -1]]) for key, x in columns.items()}
    firsts, lasts = np.sort(list(spans.values()), axis=0).T
    rank = max(_FEWEST_TERMS, (len(columns) + 1) // 2)
    first, last = firsts[rank - 1], lasts[-rank]
    slack = tolerated_loss(last - first)
    first = first + slack if start is None else max(first, parse_month("start", start))
    last = last - slack if end is None else min(last, parse_month("end", end))
    kept = {key: columns[key] for key, (a, b) in spans.items() if a <= first and b >= last}
    if not _FEWEST_TERMS <= len(kept) < len(columns):
        return columns, []
    short = ", ".join(
        f"{listed([columns[key].name])} ({month_name(a)} to {month_name(b)})"
        for key, (a, b) in spans.items()
        if key not in kept
    )
    return kept, [f"Left out {short}, which would shorten the window. Set `terms` to choose."]


def _monthly(series: Series, months: tuple[Any, Any], count: int) -> Series:
    try:
        return series.monthly(*months)
    except InputError as error:
        hint = " `terms` can leave a term out." * ("gap" in str(error) and count > _FEWEST_TERMS)
        raise InputError(f"{error}{hint}") from None


def _svensson_yields(columns: Mapping[str, Series], terms: Sequence[float]) -> dict[Any, Series]:
    for name in SVENSSON[4:]:
        columns[name]._check_above(0, "a Svensson tau must be positive")
    *beta, tau1, tau2 = (columns[name].values.to_numpy()[:, None] for name in SVENSSON)
    scaled = np.array(terms) / np.stack([tau1, tau2])
    slopes = -np.expm1(-scaled) / scaled
    humps = slopes - np.exp(-scaled)
    yields = beta[0] + beta[1] * slopes[0] + beta[2] * humps[0] + beta[3] * humps[1]
    level = columns["beta0"]
    return {
        term: level._with(
            "Computed zero yields from the Svensson parameters.",
            name="Svensson curve",
            values=pd.Series(column, level.values.index),
        )
        for term, column in zip(terms, yields.T, strict=True)
    }


def _zero_yields(columns: dict[float, Series], options: Mapping[str, Any]) -> dict[float, Series]:
    kind, compounding = options.get("kind", "zero"), options.get("compounding", "continuous")
    if kind != "discount_factor":
        unit = options.get("unit")
        if unit is None:
            # Short yields may lie near zero throughout, so the longest settles the unit for all.
            longest = columns[max(columns)]
            is_percent = not longest.as_fraction().values.equals(longest.values)
            unit = "percent" if is_percent else "fraction"
        columns = {term: series.as_fraction(unit) for term, series in columns.items()}
    if (kind, compounding) == ("zero", "continuous"):
        return columns
    table = np.column_stack([series.values for series in columns.values()])
    rates = zero_rates(np.array(list(columns)), table, kind, compounding)
    note = f"Converted from {compounding} compounding to continuously compounded zero yields."
    return {
        term: series._with(note, values=pd.Series(column, series.values.index), unit="fraction")
        for (term, series), column in zip(columns.items(), rates.T, strict=True)
    }
