"""Immutable parameter sets that check their own values."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeAlias

import equinox as eqx
import jax
import numpy as np
from jax import Array

from .errors import InputError, check_choice, check_count
from .portfolio import check_asset_names, check_total, reweighted

Scalar: TypeAlias = Array | float
REQUIRED: Any = dataclasses.MISSING


@dataclasses.dataclass(frozen=True)
class Domain:
    """The values a numeric parameter may take. `None` in a shape is any length."""

    low: float = -math.inf
    high: float = math.inf
    excludes_low: bool = False
    excludes_high: bool = False
    shape: tuple[int | None, ...] = ()
    symbol: str = ""

    def __str__(self) -> str:
        limits = []
        if self.low > -math.inf:
            limits.append(f"{'above' if self.excludes_low else 'at least'} {self.low:g}")
        if self.high < math.inf:
            limits.append(f"{'below' if self.excludes_high else 'at most'} {self.high:g}")
        if not self.shape:
            return f"a number {' and '.join(limits)}" if limits else "a finite number"
        sizes = " by ".join("any number of" if n is None else str(n) for n in self.shape)
        return f"a list of {sizes} numbers, each {' and '.join(limits) or 'finite'}"

    def check(self, name: str, value: Any) -> None:
        """Refuse a value of the wrong kind, shape or size. Traced values have no size yet."""
        is_numeric = isinstance(value, np.ndarray | Array) and value.dtype.kind in "iuf"
        if not is_numeric or not self._fits(value.shape):
            shown = value.tolist() if isinstance(value, np.ndarray) and value.size < 9 else value
            raise InputError(f"{name} = {shown!r} is not valid: give {self}.")
        if isinstance(value, jax.core.Tracer):
            return
        values = np.asarray(value)
        wrong = values[~self._contains(values)]
        if wrong.size:
            is_percent = self.high <= 5 and self._contains(wrong[0] / 100) and abs(wrong[0]) > 1
            hint = f" For {wrong[0]:g} % write {wrong[0] / 100:g}." if is_percent else ""
            raise InputError(f"{name} = {wrong[0]:g} is not valid: give {self}.{hint}")

    def _fits(self, shape: tuple[int, ...]) -> bool:
        return len(shape) == len(self.shape) and all(
            wanted in (None, found) for wanted, found in zip(self.shape, shape, strict=True)
        )

    def _contains(self, values: np.ndarray) -> np.ndarray:
        above = values > self.low if self.excludes_low else values >= self.low
        below = values < self.high if self.excludes_high else values <= self.high
        return np.isfinite(values) & above & below


_SHARE = Domain(low=0, high=1)


def as_numbers(value: Any) -> Any:
    """Numbers as a float64 NumPy array; anything else unchanged, for `Domain.check` to refuse.

    An array leaf takes new values without recompiling, and NumPy's does not start JAX's back
    end, which would fix the device count.
    """
    if value is None or isinstance(value, Array):
        return value
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value)):
        return jax.numpy.asarray(value)
    try:
        array = np.asarray(value)
    except ValueError:
        return value
    return array.astype(np.float64) if array.dtype.kind in "iuf" else value


def parameter(
    default: Any = REQUIRED,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    above: float | None = None,
    below: float | None = None,
    shape: tuple[int | None, ...] = (),
    symbol: str = "",
) -> Any:
    """Declare a numeric field of a market or strategy.

    It is checked on construction, has gradients, and can be swept and optimised by name.

    Args:
        default: Its value if not given. With `None` the parameter is optional.
        low, high: Limits that are themselves valid.
        above, below: Limits that are not.
        shape: For a list of numbers, its shape; `None` is any length.
        symbol: The paper's symbol, for reports.
    """
    domain = Domain(
        low if above is None else above,
        high if below is None else below,
        above is not None,
        below is not None,
        shape,
        symbol,
    )
    return eqx.field(
        default=default, converter=as_numbers, kw_only=True, metadata={"domain": domain}
    )


def shares() -> Any:
    """Declare optional weights by name, which add up to 1. Each is a parameter, `FIELD.NAME`."""

    def convert(given: Any) -> Any:
        is_table = isinstance(given, Mapping)
        return {name: as_numbers(x) for name, x in given.items()} if is_table else given

    return eqx.field(default=None, converter=convert, kw_only=True, metadata={"shares": _SHARE})


def _check_shares(field: str, given: Any) -> None:
    if not isinstance(given, dict):
        raise InputError(
            f"{field} = {given!r} is not valid: give a weight for each asset by its name."
        )
    check_asset_names(field, list(given))
    for name, weight in given.items():
        _SHARE.check(f"{field}.{name}", weight)
    check_total(field, given)


def choice(*names: str) -> Any:
    """Declare a field that selects a variant by name; the first is the default."""
    return eqx.field(default=names[0], static=True, kw_only=True, metadata={"choices": names})


def count(default: Any = REQUIRED, *, low: int, high: int) -> Any:
    """Declare a whole-number field. It is static: a new value compiles anew."""
    return eqx.field(default=default, static=True, kw_only=True, metadata={"count": (low, high)})


def is_concrete(*trees: Any) -> bool:
    """Whether every value is known now, and none stands in under jit, vmap or grad."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


