"""The result of any fit."""

import os
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pydantic
import xarray as xr

from jaxalm._core import InputError, format_table

from . import storage

if TYPE_CHECKING:
    from jaxalm import Mixture

    from .model import Model
    from .problem import Problem

_PLAIN_NUMBER = re.compile("mean_reversion|correlation|sharpe_ratio|degrees_of_freedom")


class Record(pydantic.BaseModel):
    """All about a fit that is not an array. It is stored as JSON."""

    model_config = pydantic.ConfigDict(frozen=True, ser_json_inf_nan="constants")

    model: str
    maximum_likelihood: dict[str, float]
    priors: dict[str, str]
    fixed: dict[str, float]
    # Derived quantities that the data give exactly, such as the latest inflation rate.
    constants: dict[str, float]
    mixing: dict[str, dict[str, float]]
    problems: list[str]
    usable: bool
    notices: list[str]
    sampler: dict[str, int | float]


class Posterior:
    """What the data and the priors say about a model's parameters. The fits make it.

    Attributes:
        tree: The draws and data in ArviZ's layout, with the groups `posterior`, `prior`,
            `sample_stats` and `observed_data`.
        model: The model's name.
        maximum_likelihood: The estimates that use no prior.
        priors: A description of each free parameter's prior.
        fixed: The parameters that were held at a value.
        problems: What is wrong with the sampling; empty if it converged.
        usable: False if the problems are so grave that the draws should not be used.
        notices: What to know about the data's support for the model.
    """

    def __init__(self, tree: xr.DataTree, record: Record, problem: "Problem | None" = None) -> None:
        self.tree = tree
        self.model = record.model
        self.maximum_likelihood = record.maximum_likelihood
        self.priors = record.priors
        self.fixed = record.fixed
        self.problems = tuple(record.problems)
        self.usable = record.usable
        self.notices = tuple(record.notices)
        self._record = record
        self._problem = problem

    @property
    def draws(self) -> dict[str, np.ndarray]:
        """Each uncertain quantity's draws, chain after chain."""
        return {str(name): x.values.ravel() for name, x in self.tree["posterior"].data_vars.items()}

    @property
    def divergences(self) -> int:
        return int(self.tree["sample_stats"]["diverging"].sum())

    @property
    def notes(self) -> tuple[str, ...]:
        """How each series was read and prepared."""
        return tuple(self._data.attrs["notes"].splitlines())

    def to_pandas(self) -> pd.DataFrame:
        """A row for each uncertain quantity: its posterior, its diagnostics and its estimate."""
        rows = {}
        for name, draws in self.draws.items():
            median, low, high = np.quantile(draws, [0.5, 0.05, 0.95])
            rows[name] = {
                **{"median": median, "q05": low, "q95": high},
                **{"mean": draws.mean(), "sd": draws.std(ddof=1)},
                **self._record.mixing[name],
                "maximum_likelihood": self.maximum_likelihood.get(name, np.nan),
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")

    def to_xarray(self) -> xr.Dataset:
        """The draws, over `chain` and `draw`."""
        return self.tree["posterior"].to_dataset()

    def market(
        self, *, inflation: Any = None, rates: "Posterior | None" = None, **changes: Any
    ) -> "Mixture":
        """A market in which each path draws its own parameters from the posterior.

        Args:
            inflation: An inflation posterior or a `jaxalm.Vasicek` to join to it.
            rates: A posterior of `fit_rates`, which gives the market a moving yield curve.
            changes: Parameters to set for all paths, under the names `replace` takes, such as
                `safe_rate=0.03`.
        """
        from .._models import combine

        return combine(self, inflation, rates, changes)

    def predictive(
        self, histories: int = 200, *, prior: bool = False, seed: int = 0
    ) -> xr.DataArray:
        """Histories like the observed one, each simulated with its own draw of the parameters.

        With `prior`, the draws come from the priors alone. The coordinate `observed` has the data.
        """
        from .checks import predictive

        return predictive(self, histories, prior, seed)

    def expanding_window(self, ends: Sequence[str]) -> pd.DataFrame:
        """The estimate and the posterior that the data up to each month ("YYYY-MM") would give.

        Each window gets one chain, so its quantiles are about half as precise as a fit's.
        """
        from .checks import expanding_window

        return expanding_window(self, ends)

    def coverage(self, histories: int = 200, *, seed: int = 0) -> pd.DataFrame:
        """How often the central 50, 80, 90 and 95 % intervals hold a known truth.

        This is simulation-based calibration: it draws parameters from the priors, simulates a
        history as long as the observed one from each, and fits them all.
        """
        from .checks import coverage

        return coverage(self, histories, seed)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a netCDF file that `load_posterior` and ArviZ read, whole or not at all."""
        return storage.write(self.tree, self._record.model_dump_json(), path)

    def __repr__(self) -> str:
        header = ("parameter", "median", "5 %", "95 %", "max. likelihood", "R-hat", "ESS")
        columns = ("median", "q05", "q95", "maximum_likelihood")
        rows = [
            (name, *(show(name, row[x]) for x in columns), f"{row.r_hat:.3f}", f"{row.ess:,.0f}")
            for name, row in self.to_pandas().iterrows()
        ]
        lines = [f"{self._model.title}, {self._extent}", format_table(header, rows)]
        for label, values in (("Fixed", self.fixed), ("From the data", self._record.constants)):
            if values:
                lines.append(
                    f"{label}: " + ", ".join(f"{k} {show(k, x)}" for k, x in values.items())
                )
        lines += [textwrap.fill(f"WARNING: {text}", 100) for text in self.problems]
        lines += [textwrap.fill(f"Note: {text}", 100) for text in self.notices]
        return "\n".join(lines)

    @property
    def _model(self) -> "Model":
        from .._models import MODELS

        return MODELS[self.model]

    @property
    def _data(self) -> xr.Dataset:
        return self.tree["observed_data"].to_dataset()

    @property
    def _extent(self) -> str:
        dates = self._data.indexes["date"]
        dated = isinstance(dates, pd.DatetimeIndex)
        period = f" from {dates[0]:%Y-%m} to {dates[-1]:%Y-%m}" if dated else ""
        return f"{len(dates):,} observations{period}"

    def _values(self, group: str = "posterior") -> dict[str, np.ndarray]:
        """The draws of a group, with what is certain repeated beside them."""
        draws = {str(name): x.values.ravel() for name, x in self.tree[group].data_vars.items()}
        size = len(next(iter(draws.values())))
        certain = self.fixed | self._record.constants
        return {name: np.full(size, value) for name, value in certain.items()} | draws


def load_posterior(path: str | os.PathLike[str]) -> Posterior:
    """Read what `Posterior.save` wrote. The file holds numbers and text, never code."""
    from .._models import MODELS

    tree, text = storage.read(path)
    try:
        record = Record.model_validate_json(text)
    except pydantic.ValidationError:
        raise storage.damaged(path, "its description cannot be read") from None
    if record.model not in MODELS:
        raise InputError(f"{path} holds the unknown model {record.model!r}. Upgrade jaxalm.")
    drawn = set(tree["posterior"].data_vars)
    if drawn != set(record.mixing) or set(MODELS[record.model].parameters) - drawn - {
        *record.fixed
    }:
        raise storage.damaged(path, "its draws do not match its model")
    return Posterior(tree, record)


def is_percent(name: str) -> bool:
    """Whether a fitted quantity is shown in percent."""
    return not _PLAIN_NUMBER.search(name)


def show(name: str, value: float) -> str:
    """A fitted quantity in its unit."""
    if not np.isfinite(value):
        return "none"
    return f"{round(100 * value, 2) + 0:.2f} %" if is_percent(name) else f"{value:.3f}"
