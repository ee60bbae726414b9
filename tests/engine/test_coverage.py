"""Do 95 % intervals hold the exact value? Run as a script, this prints the manual's table."""

import math
import re
import sys
import warnings

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxalm
from jaxalm import BlackScholes, Collective, simulate
from jaxalm.optimise import sensitivities

SEEDS, PATHS, YEARS = 200, 4096, 10
NODES, WEIGHTS = np.polynomial.legendre.leggauss(200)


class Promise(jaxalm.AbstractStrategy):
    """A continuous mix whose total log return has a floor, and a bonus above a hurdle."""

    equity_share: float = jaxalm.parameter(0.5, low=0, high=1)
    floor: float = jaxalm.parameter(-50.0)
    hurdle: float = jaxalm.parameter(0.4)
    bonus: float = jaxalm.parameter(0.0)

    def start(self, outlook):
        return jnp.zeros(()), jnp.zeros(())

    def step(self, state, outlook, returns):
        gain = state[0] + returns.mix(self.equity_share, "continuous")
        paid = jnp.maximum(gain, self.floor) + jnp.where(gain > self.hurdle, self.bonus, 0)
        return (gain, paid), jaxalm.Outcome(growth=paid - state[1], equity_share=self.equity_share)


def exact_promise(rule, aversion):
    """The return rises with one normal variable: integrate over it, from kink to kink."""
    share, floor, hurdle, bonus = (float(x) for x in rule.parameters().values())
    mean = YEARS * (0.03 + 0.05 * share - 0.02 * share**2)
    spread = max(0.2 * share * math.sqrt(YEARS), 1e-14)

    def at(z):
        gain = mean + spread * z
        return (np.maximum(gain, floor) + bonus * (gain > hurdle)) / YEARS

    def integral(function, low=-16.0, high=16.0):
        kinks = np.clip([(x - mean) / spread for x in (floor, hurdle)], low, high)
        edges = np.sort([low, high, *kinks])[:, None]
        half = np.diff(edges, axis=0) / 2
        z = edges[:-1] + half * (1 + NODES)
        return np.sum(half * WEIGHTS * np.exp(-(z**2) / 2) * function(at(z))) / math.sqrt(math.tau)

    edge, centre, power = stats.norm.ppf, at(0), YEARS * (1 - aversion)
    zero = max(-mean / spread, -16.0) if floor < 0 else -16.0
    excess, loss = integral(lambda x: x - centre), stats.norm.cdf(zero)
    equivalent = math.log(integral(lambda x: np.exp(power * x))) / power
    return {
        "mean_return": centre + excess,
        "mean_final_wealth": integral(lambda x: np.exp(YEARS * x)),
        "std_return": math.sqrt(integral(lambda x: (x - centre - excess) ** 2)),
        "median_return": centre,
        "q05_return": at(edge(0.05)),
        "q005_return": at(edge(0.005)),
        "es05_return": integral(lambda x: x, high=edge(0.05)) / 0.05,
        "es99_return": integral(lambda x: x, low=edge(0.99)) / 0.01,
        "shortfall_probability": loss,
        "deficit_return": integral(lambda x: x, high=zero) / loss,
        "certainty_equivalent_return": equivalent,
        "crra_final_wealth": math.exp(YEARS * equivalent),
        "cara_return": -math.log(integral(lambda x: np.exp(-aversion * x))) / aversion,
    }


def exact_ruin(rule, _):
    """With a fixed mix and rate, the log reserve is a random walk: carry its density along."""
    share = float(rule.equity_share)
    step = stats.norm(0.05 * share - 0.02 * share**2, 0.2 * share)
    levels, widths = 1.5 * (1 + NODES), 1.5 * WEIGHTS
    mass = widths * step.pdf(levels + math.log(1 - rule.initial_reserve_ratio))
    for _ in range(YEARS - 1):
        mass = widths * (step.pdf(levels[:, None] - levels) @ mass)
    return {"ruin_probability": 1 - mass.sum()}


def fund(equity_share):
    fixed = {"declaration_floor": 0.03, "declaration_cap": 0.03, "exposure_speed": 0}
    reserve = {"initial_reserve_ratio": 0.25, "rebalancing": "continuous"}
    return Collective(equity_share=equity_share, **fixed, **reserve)


