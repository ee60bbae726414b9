"""`[martingale]`: do the market's paths give today's prices back?"""

from typing import Any, ClassVar

import pandas as pd

from jaxalm import ConstantMix
from jaxalm._engine import settle
from jaxalm.rates import _BOND_TERM as BOND_TERM
from jaxalm.rates import _STANDARD_ERRORS as STANDARD_ERRORS
from jaxalm.rates import martingale_checks

from ..._report import GREY, Chart, drawing
from ..._study import Run, Stage
from .common import market_model

_CHECKS = {
    "curve": "Discount factor",
    "zero_bond": f"Discounted {BOND_TERM:g}-year zero bond",
    "equity": "Discounted equity index",
    "rolled_bond": "Discounted rolled bond",
    "price_index": "Price index",
}


class MartingaleStage(Stage):
    """Horizon, steps, seed and sampling are those of `[simulation]`.

    Attributes:
        paths: By default those of `[simulation]`.
    """

    # A failure ends the study, so this comes after the scenario set.
    order: ClassVar[int] = 70

    paths: int | None = None

    def check(self, run: Run) -> None:
        if market_model(run) is not None:
            settle(run.market, ConstantMix(), self._options(run))

    def run(self, run: Run) -> None:
        self.check(run)
        with run.progress("Checking prices"):
            table = martingale_checks(run.market, **self._options(run))
        run.tables["martingale"] = table.reset_index()
        count, passed = len(table), int(table["passed"].sum())
        worst = float(table["deviation"].abs().max())
        run.summary["martingale"] = {"checked": count, "passed": passed, "largest_deviation": worst}
        paths = settle(run.market, ConstantMix(), self._options(run)).paths
        method = f"Means over {paths:,} paths with all risk premia set to zero."
        run.add("Martingale and repricing checks", _chart(table), _shown(table), method)
        if passed == count:
            run.answer.append(
                f"All {count} martingale and repricing checks pass: no simulated price is further "
                f"than {worst:.1f} standard errors from its exact value."
            )
        else:
            run.fail(
                "checks_failed",
                f"{count - passed} of {count} martingale and repricing checks fail, by up to "
                f"{worst:.1f} standard errors. At high volatilities a mean rests on a few rare "
                "paths: try more paths or a shorter horizon.",
            )

    def _options(self, run: Run) -> Any:
        return {**run.options, **self.model_dump(exclude_none=True)}


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.reset_index()
    columns = {
        "Check": rows["check"].map(_CHECKS),
        "Years": rows["years"].map("{:.4g}".format),
        "Simulated": [f"{x:.5f} ± {se:.5f}" for x, se in table[["simulated", "se"]].to_numpy()],
        "Exact": rows["expected"].map("{:.5f}".format),
        "Standard errors apart": rows["deviation"].map("{:+.1f}".format),
        "Result": rows["passed"].map({True: "passes", False: "fails"}),
    }
    return pd.DataFrame(columns).set_index("Check")


def _chart(table: pd.DataFrame) -> Chart:
    caption = f"A check passes within {STANDARD_ERRORS} standard errors. All use the same paths."
    with drawing(caption) as chart:
        ax = chart.axes[0]
        ax.axhspan(-STANDARD_ERRORS, STANDARD_ERRORS, color=GREY, alpha=0.1, lw=0)
        for name, rows in table.reset_index().groupby("check", sort=False):
            ax.plot(rows["years"], rows["deviation"], marker="o", ms=4, label=_CHECKS[str(name)])
        ax.set(xlabel="Years", ylabel="Simulated less exact, in standard errors")
        chart.figure.legend(loc="outside right upper")
    return chart
