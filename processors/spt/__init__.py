"""The SST Pattern Test: give back the cold water that a strict cloud mask threw away."""
