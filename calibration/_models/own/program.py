"""A NumPyro function with its data, looked into once so that mistakes are refused by name."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as distributions
import pandas as pd
import xarray as xr
from numpyro import handlers
from numpyro.infer import init_to_feasible
from numpyro.primitives import Messenger

from jaxalm._core import Domain, InputError, as_numbers, check_choice

from ..._inference import Draws, Parameter, describe_prior, in_pieces, make_prior
from ..._reading import Series
from .outside import OwnModel, flattened

# A deterministic site with more entries than a matrix of 20 assets is a path, not a parameter.
_MOST_ENTRIES = 400

Sites = Mapping[str, Mapping[str, Any]]


class _WithPriors(Messenger):
    def __init__(self, function: Callable[..., Any], priors: Mapping[str, Any]) -> None:
        self.priors = priors
        super().__init__(function)

    def process_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] == "sample" and msg["name"] in self.priors:
            msg["fn"] = (
                self.priors[msg["name"]].expand(msg["fn"].shape()).to_event(msg["fn"].event_dim)
            )


@dataclasses.dataclass(frozen=True, eq=False)
class Program:
    """Called without arguments, it is the user's model on the user's data.

    Attributes:
        sites: NumPyro's trace of one run.
        fixed: The values that are held, by the names of their entries.
    """

    function: Callable[[], Any]
    sites: Sites
    fixed: dict[str, float]
    priors: dict[str, str]

    @classmethod
    def of(cls, model: Any, data: Sequence[Any], priors: Any, fixed: Any) -> "Program":
        if not callable(model):
            raise InputError(f"model = {model!r} is not valid: give a NumPyro model's function.")
        arguments = [_as_array(number, each) for number, each in enumerate(data, start=1)]
        sites = _traced(lambda: model(*arguments))
        latent = _checked_latent(sites)
        priors, fixed = _by_site("priors", priors, latent), _by_site("fixed", fixed, latent)
        if both := priors.keys() & fixed.keys():
            raise InputError(f"{min(both)} is in both `priors` and `fixed`: remove one.")
        if len(fixed) == len(latent):
            raise InputError("`fixed` holds every parameter, so nothing is left to fit.")
        given = {name: _prior(name, x, sites[name]["fn"]) for name, x in priors.items()}
        held = {name: _held(name, x, sites[name]["fn"]) for name, x in fixed.items()}

        def function() -> Any:
            with_priors = _WithPriors(model, {name: x for name, (x, _) in given.items()})
            return handlers.condition(with_priors, held)(*arguments)

        sites = {name: x for name, x in _traced(function).items() if name not in held}
        texts = _descriptions(function, sites) | {name: text for name, (_, text) in given.items()}
        return cls(
            function,
            sites,
            {k: float(x[0, 0]) for n in held for k, x in flattened(n, held[n][None, None]).items()},
            {key: text for name, text in texts.items() for key in _entries(name, sites[name])},
        )

    def __call__(self) -> Any:
        return self.function()

    @property
    def latent(self) -> list[str]:
        return _latent(self.sites)

    @property
    def left_out(self) -> list[str]:
        return [
            name
            for name, site in self.sites.items()
            if site["type"] == "deterministic" and np.size(site["value"]) > _MOST_ENTRIES
        ]

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the sites that a posterior keeps."""
        derived = (name for name, site in self.sites.items() if site["type"] == "deterministic")
        kept = [*self.latent, *(name for name in derived if name not in self.left_out)]
        return {name: np.shape(self.sites[name]["value"]) for name in kept}

    @property
    def quantities(self) -> list[str]:
        return [key for name in self.shapes for key in _entries(name, self.sites[name])]

    @property
    def has_proper_priors(self) -> bool:
        every = (_unwrapped(self.sites[name]["fn"]) for name in self.latent)
        return not any(isinstance(each, distributions.ImproperUniform) for each in every)

    @property
    def series(self) -> str | None:
        """The only site that is observed, if it is a series or a table of them."""
        seen = [
            name for name, x in self.sites.items() if x["type"] == "sample" and x["is_observed"]
        ]
        if len(seen) != 1 or isinstance(_unwrapped(self.sites[seen[0]]["fn"]), distributions.Unit):
            return None
        site = self.sites[seen[0]]
        return seen[0] if site["fn"].event_dim < np.ndim(site["value"]) <= 2 else None

    def sees(self, data: xr.Dataset) -> bool:
        """Whether the model observes just these values."""
        return bool(self.series) and np.array_equal(
            self.sites[str(self.series)]["value"], data["observed"]
        )

    def observed(self, prepared: xr.Dataset | None) -> xr.Dataset:
        """What is stored as the data."""
        if prepared is not None:
            return prepared
        values = (
            np.empty(0)
            if self.series is None
            else np.array(self.sites[self.series]["value"], float)
        )
        coordinates = {
            "date": np.arange(1, len(values) + 1),
            "series": np.arange(values[0].size if len(values) else 0),
        }
        dimensions = ("date", "series")[: values.ndim]
        return xr.Dataset(
            {"observed": (dimensions, values)},
            {name: coordinates[name] for name in dimensions},
            {"notes": "", "observed": self.series or ""},
        )

    def at_each(self, draws: Draws, use: Callable[[Any, Any, Any], Any], seed: int = 0) -> Any:
        """For each draw, what `use` makes of the series' distribution, its values and a key."""
        size, values = len(next(iter(draws.values()))), {}
        for name in self.latent:
            entries = [draws[key] for key in _entries(name, self.sites[name])]
            values[name] = np.stack(entries, axis=-1).reshape(size, *self.shapes[name])

        def one(given: dict[str, Any]) -> Any:
            key = jax.random.fold_in(jax.random.key(seed), given.pop(""))
            run = handlers.substitute(handlers.seed(self.function, 0), given)
            site = handlers.trace(run).get_trace()[self.series]
            shape = jnp.shape(site["value"])[: jnp.ndim(site["value"]) - site["fn"].event_dim]
            return use(site["fn"].expand(shape), site["value"], key)

        return in_pieces(jax.jit(jax.vmap(one)), values | {"": np.arange(size)})


