"""The netCDF format itself: opening files, packed values, compressed chunks and the table of variables."""
