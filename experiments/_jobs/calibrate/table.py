"""The keys of `[calibrate]`: up to three fits, and further models of the same returns."""

import dataclasses
from typing import ClassVar

from pydantic import Field

from jaxalm._core import InputError, check_choice
from jaxalm.calibration._inference import SamplerOptions, calibration_precision
from jaxalm.calibration._models import DISTRIBUTIONS, EQUITY_MODELS

from ..._report import Report
from ..._study import Fits, Handover, Job, Phase, Setting, within
from .compute import Calibration, calibrate
from .fit_keys import Fit, Rival
from .holdout import later_history
from .market import PosteriorMarket
from .report import calibration_report
from .tasks import make_task, table_name

_NESTED_MODELS = {"inflation": "vasicek", "rates": "g2"}


class CalibrateTable(Fit, Job):
    """The main fit, with further ones of inflation and rates.

    Attributes:
        alternatives: Other models of the same returns, which a market can name as its `fit`. Each
            is a model's name, or a table as in `compare`.
        holdout: The last month that the fits see. Later ones are kept to test a design on.
    """

    phase: ClassVar[Phase] = Phase.FIT
    writes: ClassVar[tuple[str, ...]] = (
        *("posterior.nc", "posterior.csv", "posterior-*.nc", "posterior-*.csv"),
        *("loo.csv", "loo-*.csv", "expanding-window*.csv"),
    )

    alternatives: list[str | Rival] | None = Field(None, max_length=10)
    holdout: str | None = None
    inflation: Fit | None = None
    rates: Fit | None = None

    def check(self, setting: Setting) -> None:
        fits = self._fits()
        if "assets" not in fits and (self.holdout or self.alternatives):
            key = "holdout" if self.holdout else "alternatives"
            raise InputError(f'{key} needs returns: give model = "black-scholes", for example.')
        for name, fit in fits.values():
            if fit.real and "inflation" not in fits:
                raise InputError(f"[{table_name(name)}] real = true needs a fit of inflation too.")
        known = [self._own_name, *(each.label for each in self._alternatives())]
        for recipe in setting.market_recipes.values():
            if isinstance(recipe, PosteriorMarket):
                with within("market"):
                    recipe.check_fit(known if "assets" in fits else [])

    def run(self, setting: Setting) -> Calibration:
        """All input is checked before the first fit starts."""
        tasks, base = {}, setting.base
        options = self.model_dump(include=set(SamplerOptions.__annotations__), exclude_none=True)
        with calibration_precision():
            for role, (name, fit) in self._fits().items():
                alternatives = self._alternatives() if role == "assets" else []
                with within(table_name(name)):
                    tasks[role] = make_task(name, fit, base, self.holdout, options, alternatives)
        later = None
        if self.holdout is not None:
            later = later_history(self.holdout, base, tasks["assets"], tasks.get("inflation"))
        return dataclasses.replace(calibrate(tasks, setting), holdout=later)

    def hand_on(self, result: Calibration, setting: Setting) -> Handover:
        fits = Fits(posteriors={role: each.posterior for role, each in result.fits.items()})
        if returns := result.fits.get("assets"):
            fits = dataclasses.replace(
                fits,
                alternatives=returns.alternatives,
                history=returns.posterior.history(),
                dates=returns.posterior.dates,
            )
        if later := result.holdout:
            fits = dataclasses.replace(fits, holdout=later.market, holdout_dates=later.dates)
        return Handover(fits=fits)

    def report(self, result: Calibration, setting: Setting) -> Report:
        return calibration_report(result, leads=setting.strategy is None)

    @property
    def _own_name(self) -> str:
        return self.distribution or "normal" if self.model == "lognormal" else str(self.model)

    def _alternatives(self) -> list[Rival]:
        key, names = ("model", EQUITY_MODELS)
        if self.model == "assets" and any(isinstance(x, str) for x in self.alternatives or ()):
            raise InputError("alternatives: several assets have one model; give tables of priors.")
        if self.model == "lognormal":
            key, names = "distribution", DISTRIBUTIONS
        found = []
        for each in self.alternatives or ():
            if isinstance(each, str):
                check_choice("alternatives", each, [x for x in names if x != self._own_name])
            found.append(Rival(label=each, **{key: each}) if isinstance(each, str) else each)  # type: ignore[arg-type]
        return found

    def _fits(self) -> dict[str, tuple[str, Fit]]:
        """Each fit with the name of its table, by the part of a market that it gives."""
        nested = {name: getattr(self, name) for name in _NESTED_MODELS if getattr(self, name)}
        shared = {*_NESTED_MODELS, *SamplerOptions.__annotations__, "holdout"}
        fits: dict[str, tuple[str, Fit]] = {}
        if self.model_fields_set - shared or not nested:
            fits[self.statistical_model().role] = ("", self)
        for name, given in nested.items():
            with within(table_name(name)):
                fit = given.model_copy(update={"model": given.model or _NESTED_MODELS[name]})
                if fit.model != _NESTED_MODELS[name]:
                    raise InputError(
                        f"model = {fit.model!r} is not valid here: give {_NESTED_MODELS[name]!r}."
                    )
                if name in fits:
                    raise InputError(f"[calibrate] fits {name} already: remove this table.")
                fit.statistical_model()
            fits[name] = (name, fit)
        return fits
