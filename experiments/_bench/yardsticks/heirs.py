"""The heirs' model of `studies/heirs.toml`, written by hand in Numba as a yardstick.

It has what a careful engineer would give it: all cores, NumPy's ziggurat generator, antithetic
pairs that share their exponentials, and running sums in place of stored paths. Only the life
tables' figures come from jaxalm.
"""

import math

import numba
import numpy as np

from jaxalm.retirement import LifeTable

_EQUITY_MEAN, _EQUITY_VOLATILITY = 0.1307, 0.2538
_BOND_MEAN, _BOND_VOLATILITY, _CORRELATION = 0.0743, 0.0528, 0.135
_EQUITY_SHARE, _SWITCH_MARGIN = 0.2, 15_000.0
_CAPITAL, _SETUP_COST, _FEE = 100_000.0, 330.0, 0.006
_ANNUITY, _PRICING_RATE = 7136.0, 0.045
_POPULATION = LifeTable.published("population").death_probabilities[:-1]
_YEARS = len(_POPULATION)

# Each has its own generator, so that results do not depend on the number of threads.
_CHUNKS = 16
_MEANS = ("mean_final_wealth", "loss_probability", "expected_loss", "lifetime_ruin_probability")
_MEASURES = len(_MEANS) + 1


def simulate_heirs(paths: int, seed: int) -> dict[str, tuple[float, float]]:
    """The usual statistics of `Heirs`, each as (value, standard error).

    `paths` is rounded up to a multiple of 32. The first call compiles.
    """
    pairs_each = math.ceil(paths / 2 / _CHUNKS)
    generators = numba.typed.List(np.random.default_rng(seed).spawn(_CHUNKS))
    survival = np.cumprod([1.0, *(1 - _POPULATION)])
    sums, products = np.zeros((_CHUNKS, _MEASURES)), np.zeros((_CHUNKS, _MEASURES, _MEASURES))
    _run_chunks(generators, pairs_each, survival, _premiums(), sums, products)
    pairs = pairs_each * _CHUNKS
    means = sums.sum(axis=0) / pairs
    covariance = (products.sum(axis=0) / pairs - np.outer(means, means)) / (pairs - 1)
    found = {name: (means[k], math.sqrt(covariance[k, k])) for k, name in enumerate(_MEANS)}
    spread = math.sqrt(means[-1] - means[0] ** 2)
    slopes = np.array([-means[0], 0, 0, 0, 0.5]) / spread
    found["std_final_wealth"] = (spread, math.sqrt(slopes @ covariance @ slopes))
    return {name: (float(value), se) for name, (value, se) in found.items()}


def _premiums() -> np.ndarray:
    """What the annuity costs at each birthday; today it costs the capital."""
    deaths = LifeTable.published("dav1994r").cohort(1937).death_probabilities
    values = np.ones(_YEARS + 1)
    for year in reversed(range(_YEARS)):
        values[year] = 1 + (1 - deaths[year]) * values[year + 1] / (1 + _PRICING_RATE)
    return _CAPITAL * values / values[0]


@numba.njit(parallel=True)
def _run_chunks(
    generators: list[np.random.Generator],
    pairs: int,
    survival: np.ndarray,
    premiums: np.ndarray,
    sums: np.ndarray,
    products: np.ndarray,
) -> None:
    for chunk in numba.prange(_CHUNKS):
        generator = generators[np.int64(chunk)]
        _run_chunk(generator, pairs, survival, premiums, sums[chunk], products[chunk])


@numba.njit(fastmath=True, error_model="numpy")
def _run_chunk(
    generator: np.random.Generator,
    pairs: int,
    survival: np.ndarray,
    premiums: np.ndarray,
    sums: np.ndarray,
    products: np.ndarray,
) -> None:
    """Add up each pair's mean measures, and their products."""
    growth = np.empty((2, _YEARS))
    for _ in range(pairs):
        _draw_growth(generator, growth)
        luck = generator.random()
        first = _path(growth[0], luck, survival, premiums)
        second = _path(growth[1], 1 - luck, survival, premiums)
        for k in range(_MEASURES):
            mean = (first[k] + second[k]) / 2
            sums[k] += mean
            for j in range(_MEASURES):
                products[k, j] += mean * (first[j] + second[j]) / 2


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def _draw_growth(generator: np.random.Generator, growth: np.ndarray) -> None:
    """The fund's yearly growth factors for a path and its antithetic twin."""
    equity_median = _EQUITY_SHARE * math.exp(_EQUITY_MEAN)
    bond_median = (1 - _EQUITY_SHARE) * math.exp(_BOND_MEAN)
    for year in range(_YEARS):
        own, shared = generator.standard_normal(), generator.standard_normal()
        shock = math.sqrt(1 - _CORRELATION**2) * own + _CORRELATION * shared
        equity, bond = math.exp(_EQUITY_VOLATILITY * shock), math.exp(_BOND_VOLATILITY * shared)
        growth[0, year] = equity_median * equity + bond_median * bond
        growth[1, year] = equity_median / equity + bond_median / bond


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def _path(
    growth: np.ndarray, luck: float, survival: np.ndarray, premiums: np.ndarray
) -> tuple[float, float, float, float, float]:
    """The measures behind `_MEANS`, and the square of the final wealth."""
    wealth, is_drawing, ran_out = _CAPITAL - _SETUP_COST, True, 0.0
    for year in range(_YEARS + 1):
        is_drawing = is_drawing and luck <= survival[year]
        if is_drawing and not _ANNUITY <= wealth <= premiums[year] + _SWITCH_MARGIN:
            ran_out = 1.0 * (wealth < _ANNUITY)
            wealth, is_drawing = wealth - premiums[year], False
        if year < _YEARS:
            wealth = (wealth * (1 - _FEE) - _ANNUITY * is_drawing) * growth[year]
    wealth -= _ANNUITY * is_drawing
    return wealth, 1.0 * (wealth < 0), max(-wealth, 0.0), ran_out, wealth**2
