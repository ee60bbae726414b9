"""What all savings products share: charges, and the link from their books to the engine."""

import jax.numpy as jnp
from jax import Array

from .._core import (
    AbstractStrategy,
    Outlook,
    Path,
    Returns,
    Scalar,
    less,
    log_return,
    parameter,
)
from .._engine import money_weighted_rate

# A promise that is met exactly must not count as missed through rounding.
ROUNDING = 1e-6

RETURN_STATISTICS = ("mean_return", "median_return", "q05_return", "shortfall_probability")


class AbstractProduct(AbstractStrategy):
    """A savings product with charges. Amounts are multiples of the sum of all premiums.

    Attributes:
        premium_charge: The share of each premium that is not invested.
        account_charge: Taken from the whole account, as a force a year.
        fund_charge: Taken from the return of equities, as a force a year.
    """

    premium_charge: Scalar = parameter(0.0, low=0, high=0.5)
    account_charge: Scalar = parameter(0.0, low=0, high=0.2)
    fund_charge: Scalar = parameter(0.0, low=0, high=0.2)

    @property
    def default_statistics(self) -> tuple[str, ...]:
        return RETURN_STATISTICS

    def _net_premium(self, outlook: Outlook) -> Array:
        return outlook._payment.after(self.premium_charge)

    def _after_charge(self, earned: Scalar, outlook: Outlook) -> Array:
        """A step's simple return, less the account charge."""
        return jnp.asarray(less(earned, self.account_charge, outlook.clock))

    def _fund_return(self, returns: Returns, outlook: Outlook) -> Array:
        """The simple return of equities, less the fund charge."""
        return jnp.asarray(less(returns.equity, self.fund_charge, outlook.clock))


def credited(before: Scalar, after: Scalar, outlook: Outlook) -> Array:
    """The log return that takes the account, with the step's whole premium, to `after`."""
    opening = before + outlook.premium
    return log_return((after - opening) / opening)


def payout_measures(path: Path, payout: Scalar) -> dict[str, Array]:
    """The nominal results, from the payout itself.

    Compounding the steps' returns instead could turn money back into a loss, through rounding.
    """
    rate, multiple = money_weighted_rate(path, jnp.log(payout)), payout / path._ledger.nominal.paid
    return {"return": rate, "annual_return": jnp.expm1(rate), "final_wealth": multiple}


def is_last_step(outlook: Outlook) -> Array:
    return outlook.step == outlook.clock.steps - 1
