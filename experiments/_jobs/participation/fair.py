"""`[participation]`: the five fair rules for one distribution of returns."""

import math
from typing import Any

import numpy as np
import pandas as pd

from jaxalm import InputError
from jaxalm.participation import (
    LognormalReturns,
    Rule,
    SampledReturns,
    fair_rule,
    market_returns,
    rule_of_thumb_cap,
)

from ..._study import Run, Stage
from .fair_charts import dependence_chart, rules_chart
from .history import HistoryTable
from .wording import rate, reporting_factors, variant_label

# The statistic that each variant solves for, and the field of its rule that holds it.
_SOLVED = {
    "proportional": ("proportional_factor", "factor"),
    "capped": ("capped_factor", "factor"),
    "fair-cap": ("fair_cap", "cap"),
    "threshold": ("threshold_factor", "factor"),
    "fair-threshold": ("fair_threshold", "threshold"),
}
_SOURCES = ("mean", "returns", "history", "equity_share")
# Groups of simulated returns whose spread gives the standard errors.
_GROUPS = 20
_LEAST_GROUP = 100


class ParticipationStage(Stage):
    """The returns are lognormal (`mean`, `std`), listed, a history, or a mix in the `[market]`."""

    minimum_rate: float
    mean: float | None = None
    std: float | None = None
    returns: list[float] | None = None
    history: HistoryTable | None = None
    equity_share: float | None = None
    cap: float | None = None
    threshold: float | None = None
    safe_rate: float | None = None

    def check(self, run: Run) -> None:
        given = [name for name in _SOURCES if getattr(self, name) is not None]
        if len(given) != 1 or (self.mean is None) != (self.std is None):
            given += ["std"] if self.std is not None else []
            raise InputError(
                "Say what the assets earn in one way: mean and std, a list of returns, a history, "
                f"or an equity_share in the [market]. The study gives {', '.join(given) or 'none'}."
            )
        if self.equity_share is not None and "market" not in run.study:
            raise InputError("equity_share needs a [market] to invest in.")

    def run(self, run: Run) -> None:
        source, described = self._source(run)
        returns = self._priced(source)
        with reporting_factors(run):
            rules = self._rules(returns)
        errors = self._errors(run, source)
        solved = self._solved(rules, returns)
        run.record((name, (value, errors.get(name))) for name, value in solved.items())
        run.answer.append(self._answer(returns, rules))
        run.tables["rules"] = _numbers(rules, returns)
        run.add(
            "Fair rules",
            _formatted(rules, errors),
            f"Each rule credits {rate(returns.mean)} on average, as the assets earn ({described}). "
            f"The rule of thumb, twice the mean less the minimum, puts the fair cap at "
            f"{rate(solved['rule_of_thumb_cap'], 3)}. Rates are simple yearly rates.",
            in_terminal=True,
        )
        run.add("What is credited", rules_chart(rules, returns))
        run.add(
            "How much the terms depend on the inputs",
            dependence_chart(returns, self.minimum_rate, self.cap, self.threshold),
            "Fair on average is not safe: good and bad years take long to balance, so a fund needs "
            "a reserve. For a study of how large, run: jaxalm new crediting",
        )

    def _source(self, run: Run) -> tuple[LognormalReturns | SampledReturns, str]:
        if self.mean is not None and self.std is not None:
            return LognormalReturns(mean=self.mean, std=self.std), "lognormal returns"
        if self.history is not None:
            sample, origin = self.history.yearly_returns(run), "years of history"
        elif self.equity_share is not None:
            sample = market_returns(run.market, equity_share=self.equity_share, **run.options)
            origin = f"years of the market with {rate(self.equity_share, 0)} in equities"
        else:
            sample, origin = SampledReturns(self.returns), "listed returns"
        return sample, f"{len(sample.values):,} {origin}"

    def _priced(self, source: Any) -> Any:
        return source if self.safe_rate is None else source.risk_neutral(self.safe_rate)

    def _rules(self, returns: Any) -> dict[str, Rule]:
        given = {"capped": {"cap": self.cap}, "threshold": {"threshold": self.threshold}}
        return {
            variant: fair_rule(variant, returns, self.minimum_rate, **given.get(variant, {}))
            for variant in _SOLVED
            if None not in given.get(variant, {}).values()
        }

    def _solved(self, rules: dict[str, Rule], returns: Any) -> dict[str, Any]:
        solved = {_SOLVED[v][0]: getattr(rule, _SOLVED[v][1]) for v, rule in rules.items()}
        return solved | {"rule_of_thumb_cap": rule_of_thumb_cap(returns, self.minimum_rate)}

    def _errors(self, run: Run, source: Any) -> dict[str, float]:
        """Monte Carlo standard errors, if the returns were simulated."""
        if self.equity_share is None or not run.market.factors:
            return {}
        # An even size keeps antithetic pairs together.
        size = len(source.values) // (2 * _GROUPS) * 2
        groups = np.reshape(source.values[: size * _GROUPS], (_GROUPS, size))
        try:
            if size < _LEAST_GROUP:
                raise InputError("too few")
            with reporting_factors(Run({}, run.base)):
                returns = self._priced(SampledReturns(groups))
                rules = self._rules(returns)
        except InputError:
            run.warnings.append("The paths are too few for standard errors: simulate more.")
            return {}
        solved = self._solved(rules, returns)
        return {name: np.std(x, ddof=1) / math.sqrt(_GROUPS) for name, x in solved.items()}

    def _answer(self, returns: Any, rules: dict[str, Rule]) -> str:
        earning = "Assets that earn" if self.safe_rate is None else "Hedged assets priced to earn"
        opening = f"{earning} {rate(returns.mean)} with a standard deviation of {rate(returns.std)}"
        if rules["proportional"].factor == 0:
            return f"{opening} can pay for the minimum of {rate(self.minimum_rate)} and no more."
        return (
            f"{opening} can pay for a minimum of {rate(self.minimum_rate)} and one of these: "
            f"{rate(rules['proportional'].factor, 1)} of the return above it; the whole return up "
            f"to {rate(rules['fair-cap'].cap)}, which risk-averse members prefer; or all that is "
            f"earned above {rate(rules['fair-threshold'].threshold)}, which a risk-averse fund "
            "prefers."
        )


def _numbers(rules: dict[str, Rule], returns: Any) -> pd.DataFrame:
    rows = [
        {
            "variant": variant,
            **{k: np.nan if x is None else float(x) for k, x in vars(rule).items()},
        }
        | {"expected_credited_rate": float(rule.expected(returns))}
        for variant, rule in rules.items()
    ]
    return pd.DataFrame(rows)


def _formatted(rules: dict[str, Rule], errors: dict[str, float]) -> pd.DataFrame:
    def cell(variant: str, field: str) -> str:
        value, (name, solved) = getattr(rules[variant], field), _SOLVED[variant]
        if value is None or not np.isfinite(value):
            return "–" if value is None else "never"
        decimals = 3 if field != "factor" else 2 if errors else 1
        error = f" ± {rate(errors[name], decimals)}" if field == solved and name in errors else ""
        return rate(value, decimals) + error

    headings = {"factor": "Share passed on", "threshold": "of the return from", "cap": "up to"}
    columns = {heading: [cell(v, field) for v in rules] for field, heading in headings.items()}
    columns["Solved for"] = [_SOLVED[variant][1].replace("factor", "share") for variant in rules]
    return pd.DataFrame(columns, index=pd.Index(map(variant_label, rules), name="Variant"))
