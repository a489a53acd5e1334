"""Results on disk: the netCDF file, the CSV tables, and the folder that holds them."""
