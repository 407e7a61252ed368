"""The chance that a strong front lies at each cell tomorrow."""
