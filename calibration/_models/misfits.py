"""Where real returns are more dangerous than the histories that a fit simulates, in words."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

PERIODS = {12: "month", 4: "quarter", 1: "year"}
HISTORIES = 1000
# A feature counts as missed if at most this share of the simulated histories match it.
_RARE = 0.01


def missed_features(observed: pd.Series, simulated: np.ndarray, steps_per_year: int) -> list[str]:
    """Posterior predictive tests of the loss tail, of runs of losses and of clustering.

    `observed` has log returns by date, and `simulated` a history of them in each row.
    """
    period, values = PERIODS[steps_per_year], observed.to_numpy()

    def test(badness: Callable[[np.ndarray], np.ndarray]) -> tuple[float, float, str] | None:
        real, made = float(badness(values)), badness(simulated)
        matches = int(np.sum(made >= real))
        if matches > _RARE * len(made):
            return None
        return (
            real,
            float(np.median(made)),
            f"{matches or 'none'} of {len(made):,} simulated histories",
        )

    found, worst = [], max(len(values) // 100, 1)
    for count in dict.fromkeys((1, worst)):
        if missed := test(lambda x, count=count: -np.sort(x)[..., :count].mean(axis=-1)):  # type: ignore[misc]
            date = observed.idxmin()
            when = f", {date:%Y-%m}," if isinstance(date, pd.Timestamp) else ""
            which = f"{period}{when} lost" if count == 1 else f"{count} {period}s lost on average"
            found.append(
                f"The fit misses the data's heavy tails: the worst {which} {_losses(*missed)}."
            )
            break
    run = max(steps_per_year, 3)
    if missed := test(lambda x: -sliding_window_view(x, run, axis=-1).sum(axis=-1).min(axis=-1)):
        found.append(
            f"The fit misses the data's runs of losses: the worst {run} {period}s in a row lost "
            f"{_losses(*missed)}."
        )
    if missed := test(lambda x: _clustering(x, max(steps_per_year // 2, 1))):
        found.append(
            f"The fit misses the data's clustering: large moves follow large moves. The sizes of "
            f"nearby {period}s' moves have a correlation of {missed[0]:.2f}, against "
            f"{round(missed[1], 2) + 0:.2f} in the model; {missed[2]} reached that."
        )
    return found


def missed_mean(observed: np.ndarray, simulated: np.ndarray, steps_per_year: int) -> list[str]:
    """Whether the model's mean is above the sample's by more than its standard error."""
    real, made = observed.mean(), np.median(simulated.mean(axis=-1))
    if made - real <= observed.std() / len(observed) ** 0.5:
        return []
    return [
        f"The fit misses the data's mean return: its excess log return is "
        f"{100 * made * steps_per_year:.1f} % a year, where the data averaged "
        f"{100 * real * steps_per_year:.1f} %. A symmetric law with heavy tails discounts crashes, "
        "and a prior can do the same."
    ]


def _losses(real: float, typical: float, matches: str) -> str:
    real, typical = (-100 * np.expm1(-loss) for loss in (real, typical))
    return f"{real:.0f} %, against typically {typical:.0f} % in the model; {matches} reached that"


def _clustering(returns: np.ndarray, lags: int) -> np.ndarray:
    """The autocorrelation of the absolute surprises, averaged over the first lags."""
    sizes = np.abs(returns - returns.mean(axis=-1, keepdims=True))
    sizes = sizes - sizes.mean(axis=-1, keepdims=True)
    products = sum(np.sum(sizes[..., lag:] * sizes[..., :-lag], -1) for lag in range(1, lags + 1))
    return products / (lags * np.sum(sizes**2, axis=-1))
