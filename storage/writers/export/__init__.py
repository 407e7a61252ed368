"""Gridded products in the formats of other tools, with a module for each."""
