"""The settings: what can be set, and how it is loaded, listed and first written."""
