"""What makes a member's fields fit together."""

from typing import Any

import numpy as np

from .._core import AbstractModel, AbstractPlan, AbstractStrategy, InputError, is_concrete
from .._saving import Generations
from ..retirement import WithdrawalPlan
from ..retirement import _AbstractIncome as AbstractIncome
from ..retirement import _AbstractPayout as AbstractPayout

_WAYS = ("contribution_rate", "contribution", "contributions")


def check_member(member: Any) -> None:
    AbstractModel.__check_init__(member)
    if member.retirement_age <= member.age:
        raise InputError(
            f"retirement_age = {member.retirement_age} is not valid: give more than age = "
            f"{member.age}. For someone who has retired, simulate the pension alone."
        )
    _check_strategy(member.strategy)
    _check_payments(member)
    if member.pension is not None:
        _check_pension(member.pension, member.retirement_age)


def _check_strategy(strategy: Any) -> None:
    if not isinstance(strategy, AbstractStrategy):
        raise InputError(f"strategy = {strategy!r} is not valid: give one such as LifeCycle().")
    reasons = {
        AbstractPayout: "it pays out a capital. Give it as the pension",
        AbstractPlan: "it is a member already",
        Generations: "it has cohorts and contributions of its own",
    }
    for kind, reason in reasons.items():
        if isinstance(strategy, kind):
            raise InputError(
                f"strategy = {type(strategy).__name__} is not valid for a member: {reason}. A "
                "member saves in a strategy such as LifeCycle or Collective."
            )


def _check_payments(member: Any) -> None:
    given = [name for name in _WAYS if getattr(member, name) is not None]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} are both given: give one of them.")
    if member.salary is None and given == ["contribution_rate"]:
        raise InputError("salary is missing: contribution_rate is a share of it.")
    if member.salary is None and is_concrete(member.salary_growth) and member.salary_growth != 0:
        raise InputError("salary is missing: salary_growth applies to it alone.")
    if not isinstance(member.indexed, bool):
        raise InputError(f"indexed = {member.indexed!r} is not valid: give true or false.")
    years = member.saving_years
    if given == ["contributions"] and len(member.contributions) not in (years, 12 * years):
        raise InputError(
            f"contributions has {len(member.contributions)} amounts: give {years}, one for each "
            f"age from {member.age} to {member.retirement_age - 1}, or {12 * years} monthly ones."
        )
    amounts = [member.capital, *(getattr(member, name) for name in given)]
    if is_concrete(amounts) and not any(np.any(x) for x in amounts):
        raise InputError(
            "Nothing is saved: give a contribution_rate, a contribution, contributions or a "
            "capital above 0."
        )


def _check_pension(pension: Any, age: int) -> None:
    if not isinstance(pension, AbstractIncome):
        shown = type(pension).__name__ if isinstance(pension, AbstractModel) else repr(pension)
        raise InputError(
            f"pension = {shown} is not valid: give an annuity such as FixedAnnuity(), a "
            "WithdrawalPlan or a CollectivePension."
        )
    if pension.age not in (age, AbstractIncome.age):
        raise InputError(
            f"pension.age = {pension.age} is not valid: the pension starts at retirement_age = "
            f"{age}."
        )
    for table in pension._lives[0][1:]:
        if not table.first_age <= age < table.last_age:
            raise InputError(
                f"retirement_age = {age} is not valid: the pension's life table allows "
                f"{table.first_age} to {table.last_age - 1}. For another age, give a table that "
                "covers it as the pension's mortality."
            )
    if isinstance(pension, WithdrawalPlan) and pension.until_age <= age:
        raise InputError(
            f"pension.until_age = {pension.until_age} is not valid: give more than "
            f"retirement_age = {age}."
        )
