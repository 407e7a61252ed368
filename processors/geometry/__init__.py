"""Where pixels are, how they overlap, and when the sun is on them."""
