"""Posteriors joined into one market. Separate fits are independent, so any pairing is right."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxalm import AbstractMarket, Mixture, Vasicek
from jaxalm._core import InputError

from .model import Draws, Model

_EQUITY_RETURN = (
    *("sharpe_ratio", "equity.risk_premium", "equity_mean"),
    *("excess_mean", "excess_mean.0", "means"),
)


class Part(NamedTuple):
    """One fit's share in a market. What is certain stands among the `values`, repeated."""

    model: Model
    data: xr.Dataset
    values: Draws
    effective_draws: dict[str, float]


def join(parts: dict[str, Part], inflation: Vasicek | None, changes: dict[str, Any]) -> Mixture:
    """The market of `Posterior.market`, from the parts by their roles."""
    market = _base(parts, Vasicek() if "inflation" in parts else inflation)
    draws = _joint_draws(parts, market, changes)
    certain = {name: x[0] for name, x in draws.items() if not np.ptp(x, axis=0).any()}
    # A change to "rates.volatility" or to all of "equity" also sets the numbers within.
    settled = tuple(f"{name}." for name in certain | changes)
    draws = {name: x for name, x in draws.items() if not f"{name}.".startswith(settled)}
    for name in changes:
        if (whole := name.rpartition(".")[0]) in draws:
            raise InputError(f"{name} cannot be set alone, as {whole} is drawn as a whole.")
    if not draws:
        raise InputError(f"With {' and '.join(changes)} set, nothing is left to draw.")
    # Means, unlike medians, keep every linear limit that the draws keep.
    means = {name: x.mean(axis=0) for name, x in draws.items()}
    if "zero_rate" in changes and "rates" in parts:
        changes = {"curve": None} | changes
    market = market.replace(**certain | means).replace(**changes)
    # In order of the equity return, antithetic and Sobol paths balance it as they do the shocks.
    leading = draws[next((name for name in _EQUITY_RETURN if name in draws), next(iter(draws)))]
    order = np.argsort(leading.reshape(len(leading), -1).mean(axis=1), kind="stable")
    ordered: dict[str, Any] = {name: x[order] for name, x in draws.items()}
    sizes = [size for part in parts.values() for size in part.effective_draws.values()]
    worth = np.nanmin([*sizes, len(order)])
    return Mixture(market, ordered, effective_draws=max(worth, 1.0))


def _base(parts: dict[str, Part], inflation: Vasicek | None) -> AbstractMarket:
    if "rates" in parts and "assets" in parts and not parts["assets"].model.joins_rates:
        raise InputError(
            f"rates cannot join this fit ({parts['assets'].model.title}): the markets with a yield "
            "curve price their own bonds and have lognormal equities. Fit the equities alone, "
            'with `fit_returns` and model = "black-scholes".'
        )
    frame = parts.get("rates") or parts.get("assets") or parts["inflation"]
    return frame.model.market(frame.data, inflation)


def _joint_draws(parts: dict[str, Part], market: AbstractMarket, changes: dict[str, Any]) -> Draws:
    """Equally many values of each fit's parameters, under the market's names for them."""
    sizes = {role: len(next(iter(part.values.values()))) for role, part in parts.items()}
    joint: Draws = {}
    for position, (role, part) in enumerate(sorted(parts.items())):
        prefix = f"{role}." if role != "assets" else "equity." if "rates" in parts else ""
        chosen = np.random.default_rng(position).permutation(sizes[role])[: min(sizes.values())]
        values = {prefix + name: x[chosen] for name, x in part.values.items()}
        joint |= part.model.market_draws(values, market, changes)
    return joint
