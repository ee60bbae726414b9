"""Remembering finished work, so that a repeated call resumes where the last one stopped."""

import hashlib
from collections.abc import Callable, MutableMapping
from typing import Any, TypeAlias

import jax
import numpy as np

Checkpoint: TypeAlias = MutableMapping[str, np.ndarray]


def remembered(
    checkpoint: Checkpoint | None, inputs: Any, compute: Callable[[], np.ndarray]
) -> np.ndarray:
    """`compute()`, or what it gave before for the same `inputs`."""
    if checkpoint is None:
        return compute()
    key = fingerprint(inputs)
    if key not in checkpoint:
        checkpoint[key] = compute()
    return checkpoint[key]


def fingerprint(inputs: Any) -> str:
    """Equal for equal pytrees, in any process."""
    leaves, structure = jax.tree.flatten(inputs)
    digest = hashlib.sha256(str(structure).encode())
    for leaf in leaves:
        is_array = isinstance(leaf, np.ndarray | jax.Array)
        digest.update(np.asarray(leaf).tobytes() if is_array else repr(leaf).encode())
    return digest.hexdigest()[:32]
