"""Tables from CSV, TSV, xlsx, netCDF and data loggers."""
