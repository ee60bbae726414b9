"""How the correlation builds up, and what Kling (2022) says of it."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from ...._report import (
    COLOURS,
    GREY,
    Chart,
    DataTable,
    Number,
    Report,
    Section,
    drawing,
    listed,
    percent,
)
from ..claims import Claim, claims_report
from ..common import in_percent
from .compute import HorizonCorrelations

# The talk puts no number on a "relevant" correlation.
_RELEVANT = 0.05
_METHOD = f"A correlation counts as relevant from {_RELEVANT}; the talk gives no figure."
_FORMS = (
    "In the cascade of Kling (2022), inflation is part of the interest rate, and so of what "
    "equities earn. In the form used for the pan-European pension product (PEPP), it is a process "
    "apart, which only correlated shocks can tie to equities. Both have the parameters above."
)


def correlation_report(result: HorizonCorrelations, horizons: list[float]) -> Report:
    found = _as_one(result)
    asked = found.sel(years=horizons)
    values = dict(zip(map(str, asked["market"].values), asked["correlation"].values, strict=True))
    blocks: Any = [
        _chart(found, result.cascade.sizes["market"]),
        _shown(values, horizons),
        "Each figure correlates the log equity index with the log price index at that horizon.",
    ]
    report = Report(
        answer=[*_opening(result, horizons[-1])],
        assumptions={"Two forms": _FORMS},
        sections=[Section("Correlation of equities with prices", blocks, True, leads=True)],
        summary={"correlation": {"horizons": horizons, "values": values}},
        tables={"correlation": asked.to_dataframe().reset_index()},
    )
    return report | claims_report("correlation", _claims(result.cascade, result.pepp), _METHOD)


def _opening(result: HorizonCorrelations, horizon: float) -> Iterator[str]:
    own, years = result.cascade.isel(market=0), f"{horizon:g} year{'s' * (horizon != 1)}"
    short, long = own["correlation"].values[[0, -1]]
    if not long >= _RELEVANT:
        lesson = f"do not follow inflation within {years}"
    else:
        lesson = "follow inflation" + " in the long run only" * bool(short < _RELEVANT)
    yield (
        f"In the cascade, equities {lesson}: their correlation with prices is {_rounded(short)} "
        f"over a month and {_rounded(long)} over {years}."
    )
    nominal, real = (in_percent(own[name][-1]) for name in ("std_return", "real_std_return"))
    yield (
        f"Over {years} their yearly return has a standard deviation of {nominal} in money and "
        f"{real} after inflation."
    )
    tied = [
        f"{_rounded(x)} with shocks correlated at {rho:g}"
        for rho, x in result.pepp["correlation"].isel(years=-1).to_series().items()
    ]
    yield (
        f"In the PEPP form the correlation over {years} is {listed(tied)}. All figures are exact "
        "for these parameters: nothing is simulated."
    )


def _rounded(correlation: float) -> str:
    return str(Number(float(correlation), decimals=2))


def _as_one(result: HorizonCorrelations) -> xr.Dataset:
    headings = {"Cascade, equity volatility {}": result.cascade}
    headings["PEPP, shocks correlated at {:g}"] = result.pepp
    forms = [
        form.assign_coords(market=[heading.format(x) for x in form["market"].values])
        for heading, form in headings.items()
    ]
    return xr.concat(forms, "market")


def _claims(cascade: xr.Dataset, pepp: xr.Dataset) -> Iterator[Claim]:
    years = f"{float(cascade['years'][-1]):g} years"
    short, long = cascade["correlation"].values[:, [0, -1]].T.tolist()
    yield Claim(
        "The cascade has no relevant correlation in the short run.",
        [abs(x) < _RELEVANT for x in short],
        f"Over a month it is at most {max(short):.3f}.",
    )
    names = cascade["market"].values
    by_volatility = ", ".join(f"{x:.2f} ({name})" for x, name in zip(long, names, strict=True))
    yield Claim(
        "In the long run the cascade's correlation is positive.",
        [x >= _RELEVANT for x in long],
        f"Over {years} it is, by equity volatility, {by_volatility}.",
    )
    yield Claim(
        "Its size depends on the volatility of equities.",
        [max(long) - min(long) >= _RELEVANT] * (len(long) > 1),
        f"It runs from {min(long):.2f} to {max(long):.2f}.",
    )
    if 0 in pepp["market"]:
        last = pepp.sel(market=0).isel(years=-1)
        nominal, real = float(last["std_return"]), float(last["real_std_return"])
        yield Claim(
            "In the PEPP form without correlated shocks, real returns are merely more spread out "
            "than nominal ones.",
            [abs(float(last["correlation"])) < _RELEVANT and real > nominal],
            f"Over {years} the standard deviation of the equity return is {in_percent(nominal)} "
            f"nominal and {in_percent(real)} real.",
        )
    tied = pepp["correlation"].sel(market=pepp["market"] > 0).values[:, [0, -1]].tolist()
    if tied:
        yield Claim(
            "Correlated shocks stress the short run more, and the long run less, than the cascade.",
            [first > short[0] and last - first < long[0] - short[0] for first, last in tied],
            f"From a month to {years} the PEPP form goes from {tied[-1][0]:.2f} to "
            f"{tied[-1][1]:.2f}, the cascade from {short[0]:.2f} to {long[0]:.2f}.",
        )


def _shown(values: dict[str, Any], horizons: list[float]) -> DataTable:
    rows = {
        market: {
            f"{y:.4g}": Number(float(x), decimals=3) for y, x in zip(horizons, row, strict=True)
        }
        for market, row in values.items()
    }
    return DataTable("correlation-by-horizon", rows, "Horizon, years")


def _chart(found: xr.Dataset, cascades: int) -> Chart:
    caption = (
        "Solid lines are the cascade, dashed ones the PEPP form at the market's equity volatility. "
        "Below zero on the right, equities are less uncertain in purchasing power than in money."
    )
    with drawing(caption, panels=2, height=3.8) as chart:
        left, right = chart.axes
        nominal = found["std_return"].where(found["std_return"] > 0)
        change = found["real_std_return"] / nominal - 1
        for index, name in enumerate(found["market"].values):
            dashes = "solid" if index < cascades else "dashed"
            style: Any = {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes}
            left.plot(found["years"], found["correlation"][index], label=name, **style)
            right.plot(found["years"], change[index], **style)
        left.set(title="Equities and prices", ylabel="Correlation")
        right.set(
            title="Spread of the equity return", ylabel="Change from counting after inflation"
        )
        percent(right.yaxis)
        for ax in chart.axes:
            ax.axhline(0, color=GREY, lw=0.8, zorder=1)
            ax.set(xlabel="Horizon, years", xlim=(0, None))
        chart.figure.legend(loc="outside upper center", ncols=3)
    return chart
