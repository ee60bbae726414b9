"""The report on the heirs' model."""

from typing import Any

import numpy as np
import pandas as pd

import jaxalm
from jaxalm import Result, Trajectories
from jaxalm._core import format_value
from jaxalm._engine import settle
from jaxalm.rates import AbstractRateMarket
from jaxalm.retirement import Heirs

from ..._report import COLOURS, FAN_CAPTION, GREY, Chart, drawing, fan, percent
from ..._study import Run, simulate_design
from .common import also_report, chart_paths, has_inflation, in_money, money, warn_of_heavy_tails

_NEEDED = (
    "mean_final_wealth",
    "median_final_wealth",
    "loss_probability",
    "expected_loss",
    "lifetime_ruin_probability",
)
_USUAL = (
    "mean_final_wealth",
    "median_final_wealth",
    "std_final_wealth",
    "mean_discounted_wealth",
    "loss_probability",
    "expected_loss",
    "lifetime_ruin_probability",
    "switch_probability",
    "certainty_equivalent_wealth",
    "certainty_equivalent_without_plan",
)
_REAL = ("real_mean_final_wealth", "real_median_final_wealth", "real_expected_loss")
_SWEEP_PATHS = 20_000
_NEVER = 1e30
_PAPER_MARGIN = 0.15


def simulate_heirs(run: Run) -> None:
    heirs = run.strategy
    assert isinstance(heirs, Heirs)
    also_report(run, _NEEDED)
    result = simulate_design(run, [*_USUAL, *(_REAL if has_inflation(run) else ())])
    offer = heirs.offer(run.market)
    run.summary["annuity"] = {"gross": offer.annuity, "withdrawal": offer.withdrawal}
    run.answer.append(_answer(heirs, offer.withdrawal, result))
    warn_of_heavy_tails(run)
    if heirs.tax_rate > 0:
        run.warnings.append(
            f"The tax rate of {100 * heirs.tax_rate:g} % applies to the annuity only. The "
            "market's returns are taken to be after tax."
        )
    has_rates = isinstance(getattr(run.market, "market", run.market), AbstractRateMarket)
    if has_rates and heirs.pricing == "fixed-rate":
        run.warnings.append(
            f"The annuity is priced at {100 * heirs.pricing_rate:g} %, whatever this market's "
            'rates do. To let it follow them, set pricing = "market-curve".'
        )
    run.add("Reading the figures", *_explanations(run, heirs))
    run.add("Over time", _time_chart(heirs, chart_paths(run, heirs)))
    run.add("Equity share and switch rule", _choices_chart(run, heirs))
    ages = heirs.age + np.arange(heirs.years + 1)
    run.tables["premiums"] = pd.DataFrame({"age": ages, "premium": offer.premiums})
    shown = {"Single premium": [f"{premium:,.0f}" for premium in offer.premiums[::5]]}
    run.add(
        "The annuity on offer",
        f"What it costs to buy the annuity of {offer.annuity:,.0f} a year before tax"
        + ", while both are alive" * (heirs.partner is not None)
        + ", if the yield curve stays as it is" * (heirs.pricing == "market-curve")
        + ".",
        pd.DataFrame(shown, pd.Index(ages[::5], name="Pensioner's age")),
    )


def _answer(heirs: Heirs, withdrawal: Any, result: Result) -> str:
    def chance(name: str) -> str:
        return format_value(name, result[name].value)

    real = result["real_mean_final_wealth"].value if "real_mean_final_wealth" in result else None
    return (
        f"A fund of {money(heirs.capital)} pays the pensioner {money(withdrawal)} a year for life, "
        f"as the annuity would. After {heirs.years} years the heirs hold "
        f"{money(result['mean_final_wealth'].value)} on average"
        + ("" if real is None else f" ({money(real)} in today's money)")
        + f", and at least {money(result['median_final_wealth'].value)} in half of all cases. The "
        f"fund runs out during a lifetime with probability {chance('lifetime_ruin_probability')}. "
        f"The heirs end up worse off than with the annuity with probability "
        f"{chance('loss_probability')}; their expected loss is "
        f"{money(result['expected_loss'].value)}."
    )


def _explanations(run: Run, heirs: Heirs) -> list[str]:
    aversion = float(settle(run.market, heirs, run.options).risk_aversion)
    return [
        "Had the annuity been bought at once, the heirs would receive nothing. Final wealth is "
        f"what they have instead after {heirs.years} years, when the life table ends, if they "
        "leave their inheritance in the fund. If they had to buy the annuity, it is negative: "
        "what that money would have grown to. Discounted wealth is the sum that, put into the "
        "fund today, would have given the same.",
        "The certainty equivalents are the sure sums at that date with the same expected utility "
        f"as the heirs' whole wealth, with and without the plan. They assume "
        f"{money(heirs.other_wealth)} of their own in the same fund, and a relative risk aversion "
        f"of {aversion:g}.",
    ]


