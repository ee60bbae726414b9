"""The keys of `[guarantees]`."""

import re
from typing import Any, ClassVar

from jaxalm import InputError
from jaxalm._engine import Design, read_statistics, settle
from jaxalm.products import AbstractGuaranteedProduct
from jaxalm.rates import _RATE_LIMIT as RATE_LIMIT

from ...._report import Report
from ...._study import Job, Phase, Setting
from ..common import check_values, market_model
from .compute import GuaranteeLevels, compare_levels, variants, with_real_twins
from .report import levels_report

_RETURN = re.compile(r"(mean|median|q\d+|es\d+)_(annual_)?return|certainty_equivalent_return")
_MOST_LEVELS, _MOST_RATES, _MOST_VOLATILITIES = 101, 4, 5


class Guarantees(Job):
    """The strategy at each level, in the market at each rate and volatility, on common shocks.

    Attributes:
        levels: Guarantee levels. Where the curve allows less, its maximum takes their place.
        zero_rates: Flat curves in place of the market's own.
        volatilities: Of equities, in place of the market's own. The risk premium stays.
        chance, risk: The returns that stand for a good or typical case, and for a bad one.
    """

    # Its answer comes before the figures of the one level in [strategy].
    phase: ClassVar[Phase] = Phase.EXPLORE
    needs_design: ClassVar[bool] = True
    writes: ClassVar[tuple[str, ...]] = ("safest-guarantee.csv",)

    levels: list[float] = [level / 10 for level in range(11)]  # noqa: RUF012 (pydantic copies)
    zero_rates: list[float] | None = None
    volatilities: list[float] | None = None
    chance: str = "mean_return"
    risk: str = "es20_return"

    def check(self, setting: Setting) -> None:
        check_values("levels", self.levels, _MOST_LEVELS, low=0, high=100)
        check_values("zero_rates", self.zero_rates, _MOST_RATES, low=-RATE_LIMIT, high=RATE_LIMIT)
        check_values("volatilities", self.volatilities, _MOST_VOLATILITIES, low=0, high=2)
        if not isinstance(setting.strategy, AbstractGuaranteedProduct):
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
        if market_model(setting, needs_inflation=True) is None:
            return
        design = Design(setting.market, setting.strategy)
        method = settle(*design, setting.options).method
        read_statistics(design, method, with_real_twins(self.chance, self.risk))
        for _, _, market in variants(setting.market, self.zero_rates, self.volatilities):
            maximum = setting.strategy.maximum_guarantee(market, **setting.options)
            if min(self.levels) >= maximum:
                raise InputError(
                    f"levels starts at {min(self.levels):g}, but one of the curves allows at most "
                    f"{maximum:.4f}. Give a level below that."
                )

    def run(self, setting: Setting) -> GuaranteeLevels:
        self.check(setting)
        product: Any = setting.strategy
        with setting.progress("Comparing guarantee levels") as progress:
            return compare_levels(
                variants(setting.market, self.zero_rates, self.volatilities),
                product,
                self.levels,
                chance=self.chance,
                risk=self.risk,
                checkpoint=setting.checkpoint,
                progress=progress,
                **setting.options,
            )

    def report(self, result: GuaranteeLevels, setting: Setting) -> Report:
        return levels_report(result, max(self.levels), setting)
