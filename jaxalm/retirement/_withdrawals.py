"""A fund that pays the pensioner up to a given age."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import InputError, Outlook, Returns, Scalar, check_count, count, parameter
from ._income import AbstractIncome, LifetimeMeasures, Moved, Paying
from ._life_table import MAX_AGE
from ._lifetime import Lifetime


class _Books(NamedTuple):
    """`wanted` is the set withdrawal; `certain` holds the value of 1, 2, ... yearly payments."""

    fund: Scalar
    wanted: Scalar
    certain: Array


class WithdrawalPlan(AbstractIncome):
    """The capital stays in a fund, which pays out on each birthday before `until_age`.

    Each payment is the fund divided by the value of the payments still to come, so the fund lasts
    exactly. Whoever lives longer gets nothing more, and the heirs take what is left at death.

    Attributes:
        until_age: The first birthday without a payment.
        equity_share: Of the fund; the rest is in bonds.
        assumed_rate: The effective yearly rate in that value. Payments stay level if the fund
            earns it.
        withdrawal_rate: If given, this share of the capital is paid each year instead, for as long
            as the fund lasts.
        indexed: Whether that set withdrawal follows prices.
    """

    until_age: int = count(90, low=1, high=MAX_AGE + 1)
    equity_share: Scalar = parameter(0.4, low=0, high=1)
    assumed_rate: Scalar = parameter(0.02, low=-0.1, high=0.3)
    withdrawal_rate: Scalar | None = parameter(None, above=0, high=1)
    indexed: bool = eqx.field(default=False, static=True, kw_only=True)

    def __check_init__(self) -> None:
        self._check_single_life()
        check_count("age", self.age, 0, MAX_AGE)
        check_count("until_age", self.until_age, self.age + 1, MAX_AGE + 1)
        if not isinstance(self.indexed, bool):
            raise InputError(f"indexed = {self.indexed!r} is not valid: give true or false.")
        if self.indexed and self.withdrawal_rate is None:
            raise InputError("indexed = true needs a withdrawal_rate, which then follows prices.")

    def _begin(self, outlook: Outlook) -> Paying:
        years = np.arange(self.until_age - self.age, dtype=float)
        certain = jnp.cumsum(jnp.exp(-jnp.log1p(self.assumed_rate) * years))
        share = 0.0 if self.withdrawal_rate is None else self.withdrawal_rate
        books = _Books(self._invested, share * self._invested, certain)
        payment = self._due(books, 0)
        return Paying(payment, books._replace(fund=books.fund - payment))

    def _move(self, before: Paying, outlook: Outlook, returns: Returns) -> Moved:
        fund, wanted, certain = before.books
        fund += fund * (returns.bond + self.equity_share * (returns.equity - returns.bond))
        if self.indexed:
            if returns.inflation is None:
                raise InputError("indexed = true needs a market with inflation, and this has none.")
            wanted *= jnp.exp(returns.inflation)
        year, is_birthday = self._year_ending(outlook)
        due = self._due(_Books(fund, wanted, certain), year)
        fund -= jnp.where(is_birthday, due, 0)
        after = Paying(jnp.where(is_birthday, due, before.payment), _Books(fund, wanted, certain))
        return Moved(after, self.equity_share, {"fund": fund})

    def _due(self, books: _Books, year: Array | int) -> Array:
        left = self.until_age - self.age - year
        if self.withdrawal_rate is None:
            due = books.fund / books.certain[jnp.maximum(left - 1, 0)]
        else:
            due = jnp.minimum(books.fund, books.wanted)
        return jnp.where(left > 0, due, 0)

    @property
    def _risks(self) -> LifetimeMeasures:
        return {**super()._risks, "outlived": lambda life: life.chance_of(life.payments <= 0)}

    @property
    def _risk_aliases(self) -> dict[str, str]:
        return super()._risk_aliases | {"outliving_probability": "mean_outlived"}

    @property
    def _usual_risks(self) -> tuple[str, ...]:
        return ("outliving_probability", "mean_bequest")

    @property
    def _sums(self) -> LifetimeMeasures:
        return {"bequest": self._bequest}

    @property
    def has_jumps(self) -> bool:
        # The year in which the fund runs out moves in whole steps.
        return self.withdrawal_rate is not None

    def _bequest(self, life: Lifetime) -> Array:
        """The fund on the first birthday that is not reached, or at the end of the life table."""
        kept = life.on_birthdays("fund", 0.0)
        left = jnp.append(life.worth(kept + life.payments)[1:], life.worth(kept)[-1])
        return jnp.sum(life.endings * left)
