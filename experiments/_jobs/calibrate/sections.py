"""What a fit adds to the report."""

from typing import TYPE_CHECKING

import pandas as pd

from jaxalm.calibration import Posterior
from jaxalm.calibration._inference import show

from ..._report import label
from .charts import (
    posterior_chart,
    predictive_chart,
    season_chart,
    window_chart,
    window_parameters,
    without_seasons,
)

if TYPE_CHECKING:
    from ..._study import Run

_SENTENCES = {
    "black-scholes": "Equities earn {risk_premium} a year above the safe rate, at a volatility of "
    "{volatility}.",
    "assets": "Equities have a mean log return of {equity_mean} a year and bonds of {bond_mean}; "
    "their correlation is {correlation}.",
    "inflation": "Inflation tends to {long_run_mean} at a speed of {mean_reversion} a year.",
    "rates": "The rate factor x reverts at {mean_reversion_0} a year and y at "
    "{mean_reversion_1}; they fit the yields to within {yield_error}.",
}
# A LOO difference below this, or within two standard errors, is no evidence (Sivula et al. 2020).
_SMALL_DIFFERENCE = 4
_HISTORIES = 400


def add_fit(run: "Run", posterior: Posterior) -> None:
    """The finding and its table, then the evidence."""
    title, table = posterior._model.title, posterior.to_pandas()
    finding, notices = _finding(posterior, table), [f"Note: {x}" for x in posterior.notices]
    leads = "strategy" not in run.study and posterior.usable
    if leads:
        run.answer += [finding, *notices]
    main = table.loc[without_seasons(table.index)]
    basis = f"From {posterior._extent}; {posterior.divergences} divergent steps."
    if posterior.fixed:
        basis += (
            " Fixed: " + ", ".join(f"{k} {show(k, x)}" for k, x in posterior.fixed.items()) + "."
        )
    text = [basis] if leads else [basis, *notices]
    run.add(f"Fit: {title}", _figures(main), *text, in_terminal=True)
    histories = (posterior.predictive(_HISTORIES, prior=prior) for prior in (True, False))
    charts = [posterior_chart(posterior), predictive_chart(*histories)]
    if len(main) < len(table):
        charts.append(season_chart(table.drop(main.index)))
    run.add(f"Evidence: {title}", *charts, _priors(posterior), *posterior.notes)


def _priors(posterior: Posterior) -> pd.DataFrame:
    priors = pd.Series(posterior.priors, name="Prior")
    seasons = priors.drop(without_seasons(priors.index))
    if seasons.nunique() == 1:
        priors = priors.drop(seasons.index)
        priors["seasonal effects"] = seasons.iloc[0]
    return priors.rename(label).to_frame()


def _finding(posterior: Posterior, table: pd.DataFrame) -> str:
    texts = {name: f"{show(name, value)} (fixed)" for name, value in posterior.fixed.items()}
    for name, row in table.iterrows():
        median, low, high = (show(name, row[key]) for key in ("median", "q05", "q95"))
        texts[name] = f"{median} ({low} to {high})"
    sentence = _SENTENCES.get(posterior.model) or _SENTENCES[posterior._model.role]
    finding = sentence.format(**{name.replace(".", "_"): text for name, text in texts.items()})
    return f"{finding} These are posterior medians, with 90 % intervals."


def _figures(table: pd.DataFrame) -> pd.DataFrame:
    headings = {"median": "Median", "q05": "5 %", "q95": "95 %"}
    headings["maximum_likelihood"] = "Max. likelihood"
    columns = {text: [show(*x) for x in table[key].items()] for key, text in headings.items()}
    columns["R-hat"] = [f"{x:.3f}" for x in table["r_hat"]]
    columns["Effective draws"] = [f"{x:,.0f}" for x in table["ess"]]
    return pd.DataFrame(columns, index=[label(name) for name in table.index])


def add_comparison(run: "Run", title: str, ranking: pd.DataFrame) -> None:
    (best, second), runner_up = ranking.index[:2], ranking.iloc[1]
    is_clear = -runner_up["difference"] > max(2 * runner_up["difference_se"], _SMALL_DIFFERENCE)
    verdict = f"The best forecasts come from “{best}”, " + (
        "by a clear margin." if is_clear else f"but the data cannot tell it from “{second}”."
    )
    columns = {
        "Log score (LOO)": [f"{x.elpd:,.1f} ± {x.se:.1f}" for x in ranking.itertuples()],
        "Behind the best": [
            f"{abs(x.difference):.1f} ± {x.difference_se:.1f}" for x in ranking.itertuples()
        ],
        "Unreliable dates": ranking["unreliable"].astype(str).tolist(),
    }
    table = pd.DataFrame(columns, index=list(ranking.index))
    run.add(f"Comparison: {title}", verdict, table, in_terminal=True)


def add_window(run: "Run", title: str, windows: pd.DataFrame) -> None:
    names = window_parameters(windows)
    leading = windows.xs(names[0], level="parameter")
    spans = [
        f"from {show(names[0], values.min())} to {show(names[0], values.max())}"
        for values in (leading["maximum_likelihood"], leading["median"])
    ]
    text = (
        f"With the data ending between {leading.index[0]} and {leading.index[-1]}, the "
        f"maximum-likelihood {label(names[0]).lower()} ranges {spans[0]}, and its posterior median "
        f"{spans[1]}."
    )
    run.add(f"Expanding window: {title}", text, window_chart(windows), in_terminal=True)