def _time_chart(heirs: Heirs, paths: Trajectories) -> Chart:
    ages = heirs.age + paths.times
    alive, switched, ran_out = (paths[name] > 0 for name in ("alive", "switched", "ran_out"))
    states = {
        "Paid from the fund": (alive & ~switched, COLOURS[0]),
        "Annuity bought from the fund": (alive & switched & ~ran_out, COLOURS[2]),
        "Annuity bought by the heirs": (alive & ran_out, COLOURS[1]),
    }
    wealth = np.asarray(paths["wealth"])
    with drawing(f"{len(wealth):,} paths. {FAN_CAPTION}", panels=2, height=3.6) as chart:
        left, right = chart.axes
        fan(left, ages, wealth)
        left.axhline(0, color=GREY, lw=1)
        _scale_for_wealth(left, float(heirs.capital))
        left.set(title="Fund, and then the heirs' wealth", ylabel="Logarithmic away from 0")
        in_money(left.yaxis)
        shares = [np.mean(state, axis=0) for state, _ in states.values()]
        colours = [colour for _, colour in states.values()]
        # These hold from the birthday that opens a step.
        right.stackplot(ages - paths.clock.step_length, shares, labels=list(states), colors=colours)
        right.set(title="Who pays, while anyone is to be paid", ylabel="Share of paths")
        right.set_ylim(0, 1)
        right.margins(x=0)
        right.legend(loc="upper right")
        percent(right.yaxis)
        for ax in chart.axes:
            ax.set_xlabel("Pensioner's age")
    return chart


def _scale_for_wealth(ax: Any, capital: float) -> None:
    """Linear around 0 and logarithmic beyond, since wealth spans decades and both signs."""
    unit = 10 ** np.floor(np.log10(capital))
    ax.set_yscale("symlog", linthresh=unit)
    low, high = ax.get_ylim()
    steps = [1, 3] if high < 1000 * unit else [1]
    sizes = np.append(0.5, np.outer(10.0 ** np.arange(12), steps)) * unit
    ax.set_yticks([tick for tick in (*-sizes, 0, *sizes) if low <= tick <= high])


def _choices_chart(run: Run, heirs: Heirs) -> Chart:
    own = _NEVER if heirs.switch_margin is None else float(heirs.switch_margin)
    margins = [_NEVER, _PAPER_MARGIN * float(heirs.capital) if own in (0, _NEVER) else own, 0.0]
    names = ["Only when the fund runs out", f"Also with {money(margins[1])} to spare"]
    names.append("As soon as the fund can pay")
    paths = min(settle(run.market, heirs, run.options).paths, _SWEEP_PATHS)
    options: Any = run.options | {"paths": paths}
    with run.progress("Varying equity share and switch rule") as progress:
        grid = jaxalm.sweep(
            run.market,
            heirs,
            {"switch_margin": margins, "equity_share": np.linspace(0, 1, 11)},
            statistics=["loss_probability", "mean_discounted_wealth"],
            progress=progress,
            **options,
        )
    run.datasets["heirs-choices"] = grid
    caption = (
        f"When the annuity is bought, and with how much in equities. {grid.paths:,} paths for each "
        "point, on the same shocks; the bands are ± two standard errors. The dashed line is this "
        "study's equity share."
    )
    titles = {
        "loss_probability": "Probability that the heirs lose",
        "mean_discounted_wealth": "Mean gain, discounted at the fund's return",
    }
    with drawing(caption, panels=2, height=3.6) as chart:
        for ax, (statistic, title) in zip(chart.axes, titles.items(), strict=True):
            lines = zip(names, grid[statistic].values, grid[f"{statistic}_se"].values, strict=True)
            for (name, values, errors), colour in zip(lines, COLOURS, strict=False):
                ax.plot(grid.equity_share, values, color=colour, label=name)
                low, high = values - 2 * errors, values + 2 * errors
                ax.fill_between(grid.equity_share, low, high, color=colour, alpha=0.2, lw=0)
            ax.axvline(float(heirs.equity_share), color=GREY, lw=1, ls="--")
            ax.set(title=title, xlabel="Equity share at the outset")
            percent(ax.xaxis)
        chart.axes[0].set_ylim(bottom=0)
        percent(chart.axes[0].yaxis)
        in_money(chart.axes[1].yaxis)
        chart.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return chart
