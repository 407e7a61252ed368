"""Places that publish granules: their addresses, their presets and their listings."""
