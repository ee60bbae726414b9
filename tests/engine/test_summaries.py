"""Known values are summarised by NumPy and traced ones by JAX, with the same findings."""

import jax
import numpy as np
import pytest

from jaxalm import BlackScholes, Collective
from jaxalm._engine import Statistic, finding_of, settle, summary_of
from jaxalm._engine.precision import PathDraws

pytestmark = pytest.mark.usefixtures("quick_module")

PATHS, UNIT, DRAWS = 4096, 2, 50
METHOD = settle(BlackScholes(), Collective(), {"plan": "savings"}).method
LEVELS = {"q": 0.05, "es": 0.99, "below": 0.8}
KINDS = ["mean", "std", "lowest", "highest", "deficit", "cara", "crra", "equivalent_rate", *LEVELS]


def samples(random):
    normal = random.standard_normal(PATHS)
    yield from (np.exp(normal / 3), np.maximum(1 + normal / 5, 0.8), np.full(PATHS, 1.25))


@pytest.mark.parametrize("kind", KINDS)
def test_numpy_and_jax_find_the_same(kind):
    statistic, random = Statistic("", "", kind, LEVELS.get(kind, 0)), np.random.default_rng(0)

    def find(values, log_weights, taken):
        summary = summary_of(statistic, values, UNIT, METHOD, np.array(4.0), None, log_weights)
        return finding_of(summary, values, UNIT, PathDraws(taken, DRAWS, np.array(30.0)))

    compiled = jax.jit(find)
    for sample in samples(random):
        values = np.float32(sample - (kind == "deficit"))
        given = (
            values,
            np.float32(random.normal(0, 0.1, PATHS)),
            random.integers(DRAWS, size=PATHS),
        )
        with np.errstate(all="ignore"):
            ours, theirs = find(*given), jax.device_get(compiled(*given))
        assert isinstance(ours.value, np.ndarray | np.generic)
        assert ours.value == pytest.approx(theirs.value, rel=2e-6, abs=1e-7)
        assert (ours.path_se is None) == (theirs.path_se is None)
        if ours.path_se is not None:
            np.testing.assert_allclose(ours[1:], theirs[1:], rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("kind", ["mean", "std", "cara", "crra"])
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_an_undefined_path_leaves_no_finite_statistic(kind, bad):
    values = np.float32([1, 2, bad, 3])
    with np.errstate(all="ignore"):
        summary = summary_of(Statistic("", "", kind), values, UNIT, METHOD, np.array(4.0))
    assert not np.isfinite(summary.value)