# The strategy, the parameter of the slopes, the risk aversion, and the exact figures.
CASES = {
    "Usual": (Promise(), "equity_share", 3, exact_promise),
    "Rare loss": (Promise(equity_share=0.2), "equity_share", 3, exact_promise),
    "No risk": (Promise(equity_share=0), "equity_share", 3, exact_promise),
    "Aversion 10": (Promise(equity_share=1), "equity_share", 10, exact_promise),
    "Guarantee": (Promise(equity_share=0.8, floor=-0.1), "floor", 3, exact_promise),
    "Threshold": (Promise(bonus=0.2), "hurdle", 3, exact_promise),
    "Ruin": (fund(0.3), "equity_share", 3, exact_ruin),
    "Rare ruin": (fund(0.17), "equity_share", 3, exact_ruin),
}


def truths(rule, parameter, aversion, exact):
    value = float(getattr(rule, parameter))
    low, high = (value - 1e-5, value + 1e-5) if value else (1e-7, 2e-7)
    # Unlike `replace`, this may step beyond a share of 1.
    moved = (eqx.tree_at(lambda x: getattr(x, parameter), rule, np.array(x)) for x in (low, high))
    below, above = (exact(each, aversion) for each in moved)
    found = exact(rule, aversion)
    # A mean of the losses is undefined where there is none.
    names = [x for x in found if value or not x.startswith("deficit")]
    return {x: (found[x], (above[x] - below[x]) / (high - low)) for x in names}


def coverage(case):
    """By statistic: for value and slope, the shares of runs that miss unwarned, and that warn."""
    rule, parameter, aversion, _ = CASES[case]
    exact = truths(*CASES[case])
    names = list(CASES[case][-1](rule, aversion))
    options = {"years": YEARS, "steps_per_year": 1, "paths": PATHS, "risk_aversion": aversion}
    counts = {name: np.zeros((2, 2)) for name in exact}
    for seed in range(SEEDS):
        asked = {"statistics": names, "seed": seed, **options}
        result = simulate(BlackScholes(), rule, **asked)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            slopes = sensitivities(BlackScholes(), rule, parameters=parameter, **asked)
        texts = (" ".join(result.warnings), slopes.attrs.get("warnings", ""))
        for name, count in counts.items():
            estimates = (result[name], slopes.loc[name, parameter])
            for row, (value, se), truth, text in zip(
                count, estimates, exact[name], texts, strict=True
            ):
                is_warned = bool(re.search(rf"\b{name}\b", text))
                # Where nothing is random, float32 still rounds.
                misses = abs(value - truth) > 1.96 * se + 2e-6 * abs(truth) + 1e-8
                row += [misses and not is_warned, is_warned]
    return {name: count / SEEDS for name, count in counts.items()}


@pytest.mark.extended
@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_the_exact_value_or_carry_a_warning(case):
    shares = coverage(case)
    assert {name: x[:, 0] for name, x in shares.items() if x[:, 0].max() > 0.1} == {}
    # Warning about everything would pass too.
    for name in {"mean_return", "median_return", "certainty_equivalent_return"} & set(shares):
        assert shares[name][0, 1] < 0.1, name
    if case == "Usual":
        assert max(shares[x][1, 1] for x in ("std_return", "q05_return", "es05_return")) < 0.1


def test_the_exact_figures_are_those_of_the_normal_law():
    exact = exact_promise(Promise(equity_share=1), 10)
    assert exact["certainty_equivalent_return"] == pytest.approx(0.03 + 0.05 - 10 * 0.02)
    assert exact["std_return"] == pytest.approx(0.2 / math.sqrt(YEARS))
    assert exact["mean_final_wealth"] == pytest.approx(math.exp(0.08 * YEARS))


def tables():
    found = {case: coverage(case) for case in CASES}
    for cases in (list(CASES)[:6], list(CASES)[6:]):
        yield (f"\n| Statistic | {' | '.join(cases)} |\n{'|---' * (len(cases) + 1)}|")
        for name in found[cases[0]]:
            pairs = [found[case].get(name, []) for case in cases]
            cells = [
                " / ".join(
                    f"{100 - 100 * missed:.0f}{'†' * (warned > 0.5)}" for missed, warned in x
                )
                for x in (np.array(pair).tolist() for pair in pairs)
            ]
            yield (f"| `{name}` | {' | '.join(cell or '–' for cell in cells)} |")


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in tables())
