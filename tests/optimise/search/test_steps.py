import numpy as np
import pytest
from scipy import optimize

from jaxalm.optimise._search.steps import best_step, unmet


@pytest.mark.parametrize("seed", range(25))
def test_step_solves_the_quadratic_programme_as_scipy_does(seed):
    generator = np.random.default_rng(seed)
    root, jacobian = generator.normal(size=(4, 4)), generator.normal(size=(3, 4))
    curvature, gradient = root @ root.T + 0.1 * np.eye(4), 3 * generator.normal(size=4)
    excess = -jacobian @ generator.uniform(-0.4, 0.4, 4) - generator.uniform(0, 0.3, 3)
    edge = np.full(4, 0.5)

    def best(excess):
        return optimize.minimize(
            lambda d: d @ curvature @ d / 2 - gradient @ d,
            np.zeros(4),
            jac=lambda d: curvature @ d - gradient,
            bounds=optimize.Bounds(-edge, edge),
            constraints=optimize.LinearConstraint(jacobian, ub=-excess),
            options={"ftol": 1e-12},
        )

    move, multipliers = best_step(gradient, curvature, excess, jacobian, -edge, edge)
    np.testing.assert_allclose(move, best(excess).x, atol=1e-4)
    prices = [(best(excess + x).fun - best(excess - x).fun) / 2e-5 for x in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(multipliers, prices, atol=1e-3, rtol=1e-3)


def test_conflicting_limits_are_met_halfway_and_flagged():
    excess, jacobian = np.array([0.2, 0.2]), np.array([[1.0], [-1.0]])
    move = best_step(np.ones(1), np.eye(1), excess, jacobian, -np.ones(1), np.ones(1)).move
    assert move == pytest.approx(0, abs=1e-6)
    assert unmet(excess, jacobian, move).all()
