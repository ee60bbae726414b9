"""What pension the member gets, which plan wins on what, and what that assumes."""

from collections.abc import Iterator, Mapping
from typing import Any

from jaxalm import Collective, ConstantMix, LifeCycle, Member, Result
from jaxalm.products import AbstractGuaranteedProduct

from ...._report import in_words, listed
from ...._study import Setting
from ...retirement import about_income, best_on, figure, money, ranking, share
from .compute import Pensions

_CHARGES = {
    "premium_charge": "{} of each contribution",
    "account_charge": "{} of the account a year",
    "fund_charge": "{} of equities a year",
}
_STEPS = {1: "year", 4: "quarter", 12: "month"}


def lead_statistic(found: Pensions) -> str:
    """The sure sum by which plans are ranked."""
    real, results = "real_" * found.is_real, found.comparison.in_market().values()
    pension = f"{real}certainty_equivalent_pension"
    return pension if all(pension in x for x in results) else f"{real}crra_capital"


def answer(found: Pensions, setting: Setting) -> Iterator[str]:
    results, member = found.comparison.in_market(), member_of(setting)
    place = f" in {next(iter(found.comparison.results))}" * (len(found.comparison.results) > 1)
    own = f"With {setting.label}{place}, {_outcome(results[setting.label], found)}"
    if len(results) == 1:
        yield f"{_who(member)} {own}"
    else:
        yield f"{_who(member)} {_ranking(found, setting)}"
        yield " ".join([*best_on(_claims(found), results), own])
    if caveats := " ".join(_caveats(results, setting)):
        yield caveats
    if place:
        yield _across_markets(found, setting.label)


def member_of(setting: Setting) -> Member:
    assert isinstance(setting.strategy, Member)
    return setting.strategy


def _who(member: Member) -> str:
    clauses = [f"has {money(member.capital)} saved"] if member.capital > 0 else []
    indexed = ", rising with prices" * member.indexed
    if member.contribution_rate is not None:
        clauses.append(
            f"pays in {share(member.contribution_rate)} of a salary of {money(member.salary)}"
        )
    elif member.contribution is not None:
        clauses.append(f"pays in {money(member.contribution)} a year{indexed}")
    elif member.contributions is not None:
        clauses.append(f"pays in {money(member.contributions.sum())} by a schedule{indexed}")
    return f"A member of {member.age} {listed([*clauses, f'retires at {member.retirement_age}'])}."


def _outcome(result: Result, found: Pensions) -> str:
    real, is_sampled = "real_" * found.is_real, result.paths > 1
    text = f"the {'median ' * is_sampled}capital is {figure(f'{real}median_capital', result)}"
    text += " in today's money" * found.is_real
    measure = "first_pension" if f"{real}median_first_pension" in result else "capital"
    if measure == "first_pension":
        text += f", and the first pension {figure(f'{real}median_first_pension', result)} a year"
    if "median_replacement_rate" in result:
        text += f", or {figure('median_replacement_rate', result)} of the last salary"
    if not is_sampled:
        return f"{text}. This is one path of history, and says nothing about the chances of others."
    return f"{text}. In one case of twenty it is below {figure(f'{real}q05_{measure}', result)}."


def _ranking(found: Pensions, setting: Setting) -> str:
    name, aversion = lead_statistic(found), float(setting.settings.risk_aversion)
    worth = "as much as a sure {}" + " a year for life" * name.endswith("pension")
    worth += " in today's money" * found.is_real
    ranked = ranking(name, found.comparison.in_market(), worth)
    return f"At a relative risk aversion of {aversion:g}, {ranked}"


def _claims(found: Pensions) -> dict[str, str]:
    real, own = "real_" * found.is_real, next(iter(found.comparison.in_market().values()))
    measure = "first_pension" if f"{real}median_first_pension" in own else "capital"
    return {
        f"{real}median_{measure}": f"the highest median {in_words(measure)}",
        f"{real}q05_{measure}": f"the highest {in_words(measure)} in a bad case",
    }


