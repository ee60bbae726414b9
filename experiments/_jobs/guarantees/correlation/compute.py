"""The correlation of equities with prices by horizon, in closed form."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from jaxalm import AbstractMarket, Mixture
from jaxalm.rates import Cascade, Pepp, horizon_correlation
from jaxalm.rates import _horizon_moments as horizon_moments
from jaxalm.rates import _rate_market as rate_market
from jaxalm.rates import _with_fixed as with_fixed

from ..common import in_percent

SHORT = 1 / 12
_CHART_HORIZONS = 60


@dataclasses.dataclass(frozen=True)
class HorizonCorrelations:
    """`correlation`, `std_return` and `real_std_return` of equities, along `market` and `years`.

    Attributes:
        cascade: By equity volatility, the market's own first.
        pepp: By the correlation of the shocks to equities and inflation.
    """

    cascade: xr.Dataset
    pepp: xr.Dataset


def correlations(
    cascades: dict[str, Any], pepps: dict[float, Any], horizons: Sequence[float]
) -> HorizonCorrelations:
    """At these horizons, and at enough others from a month on to draw a line."""
    years = np.union1d(np.linspace(SHORT, max(horizons), _CHART_HORIZONS), horizons)
    return HorizonCorrelations(_by_horizon(cascades, years), _by_horizon(pepps, years))


def in_both_forms(
    given: AbstractMarket, volatilities: Sequence[float], pepp_correlations: Sequence[float]
) -> tuple[dict[str, Any], dict[float, Any]]:
    """Cascades by equity volatility, the market's own first, and PEPP forms by correlation."""
    model, cascade, pepp = rate_market(given), _in_form(given, Cascade), _in_form(given, Pepp)
    is_drawn = isinstance(given, Mixture) and "equity.volatility" in given.draws
    cascades = {"as fitted" if is_drawn else in_percent(model.equity.volatility): cascade}
    for volatility in sorted(volatilities):
        changed = with_fixed(cascade, {"equity.volatility": volatility})
        cascades.setdefault(in_percent(volatility), changed)
    own = [float(model.equity_inflation_correlation)] if isinstance(model, Pepp) else []
    tied = sorted({*pepp_correlations, *own})
    return cascades, {rho: with_fixed(pepp, {"equity_inflation_correlation": rho}) for rho in tied}


def _in_form(market: AbstractMarket, form: type) -> AbstractMarket:
    """The same parameters in the other form, as far as it has them."""
    model = rate_market(market)
    names = [field.name for field in dataclasses.fields(form) if hasattr(model, field.name)]
    changed = form(**{name: getattr(model, name) for name in names})
    drawn = market.draws if isinstance(market, Mixture) else {}
    draws = {name: x for name, x in drawn.items() if name.partition(".")[0] in names}
    return Mixture(changed, draws) if draws else changed


def _by_horizon(markets: dict[Any, Any], years: np.ndarray) -> xr.Dataset:
    equity, prices, covariance = np.stack([horizon_moments(x, years) for x in markets.values()], 1)
    variables = {
        "correlation": np.array([horizon_correlation(x, years) for x in markets.values()]),
        "std_return": np.sqrt(equity) / years,
        "real_std_return": np.sqrt(np.maximum(equity + prices - 2 * covariance, 0)) / years,
    }
    return xr.Dataset(
        {name: (("market", "years"), values) for name, values in variables.items()},
        {"market": list(markets), "years": years},
    )
