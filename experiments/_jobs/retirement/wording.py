"""Sums of money, rankings and payout products in a reader's words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxalm import Result, Trajectories
from jaxalm._core import is_fraction
from jaxalm.retirement import (
    CollectivePension,
    FixedAnnuity,
    HybridAnnuity,
    InflationLinkedAnnuity,
    UnitLinkedAnnuity,
    WithdrawalPlan,
)

from ..._report import listed, winner
from ..._study import Setting


def money(amount: Any) -> str:
    """A sum to four significant digits, or to the unit."""
    value = float(amount)
    return f"{float(f'{value:.4g}'):,.0f}" if abs(value) >= 100 else f"{round(value, 2):.3g}"


def share(fraction: Any) -> str:
    """In percent, to three significant digits at most."""
    value = 100 * float(fraction)
    return "under 0.01 %" if 0 < value < 0.005 else f"{round(value, 2) + 0:.3g} %"


def figure(name: str, result: Result) -> str:
    return (share if is_fraction(name) else money)(result[name].value)


def in_money(*axes: Any) -> None:
    from matplotlib.ticker import FuncFormatter

    def shown(value: float, _: int) -> str:
        return f"{value / 1e6:,g} m" if abs(value) >= 1e6 else f"{value:,.10g}"

    for axis in axes:
        axis.set_major_formatter(FuncFormatter(shown))


def ranking(name: str, results: Mapping[str, Result], worth: str) -> str:
    """Who leads on a sum, by how much, and how surely. `worth` has a place for the sum."""
    first, *others = sorted(results, key=lambda key: -float(results[key][name].value))
    lead = "is worth most" + ", though only within the simulation's error" * (
        not winner(name, results)
    )
    rest = listed([f"{figure(name, results[key])} for {key}" for key in others])
    text = f"{first} {lead}: {worth.format(figure(name, results[first]))}, against {rest}."
    error = max(float(result[name].se or 0) for result in results.values())
    return (
        f"{text} The standard errors of these sums are at most {error:,.0f}."
        if error >= 1
        else text
    )


def best_on(claims: Mapping[str, str], results: Mapping[str, Result]) -> list[str]:
    """Who wins on what. `claims` words the lead on each statistic, as "the highest mean"."""
    won: dict[str | None, list[str]] = {key: [] for key in (*results, None)}
    for name, claim in claims.items():
        if all(name in result for result in results.values()):
            key = winner(name, results)
            won[key].append(claim if key is None else f"{claim} ({figure(name, results[key])})")
    return [
        f"{key or 'None'} {'has' if key else 'clearly has'} {listed(wins)}."
        for key, wins in won.items()
        if wins
    ]


def about_income(income: Any) -> str:
    """The terms that decide what it pays, as a clause."""
    match income:
        case CollectivePension():
            return (
                f"a collective pension from {'an' * (income.pool == 'open') or 'a'} {income.pool} "
                f"pool with {share(income.equity_share)} in equities, valued at "
                f"{share(income.pricing_rate)} and funded to {share(income.initial_funding_ratio)} "
                "at the outset"
            )
        case WithdrawalPlan():
            rate = income.withdrawal_rate
            paid = "" if rate is None else f" of {share(rate)} of the capital a year"
            return (
                f"withdrawals{paid} until age {income.until_age} from a fund with "
                f"{share(income.equity_share)} in equities"
            )
        case FixedAnnuity():
            terms = f"a fixed annuity priced {_basis(income.pricing_rate)}"
        case InflationLinkedAnnuity():
            terms = f"an inflation-linked annuity priced {_basis(income.real_rate, 'a real ')}"
        case UnitLinkedAnnuity():
            terms = (
                f"a unit-linked annuity with {share(income.equity_share)} in equities, priced "
                f"{_basis(income.assumed_rate)}"
            )
        case HybridAnnuity():
            terms = f"a hybrid annuity whose floor is {share(income.floor_share)} of a fixed one"
        case _:
            return type(income).__name__
    return f"{terms}, with a loading of {share(income.loading)}"


def _basis(rate: Any, kind: str = "") -> str:
    return "on the day's yield curve" if rate is None else f"at {kind}{share(rate)}"


def about_returns(paths: Trajectories) -> str:
    """What the market's assets compound at, whatever its model."""

    def effective(logs: Any) -> str:
        return f"{100 * np.expm1(np.mean(logs, dtype=float) * paths.clock.steps_per_year):.1f} %"

    equities, bonds = (effective(np.log1p(paths[f"{x}_return"])) for x in ("equity", "bond"))
    text = f"equities compound at an effective {equities} a year and bonds at {bonds}"
    if "inflation" in paths:
        text += f", and prices rise by {effective(paths['inflation'])}"
    return text


def heavy_tails(setting: Setting) -> list[str]:
    """A warning, if the market needs one."""
    market = getattr(setting.market, "market", setting.market)
    drawn = getattr(setting.market, "draws", {})
    if getattr(market, "degrees_of_freedom", None) is None and "degrees_of_freedom" not in drawn:
        return []
    return [
        "With Student-t returns a few paths dominate the mean of any amount of money. Rely on "
        "medians, quantiles and probabilities, and set steps_per_year to that of the fit."
    ]
