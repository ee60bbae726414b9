"""Products that guarantee a share of the premiums at maturity, with zero bonds due on that day."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Unpack

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from .._core import (
    AbstractMarket,
    Contributions,
    InputError,
    Outcome,
    Outlook,
    Path,
    Scalar,
    claim_cores,
    parameter,
    premiums,
    simple_return,
    to_numpy,
)
from .._engine import Design, Options, design_outlook, settle
from ._base import (
    RETURN_STATISTICS,
    ROUNDING,
    AbstractProduct,
    credited,
    is_last_step,
    payout_measures,
)


class Books(NamedTuple):
    """The account between two steps. Bonds count at what they pay at maturity, after charges.

    Keeping the spare bonds apart lets a tiny cushion keep its sign, which decides on a gap.

    Attributes:
        reserved: The bonds that the guarantee needs.
        spare: The bonds held beyond those; negative if part of the floor is in equities.
        risky: The value of the fund or options.
        value: The whole account.
    """

    reserved: Array
    spare: Array
    risky: Array
    value: Array


def empty_books() -> Books:
    return Books(*(jnp.zeros(()),) * 4)


class AbstractGuaranteedProduct(AbstractProduct):
    """A product whose provider pays at least `guarantee_level` times all premiums at maturity.

    If the assets fall short, the provider makes up the gap. The saver's statistics include that
    payment; `gap_probability` and `expected_gap` report it. See `AbstractProduct` for charges.

    Attributes:
        guarantee_level: A share of the premiums before charges: 1 is money back.
    """

    guarantee_level: Scalar = parameter(0.8, low=0, high=100)

    def maximum_guarantee(self, market: AbstractMarket, **options: Unpack[Options]) -> float:
        """The level that takes every premium in zero bonds, at today's spot and forward prices.

        Args:
            options: As for `simulate`; `years`, `plan` and `steps_per_year` matter.
        """
        method = settle(market, self, options).method
        claim_cores()
        with jax.enable_x64():
            return float(_maximum(self, to_numpy(design_outlook(Design(market, self), method))))

    def check(self, outlook: Outlook) -> None:
        maximum = float(_maximum(self, outlook))
        if self.guarantee_level > maximum * (1 + ROUNDING):
            shown = math.floor(maximum * (1 + ROUNDING) * 1e4) / 1e4
            paying = "a single premium" if outlook.plan == "single" else "regular premiums"
            raise InputError(
                f"guarantee_level = {self.guarantee_level:g} is not valid: the most that the curve "
                f"allows for {paying} over {outlook.clock.years:g} years, after charges, is "
                f"{shown:.4f} ({100 * shown:.2f} % of the premiums)."
            )

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        floor, margin = (jnp.asarray(path.outcomes.extras[x])[-1] for x in ("floor", "cushion"))
        gap, paid = jnp.where(margin < 0, -margin, 0), path._ledger.nominal.paid
        found = {"guarantee_margin": margin / paid + ROUNDING, "gap": gap / paid}
        return found | payout_measures(path, floor + (margin + gap))

    @property
    def aliases(self) -> Mapping[str, str]:
        return {"gap_probability": "negative_guarantee_margin", "expected_gap": "mean_gap"}

    @property
    def default_statistics(self) -> tuple[str, ...]:
        return (*RETURN_STATISTICS, "mean_equity_share", "gap_probability", "expected_gap")

    def _bond_cost(self, outlook: Outlook) -> Array:
        """The price of 1 at maturity, with enough to pay the account charge until then."""
        left = outlook.years_left
        return outlook.bond_price(left) * jnp.exp(self.account_charge * left)

    def _needed(self, cost: Array, outlook: Outlook) -> Array:
        """The bonds that the guarantee needs now.

        They cover the premiums paid so far, and also whatever the premiums to come would leave
        uncovered if they all went into bonds at today's yield to maturity.
        """
        if outlook.plan == "single":
            return jnp.asarray(self.guarantee_level)
        level, payment = self.guarantee_level, outlook._payment
        paid = level * outlook.premiums_paid
        if payment.to_come is None or payment.term_to_come is None:
            to_come = outlook.clock.steps - 1 - outlook.step
            rate = -jnp.log(cost) / (to_come + 1)
            is_flat = jnp.abs(rate) < 1e-7
            safe = jnp.where(is_flat, 1e-7, rate)
            annuity = simple_return(safe * to_come) / -simple_return(-safe)
            uncovered = level - self._net_premium(outlook) * jnp.where(is_flat, to_come, annuity)
        else:
            # Growth over their mean term is a little less than their mean growth, which is safe.
            growth = jnp.exp(-jnp.log(cost) * payment.term_to_come / outlook.years_left)
            uncovered = paid + payment.to_come * (level - (1 - self.premium_charge) * growth)
        return jnp.where(uncovered > paid, uncovered, paid)

    def _free_money(self, books: Books, reserved: Array, cost: Array, outlook: Outlook) -> Array:
        """The spare bonds and the new premium, after `reserved` has been provided for."""
        return (books.spare - (reserved - books.reserved)) * cost + self._net_premium(outlook)

    def _close(
        self,
        books: Books,
        cost: Array,
        outlook: Outlook,
        equity_share: Scalar,
        locked: Scalar = 0.0,
    ) -> tuple[Books, Outcome]:
        """Value the step's new holdings against the account's old value, and fill a final gap.

        Bonds stand at their forward price, since the next curve is not known within a step. Its
        effect enters the next step's return, so the value at maturity is exact. `locked` are
        further bonds, which belong to the saver on top of the guarantee.
        """
        accrual = (outlook.safe_rate - self.account_charge) * outlook.clock.step_length
        is_last = is_last_step(outlook)
        forward = jnp.where(is_last, 1, cost * jnp.exp(accrual))
        floor = books.reserved * forward
        cushion = (books.spare + locked) * forward + books.risky
        value = floor + jnp.where(is_last & (cushion < 0), 0, cushion)
        growth = credited(books.value, value, outlook)
        outcome = Outcome(growth, equity_share, extras={"floor": floor, "cushion": cushion})
        return books._replace(value=value), outcome


@eqx.filter_jit
def _maximum(product: AbstractGuaranteedProduct, outlook: Outlook) -> Array:
    clock = outlook.clock
    times = jnp.arange(clock.steps) * clock.step_length
    worth = outlook.bond_price(times) * jnp.exp(product.account_charge * times)
    planned = outlook._contributions or Contributions(premiums(outlook.plan, clock))
    net = planned.schedule(clock).after(product.premium_charge)
    return jnp.sum(net * worth) / product._bond_cost(outlook)
