"""`[sensitivities]`: the derivative of each statistic in each parameter."""

from typing import ClassVar

import pandas as pd

from jaxalm import optimise
from jaxalm._core import is_fraction
from jaxalm._engine import Design, settle
from jaxalm.optimise import _read_request as read_request

from ..._report import label
from ..._study import Run, Stage


class SensitivitiesStage(Stage):
    needs_design: ClassVar[bool] = True

    statistics: list[str] | None = None
    parameters: list[str] | None = None

    def check(self, run: Run) -> None:
        if run.market is not None:
            design = Design(run.market, run.strategy)
            read_request(design, settle(*design, run.options), self.statistics, self.parameters)

    def run(self, run: Run) -> None:
        with run.progress("Differentiating") as progress:
            table = optimise.sensitivities(
                run.market,
                run.strategy,
                statistics=self.statistics,
                parameters=self.parameters,
                progress=progress,
                **run.options,
            )
        run.tables["sensitivities"] = table
        shown: dict[str, dict[str, str]] = {}
        for (statistic, parameter), row in table.iterrows():
            entry = {"value": row.derivative, "se": row.se}
            run.summary.setdefault("sensitivities", {}).setdefault(statistic, {})[parameter] = entry
            scale = (100 if is_fraction(statistic) else 1) * 0.01
            error = f" ± {scale * row.se:.1g}" if row.se > 0 else ""
            shown.setdefault(label(statistic), {})[label(parameter)] = (
                f"{scale * row.derivative + 0:.3g}{error}"
            )
        run.add(
            "Sensitivities",
            "The change in each statistic when a parameter rises by 0.01, which is one point for a "
            "rate or share. Statistics in percent change by points; ± is one standard error.",
            pd.DataFrame(shown),
            in_terminal=True,
        )
