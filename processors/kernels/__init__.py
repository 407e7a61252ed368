"""The fast array operations that every algorithm is built from."""
