"""Many paths at once: in blocks that fit the cache, spread over all devices."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from .sampling import draw_block, in_path_order

# Path-steps in a block. A CPU wants them in cache; a GPU needs far more to fill its cores.
_BLOCK_VALUES = {"cpu": 2**18, "accelerator": 2**25}
# Each step of a block has a fixed cost, so blocks stay wide for as long as memory allows.
_BLOCK_RANGE = {"cpu": (2**10, 2**11), "accelerator": (2**10, 2**17)}
_MOST_BLOCK_VALUES = {"cpu": 2**23, "accelerator": 2**27}
_LANES = 32

EachPath = Callable[..., Any]


@dataclasses.dataclass(frozen=True)
class Layout:
    """How the paths of one compiled call are cut up. It does not affect the results."""

    paths: int
    sampling: str
    unit: int
    shape: tuple[int, int, int]
    block: int
    blocks: int
    devices: tuple[Any, ...]


def lay_out(
    paths: int, sampling: str, unit: int, shape: tuple[int, int, int], platform: str | None = None
) -> Layout:
    """Cut `paths` into equal blocks, the same number for every device."""
    kind = "cpu" if (platform or jax.default_backend()) == "cpu" else "accelerator"
    largest = int(np.clip(_BLOCK_VALUES[kind] // shape[1], *_BLOCK_RANGE[kind]))
    largest = min(largest, _MOST_BLOCK_VALUES[kind] // shape[1])
    largest -= largest % _LANES
    devices = tuple(jax.devices())
    if paths <= 2 * _LANES and jax.process_count() == 1:
        return Layout(paths, sampling, unit, shape, paths, 1, devices[:1])
    blocks = math.ceil(paths / largest / len(devices)) * len(devices)
    block = math.ceil(paths / blocks / _LANES) * _LANES
    return Layout(paths, sampling, unit, shape, block, blocks, devices)


def map_paths(
    on_path: Callable[[Any, Array, Array], Any],
    inputs: Any,
    layout: Layout,
    key: Array,
    first_path: Array,
) -> Any:
    """`on_path(inputs, shocks, draws)` for every path, with paths on the results' last axis."""

    def on_block(inputs: Any, each_path: EachPath) -> Any:
        return each_path(functools.partial(on_path, inputs))

    return map_blocks(on_block, inputs, layout, key, first_path)


def map_blocks(
    on_block: Callable[[Any, EachPath], Any],
    inputs: Any,
    layout: Layout,
    key: Array,
    first_path: Array | np.ndarray,
    given_shocks: Array | None = None,
) -> Any:
    """`on_block(inputs, each_path)` for every block, joined on the results' last axis.

    `each_path(function, *more)` calls `function(shocks, draws, *more)` for the block's paths, which
    are on the last axis of `more` and of the results. `given_shocks` (paths, steps, factors) take
    the place of the drawn ones.
    """
    arrays, static = eqx.partition(inputs, eqx.is_array)

    # A reverse-mode gradient recomputes each block and so never holds more than one.
    @jax.checkpoint
    def run_block(shared: Any, first: Array, given: Array | None) -> Any:
        arrays, key = shared
        sampling = layout.sampling if given is None else "independent"
        unit = layout.unit if given is None else 1
        shocks, draws = draw_block(sampling, unit, key, first, layout.block, layout.shape)
        # Stacked within vmap they would have paths first, and slices would be transposed back.
        stacked = jnp.stack(shocks) if shocks else jnp.zeros((*layout.shape[:2], layout.block))
        stacked = stacked if given is None else given.T.astype(float)

        def each_path(function: Callable[..., Any], *more: Any) -> Any:
            return jax.vmap(function, -1, -1)(stacked, draws, *more)

        results = on_block(eqx.combine(arrays, static), each_path)
        return jax.tree.map(lambda x: in_path_order(sampling, x), results)

    def on_device(shared: Any, blocks: tuple[Array, Array | None]) -> Any:
        return jax.lax.map(lambda block: run_block(shared, *block), blocks)

    firsts = first_path + layout.block * jnp.arange(layout.blocks, dtype=jnp.uint32)
    if given_shocks is not None:
        padding = layout.blocks * layout.block - layout.paths
        padded = jnp.pad(given_shocks, ((0, padding), (0, 0), (0, 0)))
        given_shocks = padded.reshape(layout.blocks, layout.block, *padded.shape[1:])
    results = _across(layout.devices, on_device)((arrays, key), (firsts, given_shocks))

    def join(x: Array) -> Array:
        return jnp.moveaxis(x, 0, -2).reshape(*x.shape[1:-1], -1)[..., : layout.paths]

    return jax.tree.map(join, results)


def _across(devices: tuple[Any, ...], on_device: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Split the second argument over the devices, and give each of them all the results."""
    if len(devices) == 1:
        return on_device
    mesh = Mesh(np.array(devices), ("blocks",))
    whole, split = PartitionSpec(), PartitionSpec("blocks")
    sharded = jax.shard_map(
        on_device, mesh=mesh, in_specs=(whole, split), out_specs=split, check_vma=False
    )
    return lambda *args: jax.lax.with_sharding_constraint(
        sharded(*args), NamedSharding(mesh, whole)
    )
