"""Par yields, forward rates and discount factors are converted or refused, by both readers."""

import numpy as np
import pytest
import QuantLib as ql

from jaxalm import InputError
from jaxalm.calibration import read_curve
from jaxalm.calibration._reading import load_yields

TREASURY_MONTHS = [1, 3, 6, 12, 24, 36, 60, 84, 120, 240, 360]
PAR_YIELDS = {
    "inverted": [5.55, 5.45, 5.3, 4.8, 4.25, 4.0, 3.85, 3.9, 3.9, 4.2, 4.05],
    "steep": [0.05, 0.1, 0.2, 0.45, 1.1, 1.7, 2.7, 3.4, 3.85, 4.6, 4.65],
    "negative": [-0.7, -0.7, -0.68, -0.65, -0.6, -0.55, -0.5, -0.4, -0.3, 0.05, 0.1],
    "high": [14, 14.5, 15, 15.5, 16, 16, 15.8, 15.6, 15.4, 15.1, 14.8],
}


def table(headings, values, title=""):
    rows = [f"2024-0{month}-28," + ",".join(map(str, values)) for month in (1, 2, 3)]
    return "\n".join([*filter(None, [title]), ",".join(["Date", *headings]), *rows])


def zero_rates(path, **options):
    """The last curve's terms and rates, on which both readers must agree."""
    curve = read_curve(path, date="latest", **options)
    terms, rates = np.asarray(curve.terms), np.asarray(curve.rates)
    history = load_yields(path, options=options).yields
    np.testing.assert_allclose([*history], terms)
    np.testing.assert_allclose([x.values.iloc[-1] for x in history.values()], rates, rtol=1e-12)
    return terms, rates


def quantlib_zero_rates(months, percents, months_a_coupon):
    today, days = ql.Settings.instance().evaluationDate, ql.Thirty360(ql.Thirty360.BondBasis)
    start = ql.Date(15, 1, today.year() + 1)
    bonds = []
    for term, percent in zip(months, percents, strict=True):
        schedule = ql.MakeSchedule(
            start, start + ql.Period(term, ql.Months), ql.Period(months_a_coupon, ql.Months)
        )
        bond = ql.FixedRateBond(0, 100, schedule, [percent / 100], days, ql.Unadjusted, 100, start)
        bonds.append(ql.BondHelper(ql.makeQuoteHandle(100), bond))
    curve = ql.PiecewiseLogLinearDiscount(start, bonds, days)
    return [-np.log(curve.discount(term / 12)) * 12 / term for term in months]


@pytest.mark.parametrize("shape", PAR_YIELDS)
@pytest.mark.parametrize(("compounding", "period"), [("semiannual", 6), ("annual", 12)])
def test_par_yields_are_bootstrapped_as_by_quantlib(file, shape, compounding, period):
    path = file(table([f"{term}M" for term in TREASURY_MONTHS], PAR_YIELDS[shape]))
    _, rates = zero_rates(path, kind="par", compounding=compounding, unit="percent")
    expected = quantlib_zero_rates(TREASURY_MONTHS, PAR_YIELDS[shape], period)
    np.testing.assert_allclose(rates, expected, rtol=0, atol=1e-10)


def test_forward_rates_and_discount_factors_give_back_their_curve(file):
    terms, rates = np.array([0.5, 1, 2, 5, 10]), np.array([0.03, 0.028, 0.026, 0.027, 0.031])
    forwards = np.diff(terms * rates, prepend=0) / np.diff(terms, prepend=0)
    for kind, compounding, values in (
        ("forward", "continuous", 100 * forwards),
        ("forward", "annual", 100 * np.expm1(forwards)),
        ("zero", "semiannual", 200 * np.expm1(rates / 2)),
        ("discount_factor", "annual", np.exp(-terms * rates)),
        ("discount_factor", "continuous", 100 * np.exp(-terms * rates)),
    ):
        path = file(table([f"{term:g}Y" for term in terms], values))
        found = zero_rates(path, kind=kind, compounding=compounding)
        np.testing.assert_allclose(found, [terms, rates], rtol=1e-12)


@pytest.mark.parametrize(
    ("headings", "title", "kind"),
    [
        ("3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr", "", "par"),
        ("DGS1,DGS5,DGS10", "", "par"),
        ("SVENPY01,SVENPY05,SVENPY10", "", "par"),
        ("1Y,5Y,10Y", "EUR swap rates", "par"),
        ("Forward 1Y,Forward 5Y,Forward 10Y", "", "forward"),
        ("1 Jahr,5 Jahre,10 Jahre", "Terminzinssätze", "forward"),
        ("IF_1Y,IF_5Y,IF_10Y", "", "instantaneous_forward"),
        ("1Y,5Y,10Y", "Discount factors", "discount_factor"),
    ],
)
def test_no_other_kind_passes_for_zero_rates(file, headings, title, kind):
    headings = headings.split(",")
    path = file(table(headings, [2.5] * len(headings), title))
    with pytest.raises(InputError, match=f'`kind` to "{kind}"'):
        read_curve(path, compounding="annual", date="latest")
    with pytest.raises(InputError, match=f'`kind` to "{kind}"'):
        load_yields(path)


def test_zero_rates_are_picked_from_among_other_kinds(file):
    headings = [f"{code}{term:02}" for code in ("SVENPY", "SVENY", "SVENF") for term in (1, 5, 10)]
    path = file(table(headings, [2.1, 2.2, 2.3, 3.1, 3.2, 3.3, 4.1, 4.2, 4.3]))
    assert zero_rates(path, compounding="continuous")[1] == pytest.approx([0.031, 0.032, 0.033])


def test_par_yields_that_no_curve_fits_are_refused(file):
    path = file(table(["1Y", "10Y", "30Y"], [1.5, 1.5, 40]))
    with pytest.raises(InputError, match="No zero rate fits the 30-year value"):
        read_curve(path, kind="par", compounding="annual", date="latest")


def test_a_column_whose_heading_is_no_term_is_named(file):
    path = file(table(["1Y", "2Y", "5X", "10Y"], [2.1, 2.2, 2.3, 2.4]))
    assert any("'5X'" in note for note in load_yields(path).yields[1].notes)
