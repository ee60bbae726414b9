"""A user's NumPyro model through NUTS, to a posterior like any other."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import jax
import numpy as np
import xarray as xr
from numpyro.infer import MCMC, NUTS, Predictive, init_to_median

from jaxalm import AbstractMarket
from jaxalm._core import InputError, NumericalError

from ..._inference import (
    PRIOR_DRAWS,
    Draws,
    Posterior,
    Sampler,
    SamplerOptions,
    assemble,
    calibration_precision,
    prior_conflicts,
    warn_about,
)
from ..._reading import Series
from ..returns import returns_data
from .outside import checked_market, flattened, market_attributes, market_notices
from .program import LiveModel, Program

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "n_steps": "num_steps",
    "acceptance_rate": "accept_prob",
}


def fit_model(
    model: Callable[..., Any],
    *data: Any,
    market: AbstractMarket | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    returns: Mapping[str, Any] | None = None,
    **options: Unpack[SamplerOptions],
) -> Posterior:
    """Fit your own NumPyro model, and get its diagnostics, a file that loads, and a market.

    Args:
        model: A function that calls `numpyro.sample`. Its sample and deterministic sites that are
            named like the parameters of `market` become the market's draws.
        data: The model's arguments. A first one from `read_series` is taken for equities, and the
            model gets their log returns beyond the money account, as `fit_returns` prepares them.
            Other lists and pandas objects are passed on as arrays, unchanged.
        market: Where the draws go, such as `jaxalm.BlackScholes()` or a market of your own. It
            keeps the parameters that are not drawn. `Posterior.market` can be given it later.
        priors: NumPyro distributions, or tables as in a study, in place of the model's, by site.
        fixed: Sites to hold at a value.
        returns: The keys of `fit_returns` that prepare such a series, such as `money_rate`.
    """
    sampler = Sampler.from_options(options)
    market = None if market is None else checked_market(market)
    prepared = _returns(data, returns)
    if prepared is not None:
        data = (prepared["observed"].values, *data[1:])
    with calibration_precision():
        program = Program.of(model, data, priors, fixed)
        sampler.check_size(len(program.quantities))
        observed = program.observed(prepared)
        names = [*program.quantities, *program.fixed]
        observed = observed.assign_attrs(market_attributes(names, market))
        notices = observed.attrs.get("doubts", "").splitlines()
        notices += [] if market is None else market_notices(names, market)
        live = LiveModel(given=market, program=program).for_data(observed)
        draws, trace = _sampled(program, sampler)
        pooled = {name: x.ravel() for name, x in draws.items()}
        prior, rng = _prior(program, sampler.seed), np.random.default_rng(sampler.seed)
        notices += prior_conflicts({name: pooled[name] for name in prior}, prior)
        can_check = live.has_returns(observed) and program.sees(observed)
        found = assemble(
            draws,
            trace,
            prior,
            observed,
            model=live.name,
            maximum_likelihood={},
            priors=program.priors,
            fixed=program.fixed,
            notices=notices,
            misfits=live.misfits(pooled, observed, rng) if can_check else [],
            sampler=dataclasses.asdict(sampler),
        )
    posterior = Posterior(*found, live)
    warn_about(posterior, stacklevel=3)
    return posterior


def _returns(data: tuple[Any, ...], keys: Mapping[str, Any] | None) -> xr.Dataset | None:
    if keys is None and not (data and isinstance(data[0], Series)):
        return None
    if not data or not isinstance(keys, Mapping | None):
        raise InputError(
            f"returns = {keys!r} is not valid: give the model a series, and here a dictionary of "
            "the keys of `fit_returns` that prepare it."
        )
    return returns_data(data[0], **(keys or {}))


def _sampled(program: Program, sampler: Sampler) -> tuple[Draws, Draws]:
    start = functools.partial(init_to_median, num_samples=3)
    kernel = NUTS(program, target_accept_prob=sampler.target_acceptance, init_strategy=start)
    # Side by side, the chains share one compiled program and do not depend on the cores.
    chains = MCMC(
        kernel,
        num_warmup=sampler.warmup,
        num_samples=sampler.draws,
        num_chains=sampler.chains,
        chain_method="vectorized",
        progress_bar=False,
    )
    unwanted = [f"~z.{name}" for name in program.left_out]
    try:
        chains.run(jax.random.key(sampler.seed), extra_fields=(*_STATISTICS.values(), *unwanted))
    except RuntimeError as error:
        if "initial parameters" not in str(error):
            raise
        raise NumericalError(
            "The model gives these data no finite density. Check their unit, `fixed` and `priors`."
        ) from None
    sites = jax.device_get(chains.get_samples(group_by_chain=True))
    extra = jax.device_get(chains.get_extra_fields(group_by_chain=True))
    draws = {k: x for name in program.shapes for k, x in flattened(name, sites[name]).items()}
    return draws, {ours: extra[theirs] for ours, theirs in _STATISTICS.items()}


def _prior(program: Program, seed: int) -> Draws:
    """Empty if a prior is improper."""
    if not program.has_proper_priors:
        return {}
    predictive = Predictive(program, num_samples=PRIOR_DRAWS, return_sites=program.latent)
    sites = jax.device_get(jax.jit(predictive)(jax.random.key(seed)))
    found = {k: x[0] for name in sites for k, x in flattened(name, sites[name][None]).items()}
    return {name: x for name, x in found.items() if np.isfinite(x).all()}
