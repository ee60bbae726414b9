"""A scenario set as a long CSV."""

from pathlib import Path

import numpy as np
import xarray as xr

_CSV_ROWS_AT_ONCE = 20_000


def _columns(found: xr.Dataset) -> dict[str, np.ndarray]:
    columns = {str(name): x.values for name, x in found.items() if name != "zero_rate"}
    for index, term in enumerate(found["term"].values if "zero_rate" in found else ()):
        columns[f"zero_rate_{term:.12g}y"] = found["zero_rate"].values[..., index]
    return columns


def write_scenarios(found: xr.Dataset, path: Path) -> None:
    """One row for each path and date, with the digits that give each number back exactly."""
    columns, times = _columns(found), found["time"].values
    number = "%.9g" if found["x"].dtype == np.float32 else "%.17g"
    # One format for all rows of a path is several times as fast as pandas' writer.
    rows = "".join(f"PATH,{time:.12g}{f',{number}' * len(columns)}\n" for time in times)
    size = max(_CSV_ROWS_AT_ONCE // len(times), 1)
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(["path", "time", *columns]) + "\n")
        for first in range(0, found.sizes["path"], size):
            block = np.stack([x[first : first + size] for x in columns.values()], axis=-1)
            for name, values in enumerate(block.reshape(len(block), -1).tolist(), first + 1):
                file.write(rows.replace("PATH", str(name)) % tuple(values))
