"""Which of several fits of the same data forecasts best."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm._core import InputError

from .arviz_bridge import leave_one_out
from .compiling import calibration_precision
from .diagnostics import DataWarning
from .posterior import Posterior

# Above this Pareto k, importance sampling cannot stand in for leaving the date out.
_RELIABLE_K = 0.7
# More draws than these move a score by far less than its standard error.
_MOST_DRAWS = 16_000
_DATES_AT_ONCE = 256


def compare_fits(fits: Mapping[str, Posterior]) -> pd.DataFrame:
    """Rank fits of the same data by leave-one-out cross-validation (LOO), best first.

    Each date's forecast is scored with parameters fitted to the forecasts of all other dates.

    Returns:
        By label: `elpd`, the sum of log scores, and its `se`; the `difference` from the best and
        its `difference_se`; and how many dates are `unreliable` (Pareto k above 0.7).
    """
    every = list(fits.values()) if isinstance(fits, Mapping) else []
    if len(every) < 2 or not all(isinstance(each, Posterior) for each in every):
        raise InputError('fits is not valid: give two or more posteriors, as {"label": posterior}.')
    scores, unreliable = {}, {}
    for label, each in fits.items():
        each._model.check_likelihood()
        if not _same(each._data["observed"], every[0]._data["observed"]):
            raise InputError(
                f"{label!r} and {next(iter(fits))!r} were fitted to different observations, so "
                "their scores cannot be compared."
            )
        scores[label], k = _scores(each)
        unreliable[label] = int(np.sum(k > _RELIABLE_K))
        if unreliable[label]:
            dates = "1 date is" if unreliable[label] == 1 else f"{unreliable[label]} dates are"
            text = f"{label}: {dates} too extreme for LOO to score reliably."
            warnings.warn(text, DataWarning, stacklevel=2)
    pointwise = pd.DataFrame(scores)
    behind = pointwise.sub(pointwise[pointwise.sum().idxmax()], axis=0)
    root = len(pointwise) ** 0.5
    table = {
        **{"elpd": pointwise.sum(), "se": root * pointwise.std()},
        **{"difference": behind.sum(), "difference_se": root * behind.std()},
        "unreliable": pd.Series(unreliable),
    }
    return pd.DataFrame(table).sort_values("elpd", ascending=False).rename_axis("fit")


def _same(first: xr.DataArray, second: xr.DataArray) -> bool:
    # A user's own model may have been given the same returns without their dates.
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=1e-12)


def _scores(posterior: Posterior) -> tuple[np.ndarray, np.ndarray]:
    """Each date's score and Pareto k, from evenly thinned draws."""
    draws, model = posterior.to_xarray(), posterior._model
    chains, length = draws.sizes["chain"], draws.sizes["draw"]
    every = -(-chains * length // _MOST_DRAWS)
    values = posterior._values()
    kept = {name: x.reshape(chains, -1)[:, ::every].ravel() for name, x in values.items()}
    with calibration_precision():
        terms = model.pointwise(kept, posterior._data)
    terms = terms.reshape(chains, -1, terms.shape[-1])
    size = np.mean([figures["ess"] for figures in posterior._record.mixing.values()])
    efficiency = min(float(np.nan_to_num(size, nan=np.inf)) / terms[..., 0].size, 1.0)
    pieces = [
        leave_one_out(terms[..., first : first + _DATES_AT_ONCE], efficiency)
        for first in range(0, terms.shape[-1], _DATES_AT_ONCE)
    ]
    scores, shapes = zip(*pieces, strict=True)
    return np.concatenate(scores), np.concatenate(shapes)
