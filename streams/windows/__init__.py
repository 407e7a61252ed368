"""Night windows: one tile and one night each. The rules are pure, and only `timing` reads a clock."""
