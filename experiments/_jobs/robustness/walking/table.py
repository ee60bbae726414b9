"""The keys of `[walk_forward]`, which repeats the study's fits and search at earlier dates."""

from typing import Any, ClassVar

from jaxalm import InputError
from jaxalm.calibration._reading import parse_month

from ...._report import Report
from ...._study import Fits, Job, Phase, Setting
from ...optimise import Optimisation
from .compute import AnyMarkets, refitted, walk
from .report import walk_report
from .result import WalkForward

_WITH_OWN_DATA = ("historical", "bootstrap")


class WalkForwardTable(Job):
    """Each date refits `[calibrate]`, rebuilds every market and repeats `[optimise]`.

    Attributes:
        ends: The last month of each fit. By default up to four dates, one horizon apart.
    """

    phase: ClassVar[Phase] = Phase.CHECK
    needs_design: ClassVar[bool] = True
    writes: ClassVar[tuple[str, ...]] = (
        "walk-forward*.csv",
        "designs-of-the-day.csv",
        "what-followed.csv",
    )

    ends: list[str] | None = None

    def check(self, setting: Setting) -> None:
        if not {"calibrate", "optimise"} <= setting.tables.keys():
            raise InputError("needs [calibrate] and [optimise], which it repeats at each date.")
        for end in self.ends or ():
            parse_month("ends", end)
        for label, model in setting.market_models.items():
            is_loaded = model == "posterior" and getattr(
                setting.market_recipes[label], "file", None
            )
            if model in _WITH_OWN_DATA or is_loaded:
                raise InputError(
                    f"cannot use the market {label!r}, whose own file would show each search the "
                    'future. Give model = "resampled" or "posterior", which follow [calibrate].'
                )

    def run(self, setting: Setting) -> WalkForward:
        fits, table = setting.fits, setting.tables["optimise"]
        if "assets" not in fits.posteriors:
            raise InputError("needs a [calibrate] that fits returns.")

        def markets_at(end: str) -> AnyMarkets:
            posteriors, alternatives = (
                {name: refitted(fit, end) for name, fit in each.items()}
                for each in (fits.posteriors, fits.alternatives)
            )
            then = Fits(posteriors=posteriors, alternatives=alternatives)
            return _searched_in(setting.refitted(then))

        searched: Any = setting.earlier(Optimisation)
        keywords = table.keywords(setting)  # type: ignore[attr-defined]
        with setting.progress("Walking forward") as progress:
            markets = (_searched_in(setting), markets_at)
            return walk(
                fits.posteriors["assets"], *markets, searched.given, self.ends, keywords, progress
            )

    def report(self, result: WalkForward, setting: Setting) -> Report:
        return walk_report(result)


def _searched_in(setting: Setting) -> AnyMarkets:
    return setting.markets if len(setting.built_markets) > 1 else setting.market
