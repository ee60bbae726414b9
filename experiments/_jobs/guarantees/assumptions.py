"""A market with stochastic rates, in the words of a report's assumptions."""

import math
from collections.abc import Sequence

from jaxalm import AbstractMarket, Mixture
from jaxalm.rates import AbstractRateMarket, Cascade

from ..._report import listed
from .common import in_percent


def market_in_words(
    market: AbstractMarket, rates: Sequence[float] = (), volatilities: Sequence[float] = ()
) -> str:
    """With any flat curves and equity volatilities in place of its own. Empty for other markets."""
    if isinstance(market, Mixture) or not isinstance(market, AbstractRateMarket):
        return ""
    if rates or market.curve is None:
        flat = [in_percent(x) for x in rates] or [in_percent(market.zero_rate)]
        curve = f"a flat curve at {listed(flat, 'or')}, continuously compounded"
    else:
        curve = "the study's yield curve"
    spreads = listed(
        [*map(in_percent, volatilities)] or [in_percent(market.equity.volatility)], "or"
    )
    sentences = [
        f"Interest rates start from {curve}, and move at random (G2++).",
        f"Equities earn a premium of {in_percent(market.equity.risk_premium)} a year over the "
        f"short rate, with a volatility of {spreads}.",
    ]
    if (prices := market._inflation) is not None:
        now, later = (in_percent(math.expm1(x)) for x in (prices.initial, prices.long_run_mean))
        course = [f"is {now} on average"] if now == later else [f"starts at {now}"]
        course += [f"tends to {later}"] * (now != later)
        link = "Rates and equities follow it." * isinstance(market, Cascade)
        sentences += [
            f"Yearly inflation {listed(course)}, with a volatility of "
            f"{in_percent(prices.volatility)}.",
            link or "Rates and equities do not follow it, but for correlated shocks.",
        ]
    return " ".join(sentences)
