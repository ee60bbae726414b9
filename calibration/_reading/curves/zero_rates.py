"""From par yields, forward rates and discount factors to continuously compounded zero rates."""

import numpy as np

from jaxalm._core import InputError

RATE_KINDS = ("zero", "par", "forward", "instantaneous_forward", "discount_factor")
COMPOUNDINGS = ("continuous", "annual", "semiannual")

_PAYMENTS_A_YEAR = {"annual": 1, "semiannual": 2}
_NEWTON_STEPS = 50


def zero_rates(terms: np.ndarray, rates: np.ndarray, kind: str, compounding: str) -> np.ndarray:
    """The zero rates for rising `terms` above 0. `rates` are fractions, one curve a row."""
    widths = np.diff(terms, prepend=0.0)
    with np.errstate(all="ignore"):
        if kind == "par":
            accrued = _bootstrapped(terms, rates, compounding)
        elif kind == "discount_factor":
            # Prices are often quoted per 100.
            accrued = -np.log(rates / (100 if np.median(rates) > 2 else 1))
        elif kind == "forward":
            accrued = np.cumsum(_continuous(rates, compounding) * widths, axis=-1)
        elif kind == "instantaneous_forward":
            accrued = _integrated(terms, _continuous(rates, compounding))
        else:
            accrued = _continuous(rates, compounding) * terms
    if not np.isfinite(accrued).all():
        curve, term = np.argwhere(~np.isfinite(accrued))[0]
        raise InputError(
            f"No zero rate fits the {terms[term]:g}-year value {rates[curve, term]:g} as "
            f"kind = {kind!r}. Check the value, `kind` and `unit`."
        )
    return accrued / terms if kind != "zero" else _continuous(rates, compounding)


def _continuous(rates: np.ndarray, compounding: str) -> np.ndarray:
    count = _PAYMENTS_A_YEAR.get(compounding)
    return count * np.log1p(rates / count) if count else rates


def _integrated(terms: np.ndarray, forwards: np.ndarray) -> np.ndarray:
    """The forward rate is linear between the terms, and the first piece runs on back to today."""
    today = forwards[:, :1]
    if len(terms) > 1 and terms[0] <= terms[1] - terms[0] + 1e-9:
        today = today - (forwards[:, 1:2] - today) * terms[0] / (terms[1] - terms[0])
    before = np.concatenate([today, forwards[:, :-1]], axis=1)
    return np.cumsum((before + forwards) / 2 * np.diff(terms, prepend=0.0), axis=1)


def _bootstrapped(terms: np.ndarray, yields: np.ndarray, compounding: str) -> np.ndarray:
    """-ln of the discount factors that price each bond at 1, with flat forwards as in `ZeroCurve`.

    Coupons fall due every period back from the term, and the first may be short. A term within
    one period thus earns simple interest, as a bill does.
    """
    if compounding not in _PAYMENTS_A_YEAR:
        raise InputError(
            f"compounding = {compounding!r} is not valid for par yields: give how often the "
            'coupons are paid, "annual" or "semiannual" (US Treasury).'
        )
    period = 1 / _PAYMENTS_A_YEAR[compounding]
    nodes = np.append(0.0, terms)
    accrued = np.zeros((len(yields), len(nodes)))
    for index, term in enumerate(terms, 1):
        due = term - period * np.arange(np.ceil(term / period - 1e-9))[::-1]
        payments = yields[:, index - 1, None] * np.diff(due, prepend=0.0)
        payments[:, -1] += 1
        weights = np.array([np.interp(due, nodes, unit) for unit in np.eye(len(nodes))])
        accrued[:, index] = accrued[:, index - 1]
        for _ in range(_NEWTON_STEPS):
            values = payments * np.exp(-accrued @ weights)
            step = (values.sum(axis=1) - 1) / (values @ weights[index])
            accrued[:, index] += step
            if np.all(np.abs(step) < 1e-13):
                break
        else:
            accrued[~(np.abs(step) < 1e-9), index:] = np.nan
            break
    return accrued[:, 1:]
