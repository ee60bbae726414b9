"""The opening of the report: who gains, who pays for the reserve, and on what assumptions."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from jaxalm import Result
from jaxalm._core import CHARGES
from jaxalm._saving import full_reserve_ratio, individual_plan

from ..._report import Number, in_words, listed
from ..._study import Setting
from ..retirement import money, share

# A gain below this is rounding.
_LEAST_GAIN = 1e-4
_TODAY = " in today's money"


def who_gains(label: str, place: str, table: xr.Dataset) -> str:
    gain = table["gain"].to_series()
    noise = (2 * table["gain_se"].to_series()).fillna(0).clip(lower=_LEAST_GAIN)
    better, worse = int((gain > noise).sum()), int((gain < -noise).sum())
    counts = {
        "better off": better,
        "worse off": worse,
        "about as well off": len(gain) - better - worse,
    }
    outcome = listed([f"{count} {state}" for state, count in counts.items() if count])
    if len(gain) in counts.values():
        outcome = f"every one {max(counts, key=lambda state: counts[state])}"
    basis = "Allowing for risk" if table.attrs["paths"] > 1 else "On this one path"
    return (
        f"{label} is set against a life-cycle fund for each member{place}. Of {len(gain)} cohorts "
        f"it leaves {outcome}. {basis}, it is worth {_more(table, 'welfare_gain')} to all of them "
        f"together: from {_signed(gain.min())} for those who retire after year {gain.idxmin()} to "
        f"{_signed(gain.max())} for those who retire after year {gain.idxmax()}."
    )


def before_retirement(table: xr.Dataset) -> Iterator[str]:
    if "capital_gain" in table:
        low, high = (_signed(float(x)) for x in table["capital_gain"].quantile([0, 1]))
        yield (
            f"Up to retirement alone, the cohorts' gains run from {low} to {high}. The rest comes "
            "from drawing a collective pension instead of a level annuity."
        )


def who_pays(fund: Any, table: xr.Dataset) -> Iterator[str]:
    sentences = []
    if fund.initial_reserve_ratio > 0:
        sentences.append(
            f"The fund is given an opening reserve of {share(fund.initial_reserve_ratio)} of its "
            "assets, and the life-cycle savers are not. Without it, the fund is worth "
            f"{_more(table, 'welfare_gain_without_reserve')} than their plan."
        )
    if full_reserve_ratio(fund) > 0:
        cost = table["reserve_cost"].to_series()
        sentences.append(
            f"Building a reserve of {share(full_reserve_ratio(fund))} from nothing, instead of "
            f"inheriting it, costs all cohorts together {_tenths(table['welfare_cost'])} of their "
            f"benefit. Those who retire after year {cost.idxmax()} pay most, {_tenths(cost.max())}."
        )
    if sentences:
        yield " ".join(sentences)


def who_gets_what(fund: Any, table: xr.Dataset, result: Result, *, real: bool) -> str:
    sure = table["certainty_equivalent"].to_series()
    kind = "lump sum" if fund.pension is None else "yearly pension"
    verb = f"is as good as a sure {kind} of" if result.paths > 1 else f"equals a {kind} of"
    text = (
        f"What a member receives {verb} {money(sure.min())} to {money(sure.max())}"
        f"{_TODAY * real}, depending on the cohort."
    )
    if "mean_replacement_rate" in table:
        rate = share(table["mean_replacement_rate"].mean())
        text += f" The first pension is {rate} of the last salary on average."
    return " ".join([text, *_cuts(result)])


def _cuts(result: Result) -> Iterator[str]:
    if "cut_probability" in result:
        chance = share(result["cut_probability"].value)
        yield f"A pensioner lives to see the pension cut with probability {chance}."
    if "ruin_probability" in result and result.paths > 1:
        chance = share(result["ruin_probability"].value)
        yield f"The reserve is negative at some time with probability {chance}."
    if "exhaustion_probability" not in result:
        return
    chance = share(value := result["exhaustion_probability"].value)
    if result.paths == 1:
        yield "The assets run out, and all accounts are cut." if value else "The assets last."
    elif value:
        yield f"With probability {chance} the assets run out, and all accounts are cut."
    else:
        yield f"The assets run out on none of the {result.paths:,} paths."


def against_merton(fund: Any, table: xr.Dataset, sure: float) -> str:
    whole_lives = table["certainty_equivalent"].sel(cohort=slice(fund.cohorts, None))
    return (
        f"The best individual plan, which borrows to buy equities, is worth a sure {money(sure)}. "
        f"The fund beats that for {int((whole_lives > sure).sum()) or 'none'} of the "
        f"{len(whole_lives)} cohorts that spend their whole working life in it."
    )


def assumptions(setting: Setting) -> dict[str, str]:
    fund: Any = setting.strategy
    rule = {
        in_words(name): share(x) if Number.of(name, x).unit else f"{float(x):.3g}"
        for name, x in fund.rule.parameters().items()
        if name not in CHARGES
    }
    terms = [f"{name} {x}" for name, x in rule.items()] + _charges(fund)
    found = {
        "Design": f"{setting.label}, with {listed(terms or ['no parameters'])}.",
        "Members": _members(fund),
        "Life-cycle fund": _individual(fund),
        "Horizon": _horizon(fund, setting),
    }
    return found if fund.pension is None else found | {"Pension": _pension(fund.pension)}


def _members(fund: Any) -> str:
    paid = f"{money(fund._first_contribution)} a year, fixed in money,"
    if fund.salary is not None:
        growth = "" if fund.salary_growth is None else f" plus {share(fund.salary_growth)} a year"
        paid = (
            f"{share(fund.contribution_rate)} of a salary of {money(fund.salary)}, which follows "
            f"inflation{growth},"
        )
    sizes = "are equally large"
    if fund.cohort_growth:
        change = "grow" if fund.cohort_growth > 0 else "shrink"
        sizes = f"{change} by {share(abs(fund.cohort_growth))} from one to the next"
    return f"Each pays {paid} for {fund.cohorts} years. Cohorts {sizes}."


def _individual(fund: Any) -> str:
    plan: Any = individual_plan(fund)
    if plan.equity_shares is None:
        first, last, when = (
            plan.equity_share,
            plan.final_equity_share,
            f" over the last {float(plan.glide_years):g} years",
        )
    else:
        first, last, when = plan.equity_shares[0], plan.equity_shares[-1], ""
    text = (
        f"The same contributions, with equities going from {share(first)} to {share(last)}{when}, "
        f"and {listed(_charges(plan) or ['no charges'])}."
    )
    annuity = " Its capital buys a level annuity on the day's yield curve, with no loading."
    return text + annuity * (fund.pension is not None)


def _pension(pension: Any) -> str:
    charges = listed(_charges(pension) or ["no charges"])
    text = (
        f"From age {pension.age}, out of a pool with {share(pension.equity_share)} in equities, "
        f"valued at {share(pension.pricing_rate)} and entered at a funding ratio of "
        f"{share(pension.initial_funding_ratio)}, with {charges}."
    )
    if pension.longevity_shock:
        text += (
            f" Mortality falls by {share(pension.longevity_shock)} after year {pension.shock_year}."
        )
    return text


def _horizon(fund: Any, setting: Setting) -> str:
    settings = setting.settings
    text = f"{settings.method.clock.years:g} years"
    if fund.pension is not None:
        text += "; only cohorts whose whole retirement falls within them count"
    return (
        f"{text}. Risk is judged at a relative risk aversion of {float(settings.risk_aversion):g}, "
        f"and each cohort counts {float(fund.discount_factor):g} times as much as the one before."
    )


def _charges(strategy: Any) -> list[str]:
    charges = {name: strategy._engine_charge(name) for name in CHARGES}
    return [f"{share(x)} {in_words(name)}" for name, x in charges.items() if x is not None]


def _more(table: xr.Dataset, name: str) -> str:
    value = float(table[name])
    size = Number(abs(value), float(table[f"{name}_se"].fillna(0)), "%", 1)
    return f"{size} {'less' if value < 0 else 'more'}"


def _tenths(fraction: Any) -> str:
    return str(Number(float(fraction), None, "%", 1))


def _signed(gain: float) -> str:
    return f"{round(100 * gain, 1) + 0:+.1f} %"
