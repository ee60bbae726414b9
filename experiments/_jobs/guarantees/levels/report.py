"""Which guarantee is safest, in money and in purchasing power, and what it costs."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...._report import Cell, DataTable, Number, Report, Section, listed
from ...._study import Setting
from ..assumptions import market_in_words
from ..claims import claims_report
from ..common import in_percent
from .charts import by_level_chart, profile_chart
from .claims import METHOD, claims
from .compute import Case, GuaranteeLevels, safest
from .opening import in_effective_rates, opening, return_in_words


def levels_report(result: GuaranteeLevels, highest: float, setting: Setting) -> Report:
    """`highest` is the highest level that the study asked for."""
    cases = list(result.cases)
    shown = [in_effective_rates(case) for case in cases]
    basis = (
        "The safest guarantee is the one with the best bad case. Levels are about as safe if they "
        "come within two standard errors of it. Returns are effective yearly rates, and ± is one "
        "standard error."
    )
    figures = (
        "All figures, with the risk that the assets miss the guarantee, are in guarantees.csv."
    )
    report = Report(
        answer=opening(shown, setting.label),
        assumptions=_assumptions(cases, setting),
        warnings=_capped(cases, highest),
        sections=[
            Section("The safest guarantee", [_overview(shown), basis], True, leads=True),
            Section("Return against the bad case", [profile_chart(shown)], leads=True),
            Section("By guarantee level", [by_level_chart(shown), figures], leads=True),
        ],
        summary={"guarantees": {"settings": [_summary(case) for case in cases]}},
        tables={"guarantees": _long_table(cases)},
    )
    return report | claims_report("guarantees", claims(cases), METHOD)


def _assumptions(cases: list[Case], setting: Setting) -> dict[str, str]:
    rates = list(dict.fromkeys(x.rate for x in cases if x.rate is not None))
    volatilities = list(dict.fromkeys(x.volatility for x in cases if x.volatility is not None))
    market = market_in_words(setting.market, rates, volatilities)
    found = {"Market": market} if market and len(setting.built_markets) == 1 else {}
    if worst := re.match(r"es([0-4]\d*)_", cases[0].risk):
        bad_case = f"mean return of the worst {in_percent(f'0.{worst[1]}')} of the paths"
    else:
        bad_case = return_in_words(cases[0].risk)
    return found | {"Bad case": f"The {bad_case}. The higher it is, the safer the product."}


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
            "Highest possible": _level(case.maximum),
            "Safest in money": _level(safest(case, "")),
            "Safest after inflation": _level(safest(case, "real_")),
            "Its bad case after inflation": Number.of(name, best[name], best[f"{name}_se"]),
            "About as safe": _about_as_safe(case),
        }
    return DataTable("safest-guarantee", rows, "Market")


def _level(level: float) -> Number:
    return Number(float(level), None, "%", 0 if round(100 * level, 1) % 1 == 0 else 1)


def _about_as_safe(case: Case) -> str:
    """Each run of neighbouring levels as a range."""
    name, levels = f"real_{case.risk}", case.levels["guarantee_level"].values
    runs = itertools.groupby(
        range(len(levels)), lambda i: not (case.best(name) - case.at(name, i)).is_positive
    )
    close = [levels[list(run)] for is_close, run in runs if is_close]
    return ", ".join(" to ".join(dict.fromkeys(map(in_percent, x[[0, -1]]))) for x in close)
