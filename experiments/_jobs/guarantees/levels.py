"""`[guarantees]`: chance and risk by guarantee level, in money and in purchasing power."""

import itertools
import re
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import jaxalm
from jaxalm import AbstractMarket, AbstractStrategy, InputError, Outcome, Outlook, Returns
from jaxalm._core import Scalar, log_return, parameter
from jaxalm._engine import Design, read_statistics, settle
from jaxalm.products import AbstractGuaranteedProduct
from jaxalm.rates import _RATE_LIMIT as RATE_LIMIT
from jaxalm.rates import _with_fixed as with_fixed

from ..._report import format_estimate, label, listed
from ..._study import Run, Stage
from .common import add_claims, check_values, in_percent, in_points, market_model
from .levels_charts import by_level_chart, profile_chart
from .levels_claims import METHOD, Setting, by_rate, claims, safest

_RETURN = re.compile(r"(mean|median|q\d+|es\d+)_(annual_)?return|certainty_equivalent_return")
_MOST_LEVELS, _MOST_RATES, _MOST_VOLATILITIES = 101, 4, 5


class _PillowOrEquities(AbstractStrategy):
    """`Pillow` at 0 and `PureFund` without charges at 1, in one compilation."""

    is_invested: Scalar = parameter()

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        return state, Outcome(self.is_invested * log_return(returns.equity), self.is_invested)


class GuaranteesStage(Stage):
    """The strategy at each level, in the market at each rate and volatility, on common shocks.

    Attributes:
        levels: Guarantee levels. Where the curve allows less, its maximum takes their place.
        zero_rates: Flat curves in place of the market's own.
        volatilities: Of equities, in place of the market's own. The risk premium stays.
        chance, risk: The returns that stand for a good or typical case, and for a bad one.
    """

    # Its answer comes before the figures of the one level in [strategy].
    order: ClassVar[int] = 40
    needs_design: ClassVar[bool] = True

    levels: list[float] = [level / 10 for level in range(11)]  # noqa: RUF012 (pydantic copies)
    zero_rates: list[float] | None = None
    volatilities: list[float] | None = None
    chance: str = "mean_return"
    risk: str = "es20_return"

    def check(self, run: Run) -> None:
        check_values("levels", self.levels, _MOST_LEVELS, low=0, high=100)
        check_values("zero_rates", self.zero_rates, _MOST_RATES, low=-RATE_LIMIT, high=RATE_LIMIT)
        check_values("volatilities", self.volatilities, _MOST_VOLATILITIES, low=0, high=2)
        if not isinstance(run.strategy, AbstractGuaranteedProduct):
            raise InputError(
                'needs a [strategy] with a guarantee_level: model = "static-hybrid", '
                '"dynamic-hybrid" or "index-participation".'
            )
        for key, name in (("chance", self.chance), ("risk", self.risk)):
            if not _RETURN.fullmatch(name):
                raise InputError(
                    f"{key} = {name!r} is not valid: give a nominal return such as mean_return, "
                    "median_return, q05_return or es20_return. Its real twin is added."
                )
        if len(self.levels) < 2:
            raise InputError(f"levels = {self.levels} is not valid: give at least two.")
        if market_model(run, needs_inflation=True) is None:
            return
        design = Design(run.market, run.strategy)
        method = settle(*design, run.options).method
        read_statistics(design, method, self._statistics)
        for _, _, market in self._markets(run):
            maximum = run.strategy.maximum_guarantee(market, **run.options)
            if min(self.levels) >= maximum:
                raise InputError(
                    f"levels starts at {min(self.levels):g}, but one of the curves allows at most "
                    f"{maximum:.4f}. Give a level below that."
                )

    def run(self, run: Run) -> None:
        self.check(run)
        markets, settings = self._markets(run), []
        with run.progress("Comparing guarantee levels") as advance:
            for rate, volatility, market in markets:
                settings.append(self._simulate(run, rate, volatility, market))
                advance(len(settings) / len(markets))
        run.tables["guarantees"] = _long_table(settings)
        run.summary["guarantees"] = {"settings": [_summary(setting) for setting in settings]}
        basis = (
            f"Chance is the {label(self.chance).lower()}, and the bad case the "
            f"{label(self.risk).lower()}, each a year: a higher bad case is less risk."
        )
        run.add("The safest guarantee", _overview(settings), basis, in_terminal=True, leads=True)
        run.add("Chance against risk", profile_chart(settings), leads=True)
        figures = "All figures, with gap risks, are in guarantees.csv."
        run.add("By guarantee level", by_level_chart(settings), figures, leads=True)
        verdicts = add_claims(run, "guarantees", claims(settings), METHOD)
        run.answer += [*map(_describe, by_rate(settings)), verdicts]
        if capped := {x.rate_name: x.maximum for x in settings if max(self.levels) > x.maximum}:
            limits = listed([f"{in_percent(x)} at {name}" for name, x in capped.items()])
            run.warnings.append(f"The levels end at the most that the curve allows: {limits}.")

    @property
    def _statistics(self) -> list[str]:
        names = [self.chance, self.risk, "std_return"]
        return list(dict.fromkeys([*names, *(f"real_{name}" for name in names)]))

    def _markets(self, run: Run) -> list[tuple[Any, Any, AbstractMarket]]:
        rates: Any = sorted(self.zero_rates or ()) or [None]
        volatilities: Any = sorted(self.volatilities or ()) or [None]
        markets = []
        for rate, volatility in itertools.product(rates, volatilities):
            changes = {} if rate is None else {"zero_rate": rate, "curve": None}
            changes |= {} if volatility is None else {"equity.volatility": volatility}
            markets.append((rate, volatility, with_fixed(run.market, changes)))
        return markets

    def _simulate(self, run: Run, rate: Any, volatility: Any, market: AbstractMarket) -> Setting:
        product: Any = run.strategy
        maximum = product.maximum_guarantee(market, **run.options)
        # Every market gets equally many levels, so that one compilation serves all.
        grid: Any = {"guarantee_level": np.minimum(sorted(self.levels), maximum)}
        names = [*self._statistics, "mean_equity_share", "gap_probability", "expected_gap"]
        levels = jaxalm.sweep(
            market, product, grid, statistics=names, checkpoint=run.checkpoint, **run.options
        ).drop_duplicates("guarantee_level")
        pillow, fund = (
            jaxalm.simulate(market, plain, statistics=self._statistics, **run.options)
            for plain in (_PillowOrEquities(is_invested=0.0), _PillowOrEquities(is_invested=1.0))
        )
        return Setting(rate, volatility, maximum, self.chance, self.risk, levels, pillow, fund)


