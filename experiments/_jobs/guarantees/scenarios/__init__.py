"""`[scenarios]`: a scenario set for other software, as netCDF or CSV."""
