"""Saving outside the fund, as the first cohorts did before it opened, at 1 a year.

Accounts are given for each number of years paid, from none to all but one. Contributions that grew
are those that stood still, at a rate of interest less their growth.
"""

import jax.numpy as jnp
from jax import Array

from ..._core import InputError, Outlook, Scalar


def past_inflation(outlook: Outlook) -> Scalar:
    """Taken to be the coming year's, and zero in a market that forecasts none."""
    try:
        return outlook.expected_inflation(1.0)
    except InputError:
        return 0.0


def accrued_accounts(cohorts: int, rate: Scalar) -> Array:
    """Past contributions, grown at the force of interest `rate`."""
    return _running_total(jnp.exp(rate * jnp.arange(1, cohorts)))


def life_cycle_accounts(
    shocks: Array, rate: Scalar, sharpe_ratio: Scalar, exposure: Scalar
) -> Array:
    """Accounts under Merton's plan, with `shocks` for the past years' markets, latest first.

    The plan holds account and future contributions together at the constant volatility `exposure`,
    which is λ / γ. Their sum is then lognormal. The young borrow and may end in debt, which
    stays outside the fund: with it a benefit could be zero or less, and have no utility.
    """
    years = jnp.arange(len(shocks) + 1)
    to_come = jnp.cumsum(jnp.exp(-rate * years))[::-1]
    drift = rate + exposure * (sharpe_ratio - exposure / 2)
    wealth = to_come[0] * jnp.exp(drift * years + exposure * _running_total(shocks))
    return jnp.maximum(wealth - to_come, 0)


def life_cycle_equivalent(
    years: int, rate: Scalar, sharpe_ratio: Scalar, risk_aversion: Scalar
) -> Array:
    """The certainty equivalent of a whole working life under Merton's plan."""
    present_value = jnp.sum(jnp.exp(-rate * jnp.arange(years)))
    return present_value * jnp.exp(years * (rate + sharpe_ratio**2 / (2 * risk_aversion)))


def _running_total(values: Array) -> Array:
    return jnp.concatenate([jnp.zeros(1), jnp.cumsum(values)])
