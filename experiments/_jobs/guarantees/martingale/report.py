"""Which prices the paths give back."""

import pandas as pd

from jaxalm.rates import _BOND_TERM as BOND_TERM
from jaxalm.rates import _STANDARD_ERRORS as STANDARD_ERRORS

from ...._report import GREY, Cell, Chart, DataTable, Number, Report, Section, drawing
from .compute import PriceChecks

_CHECKS = {
    "curve": "Discount factor",
    "zero_bond": f"Discounted {BOND_TERM:g}-year zero bond",
    "equity": "Discounted equity index",
    "rolled_bond": "Discounted rolled bond",
    "price_index": "Price index",
}


def martingale_report(result: PriceChecks) -> Report:
    table = result.table
    count, passed = len(table), int(table["passed"].sum())
    worst = float(table["deviation"].abs().max())
    if passed == count:
        answer = (
            f"The model's paths give back today's prices: all {count} martingale and repricing "
            f"checks pass. On {result.paths:,} paths the largest gap to an exact price is "
            f"{worst:.1f} standard errors, where {STANDARD_ERRORS} are allowed."
        )
    else:
        answer = (
            f"{count - passed} of {count} martingale and repricing checks fail, by up to "
            f"{worst:.1f} standard errors. At high volatilities a mean rests on a few rare "
            "paths: try more paths or a shorter horizon."
        )
    method = (
        "In a market free of arbitrage, an asset's discounted price averages to its price today "
        f"once all risk premia are set to zero. These are such means over {result.paths:,} paths, "
        "with ± one standard error."
    )
    return Report(
        status="ok" if passed == count else "checks_failed",
        answer=[answer],
        sections=[
            Section("Martingale and repricing checks", [method, _chart(table), _shown(table)])
        ],
        summary={"martingale": {"checked": count, "passed": passed, "largest_deviation": worst}},
        tables={"martingale": table.reset_index()},
    )


def _shown(table: pd.DataFrame) -> DataTable:
    rows: dict[str, dict[str, Cell]] = {
        f"{_CHECKS[row['check']]}, year {row['years']:.4g}": {
            "Simulated": Number(row["simulated"], row["se"], decimals=5),
            "Exact": Number(row["expected"], decimals=5),
            "Standard errors apart": Number(row["deviation"], decimals=1),
            "Result": "passes" if row["passed"] else "fails",
        }
        for row in table.reset_index().to_dict("records")
    }
    return DataTable("martingale-checks", rows, "Check")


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
