"""Random numbers addressed by seed, dimension and path.

No number depends on the block size, the device count, the horizon or how many others are drawn.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import kept
from .normal import erf_inv

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = np.uint32(0x1BD11BDA)


def threefry(key: Array, first: Array | np.ndarray, second: Array) -> tuple[Array, Array]:
    """Threefry-2x32 with 20 rounds (Salmon et al. 2011), bit for bit JAX's own generator.

    On a CPU JAX keeps the rounds in a loop, which writes every word to memory five times. Written
    out, they fuse into one vectorised pass.
    """
    keys = (key[0], key[1], key[0] ^ key[1] ^ _PARITY)
    left, right = first + keys[0], second + keys[1]
    for group in range(1, 6):
        for rotation in _ROTATIONS[(group - 1) % 2]:
            left = left + right
            right = left ^ ((right << rotation) | (right >> (32 - rotation)))
        left = left + keys[group % 3]
        right = right + keys[(group + 1) % 3] + np.uint32(group)
    return left, right


def random_bits(key: Array, dimension: np.ndarray, index: Array) -> Array:
    left, right = threefry(key, dimension, index)
    return left ^ right


def to_normal(bits: Array) -> Array:
    """Standard normal numbers that rise with their 32 bits, in JAX's current precision.

    They are computed in float32 either way, so that both precisions see the same shocks.
    """
    odd = (bits >> 8).astype(jnp.int32) * 2 - (2**24 - 1)
    normal = np.float32(math.sqrt(2)) * erf_inv(kept(odd.astype(jnp.float32) / 2**24))
    return kept(normal.astype(float))
