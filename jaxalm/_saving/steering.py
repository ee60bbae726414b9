"""A neural network that sets any strategy's parameters anew at every step."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import (
    CHARGES,
    InputError,
    Outcome,
    Outlook,
    Path,
    Returns,
    Scalar,
    as_numbers,
    check_choice,
    clip,
    parameter,
)
from .wrapper import AbstractStrategyWrapper

UNITS = 16
SEEN, STEERED = "seen_", "steered_"
# A longer array in a state, such as one account for each cohort, is too much for the network.
_MOST_ENTRIES = 4
_OUTPUT_SCALE = 0.25
_LEAST_ACCOUNT = 1e-6


class _State(NamedTuple):
    rule: Any
    account: Array


def _as_bounds(steer: Any) -> Any:
    if not isinstance(steer, Mapping):
        return steer
    return {name: as_numbers(pair) for name, pair in steer.items()}


class NeuralSteering(AbstractStrategyWrapper):
    """A strategy whose parameters a network sets before each step, from what is known then.

    `optimise.train_policy` builds and trains it. The network has one layer of sixteen tanh units.
    It can see the numbers in the rule's state, the safe rate and, with `sees_horizon`, the time
    and the account. `trajectories` has its choices as `steered_NAME`.

    Attributes:
        rule: Any strategy. Its own values are what the network corrects.
        steer: For each parameter that the network sets, its lowest and highest value.
        sees_horizon: False for a fund without an end, which must not learn when the run stops.
        centres, gains: For each number that can be seen, what is subtracted and what it is then
            multiplied by.
        weights: The units' weights on each input and their offsets, then the outputs' weights on
            each unit and their offsets. Without them the rule runs as it is.
    """

    steer: dict[str, Array] = eqx.field(converter=_as_bounds, kw_only=True)
    sees_horizon: bool = eqx.field(default=True, static=True, kw_only=True)
    centres: Array | None = parameter(None, shape=(None,))
    gains: Array | None = parameter(None, shape=(None,))
    weights: Array | None = parameter(None, shape=(None,))

    def __check_init__(self) -> None:
        if not isinstance(self.steer, dict) or not self.steer:
            raise InputError(
                f"steer = {self.steer!r} is not valid: give [low, high] for some parameters."
            )
        known = {name: (x, domain) for name, x, domain in self.rule._adjustable()}
        steerable = [x for x in known if known[x][0] is not None and _is_the_rules_own(x)]
        for name, pair in self.steer.items():
            check_choice("steer", name, steerable)
            dataclasses.replace(known[name][1], shape=(2,)).check(f"steer.{name}", pair)
            if isinstance(pair, np.ndarray) and not pair[0] < pair[1]:
                raise InputError(f"steer.{name} = {pair.tolist()} is not valid: give low first.")
        if self.weights is not None:
            sizes = [0 if x is None else np.size(x) for x in (self.centres, self.gains)]
            if sizes[0] != sizes[1] or len(self.weights) != _size(sizes[0], len(self.steer)):
                raise InputError(
                    "weights, centres and gains do not fit each other: take all three from "
                    "train_policy."
                )

    def untrained(self, seen: Mapping[str, Any]) -> Self:
        """With a network that changes nothing yet, scaled to the trajectories of this policy."""
        series = [np.asarray(seen[x]) for x in sorted(seen) if x.startswith(SEEN)]
        low, centres, high = np.array([np.nanquantile(x, [0.1, 0.5, 0.9]) for x in series]).T
        spreads = np.where(high > low, (high - low) / 2.5, [np.nanstd(x) for x in series])
        varies = spreads > 1e-6 * np.abs(centres) + 1e-12
        gains = varies / np.where(varies, spreads, 1)
        hidden = np.random.default_rng(0).standard_normal((len(series) + 1) * UNITS)
        weights = np.pad(hidden, (0, (UNITS + 1) * len(self.steer)))
        return self.replace(centres=centres, gains=gains, weights=weights)

    def start(self, outlook: Outlook) -> _State:
        return _State(self.rule.start(outlook), jnp.zeros(()))

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[_State, Outcome]:
        account = state.account + outlook.premium
        seen = [jnp.asarray(x, float) for x in self._seen(state.rule, account, outlook)]
        if self.weights is None:
            rule, extras = self.rule, {f"{SEEN}{i:03}": x for i, x in enumerate(seen)}
        else:
            values = self._values(seen)
            rule = self.rule._adjusted(values)
            extras = {STEERED + name: x for name, x in values.items()}
        following, outcome = rule.step(state.rule, outlook, returns)
        outcome = dataclasses.replace(outcome, extras={**outcome.extras, **extras})
        return _State(following, account * jnp.exp(outcome.growth)), outcome

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        return self.rule.measures(dataclasses.replace(path, final_state=path.final_state.rule))

    def _seen(self, state: Any, account: Array, outlook: Outlook) -> Iterator[Scalar]:
        yield outlook.safe_rate
        for leaf in jax.tree.leaves(state):
            if jnp.size(leaf) <= _MOST_ENTRIES:
                yield from jnp.ravel(leaf)
        if self.sees_horizon:
            yield outlook.time
            # An account grows with time, and so would give it away.
            yield jnp.log((account + _LEAST_ACCOUNT) / (outlook.premiums_paid + _LEAST_ACCOUNT))

    def _values(self, seen: Sequence[Array]) -> dict[str, Array]:
        centres, gains, weights = map(jnp.asarray, (self.centres, self.gains, self.weights))
        if len(seen) != len(centres):
            raise InputError(
                f"The network was built for {len(centres)} inputs, and this rule has {len(seen)}: "
                "train it again."
            )
        # Within the product, the offsets get their gradient far sooner than from a sum over paths.
        inputs = jnp.append((jnp.stack(seen) - centres) * gains, 1)
        hidden = weights[: len(inputs) * UNITS].reshape(-1, UNITS)
        activity, given = jnp.tanh(inputs @ hidden), self.rule.parameters()
        outputs = weights[hidden.size :].reshape(len(self.steer), UNITS + 1)
        changes = _OUTPUT_SCALE * (activity @ outputs[:, :-1].T + outputs[:, -1])
        # A dictionary comes out of jit in the order of its keys.
        return {
            name: clip(given[name] + (high - low) * change, low, high)
            for (name, (low, high)), change in zip(sorted(self.steer.items()), changes, strict=True)
        }


def _is_the_rules_own(name: str) -> bool:
    """The engine applies charges and a portfolio, once for the whole run."""
    return not {*CHARGES, "portfolio"} & set(name.split("."))


def _size(inputs: int, outputs: int) -> int:
    return (inputs + 1) * UNITS + (UNITS + 1) * outputs
