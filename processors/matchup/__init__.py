"""Pair products with temperatures measured in the water, and sum up how they differ."""
