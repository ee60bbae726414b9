"""What makes the fields of a fund with cohorts fit together."""

from typing import Any

from ..._core import (
    CHARGES,
    AbstractModel,
    AbstractReserveStrategy,
    InputError,
    Outlook,
    is_concrete,
)
from ..life_cycle import LifeCycle
from .pensions import is_pool


def check_fund(fund: Any) -> None:
    if not isinstance(fund.rule, AbstractReserveStrategy) or isinstance(fund.rule, type(fund)):
        raise InputError(
            f"rule = {fund.rule!r} is not valid: give one that declares interest from a "
            "reserve, such as Collective()."
        )
    if (fund.opening_accounts == "life-cycle") != (fund.opening_risk_aversion is not None):
        raise InputError(
            "opening_accounts = 'life-cycle' and opening_risk_aversion go together: give both "
            "or neither."
        )
    for name in CHARGES:
        if getattr(fund, name) is not None and fund.rule._engine_charge(name) is not None:
            raise InputError(f"{name} and rule.{name} are the same charge: give one of them.")
    _check_salary(fund)
    _check_parts(fund)


def _check_salary(fund: Any) -> None:
    if fund.contribution_rate is not None and fund.contribution is not None:
        raise InputError("contribution_rate and contribution are both given: give one of them.")
    if (fund.salary is None) != (fund.contribution_rate is None):
        raise InputError("salary and contribution_rate go together: give both or neither.")
    if fund.salary is None and fund.salary_growth is not None:
        raise InputError(
            "salary is missing: salary_growth applies to it alone. Give salary and "
            "contribution_rate in place of contribution."
        )


def _check_parts(fund: Any) -> None:
    kinds = {
        "pension": (is_pool(fund.pension), "a CollectivePension"),
        "individual": (isinstance(fund.individual, LifeCycle), "a LifeCycle"),
    }
    for name, (is_valid, kind) in kinds.items():
        if (part := getattr(fund, name)) is None:
            continue
        if not is_valid:
            shown = type(part).__name__ if isinstance(part, AbstractModel) else repr(part)
            raise InputError(f"{name} = {shown} is not valid: give {kind}.")
        if part.portfolio is not None:
            raise InputError(
                f"{name}.portfolio does not apply: its equities are those of the fund. Give "
                "portfolio to the fund."
            )
    growth = 0 if fund.pension is None else fund.pension.entrant_growth
    if is_concrete(growth) and growth != 0:
        raise InputError(
            f"pension.entrant_growth = {growth:g} does not apply: the fund's own cohorts enter "
            "the pool. Give cohort_growth or salary_growth."
        )


def check_horizon(fund: Any, outlook: Outlook) -> None:
    clock = outlook.clock
    if clock.steps % clock.steps_per_year:
        raise InputError(
            f"years = {clock.years:g} is not valid: a cohort retires each year, so give whole "
            "years."
        )
    if outlook.plan != "single":
        raise InputError(
            f"plan = {outlook.plan!r} does not apply: the cohorts pay in yearly. Leave it out."
        )
    if fund.pension is not None and clock.years <= fund.pension.years:
        raise InputError(
            f"A horizon of {clock.years:g} years is too short: the first cohort's pension runs to "
            f"year {fund.pension.years + 1}. Give at least that many years, in a market that has "
            "them, or a life table with a lower last_age."
        )
