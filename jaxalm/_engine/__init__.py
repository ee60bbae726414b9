"""Shocks to market to strategy to statistics."""

from .arrays import map_rows
from .batches import (
    Progress,
    as_table,
    batch_size,
    check_finite,
    paths_run,
    pool,
    pool_findings,
    requests,
    run_batches,
    running,
)
from .blocks import map_paths
from .caveats import doubts_about, in_sentences, listed
from .checkpoint import Checkpoint, fingerprint, remembered
from .common_shocks import Difference, differences
from .design import Design
from .estimation import (
    available_measures,
    check_design,
    design_outlook,
    estimate,
    find,
    read_statistics,
)
from .forward import jacobian
from .job import Job, make_job, make_key
from .measurement import measure
from .measures import STEPWISE_MEASURES, Account, money_weighted_rate, path_measures
from .overlap import allowing_for_overlap
from .path import opening_outlook, run_path
from .precision import Estimate, Finding, PathDraws
from .result import MarketResults, Result
from .samples import Request
from .sampling import NUMBERED, SAMPLINGS, draw_block, unit_size
from .settings import MAX_SEED, MAX_YEARS, Method, Options, Settings, settle
from .several_markets import Markets, as_markets, naming_market, on_one_clock, part_of
from .simulation import simulate
from .statistics import Statistic, parse_statistic
from .summaries import Summary, finding_of, summary_of
from .sweeps import MAX_SETTINGS, grid_points, read_grid, sweep
from .whole_paths import Trajectories, trajectories
from .world import World, calm_world, make_world, own_draws

__all__ = [
    "MAX_SEED",
    "MAX_SETTINGS",
    "MAX_YEARS",
    "NUMBERED",
    "SAMPLINGS",
    "STEPWISE_MEASURES",
    "Account",
    "Checkpoint",
    "Design",
    "Difference",
    "Estimate",
    "Finding",
    "Job",
    "MarketResults",
    "Markets",
    "Method",
    "Options",
    "PathDraws",
    "Progress",
    "Request",
    "Result",
    "Settings",
    "Statistic",
    "Summary",
    "Trajectories",
    "World",
    "allowing_for_overlap",
    "as_markets",
    "as_table",
    "available_measures",
    "batch_size",
    "calm_world",
    "check_design",
    "check_finite",
    "design_outlook",
    "differences",
    "doubts_about",
    "draw_block",
    "estimate",
    "find",
    "finding_of",
    "fingerprint",
    "grid_points",
    "in_sentences",
    "jacobian",
    "listed",
    "make_job",
    "make_key",
    "make_world",
    "map_paths",
    "map_rows",
    "measure",
    "money_weighted_rate",
    "naming_market",
    "on_one_clock",
    "opening_outlook",
    "own_draws",
    "parse_statistic",
    "part_of",
    "path_measures",
    "paths_run",
    "pool",
    "pool_findings",
    "read_grid",
    "read_statistics",
    "remembered",
    "requests",
    "run_batches",
    "run_path",
    "running",
    "settle",
    "simulate",
    "summary_of",
    "sweep",
    "trajectories",
    "unit_size",
]
