"""The result of any fit."""

import dataclasses
import html
import os
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm import AbstractMarket, Historical, Mixture, Vasicek
from jaxalm._core import InputError, format_table

from . import checks, storage
from .compiling import calibration_precision
from .diagnostics import ConvergenceWarning, DataWarning
from .history import fitted_returns, history_market
from .joining import Part, join
from .model import Model
from .priors import described_table
from .problem import Problem, make_problem
from .record import Record, show
from .sampler import Sampler
from .solving import infer

_HEADER = ("parameter", "median", "5 %", "95 %", "max. likelihood", "R-hat", "ESS")
_FITS = {"inflation": "`fit_inflation` returns, or a Vasicek", "rates": "`fit_rates` returns"}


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
        misfits: Where the data are more dangerous than the model: tails, runs and clustering.
        notices: The misfits, after what to know about the data and their support for the model.
    """

    def __init__(
        self, tree: xr.DataTree, record: Record, model: Model, problem: Problem | None = None
    ) -> None:
        self.tree = tree
        self.model = record.model
        self.maximum_likelihood = record.maximum_likelihood
        self.priors = record.priors
        self.fixed = record.fixed
        self.problems = tuple(record.problems)
        self.usable = record.usable
        self.misfits = tuple(record.misfits)
        self.notices = (*record.notices, *record.misfits)
        self._model = model
        self._record = record
        self._problem = problem

    @property
    def draws(self) -> dict[str, np.ndarray]:
        """Each uncertain quantity's draws, chain after chain."""
        return {str(name): x.values.ravel() for name, x in self.tree["posterior"].data_vars.items()}

    @property
    def dates(self) -> pd.Index:
        """The dates of the fitted observations, or their numbers if the data had none."""
        return self._data.indexes["date"]

    @property
    def divergences(self) -> int:
        return int(self.tree["sample_stats"]["diverging"].sum())

    @property
    def notes(self) -> tuple[str, ...]:
        """How each series was read and prepared, and what is special about the method."""
        texts = (self._data.attrs.get(key, "") for key in ("notes", "market_note"))
        return (*(line for text in texts for line in text.splitlines()), *self._record.notes)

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
        self,
        market: AbstractMarket | None = None,
        /,
        *,
        inflation: Any = None,
        rates: "Posterior | None" = None,
        **changes: Any,
    ) -> Mixture:
        """A market in which each path draws its own parameters from the posterior.

        Args:
            market: For a model or draws of your own: where the draws go, if not yet said.
            inflation: An inflation posterior or a `jaxalm.Vasicek` to join to it.
            rates: A posterior of `fit_rates`, which gives the market a moving yield curve.
            changes: Parameters to set for all paths, under the names `replace` takes, such as
                `safe_rate=0.03`.
        """
        given = inflation if isinstance(inflation, Vasicek) else None
        parts = {self._model.role: self}
        for role, part in (("inflation", inflation), ("rates", rates)):
            if part is not None and role in parts:
                raise InputError(
                    f"{role} is given twice: this posterior is itself a fit of {role}."
                )
            if part is not None and not (role == "inflation" and given is not None):
                parts[role] = _checked(role, part)
        for part in parts.values():
            if not part.usable:
                text = f"{part._model.title} did not converge. {' '.join(part.problems)}"
                warnings.warn(text, ConvergenceWarning, stacklevel=2)
            for text in part._model.market_doubts(part._values(), part._data):
                warnings.warn(text, DataWarning, stacklevel=2)
        joined = {role: part._part for role, part in parts.items()}
        if market is not None:
            joined[self._model.role] = self._part._replace(model=self._model.into(market))
        return join(joined, given, changes)

    def history(
        self, safe_rate: float | None = None, *, inflation: "Posterior | None" = None
    ) -> Historical:
        """The returns that were fitted, as a market to run through or to resample.

        Args:
            safe_rate: A constant force of interest, on top of which the excess returns are put.
                By default the money rates are those of the data.
            inflation: A fit whose data give the prices. Only the dates that both cover are kept.
        """
        return history_market(self._returns(inflation), self._model.steps_per_year, safe_rate)

    def refit(self, end: str) -> "Posterior":
        """The fit of the data up to the month `end` ("YYYY-MM"). Nothing is compiled anew."""
        whole = self._live_problem
        (size,) = checks.window_sizes(whole, [end]).values()
        problem, room = whole.until(size), whole.data.sizes["date"]
        notes = f"{whole.data.attrs['notes']}\nOnly the data up to {end} were fitted."
        problem = dataclasses.replace(problem, data=problem.data.assign_attrs(notes=notes))
        with calibration_precision():
            return Posterior(*infer(problem, self._sampler, room), self._model, problem)

    def predictive(
        self, histories: int = 200, *, prior: bool = False, seed: int = 0
    ) -> xr.DataArray:
        """Histories like the observed one, each simulated with its own draw of the parameters.

        With `prior`, the draws come from the priors alone. The coordinate `observed` has the data.
        """
        self._model.check_likelihood()
        values = self._values("prior" if prior else "posterior")
        simulated = checks.predictive(self._model, self._data, values, histories, seed)
        return simulated.assign_attrs(source="priors" if prior else "posterior")

    def expanding_window(self, ends: Sequence[str]) -> pd.DataFrame:
        """The estimate and the posterior that the data up to each month ("YYYY-MM") would give.

        Each window gets one chain, so its quantiles are about half as precise as a fit's.
        """
        return checks.expanding_window(self._live_problem, self._sampler, ends)

    def coverage(self, histories: int = 200, *, seed: int = 0) -> pd.DataFrame:
        """How often the central 50, 80, 90 and 95 % intervals hold a known truth.

        This is simulation-based calibration: it draws parameters from the priors, simulates a
        history as long as the observed one from each, and fits them all.
        """
        return checks.coverage(self._live_problem, histories, seed)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a netCDF file that `load_posterior` and ArviZ read, whole or not at all."""
        return storage.write(self.tree, self._record, path)

    def _repr_html_(self) -> str:
        title, rows, remarks = self._summary()
        table = pd.DataFrame(rows, columns=_HEADER).to_html(index=False, border=0)
        above, *below = (f"<p>{html.escape(text)}</p>" for text in (title, *remarks))
        return "".join([above, table, *below])

    def __repr__(self) -> str:
        title, rows, remarks = self._summary()
        return "\n".join(
            [title, format_table(_HEADER, rows), *(textwrap.fill(x, 100) for x in remarks)]
        )

    def _summary(self) -> tuple[str, list[tuple[str, ...]], list[str]]:
        columns = ("median", "q05", "q95", "maximum_likelihood")
        rows = [
            (name, *(show(name, row[x]) for x in columns), show("", row.r_hat), f"{row.ess:,.0f}")
            for name, row in self.to_pandas().iterrows()
            if not name.startswith(self._model.auxiliary)
        ]
        remarks = [
            f"{label}: " + ", ".join(f"{name} {show(name, x)}" for name, x in values.items())
            for label, values in (("Fixed", self.fixed), ("From the data", self._record.constants))
            if values
        ]
        remarks += self._data.attrs.get("market_note", "").splitlines()
        remarks += [f"WARNING: {text}" for text in self.problems]
        remarks += [f"Note: {text}" for text in self.notices]
        return f"{self._model.title}, {self._extent}", rows, remarks

    @property
    def _data(self) -> xr.Dataset:
        return self.tree["observed_data"].to_dataset()

    @property
    def _part(self) -> Part:
        sizes = {name: figures["ess"] for name, figures in self._record.mixing.items()}
        return Part(self._model, self._data, self._values(), sizes)

    @property
    def _sampler(self) -> Sampler:
        return Sampler.from_options(self._record.sampler)

    @property
    def _live_problem(self) -> Problem:
        if self._problem is not None:
            return self._problem
        if not self._model.parameters:
            raise InputError(f"This needs one of jaxalm's own models, not: {self._model.title}.")
        tables = {name: described_table(text) for name, text in self.priors.items()}
        if None in tables.values():
            raise InputError(
                "This needs priors that were given as tables: a stored posterior "
                "holds only descriptions of NumPyro objects. Use the one that the fit returned."
            )
        with calibration_precision():
            return make_problem(self._model, self._data, tables, self.fixed)

    @property
    def _extent(self) -> str:
        dates = self._data.indexes["date"]
        if not len(dates):
            return f"{self.tree['sample_stats']['diverging'].size:,} draws"
        dated = isinstance(dates, pd.DatetimeIndex)
        period = f" from {dates[0]:%Y-%m} to {dates[-1]:%Y-%m}" if dated else ""
        return f"{len(dates):,} observations{period}"

    def _returns(self, inflation: "Posterior | None" = None) -> pd.DataFrame:
        prices = None if inflation is None else _checked("inflation", inflation)._part
        return fitted_returns(self._part, prices)

    def _values(self, group: str = "posterior") -> dict[str, np.ndarray]:
        """The draws of a group, with what is certain repeated beside them."""
        draws = {str(name): x.values.ravel() for name, x in self.tree[group].data_vars.items()}
        if not draws:
            raise InputError("This posterior has no draws from its priors.")
        size = len(next(iter(draws.values())))
        certain = self.fixed | self._record.constants
        return {name: np.full(size, value) for name, value in certain.items()} | draws


def _checked(role: str, part: Any) -> Posterior:
    if not isinstance(part, Posterior) or part._model.role != role:
        raise InputError(f"{role} is not valid: give what {_FITS[role]}.")
    return part
