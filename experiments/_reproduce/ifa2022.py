"""Six maximum-likelihood Vasicek fits to Austria's year-on-year inflation (HICP)."""

from collections.abc import Sequence
from pathlib import Path

from jaxalm.calibration import read_series
from jaxalm.calibration._models import ObservedVasicek, inflation_data

from .cells import Cell, grouped
from .verdicts import Figure, Figures, Progress, Skipped

TITLE = "Kling (ifa, 2022), inflation and the design of pension products"

_NEEDS_DATA = (
    "Give --data with Eurostat's year-on-year HICP rates for Austria from 1997-01 "
    "(prc_hicp_manr, M.RCH_A.CP00.AT)."
)


def recompute(cells: Sequence[Cell], data: Path | None, progress: Progress) -> Figures:
    """The paper takes the published simple rates, rounded to 0.1 %, as the process itself."""
    if data is None:
        return dict.fromkeys(cells, Skipped(_NEEDS_DATA))
    series, model = read_series(data), ObservedVasicek()
    figures: dict[Cell, Figure | Skipped] = {}
    for period, group in grouped(cells, lambda cell: cell.inputs["period"]).items():
        start, end = period.split("..")
        sample = inflation_data(model, series, start=start, end=end)
        values = model.closed_form(sample) | {"latest_inflation": sample["observed"].values[-1]}
        for cell in group:
            figures[cell] = (
                Figure(float(values[cell.statistic]))
                if cell.statistic in values
                else Skipped("These data give the parameter no finite estimate.")
            )
        progress(len(figures) / len(cells))
    return figures
