"""Every byte on disk: readers, product writers, maps, the Zarr stores and the catalog."""
