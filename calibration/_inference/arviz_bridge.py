"""The only module that imports ArviZ, whose versions 0.x and 1.x differ."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr


@contextlib.contextmanager
def _arviz() -> Iterator[Any]:
    # Its warnings announce 1.0, or repeat what we report ourselves from the figures.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        import arviz

        yield arviz


def inference_tree(**groups: xr.Dataset) -> xr.DataTree:
    """Groups in ArviZ's layout. Version 1.x takes the tree as it is; 0.x by `from_datatree`."""
    return xr.DataTree.from_dict(groups)


def mixing(draws: np.ndarray) -> dict[str, float]:
    """Rank-normalised split R-hat, and bulk and tail effective sample sizes, of chains by draws."""
    data = xr.Dataset({"x": (("chain", "draw"), draws)})
    with _arviz() as arviz:
        return {
            "r_hat": float(arviz.rhat(data)["x"]),
            "ess": float(arviz.ess(data, method="bulk")["x"]),
            "ess_tail": float(arviz.ess(data, method="tail", prob=(0.05, 0.95))["x"]),
        }


def leave_one_out(
    posterior: xr.Dataset, log_likelihood: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each date's leave-one-out log density by smoothed importance sampling, and its Pareto k."""
    terms = xr.Dataset({"observed": (("chain", "draw", "date"), log_likelihood)})
    with _arviz() as arviz:
        if arviz.__version__.startswith("0."):
            data = arviz.InferenceData(posterior=posterior, log_likelihood=terms)
            result = arviz.loo(data, pointwise=True)
            return np.asarray(result.loo_i), np.asarray(result.pareto_k)
        result = arviz.loo(
            inference_tree(posterior=posterior, log_likelihood=terms), pointwise=True
        )
        return np.asarray(result.elpd_i), np.asarray(result.pareto_k)
