"""Follow feeds, and announce their new files as arrivals."""
