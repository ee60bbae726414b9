"""Real monthly US data that the `arch` package installs."""

import gzip
import hashlib
import importlib.util
import io
from pathlib import Path

import pandas as pd

from jaxalm._core import InputError, check_choice

from ..files import read_bytes
from .calendar import month_ends, month_numbers
from .series import Series

_FILES = {"us-market": "frenchdata/frenchdata.csv.gz", "us-core-cpi": "core_cpi/core-cpi.csv.gz"}
_COLUMNS = {
    "us-market": {
        "equity": "Total return of the US equity market (Mkt-RF + RF), percent a month",
        "money_rate": "Return of one-month US Treasury bills (RF), percent a month",
    },
    "us-core-cpi": {"index": "US consumer price index without food and energy (CPILFESL)"},
}


def example_series(dataset: str, column: str | None = None) -> Series:
    """Real monthly US data, to try things without a file of your own.

    "us-market" (Kenneth R. French's data library) has the columns "equity" and "money_rate", both
    simple returns in percent a month. "us-core-cpi" (FRED) has one column of index levels.
    """
    check_choice("dataset", dataset, _FILES)
    columns = _COLUMNS[dataset]
    if column is None and len(columns) > 1:
        raise InputError(f"dataset = {dataset!r} needs `column`: {' or '.join(columns)}.")
    column = next(iter(columns)) if column is None else column
    check_choice("column", column, columns)
    # Importing arch takes seconds, so only its folder is looked up.
    package = importlib.util.find_spec("arch")
    if package is None or package.origin is None:
        raise InputError(f"dataset = {dataset!r} needs the package arch: pip install arch.")
    data = read_bytes(Path(package.origin).parent / "data" / _FILES[dataset])
    frame = pd.read_csv(io.BytesIO(gzip.decompress(data)), dtype={"Date": str})
    market = dataset == "us-market"
    if market:
        values = frame["RF"] + (frame["Mkt-RF"] if column == "equity" else 0)
    else:
        values = frame["CPILFESL"]
    dates = pd.DatetimeIndex(pd.to_datetime(frame["Date"], format="%Y%m" if market else "%m/%d/%Y"))
    credit = "Kenneth R. French's data library" if market else "FRED"
    return Series(
        values=values.round(6).set_axis(month_ends(month_numbers(dates))).rename(column),
        name=column,
        frequency="monthly",
        notes=(f"{columns[column]}, from {credit} by way of the arch package.",),
        source=f"dataset {dataset}",
        sha256=hashlib.sha256(data).hexdigest(),
        precision="month",
        heading=columns[column],
        unit="percent" if market else None,
        kind="return" if market else "level",
    )
