"""How much can be passed on, in each of the five ways."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxalm.participation import Rule

from ...._report import Cell, DataTable, Number, Report, Section, as_json
from ..wording import rate, variant_label
from .charts import dependence_chart, rules_chart
from .compute import SOLVED, FairRules

_HEADINGS = {"factor": "Share passed on", "threshold": "of the return from", "cap": "up to"}
_NOT_SAFE = (
    "Fair on average is not safe: good and bad years take long to balance, so a fund needs a "
    "reserve. For a study of how large, run: jaxalm new crediting"
)


def fair_report(result: FairRules) -> Report:
    returns, rules, terms = result.returns, result.rules, result.terms
    basis = (
        f"Each rule credits {rate(returns.mean)} on average, as the assets earn "
        f"({result.assets.origin}). The rule of thumb, twice the mean less the minimum, puts the "
        f"fair cap at {rate(result.solved['rule_of_thumb_cap'], 3)}. Rates are simple yearly rates."
    )
    dependence = dependence_chart(returns, terms.minimum_rate, terms.cap, terms.threshold)
    solved = ((name, (x, result.errors.get(name))) for name, x in result.solved.items())
    return Report(
        answer=[_answer(result)],
        assumptions={"Returns": f"From {result.assets.origin}, each year alike and independent."},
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


def _answer(result: FairRules) -> str:
    returns, rules, terms = result.returns, result.rules, result.terms
    earning = "Assets that earn" if terms.safe_rate is None else "Hedged assets priced to earn"
    opening = f"{earning} {rate(returns.mean)} with a standard deviation of {rate(returns.std)}"
    if rules["proportional"].factor == 0:
        return f"{opening} can pay for the minimum of {rate(terms.minimum_rate)} and no more."
    return (
        f"{opening} can pay for a minimum of {rate(terms.minimum_rate)} and one of these: "
        f"{rate(rules['proportional'].factor, 1)} of the return above it; the whole return up "
        f"to {rate(rules['fair-cap'].cap)}, which risk-averse members prefer; or all that is "
        f"earned above {rate(rules['fair-threshold'].threshold)}, which a risk-averse fund "
        "prefers."
    )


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
        decimals = 3 if field != "factor" else 2 if errors else 1
        return Number(float(value), errors.get(name) if field == solved else None, "%", decimals)

    rows = {
        variant_label(variant): {heading: cell(variant, x) for x, heading in _HEADINGS.items()}
        | {"Solved for": SOLVED[variant][1].replace("factor", "share")}
        for variant in rules
    }
    return DataTable("fair-rules", rows, "Variant")
