"""Statistics over a grid of parameter values, on common shocks."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from .._core import AbstractMarket, AbstractStrategy, Domain, InputError, as_numbers
from .batches import (
    Progress,
    as_table,
    batch_size,
    check_finite,
    find_in_batches,
    paths_run,
    running,
)
from .caveats import caveats
from .checkpoint import Checkpoint, remembered
from .design import Design
from .estimation import check_design, read_statistics
from .measurement import packed, unpacked
from .settings import Options, Settings, settle
from .several_markets import as_markets, naming_market, on_one_clock, part_of
from .statistics import Statistic

if TYPE_CHECKING:
    import xarray as xr

MAX_SETTINGS = 100_000
# Settings times paths in one compiled call, which bounds memory and the work lost to a kill.
_CHUNK_VALUES = 2**21

Grid = Mapping[str | tuple[str, ...], Any]


class Axis(NamedTuple):
    """Parameters that move together, and their values: one row for each position."""

    names: tuple[str, ...]
    values: np.ndarray


def sweep(
    market: AbstractMarket | Mapping[str, AbstractMarket],
    strategy: AbstractStrategy,
    grid: Grid,
    *,
    statistics: Iterable[str] | None = None,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    **options: Unpack[Options],
) -> "xr.Dataset":
    """Simulate every combination of the given values, on the same shocks and compiled once.

    Args:
        market: One market, or several by label (see `Markets`), which add the dimension `market`.
        grid: Values for each parameter: `{"equity_share": [0.25, 0.5], "market.volatility": ...}`.
            Parameters under a tuple of names move together, with one tuple of values a position.
        statistics: As for `simulate`.
        progress: Called with the share of the work that is done.
        checkpoint: Where finished parts are kept. The same sweep, given it again, skips them.
        options: See `Options`.

    Returns:
        A variable for each statistic and `NAME_se` for its standard error, over one dimension
        for each entry of the grid. Any warnings are in `attrs["warnings"]`, one a line.
    """
    import xarray as xr

    if isinstance(market, Mapping):
        markets, parts = as_markets(market), []
        keys = on_one_clock(markets, strategy, options) | {"checkpoint": checkpoint}
        is_plain = statistics is None or isinstance(statistics, str)
        keys["statistics"] = statistics if is_plain else list(statistics or ())
        for index, (label, each) in enumerate(markets.items()):
            with naming_market(label):
                advance = part_of(progress, index, len(markets))
                parts.append(sweep(each, strategy, grid, progress=advance, **keys))
        # Of the usual statistics, the real ones stay only if every market has inflation.
        shared = [name for name in parts[0].data_vars if all(name in part for part in parts)]
        joined = xr.concat(
            [part[shared] for part in parts], "market", coords="minimal", compat="equals"
        )
        paths = max(part.attrs["paths"] for part in parts)
        joined.attrs = _attributes(
            paths,
            [
                f"In the market {label!r}: {text}"
                for label, part in zip(markets, parts, strict=True)
                for text in part.attrs.get("warnings", "").splitlines()
            ],
        )
        return joined.assign_coords(market=list(markets))
    design, settings = Design(market, strategy), settle(market, strategy, options)
    with running(settings):
        axes = read_grid(design, grid)
        points = grid_points(design, axes, settings)
        first = design.replace({name: values[0] for name, values in points.items()})
        wanted = read_statistics(first, settings.method, statistics)
        if clash := next((s.name for s in wanted if s.name in points), None):
            raise InputError(f"statistic {clash!r} is also on the grid: ask for 'mean_{clash}'.")
        findings = unpacked(_run_chunks(first, settings, wanted, points, progress, checkpoint))
    check_finite(wanted, [found.value for found in findings])
    table = as_table([found.estimate for found in findings])
    dimensions, shape = [axis.names[0] for axis in axes], [len(axis.values) for axis in axes]
    variables = {
        statistic.name + suffix: (dimensions, row.reshape(shape))
        for statistic, rows in zip(wanted, table, strict=True)
        for suffix, row in zip(("", "_se"), rows, strict=True)
    }
    coordinates = {
        name: (axis.names[0], column)
        for axis in axes
        for name, column in zip(axis.names, axis.values.T, strict=True)
    }
    warnings = caveats(market, wanted, findings, settings)
    where = [f"In at least one setting: {text}" for text in warnings]
    return xr.Dataset(variables, coordinates, attrs=_attributes(paths_run(settings), where))


def _attributes(paths: int, warnings: Sequence[str]) -> dict[str, Any]:
    return {"paths": paths} | ({"warnings": "\n".join(warnings)} if warnings else {})


def read_grid(design: Design, grid: Grid) -> list[Axis]:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError(f"grid = {grid!r} is not valid: give values for at least one parameter.")
    axes = []
    for key, given in grid.items():
        names, values = ((key,) if isinstance(key, str) else tuple(key)), as_numbers(given)
        shape = (None,) if isinstance(key, str) else (None, len(names))
        Domain(shape=shape).check(", ".join(names), values)
        if len(values) == 0:
            raise InputError(f"{', '.join(names)} = [] is not valid: give at least one value.")
        axes.append(Axis(names, np.asarray(values, float).reshape(-1, len(names))))
    named = [name for axis in axes for name in axis.names]
    for name in named:
        design.domain("grid", name)
        if named.count(name) > 1:
            raise InputError(f"{name} stands in the grid twice: give it once.")
    size = math.prod(len(axis.values) for axis in axes)
    if size > MAX_SETTINGS:
        raise InputError(f"grid has {size:,} settings: give at most {MAX_SETTINGS:,}.")
    return axes


def grid_points(design: Design, axes: Sequence[Axis], settings: Settings) -> dict[str, np.ndarray]:
    """Each parameter's value in every setting, checked as a design of its own would be."""
    names = [name for axis in axes for name in axis.names]
    rows = np.array([np.concatenate(row) for row in itertools.product(*(a.values for a in axes))])
    for row in rows:
        check_design(design.replace(dict(zip(names, row, strict=True))), settings.method)
    return dict(zip(names, rows.T, strict=True))


def _run_chunks(
    design: Design,
    settings: Settings,
    statistics: tuple[Statistic, ...],
    points: dict[str, np.ndarray],
    progress: Progress | None,
    checkpoint: Checkpoint | None,
) -> np.ndarray:
    """The findings, as (statistics, fields, settings)."""
    size = len(next(iter(points.values())))
    chunks = math.ceil(size / max(_CHUNK_VALUES // batch_size(settings)[1], 1))
    # Equal chunks share one compilation; the last is filled up with its final setting.
    positions = np.minimum(np.arange(chunks * math.ceil(size / chunks)), size - 1)

    def run_chunk(variations: dict[str, np.ndarray]) -> np.ndarray:
        return packed(find_in_batches(design, settings, statistics, variations=variations))

    parts = []
    for chosen in positions.reshape(chunks, -1):
        variations = {name: values[chosen] for name, values in points.items()}
        inputs = ("findings", design, settings, statistics, variations)
        parts.append(remembered(checkpoint, inputs, functools.partial(run_chunk, variations)))
        if progress is not None:
            progress(len(parts) / chunks)
    return np.concatenate(parts, axis=-1)[..., :size]