def _caveats(results: Mapping[str, Result], setting: Setting) -> Iterator[str]:
    """What a plan's sums leave out, because someone else bears it."""
    rules: list[Any] = []
    for label, plan in setting.strategies.items():
        result, rule = results[label], getattr(plan, "strategy", None)
        is_new = not any(rule is x for x in rules)
        rules.append(rule)
        if is_new and "ruin_probability" in result:
            yield _about_reserve(label, rule, result)
        if is_new and "gap_probability" in result and result["gap_probability"].value > 0:
            yield (
                f"The guarantor of {label} must pay with probability "
                f"{figure('gap_probability', result)}, which only its charges pay for."
            )
        if "outliving_probability" in result:
            yield (
                f"Under {label} the member outlives the payments with probability "
                f"{figure('outliving_probability', result)}."
            )


def _about_reserve(label: str, rule: Any, result: Result) -> str:
    text = (
        f"{label} starts with a reserve of {share(getattr(rule, 'initial_reserve_ratio', 0))} that "
        f"others have built, and hands on {figure('mean_final_reserve_ratio', result)} on average."
    )
    if result["ruin_probability"].value == 0:
        return f"{text} The reserve runs out on none of the paths."
    return (
        f"{text} The reserve runs out with probability {figure('ruin_probability', result)}; the "
        "sums count all that was credited even then."
    )


def _across_markets(found: Pensions, design: str) -> str:
    name = lead_statistic(found)
    markets = {key: x for key, x in found.comparison.results.items() if name in x[design]}
    low, *_, high = 2 * sorted(markets, key=lambda key: float(markets[key][design][name].value))
    text = (
        f"Across {len(markets)} markets, the sure sum for {design} runs from "
        f"{figure(name, markets[low][design])} in {low} to {figure(name, markets[high][design])} "
        f"in {high}."
    )
    if len(found.comparison.in_market()) == 1:
        return text
    leads: dict[str, list[str]] = {}
    for market, results in markets.items():
        best = max(results, key=lambda label: float(results[label][name].value))
        leads.setdefault(best, []).append(market)
    return " ".join([text, *(f"{x} leads in {listed(places)}." for x, places in leads.items())])


def assumptions(found: Pensions, setting: Setting) -> dict[str, str]:
    member = member_of(setting)
    step = _STEPS.get(setting.settings.method.clock.steps_per_year, "step")
    timing = f"Contributions are paid at the start of each {step}, and the member lives to retire."
    if member.salary is not None and (member.salary_growth or found.is_real):
        growth = f"{share(member.salary_growth)} a year" + " beyond inflation" * found.is_real
        timing += f" The salary grows by {growth}."
    stated = {
        "Design": f"{setting.label} {_about_rule(member.strategy)}.",
        "Horizon": f"{timing} All sums are before tax.",
    }
    if rivals := [f"{label} {_difference(x, member)}." for label, x in setting.rivals.items()]:
        stated["Compared with"] = " ".join(rivals)
    if member.pension is not None:
        stated["Pension"] = f"The capital buys {about_income(member.pension)}."
        if member.other_pension > 0:
            stated["Pension"] += (
                f" Sure sums include other income of {money(member.other_pension)}."
            )
    return stated


def _difference(rival: Any, design: Member) -> str:
    saving = _about_rule(rival.strategy)
    if rival.pension is None or (paying := about_income(rival.pension)) == about_income(
        design.pension
    ):
        return saving
    is_same = saving == _about_rule(design.strategy)
    return f"buys {paying}" if is_same else f"{saving}; it buys {paying}"


def _about_rule(rule: Any) -> str:
    match rule:
        case LifeCycle(equity_shares=None):
            text = (
                f"moves from {share(rule.equity_share)} in equities to "
                f"{share(rule.final_equity_share)} over the last {rule.glide_years:.3g} years"
            )
        case LifeCycle(equity_shares=shares) if shares is not None:
            text = f"moves by age from {share(shares[0])} in equities to {share(shares[-1])}"
        case Collective():
            text = (
                f"holds {share(rule.equity_share)} in equities when its reserve is on target, at "
                f"{share(rule.target_reserve_ratio)}"
            )
        case ConstantMix():
            text = f"holds {share(rule.equity_share)} in equities"
        case AbstractGuaranteedProduct():
            text = f"guarantees {share(rule.guarantee_level)} of all that is paid in"
        case _:
            text = f"saves by the rule {type(rule).__name__}"
    rates = {name: getattr(rule, name, None) for name in _CHARGES}
    charges = [
        _CHARGES[name].format(share(x)) for name, x in rates.items() if x is not None and x > 0
    ]
    return f"{text}, and charges {listed(charges or ['nothing'])}"
