"""Whether a higher guarantee is worth its cost, in a few sentences."""

import math
from collections.abc import Sequence

import numpy as np

from ...._report import in_words, listed
from ..common import in_percent, in_points
from .claims import by_rate
from .compute import Case, safest


def in_effective_rates(case: Case) -> Case:
    """The case with its typical and bad returns as effective yearly rates."""
    levels = case.levels.copy()
    for name in {x for x in (case.chance, case.risk) if "annual" not in x}:
        for key in (name, f"real_{name}"):
            levels[f"{key}_se"] = levels[f"{key}_se"] * np.exp(levels[key])
            levels[key] = np.expm1(levels[key])
    return case._replace(levels=levels)


def return_in_words(statistic: str) -> str:
    return in_words(statistic.replace("annual_", ""))


def opening(cases: list[Case], product: str) -> list[str]:
    """The conclusion, the figures at each rate, and how sure they are."""
    return [_conclusion(cases, product), *map(_at_rate, by_rate(cases)), _certainty(cases)]


def _conclusion(cases: list[Case], product: str) -> str:
    chance, risk = cases[0].chance, cases[0].risk
    costs = [x.rise(chance).is_positive is False for x in cases]
    money, real = ([x.rise(name).is_positive for x in cases] for name in (risk, f"real_{risk}"))
    if all(real):
        lesson = "protects purchasing power in a bad case"
    elif any(real):
        lesson = "protects purchasing power in some markets only"
    elif False in real:
        lesson = "does not protect purchasing power"
    else:
        lesson = "makes no clear difference to purchasing power in a bad case"
    effects = [
        f"lowers the {return_in_words(chance)} {_where(costs)}" if any(costs) else "",
        f"improves the bad case in money {_where(money)}" if any(money) else "",
        f"improves it after inflation {_where(real)}" if any(real) and any(money) else "",
    ]
    evidence = listed([x.strip() for x in effects if x] or [""])
    return f"For {product}, the highest guarantee {lesson}." + (
        f" Against the lowest, it {evidence}." if evidence else ""
    )


def _where(found: Sequence[bool | None]) -> str:
    count, total = found.count(True), len(found)
    if count < total:
        return f"in {count} of {total} markets"
    return {1: "", 2: "in both markets"}.get(total, f"in all {total} markets")


def _at_rate(group: list[Case]) -> str:
    first = group[0]
    chance, nominal, real = (
        in_points((case.rise(name).value for case in group), "+")
        for name in (first.chance, first.risk, f"real_{first.risk}")
    )
    lowest, highest = map(in_percent, first.levels["guarantee_level"].values[[0, -1]])
    return (
        f"At {first.rate_name}, raising the guarantee from {lowest} to {highest} of the premiums "
        f"changes the {return_in_words(first.chance)} by {chance} points. The bad case changes by "
        f"{nominal} points in money and by {real} after inflation. Purchasing power is safest "
        f"{_safest(group)}."
    )


def _safest(group: list[Case]) -> str:
    volatilities: dict[str, list[str]] = {}
    for case in group:
        level = safest(case, "real_")
        choice = f"with a guarantee of {in_percent(level)}" if level else "without a guarantee"
        volatilities.setdefault(choice, []).append(in_percent(case.volatility or 0))
    if len(volatilities) == 1:
        return next(iter(volatilities))
    return listed([f"{x} if volatility is {listed(xs, 'or')}" for x, xs in volatilities.items()])


def _certainty(cases: list[Case]) -> str:
    names = (cases[0].chance, cases[0].risk, f"real_{cases[0].risk}")
    errors = [200 * case.rise(name).se for case in cases for name in names]
    basis = "Returns are effective yearly rates, and points are percentage points."
    if not all(map(math.isfinite, errors)):
        return f"{basis} The paths are too few for standard errors."
    return (
        f"{basis} With {cases[0].levels.attrs['paths']:,} paths, the simulation's own error in "
        f"each change is within {max(math.ceil(100 * max(errors)), 1) / 100:.2f} points (two "
        "standard errors)."
    )
