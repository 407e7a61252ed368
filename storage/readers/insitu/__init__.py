"""Read temperatures that were measured in the water: iQuam files, and tables of text."""
