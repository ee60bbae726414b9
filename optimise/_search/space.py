"""The varied parameters as a unit cube: single numbers, lists, and weights that add up to 1."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxalm._core import AbstractModel, Domain, InputError, as_numbers, position_of, weights_at
from jaxalm._engine import Design

Bounds = Mapping[str, Sequence[Any]]

_PORTFOLIO = "portfolio"
_LEAST_ROOM = 1e-9


@dataclasses.dataclass(frozen=True)
class Part:
    """Some coordinates of the cube, and the `size` numbers that they set.

    Attributes:
        kind: "number", "list", "weights" that add up to 1, or "some weights" that leave a rest.
    """

    kind: str
    names: tuple[str, ...]
    size: int = 1

    @property
    def entries(self) -> list[str]:
        """The name of every single number. A list's are `NAME.0`, `NAME.1` and so on."""
        is_list = self.kind == "list"
        return [f"{self.names[0]}.{i}" for i in range(self.size)] if is_list else [*self.names]

    @property
    def are_weights(self) -> bool:
        return self.kind.endswith("weights")

    @property
    def has_rest(self) -> bool:
        return self.kind == "some weights"

    @property
    def coordinates(self) -> int:
        return self.size - (self.kind == "weights")


class Space(eqx.Module):
    """Called with a position, it gives the parameters as `Design.replace` takes them.

    `low` and `high` have one entry for each of `names`.
    """

    parts: tuple[Part, ...] = eqx.field(static=True)
    low: np.ndarray
    high: np.ndarray

    @property
    def names(self) -> list[str]:
        return [name for part in self.parts for name in part.entries]

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return sum(part.coordinates for part in self.parts)

    def __call__(self, position: Any) -> dict[str, Any]:
        return self.named(self.values_at(position))

    def values_at(self, position: Any) -> Any:
        xp: Any = jnp if isinstance(position, Array) else np
        values = []
        for part, numbers, coordinates in self._slices():
            low, high, own = self.low[numbers], self.high[numbers], position[coordinates]
            if part.are_weights:
                values.append(weights_at(own, low, high, part.has_rest))
            else:
                values.append(low + own * (high - low))
        joined = xp.concatenate(values)
        # Clipping a traced value would halve its slope on a bound.
        return joined if xp is jnp else np.clip(joined, self.low, self.high)

    def named(self, values: Any) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for part, numbers, _ in self._slices():
            own = [values[numbers]] if part.kind == "list" else values[numbers]
            found |= dict(zip(part.names, own, strict=True))
        return found

    def parameters_at(self, position: np.ndarray) -> dict[str, float]:
        return dict(zip(self.names, self.values_at(position).tolist(), strict=True))

    def position_of(self, values: np.ndarray) -> np.ndarray:
        """The nearest position. A value that is NaN gets the middle of its bounds."""
        values, position = np.where(np.isnan(values), (self.low + self.high) / 2, values), []
        for part, numbers, _ in self._slices():
            low, high, own = self.low[numbers], self.high[numbers], values[numbers]
            if part.are_weights:
                position.append(position_of(own, low, high, part.has_rest))
            else:
                position.append((own - low) / (high - low))
        return np.clip(np.concatenate(position), 0, 1)

    def _slices(self) -> Iterator[tuple[Part, slice, slice]]:
        first = start = 0
        for part in self.parts:
            yield part, slice(first, first + part.size), slice(start, start + part.coordinates)
            first, start = first + part.size, start + part.coordinates


