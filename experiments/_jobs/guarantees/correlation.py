"""`[correlation]`: how equities follow prices by horizon, in the cascade and in the PEPP form."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm import AbstractMarket, Mixture
from jaxalm.rates import Cascade, Pepp, horizon_correlation
from jaxalm.rates import _horizon_moments as horizon_moments
from jaxalm.rates import _rate_market as rate_market
from jaxalm.rates import _with_fixed as with_fixed

from ..._report import COLOURS, GREY, Chart, drawing, percent
from ..._study import Run, Stage
from .common import Claim, add_claims, check_values, in_percent, market_model

_SHORT = 1 / 12
_CHART_HORIZONS = 60
# The talk puts no number on a "relevant" correlation.
_RELEVANT = 0.05


class CorrelationStage(Stage):
    """Both forms take their curve, G2++ factors, inflation and equities from `[market]`.

    Attributes:
        horizons: In years, for the table. The chart and the claims reach to the longest.
        volatilities: Of equities in the cascade, beside the market's own.
        pepp_correlations: Of the shocks to equities and inflation in the PEPP form.
    """

    horizons: list[float] = [1.0, 5.0, 10.0, 20.0, 30.0, 40.0]  # noqa: RUF012 (pydantic copies)
    volatilities: list[float] = [0.1, 0.2]  # noqa: RUF012
    pepp_correlations: list[float] = [0.0, 0.2]  # noqa: RUF012

    def check(self, run: Run) -> None:
        check_values("horizons", self.horizons, 100, low=_SHORT - 1e-3, high=500)
        check_values("volatilities", self.volatilities, 5, low=0, high=2)
        check_values("pepp_correlations", self.pepp_correlations, 5, low=-1, high=1)
        if market_model(run, needs_inflation=True) is not None:
            self._markets(run.market)

    def run(self, run: Run) -> None:
        self.check(run)
        cascades, pepps = self._markets(run.market)
        markets = {f"Cascade, equity volatility {name}": x for name, x in cascades.items()}
        markets |= {f"PEPP, shocks correlated at {rho:g}": x for rho, x in pepps.items()}
        longest = max(self.horizons)
        years = np.union1d(np.linspace(_SHORT, longest, _CHART_HORIZONS), self.horizons)
        found = _by_horizon(markets, years)
        listed_horizons = found.sel(years=sorted(self.horizons))
        run.tables["correlation"] = listed_horizons.to_dataframe().reset_index()
        run.summary["correlation"] = {
            "horizons": listed_horizons["years"].values,
            "values": dict(zip(markets, listed_horizons["correlation"].values, strict=True)),
        }
        run.add(
            "Correlation of equities with prices",
            _chart(found, len(cascades)),
            _shown(listed_horizons),
            "Of the log equity index with the log price index at each horizon, in closed form.",
            in_terminal=True,
            leads=True,
        )
        cascade = found.isel(market=slice(len(cascades)))
        pepp = found.isel(market=slice(len(cascades), None)).assign_coords(market=list(pepps))
        own = cascade["correlation"].values[0]
        method = f"A correlation counts as relevant from {_RELEVANT}; the talk gives no figure."
        claims = _claims(cascade.assign_coords(market=list(cascades)), pepp)
        run.answer += [
            f"In the cascade, the correlation of equities with prices is {own[0]:.3f} over a month "
            f"and {own[-1]:.2f} over {longest:g} years.",
            add_claims(run, "correlation", claims, method),
        ]

    def _markets(self, given: AbstractMarket) -> tuple[dict[str, Any], dict[float, Any]]:
        """Cascades by equity volatility, the market's own first, and PEPP forms by correlation."""
        model, cascade, pepp = rate_market(given), _in_form(given, Cascade), _in_form(given, Pepp)
        is_drawn = isinstance(given, Mixture) and "equity.volatility" in given.draws
        cascades = {"as fitted" if is_drawn else in_percent(model.equity.volatility): cascade}
        for volatility in sorted(self.volatilities):
            changed = with_fixed(cascade, {"equity.volatility": volatility})
            cascades.setdefault(in_percent(volatility), changed)
        own = [float(model.equity_inflation_correlation)] if isinstance(model, Pepp) else []
        correlations = sorted({*self.pepp_correlations, *own})
        return cascades, {
            rho: with_fixed(pepp, {"equity_inflation_correlation": rho}) for rho in correlations
        }


