import equinox as eqx
import jax
import numpy as np
import pytest

from jaxalm._engine import make_world, own_draws, run_path
from jaxalm._engine.settings import settle


@eqx.filter_jit
def _follow(market, strategy, method, shocks, draws):
    def one(shocks, draws):
        world = make_world(market, shocks, draws, method)
        path = run_path(strategy, world, method)
        measures = {**strategy.measures(path), "account": path._ledger.nominal.wealth}
        return measures, path.outcomes.extras, world.scenario

    return jax.vmap(one)(shocks, draws)


@pytest.fixture
def follow(float64, follow_in_float32):
    return follow_in_float32


@pytest.fixture
def follow_in_float32(quick_compilation):
    """Run paths outside the engine: their measures, series and scenarios, and their own draws."""

    def run(market, strategy, paths, **options):
        method, generator = settle(market, strategy, options).method, np.random.default_rng(0)
        shocks = generator.standard_normal((paths, market.factors, method.clock.steps))
        draws = generator.standard_normal((paths, own_draws(strategy)))
        found = _follow(market, strategy, method, shocks, draws)
        return *jax.tree.map(np.asarray, found), draws[:, 1:]

    return run
