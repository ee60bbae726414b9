"""Which guarantee is safest, in money and in purchasing power, and what it costs."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...._report import Cell, DataTable, Number, Report, Section, label, listed
from ..claims import claims_report
from ..common import in_percent, in_points
from .charts import by_level_chart, profile_chart
from .claims import METHOD, by_rate, claims
from .compute import Case, GuaranteeLevels, safest


def levels_report(result: GuaranteeLevels, highest: float) -> Report:
    """`highest` is the highest level that the study asked for."""
    cases = list(result.cases)
    basis = (
        f"Chance is the {label(cases[0].chance).lower()}, and the bad case the "
        f"{label(cases[0].risk).lower()}, each a year: a higher bad case is less risk."
    )
    figures = "All figures, with gap risks, are in guarantees.csv."
    report = Report(
        answer=[*map(_describe, by_rate(cases))],
        warnings=_capped(cases, highest),
        sections=[
            Section("The safest guarantee", [_overview(cases), basis], True, leads=True),
            Section("Chance against risk", [profile_chart(cases)], leads=True),
            Section("By guarantee level", [by_level_chart(cases), figures], leads=True),
        ],
        summary={"guarantees": {"settings": [_summary(case) for case in cases]}},
        tables={"guarantees": _long_table(cases)},
    )
    return report | claims_report("guarantees", claims(cases), METHOD)


def _capped(cases: Sequence[Case], highest: float) -> list[str]:
    capped = {x.rate_name: x.maximum for x in cases if highest > x.maximum}
    limits = [f"{in_percent(x)} at {name}" for name, x in capped.items()]
    return (
        [f"The levels end at the most that the curve allows: {listed(limits)}."] if limits else []
    )


def _long_table(cases: list[Case]) -> pd.DataFrame:
    rows = [
        _market_of(case) | row
        for case in cases
        for row in case.levels.to_dataframe().reset_index().to_dict("records")
    ]
    return pd.DataFrame(rows)


def _market_of(case: Case) -> dict[str, float]:
    changed = {"zero_rate": case.rate, "equity_volatility": case.volatility}
    given = {name: value for name, value in changed.items() if value is not None}
    return given | {"maximum_guarantee": case.maximum}


def _summary(case: Case) -> dict[str, Any]:
    return _market_of(case) | {
        "safest_level": safest(case, ""),
        "real_safest_level": safest(case, "real_"),
    }


def _overview(cases: list[Case]) -> DataTable:
    rows: dict[str, dict[str, Cell]] = {}
    for case in cases:
        name = f"real_{case.risk}"
        best = case.levels.sel(guarantee_level=safest(case, "real_"))
        rows[case.name] = {
            "Maximum": Number(float(case.maximum), None, "%", 1),
            "Safest, nominal": Number(safest(case, ""), None, "%", 1),
            "Safest, real": Number(safest(case, "real_"), None, "%", 1),
            "Real bad case there": Number.of(name, best[name], best[f"{name}_se"]),
        }
    return DataTable("safest-guarantee", rows, "Market")


def _describe(group: list[Case]) -> str:
    first = group[0]
    chance, nominal, real = (
        in_points((case.rise(name).value for case in group), "+")
        for name in (first.chance, first.risk, f"real_{first.risk}")
    )
    lowest, highest = map(in_percent, first.levels["guarantee_level"].values[[0, -1]])
    depending = ", depending on the volatility of equities" * (len(group) > 1)
    return (
        f"At {first.rate_name}, raising the guarantee from {lowest} to {highest} of the premiums "
        f"changes the {label(first.chance).lower()} by {chance} points a year{depending}. The bad "
        f"case changes by {nominal} points in money and by {real} in purchasing power."
    )
