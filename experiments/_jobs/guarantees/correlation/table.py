"""The keys of `[correlation]`."""

from ...._report import Report
from ...._study import Job, Setting
from ..common import check_values, market_model
from .compute import SHORT, HorizonCorrelations, correlations, in_both_forms
from .report import correlation_report


class Correlation(Job):
    """Both forms take their curve, G2++ factors, inflation and equities from `[market]`.

    Attributes:
        horizons: In years, for the table. The chart and the claims reach to the longest.
        volatilities: Of equities in the cascade, beside the market's own.
        pepp_correlations: Of the shocks to equities and inflation in the PEPP form.
    """

    horizons: list[float] = [1.0, 5.0, 10.0, 20.0, 30.0, 40.0]  # noqa: RUF012 (pydantic copies)
    volatilities: list[float] = [0.1, 0.2]  # noqa: RUF012
    pepp_correlations: list[float] = [0.0, 0.2]  # noqa: RUF012

    def check(self, setting: Setting) -> None:
        check_values("horizons", self.horizons, 100, low=SHORT - 1e-3, high=500)
        check_values("volatilities", self.volatilities, 5, low=0, high=2)
        check_values("pepp_correlations", self.pepp_correlations, 5, low=-1, high=1)
        if market_model(setting, needs_inflation=True) is not None:
            in_both_forms(setting.market, self.volatilities, self.pepp_correlations)

    def run(self, setting: Setting) -> HorizonCorrelations:
        self.check(setting)
        forms = in_both_forms(setting.market, self.volatilities, self.pepp_correlations)
        return correlations(*forms, self.horizons)

    def report(self, result: HorizonCorrelations, setting: Setting) -> Report:
        return correlation_report(result, sorted(self.horizons))