def _long_table(settings: list[Setting]) -> pd.DataFrame:
    rows = [
        _market_of(setting) | row
        for setting in settings
        for row in setting.levels.to_dataframe().reset_index().to_dict("records")
    ]
    return pd.DataFrame(rows)


def _market_of(setting: Setting) -> dict[str, float]:
    changed = {"zero_rate": setting.rate, "equity_volatility": setting.volatility}
    given = {name: value for name, value in changed.items() if value is not None}
    return given | {"maximum_guarantee": setting.maximum}


def _summary(setting: Setting) -> dict[str, Any]:
    return _market_of(setting) | {
        "safest_level": safest(setting, ""),
        "real_safest_level": safest(setting, "real_"),
    }


def _overview(settings: list[Setting]) -> pd.DataFrame:
    rows = {}
    for setting in settings:
        row = {"Maximum": f"{100 * setting.maximum:.1f} %"}
        for prefix, heading in (("", "Safest, nominal"), ("real_", "Safest, real")):
            row[heading] = in_percent(safest(setting, prefix))
        name = f"real_{setting.risk}"
        best = setting.levels.sel(guarantee_level=safest(setting, "real_"))
        row["Real bad case there"] = format_estimate(name, best[name], best[f"{name}_se"])
        rows[setting.name] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Market")


def _describe(group: list[Setting]) -> str:
    first = group[0]
    chance, nominal, real = (
        in_points((setting.rise(name).value for setting in group), "+")
        for name in (first.chance, first.risk, f"real_{first.risk}")
    )
    lowest, highest = map(in_percent, first.levels["guarantee_level"].values[[0, -1]])
    depending = ", depending on the volatility of equities" * (len(group) > 1)
    return (
        f"At {first.rate_name}, raising the guarantee from {lowest} to {highest} of the premiums "
        f"changes the {label(first.chance).lower()} by {chance} points a year{depending}. The bad "
        f"case changes by {nominal} points in money and by {real} in purchasing power."
    )
