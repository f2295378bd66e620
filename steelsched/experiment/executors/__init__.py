"""Running functions side by side, on this machine or a Dask cluster. Nothing here knows steel."""
