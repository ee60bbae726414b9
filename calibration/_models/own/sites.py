"""Looking into the sites of a NumPyro model, and changing their priors."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as distributions
from numpyro import handlers
from numpyro.infer import init_to_feasible
from numpyro.primitives import Messenger

from jaxalm._core import Domain, InputError, as_numbers, check_choice

from ..._inference import Parameter, describe_prior, make_prior
from .outside import flattened

Sites = Mapping[str, Mapping[str, Any]]


class WithPriors(Messenger):
    def __init__(self, function: Callable[..., Any], priors: Mapping[str, Any]) -> None:
        self.priors = priors
        super().__init__(function)

    def process_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] == "sample" and msg["name"] in self.priors:
            msg["fn"] = (
                self.priors[msg["name"]].expand(msg["fn"].shape()).to_event(msg["fn"].event_dim)
            )


def traced(function: Callable[[], Any], start: Any = init_to_feasible) -> Sites:
    run = handlers.substitute(handlers.seed(function, 0), substitute_fn=start)
    return handlers.trace(run).get_trace()


def latent_sites(sites: Sites) -> list[str]:
    return [name for name, x in sites.items() if x["type"] == "sample" and not x["is_observed"]]


def checked_latent(sites: Sites) -> list[str]:
    latent = latent_sites(sites)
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


def entry_names(name: str, site: Mapping[str, Any]) -> list[str]:
    return list(flattened(name, np.empty((0, 0, *np.shape(site["value"])))))


def by_site(field: str, given: Any, latent: list[str]) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{field} = {given!r} is not valid: give a table by site.")
    for name in given or ():
        check_choice(field, name, latent)
    return given or {}


def unwrapped(law: Any) -> Any:
    wrappers = distributions.ExpandedDistribution, distributions.Independent
    return unwrapped(law.base_dist) if isinstance(law, wrappers) else law


def _limits(law: Any) -> tuple[float, float]:
    support = unwrapped(law).support
    low, high = (
        getattr(support, "lower_bound", -math.inf),
        getattr(support, "upper_bound", math.inf),
    )
    return float(np.max(low)), float(np.min(high))


def site_prior(name: str, given: Any, own: Any) -> tuple[Any, str]:
    """The prior within the site's own range, and its description."""
    if unwrapped(own).event_dim:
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


def held_value(name: str, value: Any, law: Any) -> np.ndarray:
    numbers = as_numbers(value)
    Domain(*_limits(law), shape=law.shape()).check(f"fixed.{name}", numbers)
    return np.asarray(numbers)


def prior_descriptions(function: Callable[[], Any], sites: Sites) -> dict[str, str]:
    """A prior that moves with other parameters is named without figures."""

    def elsewhere(site: Mapping[str, Any]) -> Any:
        if site["type"] == "sample" and not site["is_observed"]:
            to_support = distributions.biject_to(site["fn"].support)
            return to_support(jnp.full(to_support.inverse_shape(site["fn"].shape()), 0.3))
        return None

    others, found = traced(function, elsewhere), {}
    for name in latent_sites(sites):
        law = unwrapped(sites[name]["fn"])
        is_steady = describe_prior(law) == describe_prior(unwrapped(others[name]["fn"]))
        found[name] = describe_prior(law) if is_steady else f"{type(law).__name__}, hierarchical"
    return found