def _in_form(market: AbstractMarket, form: type) -> AbstractMarket:
    """The same parameters in the other form, as far as it has them."""
    model = rate_market(market)
    names = [field.name for field in dataclasses.fields(form) if hasattr(model, field.name)]
    changed = form(**{name: getattr(model, name) for name in names})
    drawn = market.draws if isinstance(market, Mixture) else {}
    draws = {name: x for name, x in drawn.items() if name.partition(".")[0] in names}
    return Mixture(changed, draws) if draws else changed


def _by_horizon(markets: dict[str, Any], years: np.ndarray) -> xr.Dataset:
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


def _claims(cascade: xr.Dataset, pepp: xr.Dataset) -> Iterator[Claim]:
    years = f"{float(cascade['years'][-1]):g} years"
    short, long = cascade["correlation"].values[:, [0, -1]].T.tolist()
    yield Claim(
        "The cascade has no relevant correlation in the short run.",
        [abs(x) < _RELEVANT for x in short],
        f"Over a month it is at most {max(short):.3f}.",
    )
    names = cascade["market"].values
    by_volatility = ", ".join(f"{x:.2f} ({name})" for x, name in zip(long, names, strict=True))
    yield Claim(
        "In the long run the cascade's correlation is positive.",
        [x >= _RELEVANT for x in long],
        f"Over {years} it is, by equity volatility, {by_volatility}.",
    )
    yield Claim(
        "Its size depends on the volatility of equities.",
        [max(long) - min(long) >= _RELEVANT] * (len(long) > 1),
        f"It runs from {min(long):.2f} to {max(long):.2f}.",
    )
    if 0 in pepp["market"]:
        last = pepp.sel(market=0).isel(years=-1)
        nominal, real = float(last["std_return"]), float(last["real_std_return"])
        yield Claim(
            "In the PEPP form without correlated shocks, real returns are merely more spread out "
            "than nominal ones.",
            [abs(float(last["correlation"])) < _RELEVANT and real > nominal],
            f"Over {years} the standard deviation of the equity return is {in_percent(nominal)} "
            f"nominal and {in_percent(real)} real.",
        )
    tied = pepp["correlation"].sel(market=pepp["market"] > 0).values[:, [0, -1]].tolist()
    if tied:
        yield Claim(
            "Correlated shocks stress the short run more, and the long run less, than the cascade.",
            [first > short[0] and last - first < long[0] - short[0] for first, last in tied],
            f"From a month to {years} the PEPP form goes from {tied[-1][0]:.2f} to "
            f"{tied[-1][1]:.2f}, the cascade from {short[0]:.2f} to {long[0]:.2f}.",
        )


def _shown(found: xr.Dataset) -> pd.DataFrame:
    table = found["correlation"].to_pandas().map(lambda x: f"{round(x, 3) + 0:.3f}")
    return table.rename(columns="{:.4g}".format).rename_axis(index="Years", columns=None)


def _chart(found: xr.Dataset, cascades: int) -> Chart:
    caption = (
        "Solid lines are the cascade, dashed ones the PEPP form at the market's equity volatility. "
        "Below zero on the right, equities are less uncertain in purchasing power than in money."
    )
    with drawing(caption, panels=2, height=3.8) as chart:
        left, right = chart.axes
        nominal = found["std_return"].where(found["std_return"] > 0)
        change = found["real_std_return"] / nominal - 1
        for index, name in enumerate(found["market"].values):
            dashes = "solid" if index < cascades else "dashed"
            style: Any = {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes}
            left.plot(found["years"], found["correlation"][index], label=name, **style)
            right.plot(found["years"], change[index], **style)
        left.set(title="Equities and prices", ylabel="Correlation")
        right.set(title="Spread of the equity return", ylabel="Real against nominal")
        percent(right.yaxis)
        for ax in chart.axes:
            ax.axhline(0, color=GREY, lw=0.8, zorder=1)
            ax.set(xlabel="Horizon, years", xlim=(0, None))
        chart.figure.legend(loc="outside upper center", ncols=3)
    return chart
