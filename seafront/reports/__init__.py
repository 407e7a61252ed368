"""Statistics over many products of a store."""
