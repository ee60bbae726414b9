"""`[scenarios]`: a scenario set for other software, as netCDF, CSV or Parquet."""
