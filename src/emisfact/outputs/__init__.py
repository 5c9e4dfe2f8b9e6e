"""Files for people and other programs: NetCDF, tables, plots and the report."""
