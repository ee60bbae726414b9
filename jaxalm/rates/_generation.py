"""Filling a scenario set, one block of paths for each device at a time.

The engine's `map_paths` joins and sorts its results on the devices. That is nothing for a few
numbers a path, but most of the work for whole paths. Here each block is copied just once.
"""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh, PartitionSpec

from .._core import AbstractMarket, NumericalError, compiled
from .._engine import Method, Settings, draw_block, make_key, unit_size
from .._markets import Mixture
from ._affine import Affine
from ._mixtures import rate_market

INDICES = {
    "cash": "money_account",
    "equity": "equity_index",
    "bond": "bond_index",
    "inflation": "price_index",
}
# Values in a block. A CPU wants them in cache; a GPU needs far more to fill its cores.
_BLOCK_VALUES = {"cpu": 2**21, "accelerator": 2**26}
_LANES = 64


def generate(
    market: AbstractMarket, terms: np.ndarray, settings: Settings, count: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """All `count` series as (series, dates, paths): indices, then factors, then zero rates.

    With them come the parameters that each path of a mixture drew.
    """
    paths, method, devices = settings.paths, settings.method, tuple(jax.local_devices())
    rows = np.empty((count, method.clock.steps + 1, paths), jnp.result_type(float))
    drawn = np.empty((len(_drawn_names(market)), paths), rows.dtype)
    values = _BLOCK_VALUES["cpu" if jax.default_backend() == "cpu" else "accelerator"]
    size = min(values // rows[..., 0].size, -(-paths // len(devices)) + _LANES - 1)
    size = max(size - size % _LANES, _LANES)
    key, unit = make_key(settings.seed), unit_size(method.sampling, paths)

    def start(first: int) -> Any:
        firsts = first + size * np.arange(len(devices), dtype=np.uint32)
        return _blocks((market, terms, key), firsts, method, unit, size, devices)

    stride, pending = size * len(devices), start(0)
    for first in range(0, paths, stride):
        # The next call runs while this one's results are copied.
        (today, later, final), pending = pending, first + stride < paths and start(first + stride)
        if not np.isfinite(np.asarray(final)).all():
            raise NumericalError(
                "An index overflowed on some path. Try less extreme parameters, a shorter horizon "
                "or float64."
            )
        _place(rows[:, 0, first:], today[0], method.sampling)
        if len(drawn):
            _place(drawn[:, first:], today[1], method.sampling)
        for row, series in zip(rows, later, strict=True):
            _place(row[1:, first:], series, method.sampling)
    return rows, dict(zip(_drawn_names(market), drawn, strict=True))


def _drawn_names(market: AbstractMarket) -> list[str]:
    draws = market.draws if isinstance(market, Mixture) else {}
    names = rate_market(market).parameters()
    return [name for name in names if name in draws or name.rpartition(".")[0] in draws]


def _place(target: np.ndarray, blocks: Array, sampling: str) -> None:
    """Copy each device's block. Antithetic twins are half a block apart, and become neighbours."""
    for shard in blocks.addressable_shards:
        block, place = np.asarray(shard.data), target[:, shard.index[1]]
        twins = 2 if sampling == "antithetic" else 1
        for twin, half in enumerate(np.split(block, twins, axis=1)):
            part = place[:, twin::twins]
            part[...] = half[:, : part.shape[1]]


@compiled
def _blocks(
    inputs: Any, firsts: Any, method: Method, unit: int, size: int, devices: tuple[Any, ...]
) -> tuple[list[Array], list[Array], Array]:
    """Today's values and parameters (each, paths), each series (steps, paths), and their ends."""
    clock = method.clock
    arrays, static = eqx.partition(inputs, eqx.is_array)

    def on_device(arrays: Any, first: Array) -> tuple[list[Array], list[Array], Array]:
        market, terms, key = eqx.combine(arrays, static)
        terms, times = terms[:, None], jnp.arange(clock.steps + 1) * clock.step_length

        def on_path(shocks: list[Array], draws: Array) -> list[list[Array]]:
            model = market.for_path(draws[0])
            fixed, slopes = model._bond_exponent(times, terms)
            yields = Affine(fixed / terms, jnp.hstack(slopes) / terms)
            records = model._step(times[:-1], clock.step_length).record(shocks, yields)
            series = [
                [*(indices[leg] for leg in INDICES if leg in indices), *factors, *rates]
                for indices, factors, rates in records
            ]
            return [*series, [model.parameters()[name] for name in _drawn_names(market)]]

        shape = (market.factors, clock.steps, 1)
        drawn = draw_block(method.sampling, unit, key, first[0], size, shape)
        today, later, own = jax.vmap(on_path, -1, -1)(*drawn)
        opening = [jnp.stack(each) for each in (today, own) if each]
        return opening, later, jnp.stack([series[-1] for series in later])

    mesh, split = Mesh(np.array(devices), ("blocks",)), PartitionSpec(None, "blocks")
    specs = (PartitionSpec(), PartitionSpec("blocks"))
    sharded = jax.shard_map(on_device, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False)
    return sharded(arrays, firsts)
