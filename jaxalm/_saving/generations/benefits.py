"""What each cohort receives on one path, and what that is worth."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from ..._core import RUIN_LEVEL, Path, Scalar
from .pensions import Retirements

Measures = dict[str, Callable[[], Array]]


class Benefits:
    """One member's figures in each cohort; if `real`, in the money of the outset.

    With a pension, the cohorts are those whose whole retirement lies within the horizon.
    """

    def __init__(self, fund: Any, path: Path, *, real: bool | Array = False) -> None:
        self.fund, self.path, self.real = fund, path, real
        self.count = years = max(path.clock.steps // path.clock.steps_per_year, 1)
        if fund.pension is not None:
            self.retirements = Retirements(fund.pension, years)
            self.count = self.retirements.count

    def yearly(self, extra: str) -> Array:
        """One of the path's series at each year's end."""
        return self._at_year_ends(self.path.outcomes.extras[extra])

    @functools.cached_property
    def deflators(self) -> Array:
        if self.real is False or self.path.inflation is None:
            return jnp.ones_like(self.yearly("benefit"))
        return jnp.exp(-self._at_year_ends(jnp.cumsum(self.path.inflation)) * self.real)

    def at_retirement(self, amounts: Array) -> Array:
        return amounts[: self.count] * self.deflators[: self.count]

    @functools.cached_property
    def capitals(self) -> Array:
        return self.at_retirement(self.yearly("benefit"))

    @functools.cached_property
    def first_pensions(self) -> Array:
        return self.retirements.first_pensions(self.capitals)

    @property
    def replacement_rates(self) -> Array:
        """The first pension over the last year's salary."""
        paid = jnp.append(self.fund._first_contribution, self.yearly("contribution"))
        salaries = paid[: self.count] / self.fund.contribution_rate
        return self.retirements.first_pensions(self.yearly("benefit")) / salaries

    @functools.cached_property
    def amounts(self) -> Array:
        """The lump sums, or the level pensions that are as good as those paid."""
        if self.fund.pension is None:
            return self.capitals
        index = self.yearly("pension_index")
        return self.level_pensions(self.retirements.pensions(self.yearly("benefit"), index))

    def level_pensions(self, pensions: Array) -> Array:
        """Each birthday counts by the chance of living to see it."""
        worth = pensions * self.retirements.on_birthdays(self.deflators)
        level = functools.partial(power_mean, risk_aversion=self.path.risk_aversion)
        return jax.vmap(level)(worth, self.retirements.survival)

    def level(self, amounts: Array) -> Array:
        return level_benefit(amounts, self.fund.discount_factor, self.path.risk_aversion)

    def measures(self) -> Measures:
        """Those in money."""
        by_cohort: Measures = {"benefit": lambda: self.amounts}
        if self.fund.pension is not None:
            by_cohort["capital"] = lambda: self.capitals
            by_cohort["first_pension"] = lambda: self.first_pensions
        found: Measures = {"equivalent_benefit": lambda: self.level(self.amounts)}
        for name, each in by_cohort.items():
            found[name] = functools.partial(_mean, each)
            found |= {
                f"{name}_{t + 1}": functools.partial(_one, each, t) for t in range(self.count)
            }
        return found

    def _at_year_ends(self, series: Scalar) -> Array:
        steps = min(self.path.clock.steps_per_year, self.path.clock.steps)
        return jnp.asarray(series)[steps - 1 :: steps]


def fund_measures(fund: Any, path: Path) -> Measures:
    own = Benefits(fund, path)
    found = {
        "benefit_cover_margin": lambda: jnp.min(own.yearly("log_benefit_cover")) - RUIN_LEVEL,
        "net_cash_flow_rate": lambda: jnp.mean(own.yearly("net_cash_flow")),
    } | own.measures()
    if path.inflation is not None:
        found |= {f"real_{k}": x for k, x in Benefits(fund, path, real=True).measures().items()}
    if fund.pension is None:
        return found

    def of_cuts(name: str) -> Array:
        return jnp.mean(own.retirements.cuts(own.yearly("pension_index"))[name])

    found |= {x: functools.partial(of_cuts, x) for x in ("any_cut", "cut_frequency", "deepest_cut")}
    if fund.salary is not None:
        found["replacement_rate"] = lambda: jnp.mean(own.replacement_rates)
    return found


def _mean(each: Callable[[], Array]) -> Array:
    return jnp.mean(each())


def _one(each: Callable[[], Array], index: int) -> Array:
    return each()[index]


def level_benefit(benefits: Array, discount_factor: Scalar, risk_aversion: Scalar) -> Array:
    """The one benefit for all cohorts that has the same weighted CRRA utility as these.

    Its certainty equivalent over paths is therefore that of E[Σ β^t U(benefit t)].
    """
    weights = jax.nn.softmax(jnp.log(discount_factor) * jnp.arange(len(benefits)))
    return power_mean(benefits, weights, risk_aversion)


def power_mean(amounts: Array, weights: Array, risk_aversion: Scalar) -> Array:
    """The amount whose CRRA utility is the weighted mean of theirs."""
    weights, logs, power = weights / jnp.sum(weights), jnp.log(amounts), 1 - risk_aversion
    centre = jnp.sum(weights * logs)
    # Near log utility the exact form divides rounding error by almost nothing.
    is_logarithmic = jnp.abs(power) < 1e-2
    safe = jnp.where(is_logarithmic, 1, power)
    exact = jax.nn.logsumexp(safe * (logs - centre), b=weights) / safe
    second, third = (jnp.sum(weights * (logs - centre) ** n) for n in (2, 3))
    series = power * (second / 2 + power * third / 6)
    return jnp.exp(centre + jnp.where(is_logarithmic, series, exact))