@dataclasses.dataclass(frozen=True)
class LiveModel(OwnModel):
    """A user's model whose code is at hand."""

    program: Program = dataclasses.field(default=None, compare=False)  # type: ignore[assignment]

    def check_likelihood(self) -> None:
        if self.program.series is None:
            raise InputError(
                "This needs a model with one observed site, which has a density for each date."
            )

    def pointwise(self, draws: Draws, data: xr.Dataset) -> np.ndarray:
        self._check_sees(data)
        terms = self.program.at_each(draws, lambda law, values, _: law.log_prob(values))
        return terms.reshape(*terms.shape[:2], -1).sum(axis=-1)

    def simulate_market(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> Any:
        self._check_sees(data)
        return self.program.at_each(
            draws, lambda law, _, key: law.sample(key), int(rng.integers(2**31))
        )

    def _check_sees(self, data: xr.Dataset) -> None:
        if not self.program.sees(data):
            raise InputError("This needs a model that observes all the returns, unchanged.")


def _as_array(number: int, given: Any) -> Any:
    given = given.values if isinstance(given, Series) else given
    if not isinstance(given, pd.Series | pd.DataFrame | list | np.ndarray):
        return given
    values = np.asarray(given)
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        raise InputError(
            f"The model's argument {number} has {values[*place]} at {place}: give finite numbers."
        )
    return values


def _traced(function: Callable[[], Any], start: Any = init_to_feasible) -> Sites:
    run = handlers.substitute(handlers.seed(function, 0), substitute_fn=start)
    return handlers.trace(run).get_trace()


def _latent(sites: Sites) -> list[str]:
    return [name for name, x in sites.items() if x["type"] == "sample" and not x["is_observed"]]


def _checked_latent(sites: Sites) -> list[str]:
    latent = _latent(sites)
    if not latent:
        raise InputError("The model has nothing to fit: draw its parameters with `numpyro.sample`.")
    for name in latent:
        if sites[name]["fn"].is_discrete:
            raise InputError(f"The site {name} is discrete, which NUTS cannot draw: sum it out.")
    for name in (name for name in sites if "/" in name or name in ("chain", "draw", "")):
        raise InputError(f"A posterior cannot hold a site called {name!r}: rename it.")
    if not any(x["type"] == "sample" and x["is_observed"] for x in sites.values()):
        raise InputError("The model observes nothing: give `obs` to a site, or use `factor`.")
    return latent


def _entries(name: str, site: Mapping[str, Any]) -> list[str]:
    return list(flattened(name, np.empty((0, 0, *np.shape(site["value"])))))


def _by_site(field: str, given: Any, latent: list[str]) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{field} = {given!r} is not valid: give a table by site.")
    for name in given or ():
        check_choice(field, name, latent)
    return given or {}


def _unwrapped(law: Any) -> Any:
    wrappers = distributions.ExpandedDistribution, distributions.Independent
    return _unwrapped(law.base_dist) if isinstance(law, wrappers) else law


def _limits(law: Any) -> tuple[float, float]:
    support = _unwrapped(law).support
    low, high = (
        getattr(support, "lower_bound", -math.inf),
        getattr(support, "upper_bound", math.inf),
    )
    return float(np.max(low)), float(np.min(high))


def _prior(name: str, given: Any, own: Any) -> tuple[Any, str]:
    """The prior within the site's own range, and its description."""
    if _unwrapped(own).event_dim:
        raise InputError(f"priors.{name} cannot be set, as its entries depend on each other.")
    law, low, high, text = make_prior(name, given, Parameter({}, *_limits(own)))
    if (low, high) == _limits(law):
        return law, text
    if not isinstance(law, distributions.Normal):
        raise InputError(
            f"priors.{name} = {text} is not valid: give a normal prior, or one that stays between "
            f"{low:g} and {high:g}."
        )
    cuts = {side: x for side, x in {"low": low, "high": high}.items() if math.isfinite(x)}
    return distributions.TruncatedDistribution(law, **cuts), text


def _held(name: str, value: Any, law: Any) -> np.ndarray:
    numbers = as_numbers(value)
    Domain(*_limits(law), shape=law.shape()).check(f"fixed.{name}", numbers)
    return np.asarray(numbers)


def _descriptions(function: Callable[[], Any], sites: Sites) -> dict[str, str]:
    """A prior that moves with other parameters is named without figures."""

    def elsewhere(site: Mapping[str, Any]) -> Any:
        if site["type"] == "sample" and not site["is_observed"]:
            to_support = distributions.biject_to(site["fn"].support)
            return to_support(jnp.full(to_support.inverse_shape(site["fn"].shape()), 0.3))
        return None

    others, found = _traced(function, elsewhere), {}
    for name in _latent(sites):
        law = _unwrapped(sites[name]["fn"])
        is_steady = describe_prior(law) == describe_prior(_unwrapped(others[name]["fn"]))
        found[name] = describe_prior(law) if is_steady else f"{type(law).__name__}, hierarchical"
    return found
