"""The service's one HTTP port."""
