"""Priors from NumPyro distributions or small tables, and their descriptions."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
import numpyro.distributions as distributions

from jaxalm._core import Domain, InputError, as_numbers, check_choice

from .model import Parameter

_FAMILIES: dict[str, tuple[tuple[str, ...], Callable[..., distributions.Distribution]]] = {
    "normal": (("mean", "sd"), distributions.Normal),
    "lognormal": (("median", "log_sd"), lambda m, s: distributions.LogNormal(math.log(m), s)),
    "half-normal": (("scale",), distributions.HalfNormal),
    "uniform": (("low", "high"), distributions.Uniform),
    "gamma": (("shape", "rate"), distributions.Gamma),
    "beta": (("a", "b"), distributions.Beta),
    "student-t": (("degrees_of_freedom", "mean", "scale"), distributions.StudentT),
}
_ANY_SIGN = ("mean", "low", "high")


class Prior(NamedTuple):
    """A distribution, cut to the range from `low` to `high`."""

    distribution: distributions.Distribution
    low: float
    high: float
    description: str


def make_prior(name: str, given: Any, parameter: Parameter) -> Prior:
    """Check a user's prior for one parameter."""
    field = f"priors.{name}"
    if isinstance(given, Mapping):
        distribution, description = _from_table(field, given, parameter)
    elif isinstance(given, distributions.Distribution):
        distribution, description = given, describe_prior(given)
        if given.batch_shape or given.event_shape or given.is_discrete:
            raise InputError(
                f"{field} = {description} is not valid: give a continuous distribution of one "
                "number. To hold a parameter at a value, use `fixed`."
            )
    else:
        raise InputError(
            f"{field} = {given!r} is not valid: give a NumPyro distribution or a table such as "
            '{ distribution = "normal", mean = 0.02, sd = 0.01 }. To hold a parameter at a '
            "value, use `fixed`."
        )
    low = max(parameter.low, float(getattr(distribution.support, "lower_bound", -math.inf)))
    high = min(parameter.high, float(getattr(distribution.support, "upper_bound", math.inf)))
    if low >= high:
        raise InputError(
            f"{field} = {description} allows no valid value: {name} lies between "
            f"{parameter.low:g} and {parameter.high:g}."
        )
    doubles = jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), distribution)
    return Prior(doubles, low, high, description)


def _from_table(
    field: str, table: Mapping[str, Any], parameter: Parameter
) -> tuple[distributions.Distribution, str]:
    family = table.get("distribution")
    check_choice(f"{field}.distribution", family, _FAMILIES)
    keys, build = _FAMILIES[str(family)]
    if set(table) != {"distribution", *keys}:
        given = ", ".join(str(key) for key in table if key != "distribution") or "none"
        raise InputError(f"{field}: a {family} prior takes {' and '.join(keys)}, but has {given}.")
    for key in keys:
        domain = Domain() if key in _ANY_SIGN else Domain(0, excludes_low=True)
        if key in ("mean", "median"):
            domain = Domain(max(domain.low, parameter.low), parameter.high, domain.excludes_low)
        domain.check(f"{field}.{key}", as_numbers(table[key]))
    numbers = [float(table[key]) for key in keys]
    if family == "uniform" and numbers[0] >= numbers[1]:
        raise InputError(f"{field}: low = {numbers[0]:g} must be below high = {numbers[1]:g}.")
    shown = ", ".join(f"{key} {number:g}" for key, number in zip(keys, numbers, strict=True))
    return build(*numbers), f"{family}({shown})"


def described_table(description: str) -> dict[str, Any] | None:
    """The table of a prior with this description; None for a NumPyro distribution's."""
    family, _, numbers = description.removesuffix(")").partition("(")
    if family not in _FAMILIES:
        return None
    pairs = (each.split(" ") for each in numbers.split(", "))
    return {"distribution": family} | {key: float(number) for key, number in pairs}


def describe_prior(distribution: distributions.Distribution) -> str:
    values = ((key, getattr(distribution, key, None)) for key in distribution.arg_constraints)
    shown = [f"{key} {float(x):g}" for key, x in values if x is not None and np.ndim(x) == 0]
    if base := getattr(distribution, "base_dist", None):
        is_wrapper = "Truncated" in type(distribution).__name__
        shown = [describe_prior(base), *shown] if is_wrapper else shown
    return f"{type(distribution).__name__}({', '.join(shown)})"
