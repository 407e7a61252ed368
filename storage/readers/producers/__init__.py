"""The conventions of those who make our inputs: one row each in `table`, and a module for a mask that needs code."""
