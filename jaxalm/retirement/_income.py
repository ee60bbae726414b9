"""What annuities, withdrawal plans and the collective pension share: a payment each birthday."""

import abc
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .._core import InputError, Outcome, Outlook, Path, Returns, Scalar, log_return
from ._lifetime import Lifetime
from ._payout import AbstractPayout, Fate, as_uniform

REPORTED_AGES = range(5, 101, 5)
CRUMB = 1e-12

LifetimeMeasures = Mapping[str, Callable[[Lifetime], Array]]


class Paying(NamedTuple):
    """Where an income stands at the outset, or after a step.

    Attributes:
        payment: The full yearly payment.
        books: Whatever else the rule remembers.
    """

    payment: Scalar
    books: Any


class Moved(NamedTuple):
    """What a step did to an income."""

    after: Paying
    equity_share: Scalar
    extras: Mapping[str, Scalar]


class _Contract(NamedTuple):
    """What stays as it is on a path. `sampled_year` is one of the years in which it may pay."""

    first_payment: Scalar
    fates: tuple[Fate, ...]
    sampled_year: Array


_State = tuple[Paying, _Contract]


class AbstractIncome(AbstractPayout):
    """All the capital turned into yearly payments, before tax. A `Member` can buy any of these.

    An `Outcome`'s growth is that of the payment.
    """

    @abc.abstractmethod
    def _begin(self, outlook: Outlook) -> Paying:
        """With today's payment made."""

    @abc.abstractmethod
    def _move(self, before: Paying, outlook: Outlook, returns: Returns) -> Moved:
        """A step, and the birthday that ends it if one does."""

    def start(self, outlook: Outlook) -> _State:
        paying = jax.tree.map(lambda x: jnp.asarray(x, float), self._begin(outlook))
        weights = self._expected_levels(as_priced=False).cumsum()
        position = as_uniform(outlook.draws[-1]) * weights[-1]
        sampled_year = jnp.sum(weights[:-1] < position)
        return paying, _Contract(paying.payment, self._fates(outlook), sampled_year)

    def step(self, state: _State, outlook: Outlook, returns: Returns) -> tuple[_State, Outcome]:
        before, contract = state
        after, equity_share, own = self._move(before, outlook, returns)
        year, is_birthday = self._year_ending(outlook)
        level = self._level(*(fate.is_alive(year) for fate in contract.fates))
        extras = {
            "payment": after.payment,
            "paid": jnp.where(is_birthday, level * after.payment, 0),
            "gap": own.get("fund_lost", False) & (level > 0),
            "alive": level > 0,
            "first_payment": contract.first_payment,
        }
        change = (after.payment - before.payment) / jnp.maximum(before.payment, CRUMB)
        return (after, contract), Outcome(
            log_return(change), equity_share, extras={**extras, **own}
        )

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        first, _, sampled_year = path.final_state[1]
        lives = {"": self._lifetime(path)}
        if path.inflation is not None:
            lives["real_"] = self._lifetime(path, deflator=1.0)
        nominal, is_sampled = lives[""], jnp.arange(self.years + 1) == sampled_year
        paid, alive = nominal.on_birthdays("paid", first), nominal.on_birthdays("alive", 1.0) > 0
        found = {"first_payment": first, "gap": jnp.max(jnp.asarray(path.outcomes.extras["gap"]))}
        found |= {name: measure(nominal) for name, measure in self._risks.items()}
        for prefix, life in lives.items():
            worth = life.worth(nominal.payments)
            found[f"{prefix}payment"] = jnp.sum(jnp.where(is_sampled, worth, 0))
            found[f"{prefix}min_payment"] = jnp.min(jnp.where(alive, worth, first))
            found[f"{prefix}total_payments"] = jnp.sum(life.worth(paid))
            found |= {prefix + name: measure(life) for name, measure in self._sums.items()}
            for age in REPORTED_AGES:
                if 0 < age - self.age <= self.years:
                    found[f"{prefix}payment_at_{age}"] = worth[age - self.age]
        return found

    @property
    def aliases(self) -> Mapping[str, str]:
        own = {"certainty_equivalent_payment": "crra_payment", "gap_probability": "mean_gap"}
        return own | self._risk_aliases

    @property
    def default_statistics(self) -> tuple[str, ...]:
        usual = ("first_payment", "mean_payment", "q05_payment", "mean_total_payments")
        return (*usual, *self._usual_risks)

    @property
    def draws(self) -> int:
        return super().draws + 1

    @property
    def _risks(self) -> LifetimeMeasures:
        """Measures of a lifetime that have no unit."""
        return {
            "any_cut": lambda life: life.chance_of(life.cuts > 0),
            "cut_count": lambda life: life.total(life.cuts > 0),
            "cut_frequency": lambda life: life.total(life.cuts > 0) / jnp.sum(life.weights[1:]),
            "summed_cut": lambda life: life.total(life.cuts),
            "deepest_cut": lambda life: life.worst(life.cuts),
        }

    @property
    def _risk_aliases(self) -> dict[str, str]:
        return {"cut_probability": "mean_any_cut"}

    @property
    def _usual_risks(self) -> tuple[str, ...]:
        return ()

    @property
    def _sums(self) -> LifetimeMeasures:
        """Measures of a lifetime in money, which have a `real_` twin."""
        return {}

    def _lifetime(self, path: Path, deflator: Scalar | None = None) -> Lifetime:
        weights = jnp.asarray(self._expected_levels(as_priced=False))
        return Lifetime(path, path.final_state[1].first_payment, weights, deflator)

    def _year_ending(self, outlook: Outlook) -> tuple[Array, Array]:
        """The whole years gone after this step, and whether it ends on a birthday."""
        year, into_year = divmod(outlook.step + 1, self.steps_per_year)
        return year, into_year == 0

    def _check_single_life(self) -> None:
        if self.partner is not None:
            raise InputError(
                f"partner does not apply to {type(self).__name__}, which is for one life: remove "
                "it, or take an annuity."
            )
