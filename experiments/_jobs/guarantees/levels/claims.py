"""What Kling (2022) says of guarantees, put to the test."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from jaxalm import Result

from ..claims import Claim
from ..common import in_percent, in_points
from .compute import Case, Figure

# Rates count as low if the highest level uses up this share of the maximum guarantee.
_NEAR_MAXIMUM = 0.8
METHOD = (
    'The talk calls the typical return the "chance", and a poor bad case "risk"; "nominal" is in '
    'money and "real" after inflation. Each market is a case, and counts for or against a claim if '
    "the difference exceeds two standard errors, taken as if the figures were independent. Unless "
    "a claim says otherwise, the highest guarantee is compared with the lowest. Differences are in "
    "percentage points of the study's own statistics, which are forces of interest unless called "
    "annual. Claims about low rates are tested at the lowest rate, provided that the guarantees "
    f"tried reach {in_percent(_NEAR_MAXIMUM)} of the highest that it allows."
)


def _figure(result: Result, name: str) -> Figure:
    value, se = result[name]
    return Figure(float(value), math.nan if se is None else float(se))


def by_rate(cases: list[Case]) -> list[list[Case]]:
    return [list(group) for _, group in itertools.groupby(cases, lambda x: x.rate)]


def _claim(statement: str, differences: Mapping[str, Figure], evidence: str) -> Claim:
    """A claim that the difference is positive in each market. Their range goes into `evidence`."""
    if not differences:
        return Claim(statement, [], "")
    # A level that is itself the best is beaten by exactly nothing, which is no close call.
    cases = [figure.value != 0 and figure.is_positive for figure in differences.values()]
    evidence = evidence.format(in_points(figure.value for figure in differences.values()))
    against = [name for name, case in zip(differences, cases, strict=True) if case is False]
    if 0 < len(against) < len(cases):
        evidence += f" Against it: {'; '.join(against).lower()}."
    return Claim(statement, cases, evidence)


def claims(cases: list[Case]) -> Iterator[Claim]:
    chance, risk, real = cases[0].chance, cases[0].risk, f"real_{cases[0].risk}"
    groups = by_rate(cases)
    low = [x for x in groups[0] if x.levels["guarantee_level"][-1] >= _NEAR_MAXIMUM * x.maximum]
    pairs = list(zip(low, groups[-1], strict=False)) if len(groups) > 1 else []
    at_low, high_rate = f"At {cases[0].rate_name}", cases[-1].rate_name

    def overstated(case: Case) -> Figure:
        return case.rise(risk) - case.rise(real)

    yield _claim(
        "A higher guarantee lowers the chance.",
        {x.name: x.rise(chance).over(-1) for x in cases},
        "It costs {} points.",
    )
    yield _claim(
        "It does so most when rates are low.",
        {x.name: high.rise(chance) - x.rise(chance) for x, high in pairs},
        f"{at_low} it costs {{}} points more than at {high_rate}.",
    )
    yield _claim(
        "Lowering a guarantee gains most chance near the maximum.",
        {x.name: _curvature(x) for x in low if x.levels.sizes["guarantee_level"] > 2},
        f"{at_low}, ten points less guarantee gain {{}} points more at the top than at the bottom.",
    )
    yield _claim(
        "A higher guarantee lowers the nominal risk.",
        {x.name: x.rise(risk) for x in cases},
        "The nominal bad case gains {} points.",
    )
    yield _claim(
        "When rates are low, a guarantee does less for real risk than for nominal risk.",
        {x.name: overstated(x) for x in low},
        f"{at_low} the real bad case gains {{}} points less than the nominal one.",
    )
    yield _claim(
        "When rates are high, its nominal and real effects are more alike.",
        {high.name: _size(overstated(x)) - _size(overstated(high)) for x, high in pairs},
        f"At {high_rate} the two are {{}} points closer together.",
    )
    yield _claim(
        "When rates are low, too much guarantee can raise the real risk.",
        {x.name: x.best(real) - x.at(real, -1) for x in low},
        f"{at_low} the safest level beats the highest by {{}} points in the real bad case.",
    )
    yield _claim(
        "Even so, no guarantee at all is not the safest choice in real terms.",
        {x.name: x.best(real) - x.at(real, 0) for x in cases if _starts_at_0(x)},
        "The safest level beats none by {} points in the real bad case.",
    )
    yield _claim(
        "The more volatile equities are, the more a guarantee does against real risk.",
        {x[0].rate_name: x[-1].rise(real) - x[0].rise(real) for x in groups if len(x) > 1},
        "It lifts the real bad case by {} points more at the highest volatility than the lowest.",
    )
    yield _claim(
        "In real terms, cash under the pillow is riskier than equities.",
        {x.name: _figure(x.fund, real) - _figure(x.pillow, real) for x in cases},
        "The real bad case of equities without charges lies {} points above the pillow's.",
    )
    yield _claim(
        "Equities are less uncertain in real terms than in nominal terms.",
        {x.name: _figure(x.fund, "std_return") - _figure(x.fund, "real_std_return") for x in cases},
        "The standard deviation of their return is {} points lower.",
    )


def _size(figure: Figure) -> Figure:
    return figure._replace(value=abs(figure.value))


def _starts_at_0(case: Case) -> bool:
    return bool(case.levels["guarantee_level"][0] == 0)


def _curvature(case: Case) -> Figure:
    """The chance that ten points of guarantee cost at the top, beyond their cost at the bottom."""
    widths = 10 * np.diff(case.levels["guarantee_level"].values)
    first, second, last_but_one, last = (case.at(case.chance, i) for i in (0, 1, -2, -1))
    return (last_but_one - last).over(widths[-1]) - (first - second).over(widths[0])
