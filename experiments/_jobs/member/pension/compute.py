"""Each plan's capital and pension, at retirement and by age."""

import dataclasses
from collections.abc import Iterable, Mapping

from jaxalm import Member, Result
from jaxalm.retirement import _REPORTED_AGES as REPORTED_AGES

from ...._study import Comparison, Setting
from ...retirement import Pool, examine_pools

LEVELS = ("q05", "median", "q95")
# `{}` stands for "real_" in a market with inflation.
HEADLINES = {
    "{}certainty_equivalent_pension": "Lifetime pension, as a sure yearly sum",
    "{}median_first_pension": "First pension a year, median",
    "{}q05_first_pension": "First pension a year, bad case",
    "median_replacement_rate": "Share of the last salary, median",
    "q05_replacement_rate": "Share of the last salary, bad case",
    "{}crra_capital": "Capital, as a sure sum",
    "{}median_capital": "Capital at retirement, median",
    "{}q05_capital": "Capital at retirement, bad case",
    "{}mean_paid_in": "Paid in",
    "median_indexed_multiple": "Capital over indexed payments, median",
    "median_annual_return": "Effective return a year, median",
    "money_back_probability": "Chance of money back",
    "beats_inflation_probability": "Chance of beating inflation",
    "ruin_probability": "Chance that the fund's reserve runs out",
    "mean_final_reserve_ratio": "Reserve that the fund hands on",
    "gap_probability": "Chance that the guarantor must pay",
    "outliving_probability": "Chance of outliving the pension",
    "{}mean_bequest": "Left to the heirs",
}
_OLDEST_SHOWN = 95


@dataclasses.dataclass(frozen=True)
class Pensions:
    """What a study of one member found.

    Attributes:
        comparison: The statistics that the study names, and the headline figures.
        by_age: Quantiles of capital and pension in the first market, by the label of the plan.
        is_real: Whether that market has inflation, so that sums are in today's money.
        pools: The collective pensions among the plans.
    """

    comparison: Comparison
    by_age: Mapping[str, Result]
    is_real: bool
    pools: Mapping[str, Pool]


def measures_by_age(member: Member) -> dict[str, dict[int, str]]:
    """The name of the capital and of the pension at each age that is shown."""
    retiring = member.retirement_age
    saving = {age: f"capital_at_{age}" for age in REPORTED_AGES if member.age < age < retiring}
    paying = {age: f"pension_at_{age}" for age in REPORTED_AGES if retiring < age <= _OLDEST_SHOWN}
    return {
        "capital": saving | {retiring: "capital"},
        "pension": {retiring: "first_pension"} | paying,
    }


def compare_members(setting: Setting) -> Pensions:
    member = setting.strategy
    assert isinstance(member, Member)
    real = "real_" if setting.applicable(member, ["real_capital"]) else ""
    headlines = [name.format(real) for name in HEADLINES]
    if setting.applicable(member, ["certainty_equivalent_pension"]):
        headlines.remove(f"{real}crra_capital")
    measures = [name for by_age in measures_by_age(member).values() for name in by_age.values()]
    ages = [f"{real}{level}_{measure}" for measure in measures for level in LEVELS]
    found = setting.compare(setting.applicable(member, headlines), [*headlines, *ages])
    wanted = {*headlines, *(setting.statistics or ())}
    shown = [
        x for result in found.in_market().values() for x in result if x in wanted or x not in ages
    ]
    return Pensions(
        narrowed(found, shown),
        narrowed(found, ages).in_market(),
        bool(real),
        examine_pools(setting),
    )


def narrowed(comparison: Comparison, names: Iterable[str]) -> Comparison:
    """With these statistics alone, as far as each result has them."""
    wanted = dict.fromkeys(names)

    def narrow(result: Result) -> Result:
        kept = tuple(name for name in wanted if name in result)
        return Result(kept, tuple(result[name] for name in kept), result.paths, result.warnings)

    return Comparison(
        {
            market: {label: narrow(result) for label, result in results.items()}
            for market, results in comparison.results.items()
        }
    )
