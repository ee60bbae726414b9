"""Posteriors as netCDF files."""

import contextlib
import io
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pydantic
import xarray as xr

from jaxalm._core import InputError

from .._reading import read_bytes
from .._writing import write_netcdf, write_whole
from .record import Record

FORMAT_VERSION = 1
_VERSION, _RECORD = "jaxalm_posterior_format", "jaxalm_record"
_GROUPS = ("posterior", "prior", "sample_stats", "observed_data")
_READ_AT_ONCE, _MOST_BYTES = 10**7, 2 * 10**9


def write(tree: xr.DataTree, record: Record, path: str | os.PathLike[str]) -> Path:
    """Write beside the target and rename, so that a failure leaves an older file as it was."""
    target = Path(path).expanduser()
    try:
        write_whole(target, lambda draft: write_netcdf(_stored(tree, record), draft))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"The file {path} cannot be written: {reason}.") from None
    return target


def _stored(tree: xr.DataTree, record: Record) -> xr.DataTree:
    stored = tree.copy()
    stored.attrs = {_VERSION: FORMAT_VERSION, _RECORD: record.model_dump_json()}
    return stored


def as_bytes(tree: xr.DataTree, record: Record) -> bytes:
    content: Any = io.BytesIO()
    _stored(tree, record).to_netcdf(content, engine="h5netcdf")
    return content.getvalue()


def from_bytes(content: bytes) -> tuple[xr.DataTree, Record]:
    """The inverse of `as_bytes`."""
    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as opened:
        tree = opened.load()
    record, tree.attrs = Record.model_validate_json(tree.attrs[_RECORD]), {}
    return tree, record


def read_tree(path: str | os.PathLike[str], groups: Collection[str]) -> xr.DataTree | None:
    """These groups of a netCDF file, in memory; None if it is no complete one."""
    file = Path(path).expanduser()
    is_large = False
    with contextlib.suppress(OSError, ValueError):
        is_large = file.stat().st_size > _READ_AT_ONCE
    content = file if is_large else io.BytesIO(read_bytes(path))
    try:
        with xr.open_datatree(content, engine="h5netcdf") as opened:
            tree = opened.drop_nodes([name for name in opened.children if name not in groups])
            size = tree.nbytes
            if size <= _MOST_BYTES:
                return tree.load()
    except (OSError, ValueError, KeyError, RuntimeError):
        return None
    raise InputError(
        f"{path} holds {size / 1e9:.1f} GB of numbers; up to {_MOST_BYTES / 1e9:g} GB is valid."
    )


def read_posterior(path: str | os.PathLike[str]) -> tuple[xr.DataTree, Record]:
    """The arrays, all in memory, and the record."""
    tree = read_tree(path, _GROUPS)
    if tree is None:
        raise damaged(path, "it is no complete netCDF file")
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
    try:
        return tree, Record.model_validate_json(str(record))
    except pydantic.ValidationError:
        raise damaged(path, "its description cannot be read") from None


def damaged(path: str | os.PathLike[str], reason: str) -> InputError:
    return InputError(f"{path} is not a posterior saved by jaxalm: {reason}.")
