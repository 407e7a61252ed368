"""Night windows: one tile and one night each. The rules are pure, and read no clock."""
