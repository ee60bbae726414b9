"""What the design does, who wins on what, and how the markets differ."""

import math
from collections.abc import Iterator, Mapping

from jaxalm import Result
from jaxalm._core import is_sampled

from ..._report import Report, Section, effective, headline, in_words, listed, paths_chart, who_wins
from ..._study import Comparison, Phase, Setting, comparison_report
from .compute import SimulationResult

_RUIN = "ruin_probability"
_CLAUSES = {
    "mean_return": "earns an effective {} a year on average",
    "real_mean_return": "earns {} after inflation",
    "mean_indexed_multiple": "returns {} times the purchasing power of the premiums",
    "path_volatility": "has a path volatility of {}",
    _RUIN: "exhausts its reserve with probability {}",
}


def simulation_report(result: SimulationResult, setting: Setting) -> Report:
    # A job that chose or varied the design has given the answer already.
    phases = {getattr(table, "phase", None) for table in setting.tables.values()}
    is_answered = bool(phases & {Phase.DESIGN, Phase.EXPLORE})
    precision = "".join(certainty(next(iter(result.comparison.in_market().values()))))
    return comparison_report(result.comparison, setting) | Report(
        assumptions={"Precision": precision} if Phase.EXPLORE in phases and precision else {},
        answer=[] if is_answered else opening(result.comparison, result.paths.clock.years),
        sections=[Section("Over time", [paths_chart(result.paths)])],
    )


def opening(comparison: Comparison, years: float) -> list[str]:
    """Paragraphs on the design, on its rivals, on the other markets, and on how sure it is."""
    results, markets = comparison.in_market(), list(comparison.results)
    design = next(iter(results))
    place = f" in {markets[0]}" if len(markets) > 1 else ""
    horizon = f"{round(years, 2):g} year{'s' * (years != 1)}"
    own = f"Over {horizon}{place}, {design} {_figures(results[design])}."
    return [own, *against_others(comparison), *certainty(results[design])]


def against_others(comparison: Comparison) -> list[str]:
    """Who wins on what, if there are rivals, and how the markets differ, if there are several."""
    results, markets = comparison.in_market(), list(comparison.results)
    design, *rivals = results
    paragraphs = []
    if rivals:
        against = f"{design} is compared with {listed(rivals)} on the same market paths."
        ruins = [
            f"{name} {_CLAUSES[_RUIN].format(headline(_RUIN, results[name]))}."
            for name in rivals
            if _RUIN in results[name]
        ]
        paragraphs.append(" ".join([against, *who_wins(results), *ruins]))
    if len(markets) > 1:
        ranges = listed(list(_ranges(comparison.of_strategy())))
        paragraphs.append(f"Across the {len(markets)} markets, {design}'s {ranges}.")
    return paragraphs


def certainty(result: Result) -> Iterator[str]:
    """A sentence on the error of the leading statistic and of ruin, if they have one."""
    errors = []
    for name in dict.fromkeys([next(iter(result)), _RUIN]):
        if name in result and is_sampled(*(number := effective(name, result))[:2]):
            scale, unit = (100, " points") if number.unit == "%" else (1, "")
            error = _rounded_up(2 * scale * (number.se or 0))
            errors.append(f"{error}{unit} in the {in_words(name)}")
    if errors:
        yield (
            f"With {result.paths:,} paths, the simulation's own error is within {listed(errors)} "
            "(two standard errors). It says nothing of whether the assumptions hold."
        )


def _rounded_up(error: float) -> str:
    """To one digit, and to three decimals at most."""
    power = max(math.floor(math.log10(error)), -3)
    return f"{math.ceil(error / 10**power) * 10**power:,.10g}"


def _figures(result: Result) -> str:
    clauses = [text.format(headline(x, result)) for x, text in _CLAUSES.items() if x in result]
    if (first := next(iter(result))) not in _CLAUSES:
        article = "an" if in_words(first)[0] in "aeio" else "a"
        clauses.insert(0, f"has {article} {in_words(first)} of {headline(first, result)}")
    return listed(clauses)


def _ranges(results: Mapping[str, Result]) -> Iterator[str]:
    for name in dict.fromkeys([next(iter(next(iter(results.values())))), _RUIN]):
        known = [market for market, result in results.items() if name in result]
        known.sort(key=lambda market: float(results[market][name].value))
        if known:
            low, high = (headline(name, results[market]) for market in (known[0], known[-1]))
            span = f"runs from {low} in {known[0]} to {high} in {known[-1]}"
            yield f"{in_words(name)} {f'is {low} throughout' if low == high else span}"
