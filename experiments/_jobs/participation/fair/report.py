"""How much can be passed on, in each of the five ways."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxalm.participation import Rule, SampledReturns

from ...._report import Cell, DataTable, Number, Report, Section, as_json
from ..wording import rate, variant_label
from .charts import dependence_chart, rules_chart
from .compute import SOLVED, FairRules

_HEADINGS = {"factor": "Share passed on", "threshold": "Of the return above", "cap": "Cap"}
_NOT_SAFE = (
    "Fair on average is not safe: good and bad years take long to balance, so a fund needs a "
    "reserve. For a study of how large, run: jaxalm new crediting"
)


def fair_report(result: FairRules) -> Report:
    returns, rules, terms = result.returns, result.rules, result.terms
    basis = (
        f"Each rule credits {rate(returns.mean)} on average, as the assets earn "
        f"({result.assets.origin}). The rule of thumb, twice the mean less the minimum, puts the "
        f"fair cap at {rate(result.solved['rule_of_thumb_cap'])}."
    )
    dependence = dependence_chart(returns, terms.minimum_rate, terms.cap, terms.threshold)
    solved = ((name, (x, result.errors.get(name))) for name, x in result.solved.items())
    return Report(
        answer=[*_opening(result), _certainty(result)],
        assumptions=_assumptions(result),
        warnings=result.warnings,
        sections=[
            Section("Fair rules", [_shown(rules, result.errors), basis], in_terminal=True),
            Section("What is credited", [rules_chart(rules, returns)]),
            Section("How much the terms depend on the inputs", [dependence, _NOT_SAFE]),
        ],
        summary={"statistics": as_json(solved)},
        tables={"rules": _numbers(rules, returns)},
        data=[] if result.assets.series is None else [result.assets.series],
    )


def _opening(result: FairRules) -> list[str]:
    returns, rules, terms = result.returns, result.rules, result.terms
    earning = "Assets that earn" if terms.safe_rate is None else "Hedged assets priced to earn"
    assets = f"{earning} {rate(returns.mean)} a year on average"
    if rules["proportional"].factor == 0:
        return [f"{assets} can pay for the minimum of {rate(terms.minimum_rate)} and no more."]
    return [
        f"{assets} can pay for a minimum of {rate(terms.minimum_rate)} and one of these: "
        f"{rate(rules['proportional'].factor, 1)} of the return above it (proportional); the whole "
        f"return up to {rate(rules['fair-cap'].cap)} (fair cap); or all that is earned above "
        f"{rate(rules['fair-threshold'].threshold)} (fair threshold).",
        "All credit the same on average. The fair cap gives members the steadiest credit, so "
        "cautious members prefer it. The fair threshold gives the fund the steadiest result, so a "
        "cautious fund prefers that.",
    ]


def _certainty(result: FairRules) -> str:
    returns = result.returns
    if result.errors:
        return (
            "The simulation's own error in the proportional share is within "
            f"{max(200 * result.errors['proportional_factor'], 0.01):.2f} points (two standard "
            "errors)."
        )
    if result.assets.is_simulated:
        return "The paths are too few for standard errors."
    exact = "The terms are exact for these returns"
    if result.terms.safe_rate is not None:
        return f"{exact}, and depend on their spread, as the last chart shows."
    if isinstance(returns, SampledReturns) and (years := len(returns.values)) > 1:
        return (
            f"{exact}, but {years:,} years fix their mean only to within "
            f"{200 * float(returns.std) / math.sqrt(years - 1):.1f} points (two standard errors), "
            "and the terms move with it."
        )
    return f"{exact}, and no surer than the mean and standard deviation assumed."


def _assumptions(result: FairRules) -> dict[str, str]:
    returns, safe_rate = result.returns, result.terms.safe_rate
    pricing = "" if safe_rate is None else f", as priced at a safe rate of {rate(safe_rate)}"
    return {
        "Returns": f"A mean of {rate(returns.mean)} and a standard deviation of "
        f"{rate(returns.std)}{pricing}, from {result.assets.origin}. Years are alike and "
        "independent, and all rates are effective yearly rates.",
        "Fair": "Members are credited, on average, what the assets earn. The fund takes no "
        "charge, and nothing is set aside for its risk.",
    }


def _numbers(rules: Mapping[str, Rule], returns: Any) -> pd.DataFrame:
    rows = [
        {
            "variant": variant,
            **{k: np.nan if x is None else float(x) for k, x in vars(rule).items()},
        }
        | {"expected_credited_rate": float(rule.expected(returns))}
        for variant, rule in rules.items()
    ]
    return pd.DataFrame(rows)


def _shown(rules: Mapping[str, Rule], errors: Mapping[str, float]) -> DataTable:
    def cell(variant: str, field: str) -> Cell:
        value, (name, solved) = getattr(rules[variant], field), SOLVED[variant]
        if value is None or not np.isfinite(value):
            return None if value is None else "never"
        decimals = None if errors and field == solved else 1 if field == "factor" else 2
        return Number(float(value), errors.get(name) if field == solved else None, "%", decimals)

    rows = {
        variant_label(variant): {heading: cell(variant, x) for x, heading in _HEADINGS.items()}
        | {"Solved for": SOLVED[variant][1].replace("factor", "share")}
        for variant in rules
    }
    return DataTable("fair-rules", rows, "Variant")
