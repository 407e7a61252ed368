"""L3U: one granule on the global 0.02 degree grid."""
