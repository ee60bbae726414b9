"""Checks of arrays of any shape, whether their values are known yet or not."""

import dataclasses
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import Domain, InputError, as_numbers, is_concrete

RATE = Domain(low=-1, high=1, excludes_low=True)


def checked(name: str, value: Any, domain: Domain) -> Any:
    """`value` as an array whose every element lies in `domain`."""
    value = as_numbers(value)
    if isinstance(value, np.ndarray | Array) and value.ndim:
        dataclasses.replace(domain, shape=(None,)).check(name, value.ravel())
    else:
        domain.check(name, value)
    return value


def check_shapes(**shapes: tuple[int, ...]) -> None:
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        found = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"The shapes do not fit together: {found}. They must broadcast.") from None


def refuse(result: Any, wrong: Any, message: str, **values: Any) -> Any:
    """`result`, unless `wrong` holds somewhere: then `message`, with the first such `values`.

    Under jit, vmap or grad the values cannot be shown, and the error comes when the code runs.
    """
    if not is_concrete(wrong, values):
        unknown = message.format(**dict.fromkeys(values, "(traced)"))
        return eqx.error_if(jnp.asarray(result), jnp.any(wrong), unknown)
    wrong = np.asarray(wrong)
    if wrong.any():
        first = {name: np.broadcast_to(x, wrong.shape)[wrong][0] for name, x in values.items()}
        raise InputError(message.format(**{name: f"{x:g}" for name, x in first.items()}))
    return result
