"""Many models, or many parts of one, on local processes or on a Dask cluster."""
