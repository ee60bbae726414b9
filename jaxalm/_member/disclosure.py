"""The figures of a key information document, for savers with different times to go."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from .._core import AbstractMarket, InputError, check_count, format_table, format_value
from .._engine import (
    Design,
    Options,
    Progress,
    Result,
    available_measures,
    part_of,
    settle,
    simulate,
)
from .costs import GROSS_RETURNS
from .member import Member
from .pepp import HORIZONS, PEPP_TESTS, risk_bands

if TYPE_CHECKING:
    import pandas as pd

PERCENTILES = ("q05", "q15", "median", "q85")
_IN_ANY_MARKET = ("pepp_loss", "money_back_probability")
_WITH_INFLATION = (
    "beats_inflation_probability",
    "pepp_risk_probability",
    "pepp_shortfall",
    "pepp_reward",
)


@dataclasses.dataclass(frozen=True, repr=False)
class Disclosure:
    """Disclosure figures on the user's own market. None of them is official.

    Attributes:
        results: The statistics, by the years to retirement.
    """

    results: Mapping[int, Result]

    @property
    def tests(self) -> dict[int, dict[str, bool]]:
        """By horizon and article: whether the estimate meets each PEPP test that applies."""
        found: dict[int, dict[str, bool]] = {years: {} for years in self.results}
        for years, result in self.results.items():
            for article, name, limit_at, is_ceiling in PEPP_TESTS:
                if (limit := limit_at(years)) is not None and name in result:
                    excess = float(result[name].value) - limit
                    # A guarantee at the very limit must not fail through rounding.
                    found[years][article] = (excess if is_ceiling else -excess) <= 1e-6
        return found

    @property
    def risk_categories(self) -> dict[int, int]:
        """PEPP's, from 1 to 4, by horizon. There are none in a market without inflation."""
        name = "pepp_risk_probability"
        return {
            years: 1 + sum(float(result[name].value) > band for band in risk_bands(years))
            for years, result in self.results.items()
            if name in result
        }

    @property
    def risk_category(self) -> int | None:
        """The highest over the horizons, which is the one that counts."""
        return max(self.risk_categories.values(), default=None)

    @property
    def close_calls(self) -> list[tuple[int, str]]:
        """The horizons and articles, or "category", whose verdict lies within two errors."""
        found = []
        for years, result in self.results.items():
            edges = [(x.article, x.statistic, x.limit(years)) for x in PEPP_TESTS]
            edges += [("category", "pepp_risk_probability", band) for band in risk_bands(years)]
            for verdict, name, edge in edges:
                if edge is not None and name in result:
                    value, se = result[name]
                    if se is not None and se > 1e-6 and abs(value - edge) < 2 * se:
                        found.append((years, verdict))
        return list(dict.fromkeys(found))

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each horizon and statistic, with columns `value` and `se`."""
        import pandas as pd

        return pd.concat({x: each.to_pandas() for x, each in self.results.items()}, names=["years"])

    def _repr_html_(self) -> str:
        return self.to_pandas()["value"].unstack("years", sort=False).to_html()

    def __repr__(self) -> str:
        results, tests = self.results.values(), self.tests.values()
        rows = [[x, *(format_value(x, *each[x]) for each in results)] for x in next(iter(results))]
        words = {True: "met", False: "not met", None: "–"}
        for test in PEPP_TESTS:
            rows.append([f"article {test.article}", *(words[x.get(test.article)] for x in tests)])
        if self.risk_categories:
            rows.append(["risk category", *map(str, self.risk_categories.values())])
        return format_table(["not official", *(f"{x} years" for x in self.results)], rows)


def disclose(
    market: AbstractMarket,
    member: Member,
    *,
    horizons: Iterable[int] = HORIZONS,
    cost_class: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Disclosure:
    """PEPP's tests, percentiles and risk category, and the cost of charges, at several horizons.

    Each horizon is the same member, with the same salary and capital, that many years before
    retirement. Of a schedule, the last years count.

    Args:
        horizons: The years to retirement.
        cost_class: The risk class, 1 to 5, whose gross return the Effektivkosten assume. By
            default all five are given.
        progress: Called with the share of the work that is done.
        options: See `Options`. The horizons take the place of `years`.
    """
    if "years" in options:
        raise InputError("years does not apply to disclosure figures: give horizons.")
    if cost_class is not None:
        check_count("cost_class", cost_class, min(GROSS_RETURNS), max(GROSS_RETURNS))
    savers, results = savers_of(member, horizons), {}
    for index, (years, saver) in enumerate(savers.items()):
        # The first pension is all that is needed of the payout.
        own: Any = {**options, "years": years + (saver.pension is not None)}
        names = _statistics(Design(market, saver), cost_class, own)
        advance = part_of(progress, index, len(savers))
        results[years] = simulate(market, saver, statistics=names, progress=advance, **own)
    return Disclosure(results)


def savers_of(member: Member, horizons: Iterable[int]) -> dict[int, Member]:
    """The member at each horizon."""
    if not isinstance(member, Member):
        raise InputError(
            f"member = {member!r} is not valid: give one such as Member(LifeCycle(), age=25, "
            "contribution=1200)."
        )
    if not isinstance(horizons, Iterable) or not (horizons := list(horizons)):
        raise InputError(f"horizons = {horizons!r} is not valid: give years, such as [10, 40].")
    savers = {}
    for years in horizons:
        check_count("horizons", years, 1, member.retirement_age)
        if member.contributions is not None and years > member.saving_years:
            raise InputError(
                f"horizons = {years} is not valid: the member's contributions cover "
                f"{member.saving_years} years."
            )
        savers[int(years)] = member._with_years_to_go(years)
    return savers


def _statistics(design: Design, cost_class: int | None, options: Any) -> list[str]:
    measures = available_measures(design, settle(*design, options).method)
    has_inflation = "real_capital" in measures
    names = [*_IN_ANY_MARKET, *(_WITH_INFLATION if has_inflation else ()), "mean_paid_in"]
    names += [
        f"{real}{percentile}_{measure}"
        for measure in ("capital", "first_monthly_pension")
        for real in ("", "real_")
        for percentile in PERCENTILES
        if real + measure in measures
    ]
    classes = GROSS_RETURNS if cost_class is None else [cost_class]
    names += ["reduction_in_yield", "reduction_in_wealth"]
    return names + [f"effective_costs_{number}" for number in classes]
