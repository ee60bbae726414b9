"""German tax on a life annuity: only its income share (Ertragsanteil, section 22 EStG) counts."""

from typing import Any

import numpy as np

from .._core import Domain, InputError, Scalar, as_numbers, check_choice, check_count
from ._life_table import MAX_AGE

# The age from which each percentage holds.
# Before 2005: Schmeiser and Post (2003) print ages 65 and 80, and 68 to 70 agree with a copy of
# the statute. The others reproduce the paper's tables but are not checked against it.
_UNTIL_2004 = {
    65: 27, 66: 26, 67: 25, 68: 23, 69: 22, 70: 21, 71: 20, 72: 19, 73: 18, 74: 17, 75: 16, 76: 15,
    77: 14, 78: 13, 79: 12, 80: 11, 82: 10, 83: 9, 84: 8, 86: 7, 88: 6, 89: 5, 92: 4, 94: 3, 97: 2,
}  # fmt: skip
_SINCE_2005 = {
    0: 59, 2: 58, 4: 57, 6: 56, 9: 55, 11: 54, 13: 53, 15: 52, 17: 51, 19: 50, 21: 49, 23: 48,
    25: 47, 27: 46, 28: 45, 30: 44, 32: 43, 33: 42, 35: 41, 36: 40, 38: 39, 39: 38, 41: 37, 42: 36,
    43: 35, 45: 34, 46: 33, 48: 32, 49: 31, 50: 30, 51: 29, 53: 28, 54: 27, 55: 26, 57: 25, 58: 24,
    59: 23, 60: 22, 62: 21, 63: 20, 64: 19, 65: 18, 67: 17, 68: 16, 69: 15, 71: 14, 72: 13, 74: 12,
    75: 11, 76: 10, 78: 9, 80: 8, 81: 7, 83: 6, 85: 5, 88: 4, 92: 3, 94: 2, 97: 1,
}  # fmt: skip
TAX_TABLES = {"until-2004": _UNTIL_2004, "since-2005": _SINCE_2005}


def income_share(age: Any, *, tax_table: str) -> np.ndarray:
    """e: the taxable share of an annuity that starts at `age`, which may be several ages.

    Args:
        tax_table: "since-2005" is in force today. "until-2004" is that of Schmeiser and Post
            (2003), and starts at age 65.
    """
    check_choice("tax_table", tax_table, TAX_TABLES)
    for each in np.asarray(age, object).flat:
        check_taxable("age", each, tax_table)
    return nearest_income_share(np.asarray(age, int), tax_table)


def net_annuity(annuity: Scalar, age: Any, *, tax_rate: Scalar, tax_table: str) -> Any:
    """What is left of an annuity that starts at `age`, at the marginal `tax_rate` (eq. 5)."""
    Domain(low=0).check("annuity", as_numbers(annuity))
    Domain(low=0, high=1).check("tax_rate", as_numbers(tax_rate))
    return annuity * (1 - tax_rate * income_share(age, tax_table=tax_table))


def check_taxable(field: str, age: int, tax_table: str) -> None:
    check_count(field, age, 0, MAX_AGE + 1)
    if age < (first := min(TAX_TABLES[tax_table])):
        raise InputError(
            f"{field} = {age} is not valid with tax_table = {tax_table!r}, which is known from "
            f"age {first}. Use 'since-2005'."
        )


def nearest_income_share(ages: np.ndarray, tax_table: str) -> np.ndarray:
    """The income shares, unchecked: ages before a table's first take the first."""
    starts, percentages = np.array(list(TAX_TABLES[tax_table].items())).T
    return percentages[np.maximum(np.searchsorted(starts, ages, side="right") - 1, 0)] / 100
