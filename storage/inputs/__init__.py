"""Find an input, check that it may be read, and bring it to this host."""
