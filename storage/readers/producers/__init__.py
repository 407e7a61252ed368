"""The conventions of each producer of input files: one row each in `table`, and a module for a mask that needs code."""
