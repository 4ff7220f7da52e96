"""STAC 1.1 items, with the datacube, projection, zarr, storage and file extensions."""
