"""Posteriors as netCDF files."""

import io
import os
import uuid
from pathlib import Path

import xarray as xr

from jaxalm._core import InputError

from .._reading import read_bytes

FORMAT_VERSION = 1
_VERSION, _RECORD = "jaxalm_posterior_format", "jaxalm_record"
_GROUPS = ("posterior", "prior", "sample_stats", "observed_data")


def write(tree: xr.DataTree, record: str, path: str | os.PathLike[str]) -> Path:
    """Write beside the target and rename, so that a failure leaves an older file as it was."""
    target = Path(path).expanduser()
    stored = tree.copy()
    stored.attrs = {_VERSION: FORMAT_VERSION, _RECORD: record}
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            stored.to_netcdf(draft, engine="h5netcdf")
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"The file {path} cannot be written: {reason}.") from None
    return target


def read(path: str | os.PathLike[str]) -> tuple[xr.DataTree, str]:
    """The arrays, all in memory, and the record as JSON."""
    content = io.BytesIO(read_bytes(path))
    try:
        with xr.open_datatree(content, engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError):
        raise damaged(path, "it is no complete netCDF file") from None
    version, record = tree.attrs.pop(_VERSION, None), tree.attrs.pop(_RECORD, "")
    if not hasattr(version, "__index__"):
        raise damaged(path, "it has no format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this jaxalm reads up to {FORMAT_VERSION}. "
            "Upgrade jaxalm."
        )
    for group in _GROUPS:
        if group not in tree.children:
            raise damaged(path, f"it lacks the group {group}")
    return tree, str(record)


def damaged(path: str | os.PathLike[str], reason: str) -> InputError:
    return InputError(f"{path} is not a posterior saved by jaxalm: {reason}.")
