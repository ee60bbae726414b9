"""Whether the heirs gain if the capital stays in a fund, and what they risk."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxalm.rates import AbstractRateMarket
from jaxalm.retirement import Heirs

from ...._report import DataTable, Number, Report, Section, listed
from ...._study import Setting, comparison_report
from ..wording import about_returns, best_on, figure, heavy_tails, money, share
from .charts import choices_chart, time_chart
from .compute import HeirsResult

_CLAIMS = {
    "mean_final_wealth": "the highest mean for the heirs",
    "loss_probability": "the lowest chance of a loss",
    "expected_loss": "the lowest expected loss",
}


def heirs_report(found: HeirsResult, setting: Setting) -> Report:
    heirs, offer = setting.strategy, found.offer
    assert isinstance(heirs, Heirs)
    annuity = float(offer.annuity)
    premiums = pd.Series(np.asarray(offer.premiums), heirs.age + np.arange(heirs.years + 1))
    return comparison_report(found.comparison, setting) | Report(
        answer=list(_answer(heirs, found)),
        assumptions={"Design": _about_fund(heirs), "Annuity": _about_annuity(heirs, annuity)},
        warnings=[*heavy_tails(setting), *_warnings(heirs, setting)],
        sections=[
            Section("Reading the figures", _explanations(heirs, setting)),
            Section("Over time", [time_chart(heirs, found.paths)]),
            Section("Equity share and switch rule", [choices_chart(heirs, found.choices)]),
            _offer_section(heirs, annuity, premiums),
        ],
        summary={"annuity": {"gross": offer.annuity, "withdrawal": offer.withdrawal}},
        tables={"premiums": premiums.rename_axis("age").reset_index(name="premium")},
        datasets={"heirs-choices": found.choices},
    )


def _answer(heirs: Heirs, found: HeirsResult) -> Iterator[str]:
    results = found.comparison.in_market()
    (label, own), *rivals = results.items()
    mean, real = own["mean_final_wealth"], "real_mean_final_wealth"
    notes = [f"{figure(real, own)} in today's money"] if real in own else []
    notes += [f"standard error {float(f'{float(mean.se):.2g}'):,.0f}"] if mean.se else []
    yield (
        f"In place of an annuity, a fund of {money(heirs.capital)} pays the pensioner "
        f"{money(found.offer.withdrawal)} a year for life. If {about_returns(found.paths)}, the "
        f"heirs hold {money(mean.value)} on average after {heirs.years} years"
        + (f" ({'; '.join(notes)})" if notes else "")
        + f", and at least {figure('median_final_wealth', own)} in half of all cases."
    )
    yield (
        "The fund runs out during a lifetime with probability "
        f"{figure('lifetime_ruin_probability', own)}. The heirs end up worse off than with the "
        f"annuity with probability {figure('loss_probability', own)}; their expected loss is "
        f"{figure('expected_loss', own)}."
    )
    if rivals:
        against = f"{label} is compared with {listed([name for name, _ in rivals])}."
        yield " ".join([against, *best_on(_CLAIMS, results)])


def _about_fund(heirs: Heirs) -> str:
    text = f"The fund holds {share(heirs.equity_share)} in equities"
    if heirs.final_equity_share is not None:
        text += f", moving to {share(heirs.final_equity_share)} in {heirs.glide_years:.3g} years,"
    text += f" and costs {share(heirs.fee)} a year. The annuity is bought if the fund runs out"
    if heirs.switch_margin is None:
        return f"{text}."
    return f"{text}, or if it exceeds the annuity's price by {money(heirs.switch_margin)}."


def _about_annuity(heirs: Heirs, annuity: float) -> str:
    on_curve = heirs.pricing == "market-curve"
    basis = "on the day's yield curve" if on_curve else f"at {share(heirs.pricing_rate)}"
    return f"The capital would buy {money(annuity)} a year before tax, priced {basis}."


def _warnings(heirs: Heirs, setting: Setting) -> Iterator[str]:
    if heirs.tax_rate > 0:
        yield (
            f"The tax rate of {100 * heirs.tax_rate:g} % applies to the annuity only. The "
            "market's returns are taken to be after tax."
        )
    has_rates = isinstance(getattr(setting.market, "market", setting.market), AbstractRateMarket)
    if has_rates and heirs.pricing == "fixed-rate":
        yield (
            f"The annuity is priced at {100 * heirs.pricing_rate:g} %, whatever this market's "
            'rates do. To let it follow them, set pricing = "market-curve".'
        )


def _explanations(heirs: Heirs, setting: Setting) -> list[str]:
    return [
        "Had the annuity been bought at once, the heirs would receive nothing. Final wealth is "
        f"what they have instead after {heirs.years} years, when the life table ends, if they "
        "leave their inheritance in the fund. If they had to buy the annuity, it is negative: "
        "what that money would have grown to. Discounted wealth is the sum that, put into the "
        "fund today, would have given the same.",
        "The certainty equivalents are the sure sums at that date with the same expected utility "
        f"as the heirs' whole wealth, with and without the plan. They assume "
        f"{money(heirs.other_wealth)} of their own in the same fund, and a relative risk aversion "
        f"of {float(setting.settings.risk_aversion):g}.",
    ]


def _offer_section(heirs: Heirs, annuity: float, premiums: pd.Series) -> Section:
    text = (
        f"What it costs to buy the annuity of {annuity:,.0f} a year before tax"
        + ", while both are alive" * (heirs.partner is not None)
        + ", if the yield curve stays as it is" * (heirs.pricing == "market-curve")
        + "."
    )
    rows = {
        age: {"Single premium": Number(x, unit="money")} for age, x in premiums.iloc[::5].items()
    }
    return Section("The annuity on offer", [text, DataTable("offer", rows, "Pensioner's age")])
