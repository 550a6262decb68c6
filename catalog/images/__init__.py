"""Images and dated stacks of them: GeoTIFF, .npy, netCDF and Zarr."""