class AbstractModel(eqx.Module):
    """What markets, strategies and their parts share: checked fields, reachable by name."""

    def __check_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            if "domain" in field.metadata:
                field.metadata["domain"].check(field.name, value)
            elif "shares" in field.metadata:
                _check_shares(field.name, value)
            elif "choices" in field.metadata:
                check_choice(field.name, value, field.metadata["choices"])
            elif "count" in field.metadata:
                check_count(field.name, value, *field.metadata["count"])

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed.

        Reach into a part with a dot and into a list with an index:
        `replace(**{"rates.volatility.0": 0.01})`.
        """
        fields = [field.name for field in dataclasses.fields(self)]
        direct: dict[str, Any] = {}
        nested: dict[str, dict[str, Any]] = {}
        for name, value in changes.items():
            head, _, rest = name.partition(".")
            check_choice("parameter", head, fields)
            if rest:
                nested.setdefault(head, {})[rest] = value
            else:
                direct[head] = value
        for head, inner in nested.items():
            direct[head] = _replace_within(head, direct.get(head, getattr(self, head)), inner)
        return dataclasses.replace(self, **direct)

    def parameters(self) -> dict[str, Scalar]:
        """The single numbers that are set, under the names `replace` takes."""
        return {name: value for name, value, _ in scalars(self) if value is not None}

    def _adjustable(self) -> Iterator[tuple[str, Any, Domain]]:
        """Name, value and domain of the numbers that a sweep or search may set."""
        return scalars(self)

    def _adjusted(self, values: Mapping[str, Any]) -> Self:
        """A copy with new values under those names."""
        return self.replace(**values)

    def __repr__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        shown = (f"{name}={_brief(value)}" for name, value in values if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


def scalars(model: AbstractModel) -> Iterator[tuple[str, Any, Domain]]:
    """Name, value and domain of every single number in a model, set or not."""
    for field in dataclasses.fields(model):
        value, domain = getattr(model, field.name), field.metadata.get("domain")
        if isinstance(value, AbstractModel):
            for name, inner, inner_domain in scalars(value):
                yield f"{field.name}.{name}", inner, inner_domain
        elif "shares" in field.metadata:
            yield from ((f"{field.name}.{name}", x, _SHARE) for name, x in (value or {}).items())
        elif domain is not None and not domain.shape:
            yield field.name, value, domain
        elif domain and value is not None and len(domain.shape) == 1 and domain.shape[0]:
            element = dataclasses.replace(domain, shape=())
            for index in range(domain.shape[0]):
                yield f"{field.name}.{index}", value[index], element


def _replace_within(name: str, part: Any, changes: dict[str, Any]) -> Any:
    if isinstance(part, AbstractModel):
        return part.replace(**changes)
    if isinstance(part, Mapping):
        return reweighted(name, part, changes)
    if np.ndim(part) != 1:
        raise InputError(f"{name} has no part {next(iter(changes))!r}: its value is {part}.")
    indices = [str(index) for index in range(len(part))]
    for index in changes:
        check_choice(f"index into {name}", index, indices)
    return [changes.get(index, part[int(index)]) for index in indices]


def _brief(value: Any) -> str:
    if isinstance(value, dict) and all(getattr(x, "ndim", 1) == 0 for x in value.values()):
        return "{" + ", ".join(f"{name!r}: {_brief(x)}" for name, x in value.items()) + "}"
    if not isinstance(value, np.ndarray | Array) or not is_concrete(value):
        return eqx.tree_pformat(value) if isinstance(value, dict) else repr(value)
    if value.size > 6:
        return f"<{value.size} values>"
    return np.array2string(np.asarray(value), separator=", ", formatter={"all": "{:.6g}".format})
