"""Shocks to market to strategy to statistics."""

from .batches import Progress, as_table, batch_size, check_finite, pool, run_batches, running
from .blocks import map_paths
from .checkpoint import Checkpoint, remembered
from .design import Design
from .estimation import (
    Job,
    _opening,
    available_measures,
    check_design,
    estimate,
    make_job,
    make_key,
    read_statistics,
)
from .measures import STEPWISE_MEASURES, account_values, path_measures, terms
from .path import World, calm_world, make_world, opening_outlook, run_path
from .result import Result
from .sampling import draw_block, unit_size
from .settings import MAX_SEED, MAX_YEARS, Method, Options, Settings, settle
from .simulation import simulate
from .statistics import Statistic, parse_statistic
from .summaries import Estimate, summarise
from .sweeps import MAX_SETTINGS, grid_points, read_grid, sweep
from .whole_paths import Trajectories, trajectories

__all__ = [
    "MAX_SEED",
    "MAX_SETTINGS",
    "MAX_YEARS",
    "STEPWISE_MEASURES",
    "Checkpoint",
    "Design",
    "Estimate",
    "Job",
    "Method",
    "Options",
    "Progress",
    "Result",
    "Settings",
    "Statistic",
    "Trajectories",
    "World",
    "_opening",
    "account_values",
    "as_table",
    "available_measures",
    "batch_size",
    "calm_world",
    "check_design",
    "check_finite",
    "draw_block",
    "estimate",
    "grid_points",
    "make_job",
    "make_key",
    "make_world",
    "map_paths",
    "opening_outlook",
    "parse_statistic",
    "path_measures",
    "pool",
    "read_grid",
    "read_statistics",
    "remembered",
    "run_batches",
    "run_path",
    "running",
    "settle",
    "simulate",
    "summarise",
    "sweep",
    "terms",
    "trajectories",
    "unit_size",
]
