"""PyPSA networks, as netCDF files or CSV folders."""
