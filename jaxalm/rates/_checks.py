"""Do the simulated paths reprice today's curve, and are discounted prices martingales?"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    AbstractMarket,
    AbstractStrategy,
    Outcome,
    Outlook,
    Path,
    Returns,
    Scalar,
    double_precision,
    log_return,
)
from .._engine import Options, settle, simulate
from ._mixtures import each_draw, risk_neutral

if TYPE_CHECKING:
    import pandas as pd

BOND_TERM = 10.0
STANDARD_ERRORS = 4
# Without volatility there is no standard error, and only rounding is left.
_ROUNDING = 1e-5
_DATES = 5


def _dates(steps: int) -> list[int]:
    return sorted({max(round(steps * (part + 1) / _DATES), 1) for part in range(_DATES)})


class _Pricer(AbstractStrategy):
    """A strategy that only watches. It runs one step longer, to see the horizon's bond price."""

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        legs = {"cash": returns.cash, "equity": returns.equity, "rolled_bond": returns.bond}
        extras: dict[str, Scalar] = {name: log_return(x) for name, x in legs.items()}
        extras["price_index"] = 0.0 if returns.inflation is None else returns.inflation
        extras["bond_price"] = outlook.bond_price(BOND_TERM)
        return state, Outcome(0.0, 0.0, extras=extras)

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        extras: Any = path.outcomes.extras
        found = {}
        for step in _dates(path.clock.steps - 1):
            logs = {name: jnp.sum(x[:step]) for name, x in extras.items()}
            found[f"curve_{step}"] = discount = jnp.exp(-logs["cash"])
            found[f"zero_bond_{step}"] = discount * extras["bond_price"][step]
            for asset in ("equity", "rolled_bond"):
                found[f"{asset}_{step}"] = jnp.exp(logs[asset] - logs["cash"])
            found[f"price_index_{step}"] = jnp.exp(logs["price_index"])
        return found


def martingale_checks(market: AbstractMarket, **options: Unpack[Options]) -> "pd.DataFrame":
    """Compare simulated prices with today's, at five dates, with all risk premia set to zero.

    With D(t) the reciprocal of the money account, the checks are:

        curve         E[D(t)] = P(0, t)
        zero_bond     E[D(t) P(t, t + 10)] = P(0, t + 10)
        equity        E[D(t) S(t)] = 1
        rolled_bond   the same for the rolled bond, if the market has a `bond_term`
        price_index   its mean equals the closed form, if the market has inflation

    Args:
        market: A market of this package, or a `Mixture` of one.
        options: See `Options`.

    Returns:
        For each `check` and `years`: `simulated`, its `se`, `expected`, the `deviation` in
        standard errors, and whether it `passed` by lying within four.
    """
    import pandas as pd

    market, pricer = risk_neutral(market), _Pricer()
    clock = settle(market, pricer, options).method.clock
    longer: Any = options | {"years": clock.years + clock.step_length}
    steps = _dates(clock.steps)
    years = np.array(steps) / clock.steps_per_year
    expected = _expected(market, years)
    checks = [
        c for c in ("curve", "zero_bond", "equity", "rolled_bond", "price_index") if c in expected
    ]
    names = [f"{check}_{step}" for check in checks for step in steps]
    result = simulate(market, pricer, statistics=names, **longer).to_pandas()
    index = pd.MultiIndex.from_product([checks, years], names=["check", "years"])
    table = result.set_axis(index).rename(columns={"value": "simulated"})
    table["expected"] = np.concatenate([expected[check] for check in checks])
    noise = np.hypot(table["se"], _ROUNDING / STANDARD_ERRORS * table["expected"])
    table["deviation"] = (table["simulated"] - table["expected"]) / noise
    table["passed"] = table["deviation"].abs() <= STANDARD_ERRORS
    return table


@double_precision
@jax.jit
def _expected(market: AbstractMarket, years: Array) -> dict[str, Array]:
    def prices(model: Any) -> dict[str, Array]:
        curve, ones = model.initial_curve, jnp.ones_like(years)
        found = {"curve": curve.discount(years), "zero_bond": curve.discount(years + BOND_TERM)}
        found["equity"] = ones
        if model.bond_term is not None:
            found["rolled_bond"] = ones
        if model._inflation is not None:
            found["price_index"] = jnp.exp(model.expected_inflation(model.initial_state, 0, years))
        return found

    return {name: values.mean(axis=0) for name, values in each_draw(prices, market).items()}
