"""Read temperatures that were measured in the water, from tables of text and from netCDF files.

`text` and `netcdf` each turn a file into columns, and `headings` tells what each column holds. `reports` makes one
frame of them in Seafront's units, and `files` chooses the rows that stand for the sea's surface. `places` reads only
where and when each row is, and keeps every row.
"""
