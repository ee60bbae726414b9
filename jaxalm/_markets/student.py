"""Student-t shocks from normal ones."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import Scalar, clip

# The exponential of a Student-t number has no mean, and would overflow once in a while.
LARGEST_LOG_RETURN = 10.0
# The engine's shocks end at 5.4.
_LARGEST_SHOCK = 6.0
_SHOCK_TERMS, _SPREAD_TERMS = 24, 16


def student_scale(shock: Array, degrees_of_freedom: Scalar) -> Array:
    """sqrt((ν - 2) / χ²), with χ² at the shock's quantile. It makes normal numbers Student-t.

    JAX has no chi-squared quantile, and rejection sampling has no gradient in ν. A polynomial in
    the shock and in sqrt(2 / ν) is cheap, and smooth in both.
    """
    spread = jnp.sqrt(2 / degrees_of_freedom)
    weights = _chebyshev(jnp.asarray(_quantile_coefficients(), shock.dtype), 2 * spread - 1)
    log_ratio = spread * _chebyshev(weights, clip(shock / _LARGEST_SHOCK, -1, 1))
    return jnp.sqrt(1 - 2 / degrees_of_freedom) * jnp.exp(-log_ratio / 2)


def _chebyshev(coefficients: Array, x: Array) -> Array:
    """Clenshaw's sum over the first axis."""
    later, latest = jnp.zeros_like(x), jnp.zeros_like(x)
    for index in range(len(coefficients) - 1, 0, -1):
        later, latest = coefficients[index] + 2 * x * later - latest, later
    return coefficients[0] + x * later - latest


@functools.cache
def _quantile_coefficients() -> np.ndarray:
    """The Chebyshev series of ln(χ² / ν) / sqrt(2 / ν), by that root and by the shock."""
    from scipy import special  # Slow to import, and only heavy tails need it.

    series = np.polynomial.chebyshev
    spread_nodes, shock_nodes = series.chebpts1(_SPREAD_TERMS), series.chebpts1(_SHOCK_TERMS)
    spread = (spread_nodes[:, None] + 1) / 2
    above = special.ndtr(-_LARGEST_SHOCK * shock_nodes)
    values = np.log(special.gammainccinv(spread**-2, above) * spread**2) / spread
    by_spread = series.chebfit(spread_nodes, values, _SPREAD_TERMS - 1)
    return series.chebfit(shock_nodes, by_spread.T, _SHOCK_TERMS - 1).T
