"""What a life annuity is worth, and what an insurer asks for it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import Domain, InputError, Scalar, as_numbers, double_precision
from ._life_table import LifeTable

_RATE = Domain(low=-0.5, high=0.5)
_AMOUNT = Domain(low=0, excludes_low=True)
_LOADING = Domain(low=-0.5, high=1)


@double_precision
def annuity_value(table: LifeTable, age: Any, *, rate: Scalar) -> Array:
    """ä(x): the value of 1 a year for life, first paid today (Schmeiser and Post 2003, eq. 4).

    Args:
        age: A birthday, or several.
        rate: The effective yearly rate of interest.
    """
    if not isinstance(table, LifeTable):
        raise InputError(f"table = {table!r} is not valid: give a LifeTable.")
    for each in np.asarray(age, object).flat:
        table.check_age("age", each)
    _RATE.check("rate", as_numbers(rate))
    discounted = (1 - jnp.asarray(table.death_probabilities)) / (1 + rate)
    return values_by_age(discounted)[np.asarray(age, int) - table.first_age]


@double_precision
def annuity_premium(
    table: LifeTable, age: Any, *, annuity: Scalar, rate: Scalar, loading: Scalar = 0.0
) -> Array:
    """π: the single premium for a yearly `annuity`, which is its value times 1 + `loading`."""
    _AMOUNT.check("annuity", as_numbers(annuity))
    _LOADING.check("loading", as_numbers(loading))
    return annuity * (1 + loading) * annuity_value(table, age, rate=rate)


@double_precision
def moneys_worth(
    table: LifeTable, age: Any, *, annuity: Scalar, premium: Scalar, rate: Scalar
) -> Array:
    """The value of a yearly `annuity` as a share of the single `premium` that is asked for it."""
    _AMOUNT.check("premium", as_numbers(premium))
    return annuity_premium(table, age, annuity=annuity, rate=rate) / premium


def values_by_age(discounted: Array) -> Array:
    """ä at each age, from each age's discounted chance of reaching the next."""
    return jax.lax.scan(_year_earlier, jnp.zeros_like(discounted[0]), discounted, reverse=True)[1]


def _year_earlier(later: Array, discounted: Array) -> tuple[Array, Array]:
    value = 1 + discounted * later
    return value, value
