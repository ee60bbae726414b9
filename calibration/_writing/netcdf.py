"""netCDF that fails with an ordinary error."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


def write_netcdf(data: "xr.Dataset | xr.DataTree", path: Path, **options: Any) -> None:
    """Build the file in memory first: HDF5 crashes the process if a disk fills up under it."""
    content: Any = io.BytesIO()
    data.to_netcdf(content, engine="h5netcdf", **options)
    path.write_bytes(content.getbuffer())
