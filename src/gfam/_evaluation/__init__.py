"""Laws compiled and run: point by point, and summed over samples in memory or in Dask."""
