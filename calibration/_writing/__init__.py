"""Writing files so that a full disk, a locked file or Ctrl-C leaves what was there whole."""

from .netcdf import write_netcdf as write_netcdf
from .staging import write_whole as write_whole
from .staging import writing as writing
