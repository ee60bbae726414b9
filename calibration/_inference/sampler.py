"""NumPyro's NUTS as one compiled program, with the chains spread over the devices."""

import dataclasses
import functools
from typing import Any, TypedDict

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, PartitionSpec
from numpyro.infer import NUTS
from numpyro.infer.util import ParamInfo

from jaxalm._core import Domain, InputError, as_numbers, check_choice, check_count

from .compiling import quick_jit
from .frames import Frame, sampling_frame
from .model import Model
from .modes import potential_and_slope
from .problem import Problem, Target

# Chains start this many posterior standard deviations apart, so that R-hat can see a failure.
_OVERDISPERSION = 2.0
# With more parameters, the frame knows their covariances better than a warm-up could learn them.
_MOST_DENSE = 20
# 400 MB of positions and sampler statistics, of which a fit holds several copies.
_MOST_NUMBERS, _STATISTICS = 50_000_000, 4


class SamplerOptions(TypedDict, total=False):
    """Keyword options of every fit.

    Attributes:
        chains: 4 by default, however many cores there are.
        warmup: Steps of each chain that tune the sampler and are thrown away; 1,000 by default.
        draws: Steps of each chain that are kept; 1,000 by default.
        target_acceptance: 0.9 by default. Higher is slower and gives fewer divergences.
        seed: 0 by default.
    """

    chains: int
    warmup: int
    draws: int
    target_acceptance: float
    seed: int


@dataclasses.dataclass(frozen=True)
class Sampler:
    """The options, checked and with the defaults filled in."""

    chains: int = 4
    warmup: int = 1000
    draws: int = 1000
    target_acceptance: float = 0.9
    seed: int = 0

    def __post_init__(self) -> None:
        check_count("chains", self.chains, 2, 64)
        check_count("warmup", self.warmup, 0, 100_000)
        check_count("draws", self.draws, 10, 100_000)
        check_count("seed", self.seed, 0, 2**32 - 1)
        Domain(0, 1, True, True).check("target_acceptance", as_numbers(self.target_acceptance))

    @classmethod
    def from_options(cls, options: Any, model: Model | None = None) -> "Sampler":
        for name in options:
            check_choice("option", name, SamplerOptions.__annotations__)
        return cls(**{**(model.sampler_options if model else {}), **options})

    def check_size(self, parameters: int) -> None:
        """Refuse at the outset what could not be held, saved and loaded."""
        most = _MOST_NUMBERS // (parameters + _STATISTICS)
        if self.chains * (self.warmup + self.draws) > most:
            raise InputError(
                f"chains = {self.chains} with warmup = {self.warmup:,} and draws = {self.draws:,} "
                f"is too much: with {parameters} parameters, up to {most:,} steps in all are valid."
            )


def sample(
    problems: list[Problem],
    sampler: Sampler,
    rng: np.random.Generator,
    *,
    room: int | None = None,
) -> dict[str, np.ndarray]:
    """Positions and sampler statistics, with a chain for each entry of `problems`."""
    prepared = {
        problem: (problem.target(room), sampling_frame(problem, room))
        for problem in dict.fromkeys(problems)
    }
    model = problems[0].model
    starts = _OVERDISPERSION * rng.standard_normal((len(problems), len(model.parameters)))
    keys = rng.integers(2**32, size=(len(problems), 2), dtype=np.uint32)
    jobs = (_job(model, *prepared[each], x) for each, x in zip(problems, starts, strict=True))
    stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *jobs)
    devices = jax.local_devices()
    used = max(n for n in range(1, len(devices) + 1) if len(problems) % n == 0)
    run = _program(model, sampler.warmup, sampler.draws, tuple(devices[:used]))
    acceptance = np.full(len(problems), sampler.target_acceptance)
    return jax.device_get(run((*stacked, keys, acceptance)))


def _job(model: Model, target: Target, frame: Frame, start: np.ndarray) -> tuple[Any, ...]:
    """Given the potential at its start, a chain compiles one copy of the model instead of two."""
    value, slope = jax.device_get(potential_and_slope(model, target, frame.position(start), True))
    return target, frame, start, value, slope


@functools.cache
def _program(model: Model, warmup: int, draws: int, devices: tuple) -> Any:
    def chain(job: tuple[Target, Frame, Array, Array, Array, Array, Array]) -> dict[str, Array]:
        target, frame, start, value, slope, key, acceptance = job

        def potential(whitened: Array) -> Array:
            position = frame.position(whitened)
            return -target.log_likelihood(model, position) - target.log_priors(position).sum()

        kernel = NUTS(
            potential_fn=potential,
            dense_mass=len(start) <= _MOST_DENSE,
            target_accept_prob=acceptance,
        )

        def advance(state: Any, _: None) -> tuple[Any, dict[str, Array]]:
            state = kernel.sample(state, (), {})
            return state, {
                "position": frame.position(state.z),
                "diverging": state.diverging,
                "energy": state.energy,
                "n_steps": state.num_steps,
                "acceptance_rate": state.accept_prob,
            }

        known = ParamInfo(start, value, *jax.vjp(frame.position, start)[1](slope))
        first = kernel.init(jax.random.wrap_key_data(key, impl="threefry2x32"), warmup, known)
        _, trace = jax.lax.scan(advance, first, length=warmup + draws)
        return {name: values[warmup:] for name, values in trace.items()}

    on_device = functools.partial(jax.lax.map, chain)
    if len(devices) == 1:
        return quick_jit(on_device)
    split, mesh = PartitionSpec("chains"), Mesh(np.array(devices), ("chains",))
    return quick_jit(
        jax.shard_map(on_device, mesh=mesh, in_specs=split, out_specs=split, check_vma=False)
    )
