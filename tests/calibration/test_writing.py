"""What was on disk stays whole when writing fails."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from jaxalm.calibration._writing import write_netcdf, write_whole, writing


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("locked", "acd")
def test_a_locked_file_leaves_every_file_as_it_was(tmp_path, monkeypatch, locked, has_links):
    for name in "acd":
        (tmp_path / name).write_text("old")
    before, replace = contents(tmp_path), os.replace

    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(
        os, "replace", lambda old, new: (refuse if Path(new).name == locked else replace)(old, new)
    )
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(PermissionError) as failure, writing(tmp_path) as staging:
        for name in "abcd":
            (staging / name).write_text("new")
    assert failure.value.filename == str(tmp_path / locked)
    assert contents(tmp_path) == before


def test_datasets_and_trees_come_back_from_netcdf(tmp_path):
    dataset = xr.Dataset({"x": ("path", np.arange(3.0))}, attrs={"format_version": 1})
    tree = xr.DataTree.from_dict({"posterior": dataset})
    write_whole(tmp_path / "set.nc", lambda path: write_netcdf(dataset, path))
    write_whole(tmp_path / "tree.nc", lambda path: write_netcdf(tree, path))
    assert xr.load_dataset(tmp_path / "set.nc", engine="h5netcdf").identical(dataset)
    with xr.open_datatree(tmp_path / "tree.nc", engine="h5netcdf") as opened:
        assert opened.identical(tree)


FULL_DISK = """
import pathlib, resource, sys
import numpy as np, xarray as xr
from jaxalm.calibration._writing import write_netcdf, write_whole
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
dataset = xr.Dataset({name: ("path", np.arange(10_000.0)) for name in "xyz"})
try:
    write_whole(pathlib.Path(sys.argv[1]), lambda path: write_netcdf(dataset, path))
except OSError:
    sys.exit(7)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_disk_that_fills_up_under_netcdf_gives_an_error_and_no_crash(tmp_path):
    (tmp_path / "set.nc").write_text("old")
    done = subprocess.run([sys.executable, "-c", FULL_DISK, tmp_path / "set.nc"], check=False)
    assert (done.returncode, contents(tmp_path)) == (7, {"set.nc": b"old"})
