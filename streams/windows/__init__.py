"""Night windows: one tile and one night each. The rules are pure; time is always an argument."""
