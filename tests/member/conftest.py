import equinox as eqx
import jax
import numpy as np
import pytest

from jaxalm._engine import make_world, own_draws, path_measures, run_path, settle


@eqx.filter_jit
def _measure(market, member, method, names, shocks):
    def one(shocks):
        world = make_world(market, shocks, np.zeros(own_draws(member)), method)
        path = run_path(member, world, method, 3.0)
        found = path_measures(path, member.measures(path))
        return {name: found[name]() for name in names}, world.scenario

    return jax.vmap(one)(shocks)


@pytest.fixture
def on_paths(float64, quick_compilation):
    """A member's measures on a few paths, and the market's scenarios on them."""

    def run(market, member, names, paths=20, **options):
        method = settle(market, member, options).method
        shape = (paths, market.factors, method.clock.steps)
        shocks = np.random.default_rng(0).standard_normal(shape)
        return jax.tree.map(np.asarray, _measure(market, member, method, tuple(names), shocks))

    return run
