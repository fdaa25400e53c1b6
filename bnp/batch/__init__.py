"""Solves that run in other processes: batches of instances, and races on a Dask cluster."""
