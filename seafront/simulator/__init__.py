"""A sea, a sky and three scanners whose truth is known."""
