"""The only module that imports ArviZ, whose versions 0.x and 1.x differ."""

import contextlib
import importlib
import sys
import tempfile
import warnings
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
import xarray as xr

from .warning_filters import CHANGING_FILTERS


@contextlib.contextmanager
def _arviz() -> Iterator[Any]:
    # Its warnings announce 1.0, or repeat what we report ourselves from the figures.
    with CHANGING_FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield _imported()


def _imported() -> Any:
    """ArviZ 0.23 notes the day in the user's cache as it loads, and fails where it cannot."""
    try:
        return importlib.import_module("arviz")
    except OSError:
        with (
            tempfile.TemporaryDirectory() as folder,
            mock.patch("platformdirs.user_cache_dir", return_value=folder),
        ):
            # Its submodules stay loaded from the first try, and must be bound to it anew.
            for name in [name for name in sys.modules if name.startswith("arviz.")]:
                del sys.modules[name]
            return importlib.import_module("arviz")


def inference_tree(**groups: xr.Dataset) -> xr.DataTree:
    """Groups in ArviZ's layout. Version 1.x takes the tree as it is; 0.x by `from_datatree`."""
    return xr.DataTree.from_dict(groups)


def mixing(draws: np.ndarray) -> dict[str, float]:
    """Rank-normalised split R-hat, and bulk and tail effective sample sizes, of chains by draws."""
    data = xr.Dataset({"x": (("chain", "draw"), draws)})
    with _arviz() as arviz:
        return {
            "r_hat": float(arviz.rhat(data)["x"]) if len(draws) > 1 else np.nan,
            "ess": float(arviz.ess(data, method="bulk")["x"]),
            "ess_tail": float(arviz.ess(data, method="tail", prob=(0.05, 0.95))["x"]),
        }


def leave_one_out(log_likelihood: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray]:
    """Each date's leave-one-out log density by smoothed importance sampling, and its Pareto k.

    `efficiency` is the effective number of draws as a share of all.
    """
    terms = xr.Dataset({"observed": (("chain", "draw", "date"), log_likelihood)})
    with _arviz() as arviz:
        if arviz.__version__.startswith("0."):
            data = arviz.InferenceData(log_likelihood=terms)
            result = arviz.loo(data, pointwise=True, reff=efficiency)
            return np.asarray(result.loo_i), np.asarray(result.pareto_k)
        # Version 1 wants a posterior group, but with `reff` given it reads nothing from it.
        tree = inference_tree(posterior=terms.isel(date=0), log_likelihood=terms)
        result = arviz.loo(tree, pointwise=True, reff=efficiency)
        return np.asarray(result.elpd_i), np.asarray(result.pareto_k)
