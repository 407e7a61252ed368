"""Validation and speed measurements. Each module is a command: `python -m benchmarks.<name>`."""
