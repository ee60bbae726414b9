"""A NumPyro function with its data, looked into once so that mistakes are refused by name."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as distributions
import pandas as pd
import xarray as xr
from numpyro import handlers

from jaxalm._core import InputError

from ..._inference import Draws, in_pieces
from ..._reading import Series
from ..misfits import HISTORIES, missed_mean
from .outside import OwnModel, flattened
from .sites import (
    Sites,
    WithPriors,
    by_site,
    checked_latent,
    entry_names,
    held_value,
    latent_sites,
    prior_descriptions,
    site_prior,
    traced,
    unwrapped,
)

# A deterministic site with more entries than a matrix of 20 assets is a path, not a parameter.
_MOST_ENTRIES = 400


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
        sites = traced(lambda: model(*arguments))
        latent = checked_latent(sites)
        priors, fixed = by_site("priors", priors, latent), by_site("fixed", fixed, latent)
        if both := priors.keys() & fixed.keys():
            raise InputError(f"{min(both)} is in both `priors` and `fixed`: remove one.")
        if len(fixed) == len(latent):
            raise InputError("`fixed` holds every parameter, so nothing is left to fit.")
        given = {name: site_prior(name, x, sites[name]["fn"]) for name, x in priors.items()}
        held = {name: held_value(name, x, sites[name]["fn"]) for name, x in fixed.items()}

        def function() -> Any:
            with_priors = WithPriors(model, {name: x for name, (x, _) in given.items()})
            return handlers.condition(with_priors, held)(*arguments)

        sites = {name: x for name, x in traced(function).items() if name not in held}
        texts = prior_descriptions(function, sites) | {
            name: text for name, (_, text) in given.items()
        }
        return cls(
            function,
            sites,
            {k: float(x[0, 0]) for n in held for k, x in flattened(n, held[n][None, None]).items()},
            {key: text for name, text in texts.items() for key in entry_names(name, sites[name])},
        )

    def __call__(self) -> Any:
        return self.function()

    @property
    def latent(self) -> list[str]:
        return latent_sites(self.sites)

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
        return [key for name in self.shapes for key in entry_names(name, self.sites[name])]

    @property
    def has_proper_priors(self) -> bool:
        every = (unwrapped(self.sites[name]["fn"]) for name in self.latent)
        return not any(isinstance(each, distributions.ImproperUniform) for each in every)

    @property
    def series(self) -> str | None:
        """The only site that is observed, if it is a series or a table of them."""
        seen = [
            name for name, x in self.sites.items() if x["type"] == "sample" and x["is_observed"]
        ]
        if len(seen) != 1 or isinstance(unwrapped(self.sites[seen[0]]["fn"]), distributions.Unit):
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
            entries = [draws[key] for key in entry_names(name, self.sites[name])]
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

    def misfits(self, draws: Draws, data: xr.Dataset, rng: np.random.Generator) -> list[str]:
        """Unlike ours, a user's model may hand out a return that the data never paid."""
        chosen = rng.integers(len(next(iter(draws.values()))), size=HISTORIES)
        made = self.simulate_market({name: x[chosen] for name, x in draws.items()}, data, rng)
        mean = missed_mean(data["observed"].values, made, self.steps_per_year)
        return [*mean, *super().misfits(draws, data, rng)]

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
