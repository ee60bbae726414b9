"""The four ways to lay out shocks, and which paths depend on each other under each."""

import functools
import math
import operator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import InputError, kept
from .principal_components import steps_of_components
from .random_bits import random_bits, threefry, to_normal

SAMPLINGS = ("antithetic", "independent", "latin-hypercube", "sobol")
# Independent, but a path's first own draw is its number, which picks it from a finite set.
NUMBERED = "numbered"

_LEAST_REPLICATES = 32
_MAX_REPLICATE_BITS = 14
_MAX_SOBOL_DIMENSIONS = 20_000
_MAX_SOBOL_STEPS = 2_000
# A dimension's address is its step plus this for each factor; factor 0 holds a path's own draws.
_FACTOR_STRIDE = 2**20
_REPLICATE_FLAG = np.uint32(2**31)
# Neighbouring paths of a replicate that share what depends on it.
_LANES = 32
_SIGNS = np.array([[1], [-1]], np.float32)


def check_sampling(sampling: str, factors: int, steps: int) -> None:
    most = min(_MAX_SOBOL_STEPS, _MAX_SOBOL_DIMENSIONS // max(factors, 1))
    if sampling == "sobol" and steps > most:
        raise InputError(
            f"sampling = 'sobol' is not valid for {steps:,} steps: it takes at most {most:,} in "
            "this market. Use 'antithetic' or 'latin-hypercube'."
        )


def unit_size(sampling: str, paths: int) -> int:
    """How many neighbouring paths form one independent unit: a pair or a whole replicate."""
    if sampling in ("antithetic", "independent", NUMBERED):
        return 2 if sampling == "antithetic" else 1
    return 2 ** min(max((paths // _LEAST_REPLICATES).bit_length() - 1, 0), _MAX_REPLICATE_BITS)


def draw_block(
    sampling: str, unit: int, key: Array, first: Array, size: int, shape: tuple[int, int, int]
) -> tuple[list[Array], Array]:
    """Each factor's shocks (steps, size), and own draws (draws, size), for paths from `first` on.

    `shape` is (factors, steps, draws). Kept apart, factors that nothing uses are never drawn.
    `first` is a sum of multiples of `size` and `unit`.
    `in_path_order` sorts what is computed from them.
    """
    factors, steps, draws = shape
    paths = first + jnp.arange(size, dtype=jnp.uint32)

    def draw(factor: int, length: int) -> Array:
        dimension = (_FACTOR_STRIDE * factor + np.arange(length, dtype=np.uint32))[:, None]
        if sampling == "antithetic":
            pairs = first // 2 + jnp.arange(size // 2, dtype=jnp.uint32)
            half = to_normal(random_bits(key, dimension, pairs))
            # One pass, where negating and joining take two. Unkept, XLA would transpose it.
            return kept((half[:, None] * _SIGNS).reshape(length, size))
        if unit == 1 or sampling == NUMBERED:
            return to_normal(random_bits(key, dimension, paths))
        if sampling == "latin-hypercube":
            return to_normal(_latin(key, dimension, paths, unit))
        # The best dimensions go to a path's own draws, then to each factor's largest components.
        directions = _sobol_directions(draws + factors * steps, unit.bit_length() - 1)
        if factor == 0:
            return to_normal(_sobol(key, dimension, paths, directions[:draws]))
        own = directions[draws + factor - 1 :: factors]
        return steps_of_components(
            lambda rows: to_normal(_sobol(key, dimension[rows], paths, own[rows])), steps
        )

    own = draw(0, draws).at[0].set(paths) if sampling == NUMBERED else draw(0, draws)
    return [draw(factor, steps) for factor in range(1, factors + 1)], own


def in_path_order(sampling: str, values: Array) -> Array:
    """Sort the last axis of a block's results, so that antithetic twins are neighbours."""
    if sampling != "antithetic":
        return values
    return values.reshape(*values.shape[:-1], 2, -1).swapaxes(-1, -2).reshape(values.shape)


def _latin(key: Array, dimension: np.ndarray, paths: Array, unit: int) -> Array:
    """One point in each of `unit` strata, in an order of its own for each dimension."""
    bits, mask = unit.bit_length() - 1, np.uint32(unit - 1)
    shuffle, offset = threefry(key, dimension | _REPLICATE_FLAG, paths >> bits)
    stratum = paths & mask
    for _ in range(4):
        # Adding, multiplying by an odd number and folding high bits down are all one-to-one.
        stratum = ((stratum + (shuffle >> 16)) * (shuffle | 1)) & mask
        stratum = stratum ^ (stratum >> (bits + 1) // 2)
        shuffle = (shuffle ^ (shuffle >> 15)) * np.uint32(0x2C1B3C6D)
    jitter = random_bits(key, dimension, paths) >> bits
    return ((stratum + offset) << (32 - bits)) | jitter


def _sobol(key: Array, dimension: np.ndarray, paths: Array, directions: np.ndarray) -> Array:
    """Sobol points under a hashed Owen scramble (Laine and Karras 2011) and a digital shift."""
    bits = directions.shape[-1]
    lanes = math.gcd(len(paths), 2**bits, _LANES)
    # With the digits reversed, carries make each digit depend only on those that precede it.
    directions, firsts = _reversed_bits(directions), paths[::lanes]
    hashes = threefry(key, dimension | _REPLICATE_FLAG, firsts >> bits)
    scramble, shift = (x[..., None] for x in kept(hashes))
    high = kept(_points(directions, firsts)).T[..., None]
    point = (high ^ _points(directions, np.arange(lanes, dtype=np.uint32)).T[:, None]) + scramble
    point *= (scramble >> 16) | 1
    for multiplier in (0x6C50B47C, 0xB82F1E52, 0xC7AFE638, 0x8D22F6E6):
        point ^= point * np.uint32(multiplier)
    return kept(_reversed_bits(point) ^ shift).reshape(len(directions), len(paths))


def _points(directions: np.ndarray, numbers: Any) -> Any:
    """The unscrambled points with these numbers, as (numbers, dimensions).

    The other way round, LLVM can spend seconds on unrolling the short inner loop.
    """
    terms = (each * ((numbers[:, None] >> bit) & 1) for bit, each in enumerate(directions.T))
    return functools.reduce(operator.xor, terms)


def _reversed_bits(x: Any) -> Any:
    for width, pattern in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF)):
        x = ((x >> width) & np.uint32(pattern)) | ((x & np.uint32(pattern)) << width)
    return (x >> 16) | (x << 16)


@functools.lru_cache(maxsize=4)
def _sobol_directions(dimensions: int, bits: int) -> np.ndarray:
    """SciPy's direction numbers: in Gray-code order, point 2^(k+1) - 1 is direction k."""
    from scipy.stats import qmc  # Slow to import, and only Sobol needs it.

    sequence = qmc.Sobol(dimensions, scramble=False)
    points = []
    for bit in range(bits):
        sequence.fast_forward(2 ** (bit + 1) - 1 - sequence.num_generated)
        points.append(sequence.random(1)[0] if bit else np.full(dimensions, 0.5))
    return (np.stack(points, axis=-1) * 2**32).astype(np.uint32)
