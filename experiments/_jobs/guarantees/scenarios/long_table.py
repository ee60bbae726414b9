"""A scenario set as a long table, with one row for each path and date."""

from pathlib import Path

import numpy as np
import xarray as xr

from jaxalm.calibration._reading import table_columns

_CSV_ROWS_AT_ONCE = 20_000


def write_csv(found: xr.Dataset, path: Path) -> None:
    """With the digits that give each number back exactly."""
    columns, times = table_columns(found), found["time"].values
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


def write_parquet(found: xr.Dataset, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    paths, times = np.meshgrid(found["path"].values, found["time"].values, indexing="ij")
    columns = {"path": paths, "time": times} | table_columns(found)
    parquet.write_table(pa.table({name: x.ravel() for name, x in columns.items()}), path)
