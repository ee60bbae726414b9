"""Posteriors joined into one market."""

import warnings
from typing import Any

import numpy as np

from jaxalm import AbstractMarket, BlackScholes, Lognormal, Mixture, Vasicek
from jaxalm._core import InputError, scalars
from jaxalm.rates import Cascade, G2Market, Pepp, ZeroCurve

from .._inference import ConvergenceWarning, Draws, Posterior

_FITS = {"inflation": "`fit_inflation` returns, or a Vasicek", "rates": "`fit_rates` returns"}
_EQUITY_RETURN = ("sharpe_ratio", "equity.risk_premium", "equity_mean")


def combine(first: Posterior, inflation: Any, rates: Any, changes: dict[str, Any]) -> Mixture:
    """The market of `Posterior.market`. Separate fits are independent, so any pairing is right."""
    parts = {first._model.role: first}
    given = inflation if isinstance(inflation, Vasicek) else None
    for role, part in (("inflation", inflation), ("rates", rates)):
        if part is not None and role in parts:
            raise InputError(f"{role} is given twice: this posterior is itself a fit of {role}.")
        if part is not None and not (role == "inflation" and given is not None):
            if not isinstance(part, Posterior) or part._model.role != role:
                raise InputError(f"{role} is not valid: give what {_FITS[role]}.")
            parts[role] = part
    for part in parts.values():
        if not part.usable:
            text = f"{part._model.title} did not converge. {' '.join(part.problems)}"
            warnings.warn(text, ConvergenceWarning, stacklevel=3)
    market = _base(parts, Vasicek() if "inflation" in parts else given)
    draws = _joint_draws(parts, market)
    certain = {name: x[0] for name, x in draws.items() if np.ptp(x) == 0}
    # A change to "rates.volatility" or to all of "equity" also sets the numbers within.
    settled = tuple(f"{name}." for name in certain | changes)
    draws = {name: x for name, x in draws.items() if not f"{name}.".startswith(settled)}
    if not draws:
        raise InputError(f"With {' and '.join(changes)} set, nothing is left to draw.")
    medians = {name: np.median(x) for name, x in draws.items()}
    if "zero_rate" in changes and "rates" in parts:
        changes = {"curve": None} | changes
    market = market.replace(**certain | medians).replace(**changes)
    # In order of the equity return, antithetic and Sobol paths balance it as they do the shocks.
    leading = next((name for name in _EQUITY_RETURN if name in draws), next(iter(draws)))
    order = np.argsort(draws[leading], kind="stable")
    ordered: dict[str, Any] = {name: x[order] for name, x in draws.items()}
    return Mixture(market, ordered)


def _base(parts: dict[str, Posterior], inflation: Vasicek | None) -> AbstractMarket:
    has_bonds = "assets" in parts and parts["assets"].model != "black-scholes"
    if "rates" not in parts:
        return Lognormal(inflation=inflation) if has_bonds else BlackScholes(inflation=inflation)
    if has_bonds:
        raise InputError(
            "rates cannot join a fit of equity and bond funds, since the rates price the bonds. "
            "Fit the equities alone, with `fit_returns`."
        )
    data: Any = parts["rates"]._data
    curve = ZeroCurve(terms=data["terms"].values, rates=data["nominal"].values[-1])
    if inflation is not None:
        form = Cascade if data.attrs["rates"] == "real" else Pepp
        return form(curve=curve, inflation=inflation)
    if data.attrs["rates"] == "real":
        raise InputError("inflation is missing: these are real rates, and the cascade needs both.")
    return G2Market(curve=curve)


def _joint_draws(parts: dict[str, Posterior], market: AbstractMarket) -> Draws:
    """Equally many values of each fit's parameters, under the market's names for them."""
    known = {name for name, _, _ in scalars(market)}
    values = {role: part._values() for role, part in parts.items()}
    sizes = {role: len(next(iter(draws.values()))) for role, draws in values.items()}
    joint: Draws = {}
    for position, (role, draws) in enumerate(sorted(values.items())):
        prefix = f"{role}." if role != "assets" else "equity." if "rates" in parts else ""
        chosen = np.random.default_rng(position).permutation(sizes[role])[: min(sizes.values())]
        joint |= {prefix + name: x[chosen] for name, x in draws.items() if prefix + name in known}
    return joint
