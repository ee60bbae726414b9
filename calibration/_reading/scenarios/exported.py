"""Our own export: netCDF, or a long table with a small companion that holds the model."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxalm._core import InputError
from jaxalm.rates import _DRAWN as DRAWN

from ..cells import errors_about, listed
from ..files import read_text
from .panels import column_panels
from .sheets import Sheet
from .source import File, check_values

_ZERO_RATE = re.compile(r"zero_rate_(\d[\d.e+-]*)y")
_KNOWN = re.compile(
    r"(equity|bond|cash)_return|(equity|bond|price)_index|money_account|inflation(_rate)?"
    rf"|safe_rate|x|y|{_ZERO_RATE.pattern}"
)


class UnnamedSeriesError(InputError):
    """The table's headings do not say which column is what."""


def table_columns(dataset: xr.Dataset) -> dict[str, np.ndarray]:
    """The series as (paths, dates), under their headings in a long table."""
    columns = {str(name): x.values for name, x in dataset.items() if name != "zero_rate"}
    for index, term in enumerate(dataset["term"].values if "zero_rate" in dataset else ()):
        columns[f"zero_rate_{term:.12g}y"] = dataset["zero_rate"].values[..., index]
    return columns


def companion_path(table: Path) -> Path:
    return table.with_name(f"{table.name.partition('.')[0]}-model.json")


def companion_text(dataset: xr.Dataset) -> str:
    """What a long table has no place for."""
    drawn = {str(name): x.values for name, x in dataset.coords.items() if DRAWN in str(name)}
    return json.dumps({name: np.asarray(x).tolist() for name, x in (dataset.attrs | drawn).items()})


def netcdf_dataset(file: File) -> xr.Dataset:
    try:
        with xr.open_dataset(file.path, decode_times=False, decode_timedelta=False) as dataset:
            check_values(sum(x.size for x in dataset.values()))
            return dataset.load()
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"The netCDF file is damaged ({error}).") from None


def table_dataset(sheet: Sheet, options: Mapping[str, Any]) -> xr.Dataset:
    """The dataset in a long table whose headings are ours."""
    headings = [column.name for column in sheet.columns]
    if not {"equity_index", "equity_return"} & set(headings):
        example = 'equity = {column = "NAME", kind = "level"}'
        raise UnnamedSeriesError(
            f'Name the series, as in {example}, or set layout = "dnb" for a file of the Dutch '
            f"central bank. The columns are {listed(headings)}."
        )
    names = [name for name in headings if _KNOWN.fullmatch(name)]
    panels = column_panels(sheet, names, options)
    values = {name: panel.values for name, panel in zip(names, panels, strict=True)}
    terms = {float(match[1]): x for x in names if (match := _ZERO_RATE.fullmatch(x))}
    rates = [values.pop(name) for name in terms.values()]
    variables: dict[str, Any] = {name: (("path", "time"), x) for name, x in values.items()}
    paths, times = list(panels[0].paths or ()), list(panels[0].times or ())
    starts_later = "equity_return" in names and times[0] != "0"
    # Our own times are years.
    years = (np.arange(len(times)) + starts_later) / (panels[0].steps_per_year or 1)
    coordinates: dict[str, Any] = {
        "path": np.array(paths, int) if all(map(str.isdecimal, paths)) else paths,
        "time": ("time", years, {"units": "year"}),
    }
    if rates:
        variables["zero_rate"] = (("path", "time", "term"), np.stack(rates, axis=-1))
        coordinates["term"] = list(terms)
    return xr.Dataset(variables, coordinates)


def with_companion(dataset: xr.Dataset, table: File) -> tuple[xr.Dataset, File | None]:
    """With the model, and the file that held it, if that lies beside the table."""
    path = companion_path(table.path)
    if not path.is_file():
        return dataset, None
    with errors_about(path.name):
        try:
            record = dict(json.loads(read_text(path)))
            rows = dataset["path"].values - 1
            names = [name for name in record if name.startswith(DRAWN)]
            drawn = {name: ("path", np.array(record.pop(name), float)[rows]) for name in names}
        except (ValueError, TypeError, IndexError):
            raise InputError("It is damaged, or belongs to another set. Remove it.") from None
    companion = File(path)
    companion.note(f"It holds the model that made {table.path.name}.")
    return dataset.assign_attrs(record).assign_coords(drawn), companion