def read_space(design: Design, vary: Bounds) -> tuple[Space, np.ndarray]:
    """The space within these bounds, and the position of the design as given."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"vary = {vary!r} is not valid: give [low, high] for some parameters.")
    known = design.scalars()
    # Each part with its rows of low, high and given value.
    found: list[tuple[Part, np.ndarray]] = []
    portfolios: dict[str, dict[str, np.ndarray]] = {}
    for name, given in _with_assets(vary, known).items():
        if name not in known and (listed := _find_list(design, name)):
            rows = _list_rows(name, given, *listed)
            found.append((Part("list", (name,), len(rows)), rows))
            continue
        domain = design.domain("vary", name)
        value = np.nan if known[name][0] is None else known[name][0]
        row = np.append(_bounds(name, given, domain), value)
        if owner := _portfolio_of(name):
            portfolios.setdefault(owner, {})[name] = row
        else:
            found.append((Part("number", (name,)), row[None]))
    found += [_weights(owner, rows, known) for owner, rows in portfolios.items()]
    low, high, values = np.concatenate([rows for _, rows in found]).T
    space = Space(tuple(part for part, _ in found), low, high)
    if twice := {name for name in space.names if space.names.count(name) > 1}:
        raise InputError(f"vary names {min(twice)} twice: give the list or its entries.")
    return space, space.position_of(values)


def _bounds(name: str, given: Any, domain: Domain) -> np.ndarray:
    pair = as_numbers(given)
    dataclasses.replace(domain, shape=(2,)).check(f"vary.{name}", pair)
    if not pair[0] < pair[1]:
        raise InputError(f"vary.{name} = {given!r} is not valid: give [low, high], low first.")
    return np.asarray(pair, float)


def _lists(model: AbstractModel) -> Iterator[tuple[str, Any, Domain]]:
    for field in dataclasses.fields(model):
        value, domain = getattr(model, field.name), field.metadata.get("domain")
        if isinstance(value, AbstractModel):
            yield from ((f"{field.name}.{name}", *rest) for name, *rest in _lists(value))  # type: ignore[misc]
        elif domain is not None and len(domain.shape) == 1 and not isinstance(value, Mapping):
            yield field.name, value, domain


def _find_list(design: Design, name: Any) -> tuple[Any, Domain] | None:
    """A list's value and domain. Plans and wrappers leave out the start of their parts' names."""
    if not isinstance(name, str):
        return None
    model = design.market if name.startswith("market.") else design.strategy
    ending = "." + name.removeprefix("market.")
    matches = [each for each in _lists(model) if f".{each[0]}".endswith(ending)]
    return min(matches, key=lambda each: len(each[0]))[1:] if matches else None


def _list_rows(name: str, given: Any, value: Any, domain: Domain) -> np.ndarray:
    is_pair = isinstance(given, Sequence | np.ndarray) and len(given) == 2
    ends = [as_numbers(x) for x in given] if is_pair else []
    if not ends or not all(getattr(x, "ndim", 2) < 2 for x in ends):
        raise InputError(
            f"vary.{name} = {given!r} is not valid: give [low, high], each a number or a list "
            "with one for each entry."
        )
    lengths = {len(x) for x in (*ends, value) if np.ndim(x)}
    if not lengths:
        raise InputError(f"vary.{name} needs a length: give {name} a list to start from.")
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(
            f"vary.{name} is not valid: the list and its bounds have {sorted(lengths)} entries. "
            "Give each bound as one number, or one for each entry."
        )
    rows = np.column_stack(np.broadcast_arrays(*ends, np.nan if value is None else value))
    for index, row in enumerate(rows):
        _bounds(f"{name}.{index}", row[:2].tolist(), domain)
    return rows


def _portfolio_of(name: str) -> str | None:
    """The field that holds this weight, such as "pension.portfolio"."""
    steps = name.split(".")
    return ".".join(steps[: steps.index(_PORTFOLIO) + 1]) if _PORTFOLIO in steps[:-1] else None


def _with_assets(vary: Bounds, known: Mapping[str, Any]) -> dict[str, Any]:
    """The bounds of a whole portfolio hold for each asset that has none of its own."""
    found: dict[str, Any] = {}
    for name, given in vary.items():
        assets = [x for x in known if _portfolio_of(x) == name]
        found |= {x: vary.get(x, given) for x in assets} or {name: given}
    return found


def _weights(
    owner: str, by_name: dict[str, np.ndarray], known: Mapping[str, Any]
) -> tuple[Part, np.ndarray]:
    rows = np.array([*by_name.values()])
    has_rest = len(rows) < sum(_portfolio_of(name) == owner for name in known)
    least, most, _ = rows.sum(axis=0)
    if least > 1 - _LEAST_ROOM or (not has_rest and most < 1 + _LEAST_ROOM):
        raise InputError(
            f"vary.{owner} is not valid: its lower bounds add up to {least:g} and its upper ones "
            f"to {most:g}. Leave the weights room to add up to 1 in more than one way."
        )
    return Part("some weights" if has_rest else "weights", tuple(by_name), len(rows)), rows
