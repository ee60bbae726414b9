import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import special, stats

from jaxalm._core.numerics import log_return, simple_return
from jaxalm._engine.normal import erf_inv, erfc
from jaxalm._engine.principal_components import steps_of_components
from jaxalm._engine.random_bits import threefry
from jaxalm._engine.sampling import _sobol_directions, draw_block

KEY = np.array([3, 2026], np.uint32)


def draw(sampling, unit, size, shape):
    factors, own = draw_block(sampling, unit, KEY, np.uint32(0), size, shape)
    return np.concatenate([own, *factors])


def test_generator_is_jaxs_threefry():
    counters = np.random.default_rng(0).integers(0, 2**32, (2, 100), np.uint32)
    ours = threefry(jnp.asarray(KEY), *jnp.asarray(counters))
    np.testing.assert_array_equal(np.concatenate(ours), threefry_2x32(KEY, counters.ravel()))


def test_inverse_error_function_holds_out_to_the_last_float():
    x = np.concatenate([np.linspace(1e-6, 0.999, 10_000), 1 - np.arange(1, 20_000) / 2**24])
    x = np.concatenate([x, -x]).astype(np.float32)
    np.testing.assert_allclose(erf_inv(jnp.asarray(x)), special.erfinv(x.astype(float)), rtol=1e-6)
    np.testing.assert_allclose(jax.grad(erf_inv)(0.5), jax.grad(jax.lax.erf_inv)(0.5), rtol=1e-5)


def test_normal_tail_keeps_its_relative_accuracy():
    x = np.linspace(-8.5, 8.5, 10_001, dtype=np.float32)
    # Rounding x² alone costs 4e-6 at the far end.
    np.testing.assert_allclose(erfc(jnp.asarray(x)), special.erfc(x.astype(float)), rtol=5e-6)
    np.testing.assert_allclose(jax.grad(erfc)(1.5), jax.grad(jax.lax.erfc)(1.5), rtol=1e-5)


def test_fast_returns_are_exact_in_double_precision(float64):
    sizes = 10.0 ** np.linspace(-300, 1.5, 5000)
    logs = np.concatenate([sizes, -sizes, np.linspace(-3, 3, 5000)])
    np.testing.assert_allclose(simple_return(logs), np.expm1(logs), rtol=4e-15)
    simple = np.expm1(logs[logs > -20])
    np.testing.assert_allclose(log_return(simple), np.log1p(simple), rtol=2e-15)
    assert np.isnan([simple_return(np.nan), log_return(np.nan)]).all()
    assert simple_return(-np.inf) == -1
    assert not np.isfinite(simple_return(1e4))
    np.testing.assert_allclose(jax.grad(simple_return)(0.3), np.exp(0.3), rtol=1e-15)


def test_fast_returns_match_numpy():
    x = np.geomspace(1e-9, 0.9, 2000).astype(np.float32)
    for signed in (x, -x):
        np.testing.assert_allclose(log_return(signed), np.log1p(signed.astype(float)), rtol=2e-5)
        np.testing.assert_allclose(simple_return(signed), np.expm1(signed.astype(float)), rtol=2e-5)
    assert np.isfinite(log_return(-1.5))


@pytest.mark.extended
@pytest.mark.parametrize(
    ("sampling", "unit"), [("independent", 1), ("latin-hypercube", 64), ("sobol", 64)]
)
def test_shocks_are_independent_standard_normals(sampling, unit):
    size = 2**14
    shocks = draw(sampling, unit, size, (2, 6, 2))
    assert stats.kstest(shocks.ravel(), "norm").pvalue > 1e-4
    correlations = np.corrcoef(shocks) - np.eye(len(shocks))
    assert np.abs(correlations).max() < 5 / np.sqrt(size)


@pytest.mark.extended
@pytest.mark.parametrize("sampling", ["latin-hypercube", "sobol"])
def test_a_replicate_has_one_point_in_each_stratum(sampling):
    strata = (special.ndtr(draw(sampling, 64, 128, (0, 1, 9)).astype(float)) * 64).astype(int)
    for replicate in np.split(strata, 2, axis=1):
        assert (np.sort(replicate) == np.arange(64)).all()


def test_sobol_directions_span_scipys_points():
    directions = _sobol_directions(5, 4)
    ours = [
        tuple(np.bitwise_xor.reduce(directions * ((index >> np.arange(4)) & 1), axis=1) / 2**32)
        for index in range(16)
    ]
    assert set(ours) == set(map(tuple, stats.qmc.Sobol(5, scramble=False).random(16)))


@pytest.mark.parametrize("steps", [1, 12, 120, 240, 420, 487])
def test_principal_components_are_those_of_a_random_walk(steps):
    rotate = jax.jit(lambda unit: steps_of_components(lambda rows: unit[rows], steps))
    rotation = np.asarray(rotate(np.eye(steps)), float)
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(steps), atol=1e-6)
    assert np.all(rotation[0] > 0)
    walk = np.tril(np.ones((steps, steps)))
    variances = np.sum((walk @ rotation) ** 2, axis=0)
    np.testing.assert_allclose(variances, np.linalg.eigvalsh(walk @ walk.T)[::-1], rtol=1e-5)
