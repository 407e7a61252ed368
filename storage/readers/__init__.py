"""Read granules, told apart by their content, into swaths and grids."""
