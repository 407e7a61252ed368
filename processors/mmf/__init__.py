"""Fronts as the most singular points of a field: the microcanonical multiscale formalism (MMF)."""
